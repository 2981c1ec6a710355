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
# **Question.** [Notebook 05](05_simulation.ipynb) ran the design that the paper states, and did not get its Table 2. Why
# not?
#
# **Answer.** Probably because the table comes from a different design. Our fitter is not the cause, and a search for the
# highest maximum does not close the gap. But with the untested slopes at 0, and covariates with a longer tail, we match
# nearly all of the table. We found those changes by looking at it, and others fit too, so we cannot say what the authors
# ran. In either design their advice holds: for coefficients, score and gradient keep nearest to their level.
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
from replication.paper.grid import (
    LEVELS,
    PAPER_REPLICATIONS,
    PAPER_ROWS,
    Draw,
    Setting,
    measure_draws,
    papers_rows_in,
    simulate_grid,
)
from replication.paper.layout import beside, by_setting
from replication.paper.sources import KEY, published
from replication.paper.verdicts import NO_VERDICT, NOT_REPRODUCED, REPRODUCED, TOLERANCE, judge_simulated, meets_rule
from replication.statistics import TEST_NAMES, TESTS
from replication.suite.display import say, show, show_markdown, skip
from replication.suite.figures import legend, panels, style
from replication.suite.monte_carlo import check
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters

standard = read_parameters("06_table2", globals())
report = Report(output, "06_table2")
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
# ## Is it our fitter?
#
# Take one of the worst rows, with $p = 8$ coefficients and the precision $\phi = 4$. At the 10% level the paper's LR test
# rejects 16% of true nulls, and ours 24%. We fit the first samples of that row again with SciPy's BFGS. The folded code
# for that fit shares nothing with our package.


# %% tags=["hide-input"]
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


def refit(draw: Draw) -> pd.DataFrame:
    x = np.column_stack([np.ones(50), draw.covariates])
    truth = np.array(list(draw.truth.values()))
    return pd.DataFrame([statistics_by_bfgs(x, y, truth) for y in draw.responses().T], columns=TESTS)


draw = Draw(Setting(n=50, p=8, phi=4), seed, index=0, replications=refits)
by_package = draw.study().statistics
by_bfgs = refit(draw)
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
# The two optimisers agree on nearly every sample, so the fitter is not the cause.
#
# ## What goes wrong with many coefficients?
#
# The mean direction is $\theta = 2\arctan\eta$. In the stated design every untested slope is 1, and every covariate
# lies between 0 and 1. So each further covariate adds about a half to the predictor $\eta$, and pushes it out to where
# the link is flat.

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
# the coefficients, and the likelihood often has several maxima.
#
# ## Is it the choice of maximum?
#
# The paper does not say how its fits were started. Our verdicts use the **climb**, which goes uphill from the true
# coefficients. An analyst does not know those, and would use a **wide search**, which keeps the highest maximum from many
# starts. We fit the same samples both ways, in six rows of the table. The search is slow, so we measure only its
# difference from the climb, and add that to the climb's rates from notebook 05.

# %% tags=["hide-input"]
stated = papers_rows_in(report.saved("stated_design"), draws, replications, seed)
if stated is None:
    say(
        "No results of notebook 05 have this run's seed, draws and replications, so the stated design is simulated here."
    )
    stated = simulate_grid(PAPER_ROWS, draws, replications, seed, **workers).loc["as stated"]
judged = judge_simulated(stated, judging)
if not judging:
    skip("the counts of matches and the verdicts, since this run has too few replications")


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
# At $p = 3$ the two agree. At large $p$ and small $\phi$, the search makes LR and Wald much more liberal still. That
# takes us further from the printed rates, except for Wald at $p = 8$ and $\phi = 1.5$. So this is not the cause either.
#
# ## Would another design give the table?
#
# The printed LR rates rise with $p$ much more gently than ours, as if $\eta$ had stayed near 1. There are two simple ways
# to keep it there: centre the covariates, or set the untested slopes to 0. We try each, with uniform covariates and with
# longer-tailed ones. We call these four designs *readings* of the paper.

# %%
READINGS = {  # the covariates, as a function of the uniform ones; and the untested slopes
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
# We count the printed numbers that each reading *matches*, by the rule of notebook 05. That rule is kinder to a design
# whose rates vary more between draws of the covariates, so we also give the root mean square (RMS) gap to Table 2. The
# last two columns measure notebook 05's two mismatches: the gap at $p \ge 6$, and the excess of the printed Wald and
# gradient rates at the 1% level for $p \le 4$, *in the tails*. Gaps are in percentage points.


# %% tags=["hide-input"]
def count_se(compared: pd.DataFrame) -> float:
    """The standard error of a count of matches: a gap near the tolerance may fall either side of it."""
    chance = stats.norm.cdf((TOLERANCE - compared.z.abs()) * compared.sd / compared.se)
    return np.sum(chance * (1 - chance)) ** 0.5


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


def mismatches(results: pd.DataFrame) -> dict[str, float]:
    cells = by_setting(judge_simulated(results)).eval("gap = paper - ours")
    tails = cells.query("p <= 4 and quantity == '1%' and test in ['wald', 'gradient']")
    return {
        "RMS gap at large p": np.sqrt((cells.gap[cells.p >= 6] ** 2).mean()),
        "Mean gap in the tails": tails.gap.mean(),
        "The same, at p = 3": tails.gap[tails.p == 3].mean(),
    }


readings = {"As stated": stated} | {name: explored.xs(name) for name in explored.index.unique("reading")}
scores = pd.DataFrame.from_dict({name: score(results) for name, results in readings.items()}, orient="index")
measured = pd.DataFrame({name: mismatches(results) for name, results in readings.items()}).T

# %% tags=["hide-input", "nbval-ignore-output"]
BEST = "Slopes 0, exponential covariates"
saved = scores.assign(Exploratory=scores.index != "As stated", Best=scores.index == BEST).rename_axis("reading")
if not judging:
    saved[["Table 2, of 216", "Table 3, of 84", "Table 4, of 8"]] = NO_VERDICT
released_columns = ["Table 2, of 216", "Table 3, of 84", "Largest gap (sd)", "Most failures in a row (%)"]
report.save(saved[released_columns + list(saved.columns.drop(released_columns))], "reading_scores")
report.table(saved[scores.columns[:5]].rename_axis(None), "readings", 2, shown=False)
report.table(measured, "reading_mismatches", 2, shown=False)
show(saved[["Table 2, of 216", "Table 4, of 8", "RMS gap (points)"]].join(measured.iloc[:, :2]).rename_axis(None), 2)
say(
    f"A reading has {scores.Replications.iloc[1]:,} replications a row, and the stated design "
    f"{scores.Replications.iloc[0]:,}. A difference of a few matches means little."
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
    at_large_p, in_tails, _ = (measured[name] for name in measured)
    se = gap_se[BEST]
    check("slopes of 0 mend the first mismatch", at_large_p["Slopes 0"], se, below=at_large_p["As stated"] / 3)
    se = readings[BEST].se.xs("1%", level="quantity").median() / 3**0.5  # three rows have p = 3, and more p <= 4
    check("slopes of 0 leave the second", in_tails["Slopes 0"], se, above=in_tails["As stated"])
    check("longer tails mend most of it", in_tails[[BEST, LONG_TAILED]].abs(), se, below=in_tails["Slopes 0"] / 2)

# %% [markdown]
# **Slopes of 0 mend the gap at large $p$, and longer tails mend most of the gap in the tails.** We call the last design,
# which has both, the *best reading*. It ties with slopes of 0 alone on the RMS gap, and matches more of Table 2 and all
# of Table 4.

# %% tags=["hide-input"]
figure, axes = panels(2, 3, 4.8, sharex=True, sharey=True)
for panel, (test, phi) in zip(axes.flat, product(["lr", "wald"], [1.5, 2.5, 4]), strict=True):
    rows = [row for row in PAPER_ROWS["Table 2"] if row.phi == phi]
    keys = [("Table 2", row.label, "10%", test) for row in rows]
    p_values = [row.p for row in rows]
    looks = {
        "As stated": style(test, marker="", linestyle="-", label=f"Stated design, {TEST_NAMES[test]}"),
        BEST: {"color": "0.35", "linestyle": "--", "label": "Best reading" if test == "wald" else None},
    }
    for name, look in looks.items():
        curve = readings[name].loc[keys]
        reach = TOLERANCE * curve.sd
        panel.fill_between(p_values, curve.ours - reach, curve.ours + reach, color=look["color"], alpha=0.15, lw=0)
        panel.plot(p_values, curve.ours, **look)
    panel.plot(p_values, judged.paper[keys], "ko", label="Printed" if test == "wald" else None)
    panel.set(title=rf"{TEST_NAMES[test]}, $\phi$ = {phi:g}", xticks=p_values)
figure.supxlabel("Number of coefficients p (bands: four standard deviations)", size=9)
figure.supylabel("Rejection rate at the 10% level (%)", size=9)
legend(figure)
report.figure(
    figure, "table2_readings", "The printed LR and Wald rates follow the best reading, not the stated design."
)

# %% [markdown]
# The printed rates leave the stated design as $p$ grows. They stay near the best reading, though a little above it at
# $\phi = 1.5$ and large $p$. So a sound simulation of the four statistics could have given them.
#
# This finding is **exploratory**, and changes no verdict. We chose the readings because they fit, from among [many that
# were tried](../docs/verdicts.md#readings-of-table-2). The centred, long-tailed one matches about as many rates, so the
# table does not identify its design.
#
# ## Which of the paper's conclusions does it touch?
#
# Call a test's *distortion* the distance of its rate from the nominal level. Each statement of Section 7 implies some
# comparisons: "Wald is the most liberal" makes three at each setting and level, and "in most cases" makes one for each
# test's median case. A comparison is *clear* if it exceeds four standard errors.
#
# - A statement *fails* if a clear comparison goes against it.
# - It is *supported* if none does, and it has a clear comparison in its favour for each test, or pair of tests, that it
#   names.
# - Otherwise it is *undecided*, as can happen with few replications.
#
# The verdict is that of the stated design under the climb. To be fair to the authors, we also judge each statement by
# their own tables, by the wide search on its six rows, and by the best reading.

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


def margins(cells: pd.DataFrame, by: str, pairs: list[tuple]) -> dict[str, pd.Series]:
    """For each pair of values of `by`, how many standard errors more distorted the second is than the first."""
    found = {}
    for better, worse in pairs:
        low = cells.xs(better, level=by)
        high = cells.xs(worse, level=by)
        found[f"{better}, {worse}"] = (high.distortion - low.distortion) / np.hypot(high.se, low.se)
    return found


def ranked(cells: pd.DataFrame, better: list[str], worse: list[str]) -> pd.Series:
    return pd.concat(margins(cells, "test", list(product(better, worse))), names=["test"])


def rising(cells: pd.DataFrame, by: str, values: list[float]) -> pd.Series:
    return pd.concat(margins(cells, by, list(combinations(values, 2))).values())


SAFE = ["score", "gradient"]
LIBERAL = ["lr", "wald"]


def about_table2(cells: pd.DataFrame) -> dict[str, pd.Series]:
    lr_and_wald = cells.query("test in @LIBERAL")
    in_most_cases = (cells.excess / cells.se).groupby("test").median()
    return {
        "LR and Wald are liberal": lr_and_wald.excess / lr_and_wald.se,
        "LR and Wald grow more liberal with $p$": rising(lr_and_wald, "p", [3, 4, 5, 6, 7, 8]),
        "score and gradient are also liberal in most cases": in_most_cases[SAFE],
        "score and gradient are less distorted than LR and Wald in every case": ranked(cells, SAFE, LIBERAL),
        "score is less liberal than the other three": ranked(cells, ["score"], ["lr", "wald", "gradient"]),
        "Wald is the most liberal": ranked(cells, ["lr", "score", "gradient"], ["wald"]),
        r"distortion falls as $\phi$ grows": rising(cells, "phi", [4, 2.5, 1.5]),
    }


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


def outcome(margin: pd.Series) -> str:
    if not margin.count():
        return "not run"
    if failures := (margin < -4).sum():
        return f"fails in {failures} of {margin.count()}"
    return "supported" if (margin > 4).groupby("test").any().all() else "undecided"


found = pd.DataFrame({name: statements(cells) for name, cells in sources.items()})
outcomes = found.map(outcome)
against = found.map(lambda margin: (margin < -4).sum())


def supported_with(excess: float) -> list[str]:
    """The statements that would be supported if every rate had this excess over its level, with our standard errors."""
    made_up = sources["Climb"].assign(excess=excess, distortion=excess)
    return [statement for statement, margin in statements(made_up).items() if outcome(margin) == "supported"]


if judging:  # two false cases
    assert supported_with(0.0) == [], "Tests of exact size should support no statement."
    assert supported_with(3.0) == ["LR and Wald are liberal", "score and gradient are also liberal in most cases"], (
        "A constant distortion should support no statement about a trend or a ranking."
    )

# %% tags=["hide-input", "nbval-ignore-output"]
INSTEAD = {  # for each statement that the climb contradicts: the finding that it belongs to, and what happens instead
    "LR and Wald grow more liberal with $p$": (
        MISMATCH,
        r"LR does, but at $\phi = 1.5$ and 2.5 Wald's rate peaks and then falls",
    ),
    "score and gradient are less distorted than LR and Wald in every case": (
        MISMATCH,
        r"Score is, but at $p = 8$, $\phi = 1.5$, the climb makes Wald less liberal than gradient",
    ),
    "Wald is the most liberal": (MISMATCH, r"For large $p$, LR is often more liberal"),
    r"distortion falls as $\phi$ grows": (
        MISMATCH,
        "LR's does, but for large $p$ the climb makes Wald's and score's rise",
    ),
    r"score and gradient are best for testing $\phi$": (
        EXCHANGE,
        "Wald and score are best, and gradient is the most liberal of the four",
    ),
}
for statement, margin in found["Climb"].items():
    holds = outcomes.Climb[statement] == "supported"
    fails = against.Climb[statement] > 0
    assert not judging or (fails if statement in INSTEAD else holds), f"The verdict on '{statement}' has changed."
    verdict = (REPRODUCED if holds else NOT_REPRODUCED) if judging else NO_VERDICT
    kind, instead = INSTEAD.get(statement, ("", ""))
    evidence = f"of {margin.count()} comparisons, {(margin > 4).sum()} clearly for and {(margin < -4).sum()} against"
    columns = outcomes.loc[statement].rename(str.lower).to_dict()
    claims.record("Section 7", statement, verdict, evidence, kind=kind, consequence=instead, **columns)
headings = {"Climb": "Stated design, climb", "Wide search": "Stated design, wide search"}
show_markdown(outcomes.rename(columns=headings).rename_axis("The paper says that").reset_index())
report.save(claims.table, "claims_table2")
score_rates = {
    name: sources[name].xs(("Table 2", "10%", "score"), level=["table", "quantity", "test"]) for name in sources
}
score_rates = 10 + pd.DataFrame({name: each.excess for name, each in score_rates.items()}).groupby("phi").mean()
low, high = score_rates.loc[1.5], score_rates.loc[4]
say(
    rf"As $\phi$ goes from 1.5 to 4, the score test's mean rate at the 10% level goes from {low['Printed tables']:.1f}% to "
    f"{high['Printed tables']:.1f}% in the printed table, and from {low.Climb:.1f}% to {high.Climb:.1f}% in ours."
)
if standard:
    of_table2 = against.loc[[statement for statement, (kind, _) in INSTEAD.items() if kind == MISMATCH]]
    assert (against["Printed tables"] == 0).all(), "The printed tables should contradict no statement."
    assert (of_table2["Best reading"] == 0).all(), "The best reading should contradict none about Table 2."
    assert (of_table2["Wide search"].iloc[[1, 3]] == 0).all(), "The search should not contradict those two."
    check("the overall advice is supported in every column", found.iloc[-1].map(pd.Series.min), 1, above=4)
    assert score_rates["Printed tables"].is_monotonic_increasing, "The printed score rates should rise with phi."
    check("so do ours", high.Climb - low.Climb, gap_se["As stated"], above=0)

blocks = {}
for phi in (1.5, 2.5, 4):
    labels = {row.label: f"p = {row.p}" for row in PAPER_ROWS["Table 2"] if row.phi == phi}
    blocks[f"φ = {phi:g}"] = beside(stated.loc["Table 2"], labels)
report.table(pd.concat(blocks).rename(index={"ours": "rate"}), "table2_replacement", shown=False)

# %% [markdown]
# **The paper's overall advice, in the last row, is supported in every column.** No statement fails in the paper's own
# tables. Five fail in the stated design.
#
# - **Four concern Table 2.** None of them fails in the best reading, and two do not fail under the wide search, though
#   both of those have fewer replications. One has a further cause: distortion is said to fall as $\phi$ grows, but the
#   score test's rises a little, even in the printed table.
# - **The fifth, on testing $\phi$,** rests on [the two rates that seem exchanged](05_simulation.ipynb).
#
# The check can fail. In the folded cell, made-up tests of exact size support no statement, and tests with one constant
# distortion support only the two that call them liberal.

# %% tags=["hide-input"]
report.remove_leftovers()
