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
replications = 0  # under the null, and for each direction of the effect; if 0, as many as suit a run of about a minute
bootstrap = 0  # samples for each data set, such as 99, to study the bootstrap too; it can take 50 times as long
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

import numpy as np
import pandas as pd

from dispersion_toolkit import Model
from dispersion_toolkit.files import read_file
from dispersion_toolkit.inputs.options import assignments
from dispersion_toolkit.model import regression_of
from replication.dispersion.precision import Known
from replication.errors import number
from replication.simulation.bootstrap import HIGHEST_LEVEL
from replication.suite.display import notice, percent, show, tell, words
from replication.suite.figures import draw_curves, legend, panels
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters
from replication.which_test.judging import judge, usable_effects

standard = read_parameters("14_your_design", globals())
report = Report(output, "14_your_design")
coef = assignments("coef", coef)
start = coef if nonlinear else None
hypothesis = {"null": null} if phi0 is None else {"phi0": phi0}
levels = [number("Each of levels", level, 0, 0.5) for level in levels]
if bootstrap and not 1 / (bootstrap + 1) <= max(levels) <= HIGHEST_LEVEL:
    raise ValueError(
        f"A bootstrap of {bootstrap} samples is studied at levels from 1/{bootstrap + 1} to {HIGHEST_LEVEL}."
    )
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
line = model.line(coef, phi, **hypothesis)
given_effect = line.true_effect or effect

effects = {"No effect": 0.0}  # in standard errors
for name, at in {"Effect": given_effect, "Opposite effect": -given_effect}.items():
    if line.is_in_range(at):
        effects[name] = at
    else:
        cause = "coef" if line.true_effect else "effect"
        notice(f"Skipped: the {name.lower()}, which leaves the model's range. Bring {cause} nearer to the null.")

tell(f"The null is {line.hypothesis.text}.")
values = {name: [*line.at(at).beta, line.at(at).phi, at] for name, at in effects.items()}
labels = [*design.names, "Precision φ", "Effect, in standard errors"]
show(pd.DataFrame(values, labels).map("{:z.4g}".format), users_rows=True)

corrected = not isinstance(model.precision, Known)
if not corrected:
    notice("Skipped: the corrected LR test, which counts do not have.")
if not replications:
    cost = len(model.rows) * len(model.names) * (1 if model.likelihood.unimodal else 30) * (1 + bootstrap / 2)
    replications = 400 if nonlinear else int(np.clip(round(4.5e6 / cost, -2), 1000, 20_000))
per_point = min(replications, max(replications // 20, 25 if nonlinear else 200))

# %% [markdown]
# We simulate those points, and with fewer samples some others, out to 16 standard errors each way or nearly to the edge
# of the model's range. Each sample is tested as your data would be. So where the likelihood can have several peaks the
# fits search from many starts, which takes many times as long. A nonlinear predictor starts from `coef`, and takes longest.

# %% tags=["nbval-ignore-output"]
curve = design.power_curve(
    coef,
    phi,
    **hypothesis,
    effects=line.effects_with(*effects.values()),
    replications=lambda at: replications if at in effects.values() else per_point,
    corrected=corrected,
    bootstrap=bootstrap,
    seed=seed,
    jobs=jobs,
    scheduler=scheduler,
    progress=not standard,
)

# %% tags=["hide-input", "nbval-ignore-output"]
for name, at in effects.items():
    study = curve.studies[at]
    rough = f", {len(study.correction_notes):,} rough or missing corrections" if corrected else ""
    tell(f"{name}: {study.replications:,} replications, {study.failures:,} failed fits{rough}.")
    study.standard_error()  # which stops here, with the cause, if every fit failed

LEAST_REJECTIONS = 20  # expected under the null; with fewer, neither a critical value nor a normal margin is sound
usable = [level for level in levels if level * len(curve.studies[0].statistics) >= LEAST_REJECTIONS]
if len(usable) < len(levels):
    needed = np.ceil(LEAST_REJECTIONS / min(levels))
    few = ", ".join(f"{100 * level:g}%" for level in levels if level not in usable)
    notice(f"Skipped: equal sizes and conclusions at {few}. They need up to {needed:,.0f} converged replications.")
raw = {level: curve.rejection_rate(level) for level in levels}

# %% [markdown]
# ## Size
#
# How often each test rejects the true null, in percent, with the simulation's standard error (se). Beside it is
# our best formula, [the refined series](13_next_order.ipynb). To the paper's order, every size equals its level.

# %% tags=["hide-input", "nbval-ignore-output"]
doubts = []


def by_formula(at: float, level: float) -> pd.DataFrame:
    """The expansions that exist at one effect. To order 1/n, corrected LR is LR at its exact size."""
    table = pd.DataFrame(np.nan, raw[level].columns, ["first_order", "second_order", "third_order", "refined"])
    try:
        with warnings.catch_warnings(action="ignore"):  # of these, only the refined formula's cautions are shown
            local = model.local_power(curve.coef.loc[at], curve.phi[at], **hypothesis, level=level)
            table["first_order"], table["second_order"] = local.first_order, local.power
            table["third_order"], table["refined"] = local.third_order, local.refined["power"]
            if at == 0:
                table.loc["corrected"] = level
            elif phi0 is None:
                table.loc["corrected"] = local.first_order, np.nan, local.size_adjusted["lr"], np.nan
        if at == 0 or level == main_level:
            doubts.extend(f"At the {100 * level:g}% level: {caution}" for caution in local.refined_cautions)
    except ValueError as error:
        doubts.append(f"Skipped: the empty columns. {error}")
    return table


def rates(at: float, level: float) -> pd.DataFrame:
    table = pd.DataFrame({"simulated": raw[level].loc[at], "se": curve.studies[at].standard_error(level)})
    return table.join(by_formula(at, level)).assign(failures=curve.studies[at].failures)


def show_percent(table: pd.DataFrame, headings: dict[str, str]) -> None:
    show(100 * table[list(headings)].rename(columns=headings).rename_axis([None, None]), 1)
    for doubt in dict.fromkeys(doubts):
        tell(doubt)
    doubts.clear()


sizes = pd.concat({level: rates(0, level) for level in levels}, names=["level", "test"])
report.save(sizes[["simulated", "se", "third_order", "failures", "refined"]], "design_sizes")
headings = {"simulated": "Simulated", "se": "se", "refined": "By formula"}
show_percent(sizes.rename(index=lambda level: f"{100 * level:g}%", level="level"), headings)

# %% [markdown]
# ## Power at your effect
#
# The *raw* power is that of each test as it comes, and is what the formulas predict: the refined series, and the
# paper's expansion, which is rougher. A test that rejects too many true nulls borrows power from that fault. So we also
# give the power *at equal size*, where each test takes its critical value from its own simulated null distribution.

# %% tags=["hide-input", "nbval-ignore-output"]
tables = {}
for name, at in list(effects.items())[1:]:
    for level in levels:
        tables[name, level] = table = rates(at, level).assign(adjusted=np.nan, adjusted_se=np.nan)
        if level in usable:
            table["adjusted"] = curve.size_adjusted(level).loc[at]
            table["adjusted_se"] = curve.size_adjusted_se(level).loc[at]
if tables:
    powers = pd.concat(tables, names=["direction", "level", "test"])
    report.save(powers, "design_powers")
    tell(f"In percent, at the {100 * main_level:g}% level. The file design_powers.csv has every level and order.")
    headings = {"simulated": "Raw", "se": "se", "refined": "By formula", "second_order": "The paper's"}
    show_percent(
        powers.xs(main_level, level="level"), headings | {"adjusted": "At equal size", "adjusted_se": "Its se"}
    )

# %% [markdown]
# ## The whole power curve
#
# A test that does well near the null [can miss a large effect](08_other_families.ipynb). Here is the raw power at all
# the simulated effects.

# %% tags=["hide-input", "nbval-ignore-output"]
drawn = usable_effects(curve)
if len(lost := curve.coef.index.difference(drawn)):
    notice(
        f"Left out, since over a tenth of the fits failed there: the effects {', '.join(map('{:.3g}'.format, lost))}."
    )
if len(drawn):
    tidy = pd.concat({level: raw[level].loc[drawn].stack() for level in levels}, names=["level", "effect", "test"])
    report.save(tidy.to_frame("power"), "design_curves")
    shown_levels = sorted({main_level, min(levels)}, reverse=True)
    figure, (axes,) = panels(1, len(shown_levels), 3.2, squeeze=False, sharey=True)
    for panel, level in zip(axes, shown_levels, strict=True):
        panel.axvline(given_effect, color="0.8", linewidth=3, zorder=0, label="Your effect")
        draw_curves(panel, raw[level].loc[drawn])
        panel.set(title=f"At the {100 * level:g}% level")
    axes[0].set(ylabel="Power (%)")
    legend(figure, 4 if bootstrap else 6)
    report.figure(
        figure, "design_rates", "Each test's simulated power, from large negative effects to large positive ones."
    )
    tell(f"Most points have {per_point:,} samples, and so a standard error of up to {50 / per_point**0.5:.1f} points.")

# %% [markdown]
# ## Which test suits this design?
#
# `judge` applies [notebook 08's rule](08_other_families.ipynb#how-often-does-that-matter). A test is *too liberal* if its
# size is clearly over 1.4 times the level. It is *far short* if somewhere on the curve it clearly loses over 20 points of
# power to a test that holds its level. Of the tests with neither fault, we keep the one whose size is nearest to the
# level, and any that the simulation cannot tell from it. Of those we choose the one that loses least power. A few points
# of shortfall say little, since a rival may reject up to 1.4 times the level. All this holds for these true values, so try others.


# %%
def suitable(verdicts: pd.DataFrame, level: float) -> list[str]:
    """The tests to choose from, best first."""
    sound = verdicts[~verdicts.liberal & ~verdicts.short & verdicts.shortfall.notna()]
    miss = (sound["size"] - level).abs()
    nearest = sound[miss <= miss.min() + 3 * sound.size_se]
    return list(nearest.sort_values("shortfall", kind="stable").index)


verdicts = {level: judge(curve, level) for level in usable}
choices = {level: suitable(verdicts[level], level) for level in usable}


# %% tags=["hide-input", "nbval-ignore-output"]
def named(test: str) -> str:
    return (
        test if test in ("score", "gradient") else words(test).replace("Corrected", "corrected").replace("Boot", "boot")
    )


def recommendation(level: float) -> str:
    opening = f"At the {100 * level:g}% level,"
    if not choices[level]:
        samples = max(99, int(np.ceil(5 / level)) - 1)
        remedy = "More rows, or fewer coefficients, may help." if bootstrap else (
            f"The bootstrap may. To study it here, run this notebook again with -p bootstrap {samples}, at levels of up to "
            f"10%. To use it on your data, give `test` the option bootstrap=1999."
        )  # fmt: skip
        return f"{opening} no test both holds its level and keeps its power. {remedy}"
    first, *others = choices[level]
    shortfall = {test: f"{100 * verdicts[level].shortfall[test]:.0f}" for test in choices[level]}
    also = "; ".join(f"{named(test)}, {shortfall[test]}" for test in others)
    also = f" Others as near to the level, with their shortfalls: {also}." if others else ""
    return f"{opening} use the {named(first)} test. Its shortfall is {shortfall[first]} points.{also}"


def about(test: str, row: pd.Series) -> str:
    text = f"{words(test)} rejects {percent(row['size'])} of true nulls{', which is too many' * row.liberal}."
    if not row.shortfall > max(0.02, 3 * row.se):
        return text + " It shows no clear loss of power." * pd.notna(row.shortfall)
    loss = f"{100 * row.shortfall:.0f} points of power (se {100 * row.se:.1f}) to {named(row.rival)}"
    return f"{text} It loses up to {loss}, near an effect of {row.effect:.2g} standard errors."


if main_level in usable and set(drawn) - {0}:
    tell(recommendation(main_level))
    for test, row in verdicts[main_level].iterrows():
        tell(about(test, row))
    for level in usable:
        if level != main_level:
            tell(recommendation(level))
else:
    notice("Skipped: the choice of a test, which needs more replications whose fits converge.")
if (failed := max(study.failures / study.replications for study in curve.studies.values())) > 0.01:
    tell(f"Up to {100 * failed:.3g}% of the fits at a point failed. All this describes the other samples.")

# %% tags=["hide-input"]
report.remove_leftovers()
