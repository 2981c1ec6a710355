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
# **Question.** The paper compares the four tests in one design. Which of them suits yours? You give the rows of
# covariates, a model, its true values and a hypothesis. This notebook finds each test's size and power, by simulation and
# by the expansions.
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
replications = 50_000  # under the null, and for each direction of the effect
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
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from dispersion_toolkit import Model
from dispersion_toolkit.files import read_file
from dispersion_toolkit.inputs.options import assignments
from dispersion_toolkit.model import regression_of
from replication.errors import number
from replication.statistics import TEST_NAMES
from replication.suite.display import notice, show, tell
from replication.suite.figures import legend, panels, style
from replication.suite.monte_carlo import size_adjusted_power, size_adjusted_pvalues
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters

standard = read_parameters("14_your_design", globals())
report = Report(output)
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
# We study three points. For the *size*, the tested parameters take their null values, and the others keep their true
# ones. For the *power*, we take the true values, and then the opposite effect: as far from the null on the other side,
# or for $\phi$, in the inverse ratio. If the true values satisfy the null, we make an effect of `effect` standard errors.

# %%
design = Model(formula, rows, family, link, start=start, weights=weights, trials=trials)
design


# %% tags=["hide-input"]
class Point(NamedTuple):
    coef: pd.Series
    phi: float


tested = regression_of(design).experiment(coef, phi, **hypothesis).hypothesis
constraints = tested.likelihood.constraints
truth = Point(pd.Series(coef, dtype=float)[design.names], phi)
at_null = Point(pd.Series(constraints.impose(truth.coef.to_numpy()), design.names), phi0 or phi)
regression_of(design).checked_theta(at_null.coef.to_numpy(), "With the null true and the rest of coef as given,")


def along(point: Point, times: float) -> Point:
    """The null, moved so many times the way to a point."""
    moved = at_null.coef + times * (point.coef - at_null.coef)
    return Point(moved, at_null.phi * (point.phi / at_null.phi) ** times)


def made_effect() -> Point:
    """Every restriction is broken by the same amount. The noncentrality is the squared effect in standard errors."""
    nudged = Point(at_null.coef, 1.001 * at_null.phi)
    if phi0 is None:
        step = np.linalg.pinv(constraints.matrix).sum(axis=1)
        gradient = (regression_of(design).eta(at_null.coef.to_numpy() + 1e-6 * step) - eta) / 1e-6
        step *= 1e-5 / np.abs(gradient).max()  # small on the scale of the predictor, whatever the covariates' units
        moved = at_null.coef.to_numpy() + step
        nudged = Point(at_null.coef + moved - constraints.impose(moved), phi)
    return along(nudged, effect / design.local_power(*nudged, **hypothesis).noncentrality ** 0.5)


points = {"No effect": at_null}
eta = regression_of(design).eta(at_null.coef.to_numpy())
has_effect = not np.allclose([*truth.coef, phi], [*at_null.coef, at_null.phi], rtol=1e-9, atol=0)
cause = "coef" if has_effect else "effect"
try:
    alternative = truth if has_effect else made_effect()
except ValueError as error:
    notice(f"Skipped: the power. Give true values that break the null, since no effect could be made: {error}")
else:
    for name, sign in {"Effect": 1, "Opposite effect": -1}.items():
        try:
            regression_of(design).theta(along(alternative, sign).coef)
            points[name] = along(alternative, sign)
        except ValueError:
            notice(f"Skipped: the {name.lower()}, which leaves the model's range. Bring {cause} nearer to the null.")
directions = list(points)[1:]
tell(f"The null is {tested.text}.")
values = {name: [*point.coef, point.phi] for name, point in points.items()}
show(pd.DataFrame(values, [*design.names, "Precision φ"]).map("{:z.4g}".format), users_rows=True)

# %% [markdown]
# At each point we draw responses, and test each. As in [the paper's study](05_simulation.ipynb), the fits climb from
# the true values. Failed fits are counted and left out.

# %% tags=["nbval-ignore-output"]
running = {"replications": replications, "jobs": jobs, "scheduler": scheduler, "progress": not standard}
studies = {}
for place, (name, point) in enumerate(points.items()):
    studies[name] = study = design.simulate(*point, **hypothesis, seed=3 * seed + place, **running)
    tell(f"[{place + 1}/{len(points)}] {name}: {study.replications:,} replications, {study.failures:,} failed fits.")
    for reason, failures in study.failed.value_counts().items():
        tell(f"{failures:,} failed because {reason}.")

# %% [markdown]
# ## Size
#
# How often each test rejects the true null, in percent, with the simulation's standard error (se). To the paper's order
# every size equals its level. The term of order $1/n$ is the first that tells them apart.

# %% tags=["hide-input", "nbval-ignore-output"]
doubts = {}  # each once, in order


def rates(name: str, level: float) -> pd.DataFrame:
    """At one point: the simulated rejection rates, and the expansions where they exist."""
    found = {"simulated": studies[name].rejection_rate(level), "se": studies[name].standard_error(level)}
    found |= dict.fromkeys(["first_order", "second_order", "third_order"], np.nan)
    with warnings.catch_warnings(record=True, action="always") as warned:
        try:
            local = design.local_power(*points[name], **hypothesis, level=level)
            found |= {"first_order": local.first_order, "second_order": local.power}
            found["third_order"] = local.size if name == "No effect" else local.third_order
        except ValueError as error:
            doubts[f"Skipped: the empty columns. {error}"] = None
    doubts.update(dict.fromkeys(f"{name}, level {100 * level:g}%: {each.message}" for each in warned))
    return pd.DataFrame(found).assign(failures=studies[name].failures)


def show_percent(table: pd.DataFrame, headings: dict[str, str]) -> None:
    shown = 100 * table[list(headings)].rename(columns=headings)
    shown = shown.rename(index=lambda level: f"{100 * level:g}%", level="level")
    show(shown.rename_axis([None] * table.index.nlevels), 2)
    for doubt in doubts:
        tell(doubt)
    doubts.clear()


sizes = pd.concat({level: rates("No effect", level) for level in levels}, names=["level", "test"])
report.save(sizes[["simulated", "se", "third_order", "failures"]], "design_sizes")
show_percent(sizes, {"simulated": "Simulated", "se": "se", "third_order": "To order 1/n"})

# %% [markdown]
# ## Power
#
# The *raw* power is that of the chi-square test, and is what the expansions predict. The first order is common to the
# four tests, the second is the paper's, and the third is of order $1/n$.
#
# A test that rejects too many true nulls borrows power from that fault. So we also give the power *at equal size*, where
# each test takes its critical value from its own simulated null distribution. That value has an error too, which moves
# the power by the slope of power against size. The standard error includes it.

# %%
under_null = studies["No effect"].statistics


def at_equal_size(name: str, level: float) -> tuple[pd.Series, pd.DataFrame]:
    """The size-adjusted powers, and their Monte Carlo covariance."""
    statistics = studies[name].statistics
    low, power, high = (size_adjusted_power(statistics, under_null, level * times) for times in (0.5, 1, 1.5))
    slope = (high - low) / level
    rejects = size_adjusted_pvalues(statistics, under_null) <= level
    rejects_null = size_adjusted_pvalues(under_null, under_null) <= level
    return power, rejects.cov() / len(statistics) + (slope * rejects_null).cov() / len(under_null)


# %% tags=["hide-input", "nbval-ignore-output"]
LEAST_REJECTIONS = 20  # expected under the null; with fewer, neither a critical value nor a normal margin is sound
usable = [level for level in levels if level * len(under_null) >= LEAST_REJECTIONS]
if len(usable) < len(levels):
    needed = np.ceil(LEAST_REJECTIONS / min(levels))
    few = ", ".join(f"{100 * level:g}%" for level in levels if level not in usable)
    notice(f"Skipped: equal sizes and conclusions at {few}. They need up to {needed:,.0f} converged replications.")

tables, adjusted = {}, {}
for name in directions:
    for level in levels:
        tables[name, level] = rates(name, level).assign(adjusted=np.nan, adjusted_se=np.nan)
        if level in usable:
            power, covariance = adjusted[name, level] = at_equal_size(name, level)
            tables[name, level] = tables[name, level].assign(adjusted=power, adjusted_se=np.diag(covariance) ** 0.5)
if tables:
    powers = pd.concat(tables, names=["direction", "level", "test"])
    report.save(powers, "design_powers")
    headings = {"first_order": "1st order", "second_order": "2nd order", "third_order": "3rd order"}
    headings |= {"simulated": "Raw", "se": "se", "adjusted": "At equal size", "adjusted_se": "Its se"}
    show_percent(powers, headings)

figure, (axes,) = panels(1, len(points), 3, squeeze=False)
for panel, name in zip(axes, points, strict=True):
    table = 100 * (powers.xs(name) if name in directions else sizes).xs(main_level)
    for at, (test, row) in enumerate(table.iterrows()):
        look = style(test, linestyle="", marker="o", label=None)
        panel.errorbar(at - 0.12, row.simulated, 2 * row.se, **look)
        if name in directions:
            panel.errorbar(at + 0.12, row.adjusted, 2 * row.adjusted_se, **look, markerfacecolor="white")
    panel.plot(np.arange(4) - 0.12, table.third_order, "k_", markersize=14, label="To order 1/n")
    panel.set(title=name, xlim=(-0.6, 3.5))
    panel.set_xticks(range(4), TEST_NAMES.values(), fontsize=8)
axes[0].axhline(100 * main_level, color="0.5", linewidth=0.7, label="Level")
axes[0].plot([], "o", color="0.4", label="Simulated, raw")
axes[0].plot([], "o", color="0.4", markerfacecolor="white", label="At equal size")
axes[0].set(ylabel=f"Rejected at the {100 * main_level:g}% level (%), ± 2 se")
legend(figure)
report.figure(figure, "design_rates", "Each test's size and its power in both directions, simulated and to order 1/n.")

# %% [markdown]
# ## Which test suits this design?
#
# These sentences are computed from the simulation. They count a difference only if it exceeds three of its own standard
# errors, which allow for the tests' sharing their samples. They hold for these true values, so try others.

# %% tags=["hide-input", "nbval-ignore-output"]
CLEAR = 3  # standard errors


def names(tests: list[str]) -> str:
    *first, last = (TEST_NAMES[test] for test in tests)
    return "all four tests" if len(tests) == 4 else f"{', '.join(first)} and {last}" if first else last


def unbeaten(merit: pd.Series, covariance: pd.DataFrame) -> list[str]:
    """The tests that no other clearly surpasses."""
    variance = np.diag(covariance)
    se = np.sqrt((variance[:, None] + variance - 2 * covariance.to_numpy()).clip(0))
    lead = merit.to_numpy()[:, None] - merit.to_numpy()
    # A handful of samples on which two tests disagree is no evidence, however small its standard error.
    margin = np.maximum(CLEAR * se, CLEAR**2 / len(under_null))
    return list(merit.index[~(lead > margin).any(axis=0)])


def size_margin(level: float) -> float:
    return CLEAR * (level * (1 - level) / len(under_null)) ** 0.5


def about_size(level: float) -> str:
    excess, margin = sizes.simulated[level] - level, size_margin(level)
    groups = {
        "too often by": excess > margin,
        "too rarely by": excess < -margin,
        f"at a rate within simulation error ({100 * margin:.2g} points) of the level by": excess.abs() <= margin,
    }
    parts = [f"{how} {names(list(excess.index[which]))}" for how, which in groups.items() if which.any()]
    return f"At the {100 * level:g}% level, a true null is rejected {'; '.join(parts)}."


def nearest_to(level: float) -> list[str]:
    excess = sizes.simulated[level] - level
    rejects = under_null > stats.chi2.isf(level, studies["No effect"].df)
    return unbeaten(-excess.abs(), (np.sign(excess) * rejects).cov() / len(under_null))


def about_power(name: str, level: float) -> str:
    power, covariance = adjusted[name, level]
    best = unbeaten(power, covariance)
    opening = f"Against the {name.lower()}, at an equal size of {100 * level:g}%,"
    if len(best) == 4:
        return f"{opening} the simulation does not separate the four tests."
    gap = 100 * (power.max() - power.min())
    return f"{opening} the most powerful is {one_of(best)}; the weakest is about {gap:.1f} points behind."


def one_of(tests: list[str]) -> str:
    return names(tests) if len(tests) == 1 else f"one of {names(tests)}, which the simulation does not separate"


def advice(level: float) -> str:
    nearest = nearest_to(level)
    if len(nearest) == 4:
        text = f"The simulation does not say which test is nearest to the {100 * level:g}% level."
    else:
        text = f"By its size at {100 * level:g}%, the chi-square test that suits best is {one_of(nearest)}."
    if directions:
        both = [test for test in nearest if all(test in unbeaten(*adjusted[name, level]) for name in directions)]
        if not both:
            loss = pd.concat([adjusted[name, level][0].max() - adjusted[name, level][0] for name in directions], axis=1)
            least = 100 * loss.max(axis=1)[nearest].min()
            text += f" That choice has a price: in one direction, about {least:.1f} points of power at equal size."
        elif len(both) < 4:
            text += f" No loss of power at equal size is seen for {names(both)}."
    if ((sizes.simulated[level] - level).abs() > size_margin(level)).all():
        text += " Every test misses that level by more than simulation error; a bootstrap may come nearer."
    return text


for level in usable:
    tell(about_size(level))
if main_level in usable:
    for name in directions:
        tell(about_power(name, main_level))
    tell(advice(main_level))
else:
    notice("Skipped: the choice of a test, which needs more replications.")
if lost := max(study.failures for study in studies.values()):
    tell(f"Up to {100 * lost / replications:.2g}% of the fits at a point failed. All this describes the other samples.")
