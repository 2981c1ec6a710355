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
# %% [markdown]
# # Which test, when?
#
# **Question.** This notebook goes beyond the paper. Its advice, to prefer the score and gradient tests, rests on their
# size in one von Mises design. Does it hold in other families and designs, and when power counts too?
#
# **Answer.** In part, and the gradient test comes out well. Of the four tests, score and gradient are nearest their
# level in nearly every design. But with many coefficients for the rows, all four reject too often, and only a corrected
# LR test comes near its level. With few coefficients, and at equal size, the gradient test is never far behind the best
# in its worse direction. The score test can be, and Wald much further. All this is for comparing two groups, in four
# families.
#
# [Notebook 01](01_dispersion_models.ipynb) shows the families, and [the table of notation](../docs/notation.md)
# collects the symbols.

# %% tags=["parameters"]
families = ["von_mises", "gamma", "inverse_gaussian", "simplex"]  # names, or module:Class
links = ""  # one for each family, or one for all; if empty, each family's default
n_values = [20, 60]
p_values = [3, 8]
phi_values = [3.0, 30.0]  # those of a gamma with the log link, to which each family's precision is matched
effect = 2.2  # in standard errors; 2.2 gives a first-order power of 60%
replications = 6_000  # for each simulated rate, shared among the draws
draws = 4
seed = 1
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
from replication.suite.parameters import read_parameters

standard = read_parameters("08_other_families", globals())

# %% tags=["hide-input"]
import warnings
from itertools import product
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import optimize, stats

from replication import Regression
from replication.errors import count, number
from replication.statistics import TESTS
from replication.suite.display import say, words
from replication.suite.figures import legend, panels, style
from replication.suite.monte_carlo import check, size_adjusted_power
from replication.suite.outputs import Report
from replication.suite.store import stored

report = Report(output)
links = links or [None]
if len(links) == 1:
    links = links * len(families)
if len(links) != len(families):
    raise ValueError(f"Give one link, or one for each of the {len(families)} families, not {len(links)}.")
MODELS = {
    words(family) + (f", {words(link)}" if link is not None else ""): (family, link)
    for family, link in zip(families, links, strict=True)
}
effect = number("effect", effect, 0)
per_draw = ceil(count("replications", replications, 40 * count("draws", draws)) / draws)
for n, p in product(n_values, p_values):
    count("Each of n_values", n, count("Each of p_values", p, 3) + 2)
CRITICAL = stats.chi2.isf(0.05, 1)
NULL = {"group": 0}

# %% [markdown]
# ## A fair comparison
#
# Every design here compares two groups, and adjusts for $p - 2$ covariates that are uniform on (0, 1). The predictor is
# $\eta = 1 + x_2 + \beta \cdot \text{group}$, so the other covariates only have to be estimated. We test $\beta = 0$
# at the 5% level, and vary what should matter:
#
# - the number of rows $n$, and the number of coefficients $p$;
# - the balance: the second group holds a half of the rows, or a fifth;
# - the dispersion.
#
# The same $\phi$ means very different things in different families. At $\phi = 3$ an inverse Gaussian response
# would here have three to seven times the variance of a gamma one with its mean. So we match the families: each gets
# the $\phi$ at which an average row holds the same information about $\eta$. We name each dispersion by the coefficient
# of variation (CV) of the matching gamma: 58% at $\phi = 3$, which is high, and 18% at $\phi = 30$.


# %%
def design(model: tuple, n: int, p: int, one_in: int, rng: np.random.Generator) -> tuple[Regression, dict]:
    """The regression on one draw of the covariates, and its coefficients with no effect."""
    X = pd.DataFrame(rng.random((n, p - 2)), columns=[f"x{j}" for j in range(2, p)])
    X = X.assign(Intercept=1, group=np.arange(n) % one_in == 0)
    return Regression(X, *model), dict.fromkeys(X, 0.0) | {"Intercept": 1.0, "x2": 1.0}


def matched_phi(regression: Regression, gamma_phi: float) -> float:
    eta = np.linspace(1, 2, 21)

    def information(phi: float) -> float:
        return phi * regression.kernel.weight(eta, np.array(phi)).mean()

    return optimize.brentq(lambda phi: information(phi) - gamma_phi, 1e-8, 1e12)


# %% [markdown]
# A test that rejects true nulls too often also rejects false ones more often, so raw powers cannot be compared.
# *Size-adjusted* power gives each test the critical value that makes its size exactly 5%. And what a test gains for an
# effect, [it tends to lose for the opposite effect](03_power_comparisons.ipynb). An analyst seldom knows the sign in
# advance. So we move $\beta$ by `effect` standard errors each way, and judge each test by its *worse direction*. That
# is the cautious view. [On average over the two directions](13_next_order.ipynb) the tests differ much less.
#
# We also include [the corrected LR test](12_corrected_lr.ipynb), which needs no simulation to apply. Its power is given
# as an analyst would get it, with no further adjustment.
#
# [The expansion to order $1/n$](13_next_order.ipynb) answers wherever it does not warn. Its sizes can then still be
# about a point too low. To that order the corrected test has the size 5%, and LR's size-adjusted power, by
# construction. So the figures show it only where it was simulated.


# %%
def by_expansion(regression: Regression, truths: dict, phi: float) -> pd.DataFrame:
    """Size, and size-adjusted power in each direction."""
    found = {}
    for way in ("down", "up"):
        local = regression.local_power(truths[way], phi, NULL)
        if local.third_order_cautions:
            raise ValueError(local.third_order_cautions)
        found["size"] = local.size
        found[way] = local.size_adjusted
    table = pd.DataFrame(found)
    table.loc["corrected"] = table.loc["lr"].to_dict() | {"size": 0.05}
    return table.assign(simulated=0, failures=0)


# %% [markdown]
# Elsewhere we simulate, with fits that climb from the true values, as in [notebook 05](05_simulation.ipynb). The
# correction is slow to compute, so it gets an eighth as many samples.


# %% tags=["hide-input"]
def corrected_rate(regression: Regression, coef: dict, phi: float, seed: int) -> float:
    study = regression.simulate(coef, phi, NULL, replications=ceil(per_draw / 8), seed=seed, corrected=True)
    return study.rejection_rate()["corrected"]


def by_simulation(regression: Regression, truths: dict, phi: float, rng: np.random.Generator) -> pd.DataFrame:
    seeds = dict(zip(truths, rng.integers(2**53, size=3).tolist(), strict=True))
    studies = {
        name: regression.simulate(coef, phi, NULL, replications=per_draw, seed=seeds[name], progress=False)
        for name, coef in truths.items()
    }
    table = studies["size"].rejection_rate().to_frame("size")
    for way in ("down", "up"):
        table[way] = size_adjusted_power(studies[way].statistics, studies["size"].statistics, 0.05)
    table.loc["corrected"] = [corrected_rate(regression, truths[name], phi, seeds[name]) for name in table]
    return table.assign(simulated=1, failures=sum(study.failures for study in studies.values()))


def one_draw(model: tuple, gamma_phi: float, n: int, p: int, one_in: int, rng: np.random.Generator) -> tuple:
    """The regression, its coefficients with an effect each way and with none, and its precision."""
    regression, truth = design(model, n, p, one_in, rng)
    phi = matched_phi(regression, gamma_phi)
    se = 1e-6 / regression.local_power(truth | {"group": 1e-6}, phi, NULL).noncentrality ** 0.5
    truths = {"size": truth, "down": truth | {"group": -effect * se}, "up": truth | {"group": effect * se}}
    for coef in truths.values():
        require_possible(regression, coef)
    return regression, truths, phi


def size_and_power(task: tuple) -> pd.DataFrame:
    """One design's results on each draw: all by the expansion or, if it warns on any, all by simulation."""
    rngs = [np.random.default_rng([seed, *task[2:4], index]) for index in range(draws)]
    drawn = [one_draw(*task, rng) for rng in rngs]
    try:
        with warnings.catch_warnings(action="ignore"):  # those of the paper's expansion, which is not used
            tables = [by_expansion(*each) for each in drawn]
    except ValueError:  # the series warns, or the model is beyond its limit
        tables = [by_simulation(*each, rng) for each, rng in zip(drawn, rngs, strict=True)]
    return pd.concat(tables, keys=range(draws))


def require_possible(regression: Regression, coef: dict) -> None:
    try:
        regression.theta(coef)
    except ValueError:
        raise ValueError(
            f"effect = {effect:g} standard errors takes theta out of {regression.kernel.range_text}, at n = "
            f"{len(regression.rows)}. Give a smaller effect, or larger n_values or phi_values."
        ) from None


# %% tags=["hide-input"]
BALANCE = {2: "equal groups", 5: "4 to 1"}
DESIGNS = {
    f"CV {phi**-0.5:.0%}, n = {n}, p = {p}, {BALANCE[one_in]}": (phi, n, p, one_in)
    for phi, n, p, one_in in product(phi_values, n_values, p_values, BALANCE)
}
keys = list(product(MODELS, DESIGNS))
tasks = [(MODELS[name], *DESIGNS[label]) for name, label in keys]
found = stored(size_and_power, tasks, jobs=jobs, scheduler=scheduler)
by_draw = pd.concat(dict(zip(keys, found, strict=True)), names=["family", "design", "draw", "test"])
cells = by_draw.groupby(["family", "design", "test"], sort=False).mean()
size = 100 * cells["size"].unstack(sort=False)
power = 100 * cells[["down", "up"]].min(axis=1).unstack(sort=False)
behind = power.sub(power[TESTS].max(axis=1), axis=0)
simulated = cells.simulated.xs("lr", level="test") > 0

samples = draws * per_draw
SIZE_SE = pd.Series(100 * (0.05 * 0.95 / samples) ** 0.5, size.columns) * [1, 1, 1, 1, 8**0.5]
# The simulated critical value about doubles the variance of a size-adjusted power.
POWER_SE = pd.Series(50 / samples**0.5, size.columns) * [2**0.5, 2**0.5, 2**0.5, 2**0.5, 8**0.5]
for table, name in [(size, "size"), (power, "power")]:
    saved = table.assign(method=simulated.map({True: "simulated", False: "expansion"}))
    report.table(saved.rename(columns={"corrected": "Corrected LR"}), f"other_families_{name}", 2, shown=False)
records = pd.concat({"size": size.stack(), "behind": behind.stack()}, axis=1).join(simulated)
per_coefficient = {label: n / p for label, (_, n, p, _) in DESIGNS.items()}
report.save(
    records.join(pd.Series(per_coefficient, name="rows for each coefficient"), on="design").round(2), "test_by_design"
)


def dot_plot(table: pd.DataFrame, reference: float, label: str) -> Figure:
    """A row for each design, and a panel for each family."""
    figure, axes = panels(1, len(MODELS), 1.3 + 0.27 * len(DESIGNS), sharex=True, sharey=True, squeeze=False)
    places = np.arange(len(DESIGNS))
    for name, panel in zip(MODELS, axes.flat, strict=True):
        for place in places[simulated.loc[name]]:
            panel.axhspan(place - 0.46, place + 0.46, color="0.93", linewidth=0)
        panel.axvline(reference, color="0.5", linewidth=0.7)
        for test, shift in zip(TESTS, (-0.27, -0.09, 0.09, 0.27), strict=True):
            panel.plot(table.loc[name, test], places + shift, **style(test, linestyle="", markersize=3.5))
        panel.plot(
            table.loc[name, "corrected"].where(simulated.loc[name]),
            places,
            "k|",
            markersize=9,
            markeredgewidth=1.4,
            label="Corrected LR",
        )
        panel.set(title=name, yticks=places, yticklabels=DESIGNS, ylim=(len(places) - 0.5, -0.5))
        panel.locator_params(axis="x", steps=[1, 5, 10], nbins=5)
        panel.grid(axis="x", color="0.85", linewidth=0.5)
        panel.tick_params(axis="x", labelsize=7)
        panel.tick_params(axis="y", length=0, labelsize=8)
    figure.supxlabel(f"{label}. Grey: simulated, since the series warns.", size=9)
    legend(figure)
    return figure


# %% [markdown]
# ## Size

# %% tags=["hide-input", "nbval-ignore-output"]
figure = dot_plot(size, 5, "Rejection rate of a true null at the 5% level (%)")
report.figure(figure, "other_families_size", "The size of five tests, by design and family.")
say(
    f"{simulated.sum()} of the {len(simulated)} rows are simulated, with {samples:,} replications "
    f"for each rate. A size near 5% then has a standard error of {SIZE_SE.lr:.1f} points, or {SIZE_SE.corrected:.1f} for "
    f"corrected LR. Fits that failed, and are left out: {by_draw.failures.xs('lr', level='test').sum():,}."
)

# %% [markdown]
# What decides the size is $p$ against $n$. With 8 coefficients and 20 rows, even the best of the four tests rejects far
# too often. The family and the dispersion matter less, and the balance hardly at all.
#
# ## Power in the worse direction
#
# Each point is a test's power in its worse direction, less that of the best of the four tests in that design.

# %% tags=["hide-input", "nbval-ignore-output"]
figure = dot_plot(behind, 0, "Power in the worse direction, less the best of the four (points)")
report.figure(figure, "other_families_power", "How far each test's power falls behind the best, by design and family.")
say(
    f"A simulated power has a standard error of about {POWER_SE.lr:.1f} points, or {POWER_SE.corrected:.1f} for corrected LR."
)

# %% [markdown]
# Here the balance decides, and then the dispersion. With equal groups and a low dispersion the tests hardly differ. With
# unequal groups and a high dispersion they differ a great deal, and which one fails depends on the family.
#
# ## The worst case of each test
#
# The table takes each test's extremes over all the designs and families, in percent. An extreme of many simulated
# numbers overstates by a standard error or two, and a size from the expansion may understate. The largest losses of the
# score and gradient tests also depend on the covariates that were drawn, and move by several points with the seed.

# %% tags=["hide-input", "nbval-ignore-output"]
crowded = np.array([DESIGNS[label][1] < 5 * DESIGNS[label][2] for _, label in size.index])
worst = {
    "Largest size, with at least 5 rows for each coefficient": size[~crowded].max(),
    "Largest size, with fewer": size[crowded].max(),
    "Smallest size": size.min(),
    "Largest loss of power": (-behind).max(),
}
worst = pd.DataFrame(worst).T.dropna()
report.table(worst.rename(columns={"corrected": "Corrected LR"}).rename_axis(columns=None), "which_test", 1)

# %% tags=["hide-input"]
if standard:
    phi, n, p, one_in = np.array([DESIGNS[label] for _, label in size.index]).T
    distortion = (size - 5).abs()
    nearer = distortion[["lr", "wald"]].min(axis=1) - distortion[["score", "gradient"]].max(axis=1)
    check("score and gradient are the nearest of the four to their level", nearer, SIZE_SE.lr, above=0)
    check("all four reject over 8% with 8 coefficients and 20 rows", size[crowded][TESTS], SIZE_SE.lr * 1.3, above=8)
    check("corrected LR has a size between 4 and 6%", size.corrected, SIZE_SE.corrected, above=4, below=6)
    check("gradient's size is at most about 7% with few coefficients", size.gradient[~crowded], SIZE_SE.lr, below=7.2)
    check("with few coefficients, gradient loses up to 3 points", behind.gradient[~crowded], POWER_SE.lr, above=-3)
    check("LR loses under 10 points of power", behind.lr, POWER_SE.lr, above=-10)
    check("score loses over 9 points in a gamma design", behind.score["gamma"].min(), POWER_SE.lr, below=-9)
    check("Wald loses over 25 points", behind.wald.min(), POWER_SE.lr, below=-25)
    check(
        "equal groups and a low dispersion leave no gap",
        behind[(phi == 30) & (one_in == 2)][TESTS],
        POWER_SE.lr,
        above=-3,
    )

# %% [markdown]
# ## Advice
#
# 1. **With few coefficients, the gradient test is a good choice, as the authors say.** With six or more rows for each,
#    its size was at most about 7% (first figure, and the table). At equal size it was then within about 3 points of the
#    best (second figure). With fewer rows it can lose more, as the covariates happen to fall.
# 2. **With many coefficients for the rows, use none of the four as it stands.** Here that was 8 in 20. The corrected LR
#    test is much nearer 5% (first figure). At a high dispersion it can give up several points of power to the best test
#    (second figure). [A bootstrap](09_bootstrap.ipynb) can set the size of any of the four.
# 3. **Do not choose the score test for its size alone.** It is often the nearest of the four to 5%. But with 20 widely
#    dispersed gamma responses it can lose 10 points of power or more (second figure).
# 4. **Avoid Wald.** It is as a rule the most liberal (first figure), and with unequal groups it can lose 30 points of
#    power (second figure).
#
# These designs test one coefficient, at one size of effect. In [the paper's design](05_simulation.ipynb), where the
# link is nearly flat, gradient's size can be twice its level with six rows for each coefficient, while score's holds.
# [Notebook 14](14_your_design.ipynb) runs the study on a design of your own.
