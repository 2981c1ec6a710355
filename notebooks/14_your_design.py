# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#       jupytext_version: 1.19.8
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The paper's study, for a design of your own
#
# **Question.** The paper compares the four tests in one design. Which test suits yours? You give the rows of
# covariates, a model, its true values and a hypothesis. This notebook studies the four tests and
# [the corrected LR test](12_corrected_lr.ipynb): the size of each, and its power from small effects to very large ones.
#
# **Answer.** It depends on the design, so it is computed, in [the last section](#which-test-suits-this-design).
#
# With no file, the design is 6 treated subjects and 18 controls, at three doses. For your own, set the parameters, or run
#
# ```
# papermill notebooks/14_your_design.ipynb mine.ipynb -p file rows.csv -p formula "~ x + z" -p family gamma \
#     -p coef "Intercept=1, x=0.5, z=0.4" -p phi 3 -p null "z=0" -p levels 0.05,0.01 -p output mine
# ```

# %% tags=["parameters"]
file = ""  # the rows of the design, as CSV, TSV or xlsx; if empty, the example
formula = "~ dose + treated"
family = "gamma"  # a name, or module:Class for a family of your own
link = ""  # if empty, the family's default
coef = {"Intercept": 0, "dose": 0.2, "treated": 0.6}  # the true coefficients, on the scale of the link
nonlinear = 0  # 1 if the formula is an expression in the parameters of coef
phi = 3.0  # the true precision; 1 for counts
weights = ""  # the column that multiplies each row's precision
trials = ""  # for the binomial family, the column with the number of trials
null = {"treated": 0}  # this and coef may be text, as in the command above
phi0 = ""  # a value of the precision, to test in place of the null
effect = 2.0  # in standard errors; used only if the true values satisfy the null
levels = [0.1, 0.05, 0.01]
replications = 0  # under the null, and for each direction of the effect; if 0, as many as suit a run of under a minute
seed = 1
jobs = -1
scheduler = ""
delimiter = ""  # this and the next four are needed only if the file is ambiguous
decimal = ""
encoding = ""
sheet = ""
header_row = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from dispersion_toolkit import Model
from dispersion_toolkit.files import read_file
from dispersion_toolkit.inputs.options import assignments
from dispersion_toolkit.model import regression_of
from replication.arguments.coefficients import Coefficients
from replication.errors import number
from replication.simulation.study import Study
from replication.simulation.workers import run_tasks
from replication.statistics.null_point import null_point
from replication.suite import curves
from replication.suite.curves import MOST_FAILED, Line, Point
from replication.suite.display import notice, percent, show, tell, words
from replication.suite.figures import effect_axis, legend, panels, style
from replication.suite.monte_carlo import size_adjusted_power
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters

standard = read_parameters("14_your_design", globals())
report = Report(output, "14_your_design")
coef = assignments("coef", coef)
start = coef if nonlinear else None
hypothesis = {"null": null} if phi0 is None else {"phi0": phi0}
levels = [number("Each of levels", level, 0, 0.5) for level in levels]
main_level = min(levels, key=lambda level: abs(level - 0.05))
number("effect", effect, 0)
example = pd.DataFrame({"dose": np.tile([0, 1, 2], 8), "treated": np.repeat([1, 0], [6, 18])})
rows = read_file(globals(), start) if file else example

# %% [markdown]
# ## The design
#
# For the *size*, the tested parameters take their null values, and the others keep their true ones. If the null is a
# contrast, such as `a - b = 0`, the coefficients in it move so as to change the predictor least. For the *power*, we
# take the true values, and then the opposite effect: as far from the null on the other side, or for $\phi$, in the
# inverse ratio. If the true values satisfy the null, we make an effect of `effect` standard errors.

# %%
design = Model(formula, rows, family, link, start=start, weights=weights, trials=trials)
design

# %% tags=["hide-input"]
model = regression_of(design)
tested = model.hypothesis(**hypothesis, near=coef)
truth = Point(pd.Series(Coefficients(design.names).vector(coef), design.names), model.precision.for_drawing(phi))
model.theta(truth.coef)  # which says so if the true values are out of range


def on_the_null(point: Point) -> Point:
    beta = null_point(model, tested, point.coef.to_numpy())
    return Point(pd.Series(beta, design.names), phi0 or point.phi)


def nudged(null: Point) -> Point:
    """A point just off the null, where every restriction is broken by the same amount."""
    if phi0 is not None:
        return Point(null.coef, 1.001 * null.phi)
    step = np.linalg.pinv(tested.likelihood.constraints.matrix).sum(axis=1)
    step *= 1e-5 / np.abs(model.jacobian(null.coef.to_numpy()) @ step).max()  # whatever the covariates' units
    moved = Point(null.coef + step, null.phi)
    return Point(null.coef + moved.coef - on_the_null(moved).coef, null.phi)


at_null = on_the_null(truth)
model.checked_theta(at_null.coef.to_numpy(), "With the null true and the rest of coef as given,")
has_effect = not np.allclose([*truth.coef, truth.phi], [*at_null.coef, at_null.phi], rtol=1e-9, atol=0)
line = Line(model, hypothesis, at_null, truth if has_effect else nudged(at_null))
given_effect = line.length if has_effect else effect

effects = {"No effect": 0.0}  # in standard errors
for name, sign in {"Effect": 1, "Opposite effect": -1}.items():
    try:
        model.theta(line.at(sign * given_effect).coef)
        effects[name] = sign * given_effect
    except ValueError:
        cause = "coef" if has_effect else "effect"
        notice(f"Skipped: the {name.lower()}, which leaves the model's range. Bring {cause} nearer to the null.")
points = {name: line.at(size) for name, size in effects.items()}
directions = list(points)[1:]

tell(f"The null is {tested.text}.")
values = {name: [*point.coef, point.phi, effects[name]] for name, point in points.items()}
labels = [*design.names, "Precision φ", "Effect, in standard errors"]
show(pd.DataFrame(values, labels).map("{:z.4g}".format), users_rows=True)

# %% [markdown]
# At each point we draw responses, and test each as you would test your data. Where the likelihood can have several
# peaks, the fits search from many starts, which takes many times as long. A nonlinear predictor starts from `coef`.
# We also draw fewer samples at other effects, for the power curve below. Failed fits are counted and left out.
# In a sample that has no corrected LR, plain LR stands in for it.

# %% tags=["hide-input", "nbval-ignore-output"]
options = curves.as_a_user(model)
tell("The fits search." if options["fits"] == "search" else "This likelihood has one peak, so no search is needed.")
if not options["corrected"]:
    notice("Skipped: the corrected LR test, which counts do not have.")

if not replications:
    cost = len(model.rows) * len(model.names) * (30 if options["fits"] == "search" else 1)
    replications = int(np.clip(round(4.5e6 / cost, -2), 1000, 20_000))
per_point = min(replications, max(replications // 20, 200))
further = [size for size in line.effects() if not np.isclose(size, list(effects.values()), atol=0.25).any()]
tasks = [(size, replications, 3 * seed + place) for place, size in enumerate(effects.values())]
seeds = np.random.default_rng(seed).integers(2**53, size=len(further)).tolist()
tasks += [(size, per_point, own_seed) for size, own_seed in zip(further, seeds, strict=True)]


def study_at(task: tuple[float, int, int], **workers: Any) -> tuple[Study, list[str]]:
    """The study at one effect, and its warnings."""
    size, samples, own_seed = task
    with warnings.catch_warnings(record=True, action="always") as warned:
        study = model.simulate(*line.at(size), **hypothesis, replications=samples, seed=own_seed, **options, **workers)
    return study, [str(each.message) for each in warned]


workers = {"jobs": jobs, "scheduler": scheduler, "progress": not standard}
if replications > 20_000:  # the workers share each point's samples
    done = {task[0]: study_at(task, **workers) for task in tasks}
else:  # they share the points
    done = {task[0]: result for task, result in run_tasks(partial(study_at, progress=False), tasks, **workers)}
along = {size: study for size, (study, _) in sorted(done.items())}

studies = {name: along[size] for name, size in effects.items()}
for name, study in studies.items():
    counts = f"{study.replications:,} replications, {study.failures:,} failed fits"
    if options["corrected"]:
        counts += f", {len(study.correction_notes):,} rough or missing corrections"
    tell(f"{name}: {counts}.")
    for message in done[effects[name]][1]:
        if " fits failed " in message:
            notice(message)
    study.rejection_rate()  # which stops here, with the cause, if every fit failed
statistics = {name: curves.statistics_of(study) for name, study in studies.items()}
under_null = statistics["No effect"]

# %% [markdown]
# ## Size
#
# How often each test rejects the true null, in percent, with the simulation's standard error (se). Beside it is
# our best formula, [the refined series](13_next_order.ipynb). To the paper's order, every size equals its level.

# %% tags=["hide-input", "nbval-ignore-output"]
doubts = {}  # each once, in order


def rejects(statistics: pd.DataFrame, level: float) -> pd.DataFrame:
    return statistics > stats.chi2.isf(level, tested.df)


def by_formula(name: str, level: float) -> pd.DataFrame:
    """The expansions at one point. To order 1/n, corrected LR is LR at its exact size, if it tests coefficients."""
    with warnings.catch_warnings(action="ignore"):  # of these, only the refined formula's cautions are shown
        local = model.local_power(*points[name], **hypothesis, level=level)
        table = pd.DataFrame({"first_order": local.first_order, "second_order": local.power})
        table.loc["corrected"] = table.loc["lr"] if phi0 is None else np.nan
        try:
            if name == "No effect":
                table["third_order"] = pd.Series({**local.size, "corrected": level})
                table["refined"] = pd.Series({**local.refined["size"], "corrected": level})
            else:
                corrected = local.size_adjusted["lr"] if phi0 is None else np.nan
                table["third_order"] = pd.Series({**local.third_order, "corrected": corrected})
                table["refined"] = local.refined["power"]
        except ValueError as error:
            doubts[f"Skipped: the empty columns. {error}"] = None
            return table
    if name == "No effect" or level == main_level:  # the rows that are shown
        about = "size" if name == "No effect" else "power"
        doubts.update(
            dict.fromkeys(f"{name}, level {100 * level:g}%: {c}" for c in local.refined_cautions if about in c)
        )
    return table


def rates(name: str, level: float) -> pd.DataFrame:
    """At one point: the simulated rejection rates, and the expansions where they exist."""
    rate = rejects(statistics[name], level).mean()
    table = pd.DataFrame({"simulated": rate, "se": np.sqrt(rate * (1 - rate) / len(statistics[name]))})
    try:
        table = table.join(by_formula(name, level))
    except ValueError as error:
        doubts[f"Skipped: the empty columns. {error}"] = None
    columns = ["simulated", "se", "first_order", "second_order", "third_order", "refined"]
    return table.reindex(columns=columns).assign(failures=studies[name].failures)


def show_percent(table: pd.DataFrame, headings: dict[str, str]) -> None:
    shown = 100 * table[list(headings)].rename(columns=headings)
    if "level" in table.index.names:
        shown = shown.rename(index=lambda level: f"{100 * level:g}%", level="level")
    show(shown.rename_axis([None] * table.index.nlevels), 1)
    for doubt in doubts:
        tell(doubt)
    doubts.clear()


sizes = pd.concat({level: rates("No effect", level) for level in levels}, names=["level", "test"])
report.save(sizes[["simulated", "se", "third_order", "failures", "refined"]], "design_sizes")
show_percent(sizes, {"simulated": "Simulated", "se": "se", "refined": "By formula"})

# %% [markdown]
# ## Power at your effect
#
# The *raw* power is that of the chi-square test, and is what the formulas predict: the refined series, and the
# paper's expansion, which is rougher.
#
# A test that rejects too many true nulls borrows power from that fault. So we also give the power *at equal size*, where
# each test takes its critical value from its own simulated null distribution. That value has an error too, which moves
# the power by the slope of power against size. The standard error includes it.


# %%
def at_equal_size(statistics: pd.DataFrame, under_null: pd.DataFrame, level: float) -> tuple[pd.Series, pd.Series]:
    """The size-adjusted powers, and their Monte Carlo standard errors."""
    low, power, high = (size_adjusted_power(statistics, under_null, level * times) for times in (0.5, 1, 1.5))
    slope = (high - low) / level
    variance = power * (1 - power) / len(statistics) + slope**2 * level * (1 - level) / len(under_null)
    return power, np.sqrt(variance)


# %% tags=["hide-input", "nbval-ignore-output"]
LEAST_REJECTIONS = 20  # expected under the null; with fewer, neither a critical value nor a normal margin is sound
usable = [level for level in levels if level * len(under_null) >= LEAST_REJECTIONS]
if len(usable) < len(levels):
    needed = np.ceil(LEAST_REJECTIONS / min(levels))
    few = ", ".join(f"{100 * level:g}%" for level in levels if level not in usable)
    notice(f"Skipped: equal sizes and conclusions at {few}. They need up to {needed:,.0f} converged replications.")

tables = {}
for name in directions:
    for level in levels:
        power, se = at_equal_size(statistics[name], under_null, level) if level in usable else (np.nan, np.nan)
        tables[name, level] = rates(name, level).assign(adjusted=power, adjusted_se=se)
if tables:
    powers = pd.concat(tables, names=["direction", "level", "test"])
    report.save(powers, "design_powers")
    tell(
        f"In percent, at the {100 * main_level:g}% level. The file design_powers.csv has every level, and every order."
    )
    headings = {"simulated": "Raw", "se": "se", "refined": "By formula", "second_order": "The paper's"}
    headings |= {"adjusted": "At equal size", "adjusted_se": "Its se"}
    show_percent(powers.xs(main_level, level="level"), headings)

# %% [markdown]
# ## The whole power curve
#
# A test that does well near the null [can miss a large effect](08_other_families.ipynb). So we follow the line from the
# null through your effect, out to 16 standard errors each way, or nearly to the edge of the model's range. Each test
# is used as it comes, with the chi-square critical value.

# %% tags=["hide-input", "nbval-ignore-output"]
failed = pd.Series({size: study.failures / study.replications for size, study in along.items()})
drawn = {size: curves.statistics_of(along[size]) for size in failed.index[failed <= MOST_FAILED]}
if (failed > MOST_FAILED).any():
    lost = ", ".join(f"{size:.3g} ({share:.0%})" for size, share in failed[failed > MOST_FAILED].items())
    notice(f"Left out of the curve, since over a tenth of the fits failed there: the effects {lost}.")

curve = {(level, size): rejects(drawn[size], level).mean() for level in levels for size in drawn}
if curve:
    curve = pd.concat(curve, names=["level", "effect", "test"]).rename("power")
    report.save(curve.to_frame(), "design_curves")
    shown_levels = sorted({main_level, min(levels)}, reverse=True)
    figure, (axes,) = panels(1, len(shown_levels), 3.2, squeeze=False, sharey=True)
    for panel, level in zip(axes, shown_levels, strict=True):
        for test, power in curve[level].unstack(sort=False).items():
            panel.plot(100 * power, **style(test, markersize=3, linewidth=1.1))
        panel.axvline(given_effect, color="0.8", linewidth=3, zorder=0, label="Your effect")
        panel.set(title=f"At the {100 * level:g}% level", ylim=(0, 102))
        effect_axis(panel)
    axes[0].set(ylabel="Power (%)")
    legend(figure)
    report.figure(
        figure, "design_rates", "Each test's simulated power, from large negative effects to large positive ones."
    )
    tell(f"Most points have {per_point:,} samples, and so a standard error of up to {50 / per_point**0.5:.1f} points.")

# %% [markdown]
# ## Which test suits this design?
#
# A test *holds its level* if its size is at most 1.4 times the level. Its *shortfall* is its largest loss of power,
# anywhere on the curve, to a test that holds its level, or to LR with its exact critical value. A little more size buys
# a few points of power. So a test *keeps its power* if its shortfall is within 10 points of the least among those that
# hold their level, and is at most 25 points. Of the tests that do both, we recommend the one whose size is nearest to
# the level. That holds for these true values, so try others.

# %% tags=["hide-input", "nbval-ignore-output"]
CLEAR = 3  # standard errors
NOTABLE_SHORTFALL = 0.1
LARGE_SHORTFALL = 0.25


def named(test: str) -> str:
    return {"corrected": "corrected LR", "score": "score", "gradient": "gradient"}.get(test, words(test))


def names(tests: list[str]) -> str:
    *first, last = map(named, tests)
    return f"{', '.join(first)} and {last}" if first else last


def recommendation(table: pd.DataFrame, level: float) -> str:
    least = min(table.shortfall[table.holds], default=0)
    powerful = table[table.shortfall <= min(least + NOTABLE_SHORTFALL, LARGE_SHORTFALL)]
    opening = f"At the {100 * level:g}% level,"
    if not powerful.holds.any():
        text = f"{opening} no test both holds its level and keeps its power. Try a bootstrap."
        if len(powerful):
            text += (
                f" Of those that keep their power, {named(powerful['size'].idxmin())} rejects the fewest true nulls."
            )
        return text
    miss = (powerful["size"][powerful.holds] - level).abs()
    choice = miss.idxmin()
    margin = CLEAR * np.sqrt(level * (1 - level) / len(under_null))
    as_good = [test for test in miss.index if test != choice and miss[test] <= miss[choice] + margin]
    text = f"{opening} use the {named(choice)} test."
    if as_good:
        text += f" By this rule you could also use {names(as_good)}: the simulation does not separate their sizes."
    return text


def about(test: str, row: pd.Series) -> str:
    """One test's own faults."""
    size = f"{100 * row['size']:.2g}%" if row["size"] < 0.99 else percent(row["size"])
    text = f"{words(test)} rejects {size} of true nulls"
    if not row.holds:
        text += ", which is too many"
    if row.shortfall <= max(0.02, CLEAR * row.se):
        return f"{text}. It shows no clear loss of power."
    loss = f"{100 * row.shortfall:.0f} points of power (se {100 * row.se:.1f}) to {named(row.rival)}"
    return f"{text}. It loses up to {loss}, near an effect of {row.effect:.2g} standard errors."


if main_level in usable and set(drawn) - {0}:
    alternatives = {size: found for size, found in drawn.items() if size != 0}
    verdicts = {level: curves.judged(under_null, alternatives, tested.df, level) for level in usable}
    tell(recommendation(verdicts[main_level], main_level))
    for test, row in verdicts[main_level].iterrows():
        tell(about(test, row))
    for level in usable:
        if level != main_level:
            tell(recommendation(verdicts[level], level))
else:
    notice("Skipped: the choice of a test, which needs more replications whose fits converge.")
if failed.max() > 0.01:
    tell(f"Up to {100 * failed.max():.3g}% of the fits at a point failed. All this describes the other samples.")

# %% tags=["hide-input"]
report.remove_leftovers()
