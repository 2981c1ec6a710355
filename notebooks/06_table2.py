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
# # Why Table 2 differs from its stated design
#
# **Question.** The printed rates [depart from the stated design in two ways](05_simulation.ipynb). About 50 of Table
# 2's 216 are not reproduced, mostly at large $p$. And at small $p$, Wald's and gradient's are too high at the 1% level.
# Is the fault ours? Would another design give the printed rates? And which of the paper's conclusions are touched?
#
# **Answer.** On one of the worst rows an unrelated optimiser finds our rates, so the fitter is not the cause. Two
# changes to the design would account for nearly everything. Slopes of 0, which stop the predictor $\eta$ from growing
# with $p$, mend the first mismatch. Covariates with a longer tail mend the second. We found these changes by looking at
# the tables, so they are **exploratory**. Other designs fit too, and we do not know what the authors ran. Their overall
# advice, to prefer the score and gradient tests for coefficients, is borne out in the stated design and in the one that
# fits best.
#
# [The table of notation](../docs/notation.md) collects the symbols.

# %% tags=["parameters"]
replications = 100_000  # for each row of the stated design, shared among the draws
draws = 40  # of the covariates, for each row
exploratory = 20_000  # replications for each row of another reading, shared among a quarter as many draws
searches = 1000  # replications for each row that is fitted by the wide search, shared among half as many draws
refits = 1500  # replications that are fitted again by another optimiser
other_starts = 0  # has no effect; it is accepted so that commands which set it still run
seed = 1
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
from collections.abc import Callable
from copy import copy
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from replication.errors import count
from replication.fitting.estimate import Status
from replication.paper.claims import EXCHANGE, MISMATCH, Claims
from replication.paper.grid import LEVELS, PAPER_REPLICATIONS, PAPER_ROWS, Draw, Setting, measure_draws, simulate_grid
from replication.paper.layout import beside, by_setting
from replication.paper.sources import KEY, published
from replication.paper.verdicts import NO_VERDICT, NOT_REPRODUCED, REPRODUCED, TOLERANCE, judge_simulated, meets_rule
from replication.statistics import TEST_NAMES, TESTS
from replication.suite.display import say, show, show_markdown, skip
from replication.suite.figures import legend, panels
from replication.suite.monte_carlo import check
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters
from replication.suite.store import stored

standard = read_parameters("06_table2", globals())
report = Report(output)
claims = Claims()
reading_draws = max(2, draws // 4)
search_draws = max(2, draws // 2)
exploratory = min(exploratory, replications)
searches = min(searches, replications)
count("refits", refits, 4)
if other_starts:
    print("The parameter other_starts has no effect: this notebook does not simulate other starting values.")
workers = {"jobs": jobs, "scheduler": scheduler}
judging = meets_rule(draws, replications)

# %% [markdown]
# ## Is the gap ours?
#
# The design has $n = 50$ von Mises angles with precision $\phi$ and mean direction $\theta = 2\arctan\eta$, where
# $\eta = \beta_1 + \beta_2 x_2 + \dots + \beta_p x_p$. The last two coefficients are 0 and are tested; the others are
# 1. The covariates are uniform on (0, 1).
#
# Take the row $p = 8$, $\phi = 4$. At the 10% level the paper's LR test rejects 16% of true nulls, and ours 24%. We
# fit the first replications of our study again with SciPy's BFGS, in code that shares nothing with the package.
# The coefficients maximise $\sum\cos(y - \theta)$, and $\phi$ then solves $I_1(\phi)/I_0(\phi) = \bar R$, where
# $\bar R$ is the mean of those cosines and $I_j$ are Bessel functions.


# %%
def minus_cosines(beta: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
    """What BFGS minimises, and its gradient."""
    eta = x @ beta
    error = y - 2 * np.arctan(eta)
    return -np.cos(error).sum(), -x.T @ (2 * np.sin(error) / (1 + eta**2))


def fit_by_bfgs(x: np.ndarray, y: np.ndarray, start: np.ndarray) -> dict[str, np.ndarray]:
    """Fit as many coefficients as `start` has, with the others at zero."""
    found = optimize.minimize(minus_cosines, start, (x[:, : len(start)], y), "BFGS", jac=True, options={"gtol": 1e-7})
    beta = np.pad(found.x, (0, x.shape[1] - len(start)))
    mean_cosine = -found.fun / len(y)
    phi = optimize.brentq(lambda phi: special.i1e(phi) / special.i0e(phi) - mean_cosine, 1e-9, 1e6)
    information = phi * mean_cosine * (x.T * 4 / (1 + (x @ beta) ** 2) ** 2) @ x
    loglik = len(y) * (phi * mean_cosine - np.log(special.i0(phi)))
    return {"beta": beta, "phi": phi, "loglik": loglik, "variance": np.linalg.pinv(information)[-2:, -2:]}


# %%
def statistics_by_bfgs(x: np.ndarray, y: np.ndarray, truth: np.ndarray) -> list[float]:
    """LR, Wald, score and gradient, for the hypothesis that the last two coefficients are zero."""
    null = fit_by_bfgs(x, y, start=truth[:-2])
    full = fit_by_bfgs(x, y, start=null["beta"])
    score = -null["phi"] * minus_cosines(null["beta"], x, y)[1][-2:]
    estimate = full["beta"][-2:]
    return [
        2 * (full["loglik"] - null["loglik"]),
        estimate @ np.linalg.pinv(full["variance"]) @ estimate,
        score @ null["variance"] @ score,
        score @ estimate,
    ]


# %%
def refit(draw: Draw) -> pd.DataFrame:
    x = np.column_stack([np.ones(50), draw.covariates])
    truth = np.array(list(draw.truth.values()))
    return pd.DataFrame([statistics_by_bfgs(x, y, truth) for y in draw.responses().T], columns=TESTS)


draw = Draw(Setting(n=50, p=8, phi=4), seed, index=0, replications=refits)
by_package = draw.study().statistics
(by_bfgs,) = stored(refit, [draw])  # refit(draw), kept for the next run
same = (by_package - by_bfgs).abs() <= 0.01

# %% tags=["hide-input", "nbval-ignore-output"]
critical = stats.chi2.isf(0.1, 2)
in_paper = published().paper.sort_index().loc["Table 2", draw.row.label, "10%"]
agreement = {
    "Same statistic, to 0.01 (%)": 100 * same.mean(),
    "Rejected at 10%: our fitter": 100 * (by_package > critical).mean(),
    "Rejected at 10%: BFGS": 100 * (by_bfgs > critical).mean(),
    "Rejected at 10%: the paper": in_paper,
}
show(pd.DataFrame(agreement).T[TESTS], 1)
say(
    f"On {refits:,} replications of one covariate draw, so our rates have standard errors of up to {50 / refits**0.5:.1f}."
)
if standard:
    percent_same, package_rate, bfgs_rate, _ = agreement.values()
    se = 100 * (0.05 * 0.95 / refits) ** 0.5  # of a share near 5% or 95%
    check("the optimisers agree on over 95% of the samples", percent_same, se, above=95)
    check("they reject equally often", package_rate - bfgs_rate, se, above=-1, below=1)
    check("BFGS too rejects more than the paper", bfgs_rate["lr"], 50 / refits**0.5, above=in_paper["lr"] + 3)

# %% [markdown]
# The two optimisers agree on nearly every sample, and so reject equally often. The gap lies elsewhere.
#
# ## Where the gap lies
#
# We simulate the stated design, with the seed and the rule of [the last notebook](05_simulation.ipynb), and count the
# printed rates that it does not reproduce.

# %%
stated = simulate_grid(PAPER_ROWS, draws, replications, seed, **workers).loc["as stated"]
judged = judge_simulated(stated, judging)

# %% tags=["hide-input", "nbval-ignore-output"]
cells = by_setting(judged.loc["Table 2"])
missed = pd.crosstab(cells.test, cells.p, cells.verdict == NOT_REPRODUCED, aggfunc="sum").loc[TESTS]
if judging:
    show(missed.rename(columns="p = {}".format).rename_axis(index=None, columns="Not reproduced, of 9"))
else:
    skip("the count of misses, since this run has too few replications for a verdict")


def count_se(compared: pd.DataFrame) -> float:
    """The standard error of a count of matches: a gap near the tolerance may fall either side of it."""
    chance = stats.norm.cdf((TOLERANCE - compared.z.abs()) * compared.sd / compared.se)
    return np.sum(chance * (1 - chance)) ** 0.5


if standard:
    by_test = missed.sum(axis=1)
    check("LR has the most misses, and score the fewest", by_test, count_se(cells), by_test["score"], by_test["lr"])
    large_p, small_p = missed[[6, 7, 8]].sum(axis=None), missed[[3, 4, 5]].sum(axis=None)
    check("the misses gather at large p", large_p, count_se(cells), above=2 * small_p)

# %% [markdown]
# The misses gather at large $p$, and in the LR test. The score test, which needs only the fit under the null, matches
# almost everywhere.
#
# Large $p$ is hard for two reasons. More coefficients make the tests more liberal in any design,
# [even the normal linear model](05_simulation.ipynb). And in this design every further slope is 1 and every covariate is
# positive, so each adds about a half to $\eta$, and $\eta$ moves out to where the link is flat.

# %% tags=["hide-input"]
figure, axes = panels(height=3)
eta = np.linspace(-1, 6, 200)
axes.plot(eta, np.degrees(2 * np.arctan(eta)), color="black", linewidth=1)
rng = np.random.default_rng(0)
for p, drop in {3: 120, 4: 65, 8: 50}.items():
    predictors = 1 + rng.random((100_000, p - 3)).sum(axis=1)
    span = np.linspace(*np.quantile(predictors, [0.05, 0.95]))
    axes.plot(span, np.degrees(2 * np.arctan(span)), color="0.45", linewidth=6, marker="o" if p == 3 else "", ms=7)
    middle = span.mean()
    direction = np.degrees(2 * np.arctan(middle))
    words = f"p = {p}\n{np.degrees(2 / (1 + middle**2)):.0f}° per unit of η"
    axes.annotate(
        words, (middle, direction), (middle + 0.3, direction - drop), ha="center", arrowprops={"arrowstyle": "-"}
    )
axes.set_xlabel(r"Predictor $\eta$ (thick: the middle 90% of the observations)")
axes.set_ylabel(r"Mean direction $\theta$ (degrees)")
report.figure(figure, "where_eta_sits", "The tan-half link, with the range of the predictor for three values of p.")

# %% [markdown]
# At $p = 8$ a change in $\eta$ moves the direction only a seventh as far as at $p = 3$. The data then say little about
# the coefficients, and large-sample theory is a poor guide.
#
# ## Other readings of the design (exploratory)
#
# The printed LR rates rise with $p$ much more gently than ours, as if $\eta$ had stayed near 1. There are two simple
# ways to keep it there: set the untested slopes to 0, or centre the covariates. Each *reading* below gives the
# covariates, as a function of the uniform ones, and the value of the untested slopes. The intercept is always 1.

# %%
READINGS = {
    "Centred covariates": (lambda u: u - 0.5, 1),
    "Centred, long-tailed covariates": (lambda u: stats.t.ppf(u, df=3), 1),
    "Slopes 0": (lambda u: u, 0),
    "Slopes 0, exponential covariates": (lambda u: stats.expon.ppf(u), 0),
}


def read_as(draw: Draw, quantile: Callable, slope: float) -> Draw:
    """The same random numbers, under another design."""
    other = copy(draw)
    other.covariates = draw.covariates.apply(quantile)
    other.truth = dict.fromkeys(draw.truth, slope) | {"Intercept": 1.0} | draw.null
    return other


def simulate_readings(draw: Draw) -> dict[str, np.ndarray]:
    return {name: read_as(draw, covariates, slope).simulate() for name, (covariates, slope) in READINGS.items()}


explored = simulate_grid(PAPER_ROWS, reading_draws, exploratory, seed, simulate_readings, **workers)

# %% [markdown]
# Every reading is scored as in the verdicts: a printed number *matches* if it lies within four standard deviations (sd)
# of ours. That sd is larger for a design whose rates vary more from one draw of the covariates to the next, so we also
# give the root mean square (RMS) gap to Table 2, which involves no tolerance.


# %%
def score(results: pd.DataFrame) -> dict[str, float]:
    compared = judge_simulated(results.loc[["Table 2", "Table 3", "Table 4"]])
    matches = (compared.z.abs() <= TOLERANCE).groupby("table").sum()
    table2 = compared.loc["Table 2"]
    return {
        "Table 2, of 216": matches["Table 2"],
        "Table 3, of 84": matches["Table 3"],
        "Table 4, of 8": matches["Table 4"],
        "RMS gap (points)": np.sqrt(((table2.paper - table2.ours) ** 2).mean()),
        "Median sd (points)": table2.sd.median(),
        "Largest gap (sd)": compared.z.abs().drop("Table 4").max(),
        "Most failures in a row (%)": (100 * compared.failures / compared.replications).drop("Table 4").max(),
        "Replications": compared.replications.iloc[0],
    }


readings = {"As stated": stated} | {name: explored.xs(name) for name in explored.index.unique("reading")}
scores = pd.DataFrame.from_dict({name: score(results) for name, results in readings.items()}, orient="index")

# %% tags=["hide-input", "nbval-ignore-output"]
BEST = "Slopes 0, exponential covariates"
saved = scores.assign(Exploratory=scores.index != "As stated", Best=scores.index == BEST).rename_axis("reading")
if not judging:
    saved[["Table 2, of 216", "Table 3, of 84", "Table 4, of 8"]] = NO_VERDICT
released_columns = ["Table 2, of 216", "Table 3, of 84", "Largest gap (sd)", "Most failures in a row (%)"]
report.save(saved[released_columns + list(saved.columns.drop(released_columns))], "reading_scores")
report.table(saved[scores.columns[:5]].rename_axis(None), "readings", 2)
say(
    f"Each row of the stated design has {scores.Replications.iloc[0]:,} replications on {draws} covariate draws. Each "
    f"row of another reading has {scores.Replications.iloc[1]:,} on {reading_draws}. That is fewer than a verdict needs, "
    "so its sd is rougher, and a difference of a few matches means little."
)
LONG_TAILED = "Centred, long-tailed covariates"
THREE = [LONG_TAILED, "Slopes 0", BEST]
# The standard error of a mean over six rows or more, for each reading.
gap_se = pd.Series({name: ((each.se["Table 2"] ** 2).mean() / 6) ** 0.5 for name, each in readings.items()})
if standard:
    matches, gap = scores["Table 2, of 216"], scores["RMS gap (points)"]
    se = pd.Series({name: count_se(judge_simulated(each.loc[["Table 2"]])) for name, each in readings.items()})
    check("three readings match about 200 rates or more", matches[THREE], se[THREE], above=200)
    check("centring alone helps less", matches["Centred covariates"], se["Centred covariates"], matches.iloc[0], 200)
    check(
        "the best reading matches more than slopes of 0", matches[BEST], np.hypot(*se[THREE[1:]]), matches["Slopes 0"]
    )
    table4 = judge_simulated(readings[BEST].loc[["Table 4"]])
    check("it matches Table 4", table4.z, table4.se / table4.sd, above=-TOLERANCE, below=TOLERANCE)
    check("the long-tailed reading has the larger gap", gap[LONG_TAILED], gap_se[LONG_TAILED], above=gap[BEST])
    check("the two with slopes of 0 tie", gap[BEST] - gap["Slopes 0"], gap_se[BEST], above=0, below=0)
    widths = scores["Median sd (points)"]
    relative_se = (2 * 18 * (reading_draws - 1)) ** -0.5  # of an sd from the draws of 18 rows
    check("the long-tailed reading has the widest tolerance", widths, relative_se * widths, below=widths[LONG_TAILED])

# %% [markdown]
# Three readings match about 200 or more of the 216 rates. The long-tailed one has the widest tolerance, and the largest RMS gap
# of the three. The two with slopes of 0 **tie on the RMS gap**. We call the one with exponential covariates the *best
# reading*, because it matches more of Table 2, and all of Table 4. So Table 4 helped to choose it, and is no
# independent check.
#
# The best reading makes two changes to the design. To see what each does, we measure the two mismatches apart, in
# percentage points. The first measure is the RMS gap at large $p$, from 6 to 8. The second is the mean gap *in the
# tails*: for Wald and gradient, at the 1% level, with $p \le 4$.


# %%
def mismatches(results: pd.DataFrame) -> dict[str, float]:
    cells = by_setting(judge_simulated(results)).eval("gap = paper - ours")
    tails = cells.query("p <= 4 and quantity == '1%' and test in ['wald', 'gradient']")
    return {
        "RMS gap at large p": np.sqrt((cells.gap[cells.p >= 6] ** 2).mean()),
        "Mean gap in the tails": tails.gap.mean(),
        "The same, at p = 3": tails.gap[tails.p == 3].mean(),
    }


measured = pd.DataFrame({name: mismatches(results) for name, results in readings.items()}).T

# %% tags=["hide-input", "nbval-ignore-output"]
report.table(measured, "reading_mismatches", 2)
ends = [("Table 2", f"n=50 p={p} phi=1.5", "10%", "lr") for p in (3, 8)]
fixed, growing = (readings[name].ours[ends].to_numpy() for name in ("Slopes 0", "As stated"))
say(
    rf"With slopes of 0, $\eta$ is 1 throughout. At $\phi = 1.5$ the 10% LR test then rejects {fixed[0]:.0f}% of true "
    f"nulls at $p = 3$, and {fixed[1]:.0f}% at $p = 8$. In the stated design it reaches {growing[1]:.0f}%."
)
if standard:
    at_large_p, in_tails, at_three = (measured[name] for name in measured)
    se = gap_se[BEST]
    check("slopes of 0 mend the first mismatch", at_large_p["Slopes 0"], se, below=at_large_p["As stated"] / 3)
    check("exponential covariates fit a little worse there", at_large_p[BEST], se, at_large_p["Slopes 0"], 1.5)
    se = readings[BEST].se.xs("1%", level="quantity").median() / 3**0.5  # three rows have p = 3, and more p <= 4
    check("slopes of 0 leave the second", in_tails["Slopes 0"], se, above=in_tails["As stated"])
    check("longer tails mend most of it", in_tails[[BEST, LONG_TAILED]].abs(), se, below=in_tails["Slopes 0"] / 2)
    check("at p = 3 the covariates alone do it", abs(at_three[BEST]), se, below=at_three["Slopes 0"] / 2)
    rise = growing[1] - growing[0]
    se = np.hypot(*readings["Slopes 0"].se[ends]) / rise
    check("slopes of 0 remove about half of LR's rise", (fixed[1] - fixed[0]) / rise, se, above=0.4, below=0.6)

# %% [markdown]
# - **Slopes of 0 mend the first mismatch,** and not the second. They remove about half of LR's rise with $p$ in that
#   example. The other half comes with the count of coefficients, and the printed table has it too.
# - **Exponential covariates mend most of the second,** as do the long-tailed ones. At $p = 3$ no slope is left to
#   change, so there the covariates alone do it. They fit a little worse at large $p$, which is why the two readings tie
#   overall.

# %% tags=["hide-input"]
figure, axes = panels(2, 3, 4.8, sharex=True, sharey=True)
CURVES = {
    "As stated": {"color": "#D55E00", "label": "The stated design"},
    BEST: {"color": "#0072B2", "linestyle": "--", "label": "The best reading (exploratory)"},
}
for panel, (test, phi) in zip(axes.flat, product(["lr", "wald"], [1.5, 2.5, 4]), strict=True):
    rows = [row for row in PAPER_ROWS["Table 2"] if row.phi == phi]
    keys = [("Table 2", row.label, "10%", test) for row in rows]
    p_values = [row.p for row in rows]
    for name, look in CURVES.items():
        curve = readings[name].loc[keys]
        reach = TOLERANCE * curve.sd
        panel.fill_between(p_values, curve.ours - reach, curve.ours + reach, color=look["color"], alpha=0.15, lw=0)
        panel.plot(p_values, curve.ours, **look)
    panel.plot(p_values, judged.paper[keys], "ko", label="Printed in Table 2")
    panel.set(title=rf"{TEST_NAMES[test]}, $\phi$ = {phi:g}", xticks=p_values)
figure.supxlabel("Number of coefficients p (bands: four standard deviations)", size=9)
figure.supylabel("Rejection rate at the 10% level (%)", size=9)
legend(figure)
report.figure(
    figure, "table2_readings", "The printed LR and Wald rates follow the best reading, not the stated design."
)

# %% [markdown]
# The printed rates leave the stated design as $p$ grows. They follow the best reading, though at $\phi = 1.5$ and large
# $p$ they lie above it.
#
# **What this shows.** The printed tables could have come from a sound simulation of the four statistics, in a design
# that differs from the stated one in two ways. We need suppose no error in the statistics to explain them.
#
# **What it does not show.** These readings were chosen because they fit, and quite different ones fit about equally
# well, so the tables do not identify their design. We cannot say what the authors ran. No verdict rests on a reading:
# the verdicts are those of the design as the paper states it.
#
# **What else was tried.** A good fit means less when it is the best of many. Besides the four readings above and the
# wide search below, these are known to have been tried. They are not run here, so we claim nothing about their fit, and
# the list may be incomplete.
#
# | Part of the design | Also tried |
# |---|---|
# | The covariates | Uniform on (−1, 1); exponential, centred on zero |
# | The starting values | Both fits from the truth; both from zero; the best of those starts |
# | The fit | Other optimisers; the mirror maximum, with $\phi < 0$ and $\theta + \pi$ |
# | The model | The intercept outside the link |
#
# ## Which estimator?
#
# Where the link is flat, the likelihood often has several maxima, and the paper does not say how its fits were started.
# Two estimators must then be told apart.
#
# - The **climb** goes uphill from the true coefficients to the nearest maximum. Large-sample theory is about that
#   maximum, and our verdicts use it. But it is not always the highest, and nobody with real data can compute it.
# - The **wide search** climbs from many starts and keeps the highest maximum, as `Regression.fit` does. It comes much
#   closer to the maximum likelihood estimate.
#
# The search is slow, so it gets fewer replications, and six rows that span Table 2. We fit the same samples both ways,
# and add the mean difference to the climb's rates, which are known precisely.


# %%
def both_estimators(draw: Draw) -> dict[str, np.ndarray]:
    found = draw.experiment().hypothesis.search(draw.responses())
    return {"climb": draw.simulate(), "search": found.statistics[:, found.status == Status.CONVERGED]}


spanning = [Setting(50, p, phi) for phi in (1.5, 4) for p in (3, 6, 8)]
by_draw = measure_draws({"Table 2": spanning}, search_draws, searches, seed, both_estimators, **workers).value
change = (by_draw["search"] - by_draw["climb"]).groupby(KEY, sort=False)
climbed = stated.loc[change.mean().index]
searched = climbed.assign(ours=climbed.ours + change.mean(), se=np.hypot(climbed.se, change.sem()))
estimators = {"Climb": climbed, "Wide search": searched}

# %% tags=["hide-input", "nbval-ignore-output"]
headings = {row.label: (f"φ = {row.phi:g}", f"p = {row.p}") for row in spanning}
at_ten = {name: results.loc["Table 2"].xs("10%", level="quantity") for name, results in estimators.items()}
rates = pd.concat({name: part.ours.unstack("test", sort=False) for name, part in at_ten.items()}, axis=1)
rates = rates.set_axis(pd.MultiIndex.from_tuples(rates.index.map(headings))).rename_axis(columns=[None, None])
report.table(rates, "table2_estimators", 1)
say(
    f"Rejection rates (%) at the 10% level, in the stated design. The search has {searches:,} "
    f"replications a row, and standard errors of up to {at_ten['Wide search'].se.max():.1f}."
)
if standard:
    climb, search = at_ten.values()
    apart = search.ours - climb.ours
    at_three = [f"n=50 p=3 phi={phi}" for phi in (1.5, 4)]
    check("the two agree at p = 3", apart[at_three], search.se[at_three], above=0, below=0)
    hardest = [("n=50 p=8 phi=1.5", test) for test in ("lr", "wald")]
    check("the search makes LR and Wald much more liberal", apart[hardest], search.se[hardest], above=12)
    in_print = judged.paper["Table 2"].xs("10%", level="quantity")[climb.index]
    closer = (climb.ours - in_print).abs() - (search.ours - in_print).abs()
    check("it brings that Wald rate closer", closer[hardest[1]], search.se[hardest[1]], above=3)
    check("it brings no other clearly closer", closer.drop(hardest[1]), search.se.drop(hardest[1]), below=3)

# %% [markdown]
# At $p = 3$ the two agree within simulation error. At large $p$ and small $\phi$ they are far apart: the search makes
# LR and Wald much more liberal still. That takes us further from the printed rates, so it is not their explanation.
# Only Wald at $\phi = 1.5$ and $p = 8$ comes clearly closer.
#
# ## Table 2 for the stated design
#
# For reference, these are the rejection rates (%) of the **climb**, averaged over the covariate draws, with standard
# errors in brackets. An analyst's fits behave like the wide search above.

# %% tags=["hide-input", "nbval-ignore-output"]
blocks = {}
for phi in (1.5, 2.5, 4):
    labels = {row.label: f"p = {row.p}" for row in PAPER_ROWS["Table 2"] if row.phi == phi}
    blocks[f"φ = {phi:g}"] = beside(stated.loc["Table 2"], labels)
report.table(pd.concat(blocks).rename(index={"ours": "rate"}), "table2_replacement")

# %% [markdown]
# ## Section 7's conclusions, one by one
#
# The paper draws its conclusions from its own tables. To be fair to it, we set each statement against those tables, the
# stated design under each estimator, and the best reading.
#
# Call a test's *distortion* the distance of its rejection rate from the nominal level (or of a moment from that of
# $\chi^2_2$). Most statements say that one distortion exceeds another in every cell of a table. For example, "Wald is
# the most liberal" makes three comparisons in each of Table 2's 54 settings and levels. We measure each such margin in
# standard errors. A statement *fails* in a comparison whose margin is below $-4$, and is *not contradicted* if it fails
# in none. That is weaker than being true: the fewer the replications, the more can pass. The wide search is judged on
# its six rows alone.

# %% tags=["hide-input"]
NOMINAL = {name: 100 * level for name, level in LEVELS.items()} | {"mean": 2, "variance": 4}


def distortions(results: pd.DataFrame) -> pd.DataFrame:
    """Each cell's excess over its nominal value, its distortion and its standard error, indexed by its setting."""
    cells = by_setting(results.reindex(judged.index))  # a row that was not simulated is left empty
    cells["excess"] = cells.ours - cells.quantity.map(NOMINAL)
    cells["distortion"] = cells.excess.abs()
    cells["se"] += 1e-12  # a very short run may have none
    return cells.set_index(["table", "n", "p", "phi", "quantity", "test"])[["excess", "distortion", "se"]]


# A printed rate has the binomial error of the paper's replications. For a moment we take the rule's sd.
is_rate = judged.index.isin(list(LEVELS), level="quantity")
binomial_se = np.sqrt(judged.paper * (100 - judged.paper) / PAPER_REPLICATIONS)
printed = pd.DataFrame({"ours": judged.paper, "se": binomial_se.where(is_rate, judged.sd)})
sources = {"Printed tables": printed, "Climb": stated, "Wide search": searched, "Best reading": readings[BEST]}
sources = {name: distortions(results) for name, results in sources.items()}


# %%
def margins(cells: pd.DataFrame, by: str, pairs: list[tuple]) -> pd.Series:
    """For each pair of values of `by`, how many standard errors more distorted the second is than the first."""
    found = []
    for better, worse in pairs:
        low = cells.xs(better, level=by)
        high = cells.xs(worse, level=by)
        found.append((high.distortion - low.distortion) / np.hypot(high.se, low.se))
    return pd.concat(found)


def ranked(cells: pd.DataFrame, better: list[str], worse: list[str]) -> pd.Series:
    return margins(cells, "test", list(product(better, worse)))


def rising(cells: pd.DataFrame, by: str, values: list[float]) -> pd.Series:
    return margins(cells, by, list(combinations(values, 2)))


# %%
SAFE = ["score", "gradient"]
LIBERAL = ["lr", "wald"]


def about_table2(cells: pd.DataFrame) -> dict[str, pd.Series]:
    lr_and_wald = cells.query("test in @LIBERAL")
    return {
        "LR and Wald are liberal": lr_and_wald.excess / lr_and_wald.se,
        "LR and Wald grow more liberal with $p$": rising(lr_and_wald, "p", [3, 4, 5, 6, 7, 8]),
        "score and gradient are less distorted than LR and Wald in every case": ranked(cells, SAFE, LIBERAL),
        "score is less liberal than the other three": ranked(cells, ["score"], ["lr", "wald", "gradient"]),
        "Wald is the most liberal": ranked(cells, ["lr", "score", "gradient"], ["wald"]),
        r"distortion falls as $\phi$ grows": rising(cells, "phi", [4, 2.5, 1.5]),
    }


# %%
def statements(cells: pd.DataFrame) -> dict[str, pd.Series]:
    table2, table3, table4, of_phi = (cells.xs(name) for name in PAPER_ROWS)
    overall = pd.concat({"all": pd.concat([table2, table3]).groupby("test").mean()})
    return about_table2(table2) | {
        "all rates approach the nominal level as $n$ grows": rising(table3, "n", [150, 100, 70, 50, 40, 30, 20]),
        "score and gradient are best in Table 3": ranked(table3, SAFE, LIBERAL),
        r"the score and gradient moments are closest to those of $\chi^2_2$": ranked(table4, SAFE, LIBERAL),
        r"score and gradient are best for testing $\phi$": ranked(of_phi, SAFE, LIBERAL),
        "overall, score and gradient are best for testing coefficients": ranked(overall, SAFE, LIBERAL),
    }


found = pd.DataFrame({name: statements(cells) for name, cells in sources.items()})
against = found.map(lambda margin: (margin < -4).sum())

# %% tags=["hide-input", "nbval-ignore-output"]
INSTEAD = {  # for each statement that the climb contradicts: the finding that it belongs to, and what happens instead
    "LR and Wald grow more liberal with $p$": (
        MISMATCH,
        r"Not contradicted for LR. At $\phi = 1.5$ and 2.5, Wald's rate peaks and then falls",
    ),
    "score and gradient are less distorted than LR and Wald in every case": (
        MISMATCH,
        r"Not contradicted for score. At $p = 8$, $\phi = 1.5$, the climb makes Wald less liberal than gradient",
    ),
    "Wald is the most liberal": (MISMATCH, r"Not contradicted for small $p$. For large $p$, LR is often more liberal"),
    r"distortion falls as $\phi$ grows": (
        MISMATCH,
        "Not contradicted for LR. For large $p$, the climb's distortion of Wald rises. So does score's, as on average in the printed table",
    ),
    r"score and gradient are best for testing $\phi$": (
        EXCHANGE,
        "Wald and score are best, and gradient is the most liberal of the four",
    ),
}
compared = found.map(pd.Series.count)
words = "fails in " + against.astype(str) + " of " + compared.astype(str)
words = words.where(against > 0, "not contradicted").where(compared > 0, "not run")
for statement, failures in against["Climb"].items():
    assert not judging or (failures > 0) == (statement in INSTEAD), f"The verdict on '{statement}' has changed."
    verdict = NOT_REPRODUCED if failures else REPRODUCED
    kind, instead = INSTEAD.get(statement, ("", ""))
    evidence = f"contradicted in {failures} of {compared.Climb[statement]} comparisons"
    columns = words.loc[statement].rename(str.lower).to_dict()
    claims.record(
        "Section 7", statement, verdict if judging else NO_VERDICT, evidence, kind=kind, consequence=instead, **columns
    )
show_markdown(words.rename_axis("The paper says that").reset_index())
report.save(claims.table, "claims_table2")
if standard:
    of_table2 = against.loc[[statement for statement, (kind, _) in INSTEAD.items() if kind == MISMATCH]]
    assert (against["Printed tables"] == 0).all(), "The printed tables should contradict no statement."
    assert (of_table2["Best reading"] == 0).all(), "The best reading should contradict none about Table 2."
    assert (of_table2["Wide search"].iloc[[1, 3]] == 0).all(), "The search should not contradict those two."
    check("score and gradient are less distorted overall", found.iloc[-1].map(pd.Series.min), 1, above=0)

# %% [markdown]
# The printed tables contradict no statement by four standard errors. Five statements fail for the stated design under
# the climb.
#
# - **Four concern Table 2.** The best reading contradicts none of them, though it has fewer replications. Nor does the
#   wide search contradict two of them: that score and gradient are less distorted in every case, and that distortion
#   falls as $\phi$ grows. Their failure may belong to the climb, but the search would miss a small contradiction.
# - **The fifth, on testing $\phi$,** rests on [two rates that seem exchanged](05_simulation.ipynb). The best reading
#   does not mend it: in the one setting that the paper prints, the gradient test is the most liberal, not the least.
#
# The paper's overall advice for coefficients is in the last row. It is more than not contradicted: in all four columns,
# score and gradient have a smaller mean distortion than LR and Wald.
#
# One statement needs a closer look, that distortion falls as $\phi$ grows. Here are its failures under the climb by
# test, and the score test's rate (%) at the 10% level, averaged over $p$.

# %% tags=["hide-input", "nbval-ignore-output"]
OF_PHI = r"distortion falls as $\phi$ grows"
with_phi = found.loc[OF_PHI, "Climb"]
failed = (with_phi < -4).groupby("test").sum()[TESTS]
show(failed.to_frame(f"Failures, of {len(with_phi) // 4} each").T.rename_axis(columns=None))
score_rates = {
    name: 10 + sources[name].query("table == 'Table 2' and quantity == '10%' and test == 'score'").excess
    for name in ("Printed tables", "Climb", "Best reading")
}
score_rates = pd.DataFrame(score_rates).groupby("phi").mean().rename(index="φ = {:g}".format).rename_axis(None)
show(score_rates.T, 2)
in_print = found.loc[OF_PHI, "Printed tables"]
say(
    f"At face value, {(in_print < 0).sum()} of the printed table's {len(in_print)} comparisons go against the statement."
)
if standard:
    worst = with_phi.groupby("test").min()  # margins are in standard errors
    check("LR does not go against the statement", worst["lr"], 1, above=0)
    check("Wald and score do", worst[["wald", "score"]], 1, below=-4)
    check("no test does below p = 6", with_phi[with_phi.index.get_level_values("p") < 6], 1, above=0)
    assert score_rates["Printed tables"].is_monotonic_increasing, "The printed score rates should rise with phi."
    check("so do ours", score_rates.iloc[-1] - score_rates.iloc[0], gap_se[BEST], above=0)

# %% [markdown]
# Wald's failures are at large $p$, where the printed rates leave ours. Score's are at large $p$ too, but they cannot be
# put down to that mismatch. Its printed rates also *rise* with $\phi$, by too little to fail a comparison of two cells,
# and so do those of the best reading. So for the score test, the paper's own table does not bear the statement out. The
# effect is slight: about half a point in that table.
