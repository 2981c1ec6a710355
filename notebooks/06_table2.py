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
# **Answer.** Probably because the table comes from a different design. Neither the paper's own fitter nor a search for the
# highest maximum closes the gap. But with the untested slopes at 0, and covariates with a longer tail, we match
# nearly all of the table. We found those changes by looking at it, and others fit too, so we cannot say what the authors
# ran. In either design their advice holds: for coefficients, score and gradient keep nearest to their level.
#
# [The table of notation](../docs/notation.md) collects the symbols.

# %% tags=["parameters"]
replications = 100_000  # for each row of the stated design, shared among the draws
draws = 40  # of the covariates, for each row
exploratory = 20_000  # replications for each row of another reading, shared among a quarter as many draws
searches = 1000  # replications for each row that is fitted by the wide search, shared among half as many draws
refits = 1500  # replications for each row that is fitted by the paper's method, shared among a quarter as many draws
other_starts = 0  # ignored
seed = 1
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
from collections.abc import Callable
from copy import copy
from itertools import product
from math import ceil

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from replication.errors import count
from replication.fitting.estimate import Status
from replication.paper import statements
from replication.paper.claims import MISMATCH
from replication.paper.grid import (
    PAPER_ROWS,
    Draw,
    Setting,
    measure_draws,
    papers_rows_in,
    simulate_grid,
    with_intercept,
)
from replication.paper.layout import beside
from replication.paper.readings import agreement, matches_se, mismatches
from replication.paper.sources import KEY, published
from replication.paper.verdicts import NO_VERDICT, TOLERANCE, judge_simulated, meets_rule
from replication.statistics import TEST_NAMES, TESTS
from replication.suite.display import say, show, show_markdown, skip
from replication.suite.figures import legend, panels, style
from replication.suite.monte_carlo import check
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters

standard = read_parameters("06_table2", globals())
report = Report(output, "06_table2")
reading_draws = max(2, draws // 4)
search_draws = max(2, draws // 2)
exploratory = min(exploratory, replications)
searches = min(searches, replications)
count("refits", refits, 4)
if other_starts:
    print("The parameter other_starts is ignored.")
workers = {"jobs": jobs, "scheduler": scheduler}
judging = meets_rule(draws, replications)

# %% [markdown]
# ## Is it our fitter?
#
# Take three of the worst rows, those with $p = 8$ coefficients. With the precision $\phi = 4$, for example, the paper's LR
# test rejects 16% of true nulls at the 10% level, and ours 24%. We fit by Newton's method. Section 3 fits by *reweighted
# least squares*, so we try that, in code that shares nothing with our package.
#
# The mean direction is $\theta = 2\arctan\eta$, whose slope is $\theta' = 2/(1 + \eta^2)$. Each step regresses a working
# response $y^*$ on the covariates, with weights $w$:
#
# $$y^* = \eta + \frac{\sin(y - \theta)}{r\,\theta'}, \qquad w = r\,\theta'^2, \qquad r = I_1(\phi)/I_0(\phi).$$
#
# The paper does not say which $\phi$ to use here, or when to stop. We use the current estimate, at which $r$ is the mean
# of $\cos(y - \theta)$. A fit has *converged* if, within 200 steps, one moves no coefficient by more than $10^{-5}$.


# %%
def reweighted_least_squares(x: np.ndarray, y: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The last estimates, and whether they converged. Each sample is a row of `y` and of `start`."""
    beta = start.copy()
    converged = np.zeros(len(y), dtype=bool)
    active = np.arange(len(y))
    for _ in range(200):
        eta = beta[active] @ x.T
        error = y[active] - 2 * np.arctan(eta)
        slope = 2 / (1 + eta**2)
        r = np.cos(error).mean(axis=1, keepdims=True)
        working = eta + np.sin(error) / (r * slope)
        xw = x.T * (r * slope**2)[:, None, :]
        xwx, xwy = xw @ x, xw @ working[:, :, None]
        solvable = np.linalg.det(xwx) != 0  # otherwise the fit stops, and has not converged
        active = active[solvable]
        updated = np.linalg.solve(xwx[solvable], xwy[solvable])[:, :, 0]
        converged[active] = np.abs(updated - beta[active]).max(axis=1) <= 1e-5
        beta[active] = updated
        active = active[~converged[active]]
    return beta, converged


# %% [markdown]
# The four statistics follow from the two fits, by the definitions of [notebook 01](01_dispersion_models.ipynb). They
# test that the last two coefficients are zero.

# %%
PHI = np.geomspace(1e-3, 1e3, 20_001)
R_OF_PHI = special.i1e(PHI) / special.i0e(PHI)


def at_fit(x: np.ndarray, y: np.ndarray, beta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log-likelihood, and the score and variance of the two tested coefficients."""
    eta = beta @ x.T
    error = y - 2 * np.arctan(eta)
    slope = 2 / (1 + eta**2)
    r = np.cos(error).mean(axis=1).clip(min=R_OF_PHI[0])
    phi = np.interp(r, R_OF_PHI, PHI)
    loglik = len(x) * (phi * r - np.log(special.i0(phi)))
    score = phi[:, None] * (slope * np.sin(error)) @ x
    information = (phi * r)[:, None, None] * (x.T * slope[:, None, :] ** 2) @ x
    return loglik, score[:, -2:], np.linalg.pinv(information, hermitian=True)[:, -2:, -2:]


# %%
def fit_and_test(fitter: Callable, x: np.ndarray, y: np.ndarray) -> pd.DataFrame:
    """As in notebook 05, the fit under the null starts from the truth, and the full fit from there."""
    null, null_converged = fitter(x[:, :-2], y, start=np.ones((len(y), x.shape[1] - 2)))
    null = np.pad(null, [(0, 0), (0, 2)])
    full, full_converged = fitter(x, y, start=null)
    null_loglik, score, null_variance = at_fit(x, y, null)
    full_loglik, _, full_variance = at_fit(x, y, full)
    estimate = full[:, -2:]
    return pd.DataFrame(
        {
            "lr": 2 * (full_loglik - null_loglik),
            "wald": np.einsum("si,sij,sj->s", estimate, np.linalg.pinv(full_variance), estimate),
            "score": np.einsum("si,sij,sj->s", score, null_variance, score),
            "gradient": np.sum(score * estimate, axis=1),
            "converged": null_converged & full_converged,
        }
    )


# %% tags=["hide-input"]
per_draw = ceil(refits / reading_draws)
worst = {
    (phi, index): Draw(Setting(50, 8, phi), seed, index, per_draw)
    for phi, index in product((1.5, 2.5, 4), range(reading_draws))
}
samples = {key: (with_intercept(draw.covariates).to_numpy(), draw.responses().T) for key, draw in worst.items()}
SAMPLE = ["phi", "draw", "sample"]

# %% [markdown]
# We fit the same samples by both methods. The paper does not say what became of fits that failed, so we count them in
# three ways: left out, as in notebook 05; with the statistics of the last step; and as not rejecting.

# %%
by_package = pd.concat({key: draw.study().statistics for key, draw in worst.items()}, names=SAMPLE)
by_paper = pd.concat({key: fit_and_test(reweighted_least_squares, *samples[key]) for key in worst}, names=SAMPLE)
converged = by_paper.pop("converged")

critical = stats.chi2.isf(0.1, 2)
rejects = {
    "Our fitter": by_package > critical,
    "Reweighted, failures left out": by_paper[converged] > critical,
    "Reweighted, last step": by_paper > critical,
    "Reweighted, failures do not reject": (by_paper > critical).mul(converged, axis=0),
}


# %% tags=["hide-input", "nbval-ignore-output"]
def percent_and_se(happens: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each precision. The standard error is that of a ratio of two sums over the draws of the covariates."""
    by_draw = happens.groupby(["phi", "draw"])
    share = happens.groupby("phi").mean()
    residual = by_draw.sum() - by_draw.count() * share.reindex(by_draw.sum().index, level="phi")
    variance = (residual**2).groupby("phi").sum() * reading_draws / (reading_draws - 1)
    return 100 * share, 100 * variance**0.5 / happens.groupby("phi").count()


printed_at_ten = published().paper.sort_index().loc["Table 2"].xs("10%", level="quantity").unstack("test")[TESTS]
in_paper = pd.DataFrame({phi: printed_at_ten.loc[draw.row.label] for (phi, _), draw in worst.items()}).T
rate = {name: percent_and_se(each)[0] for name, each in rejects.items()}
rate_se = {name: percent_and_se(each)[1] for name, each in rejects.items()}
failed, failed_se = (each.converged for each in percent_and_se(~converged.to_frame()))
our_failed = 100 * (1 - by_package.groupby("phi").size() / (per_draw * reading_draws))
lines = {"Printed": in_paper} | {
    name: each.assign(**{"Failed (%)": our_failed if name == "Our fitter" else failed}) for name, each in rate.items()
}
fitters = pd.concat({f"φ = {phi:g}": pd.concat(lines).xs(phi, level=1) for phi in in_paper.index})
report.table(fitters.rename_axis(columns=None), "table2_fitters", 1)
say(
    f"Rejection rates (%) at the 10% level, with $p = 8$, on {reading_draws} draws of the covariates with {per_draw:,} "
    f"replications each. Standard errors are up to {rate_se['Reweighted, failures left out'].max(axis=None):.1f} with the "
    f"failures left out, and otherwise up to {pd.concat(rate_se).drop('Reweighted, failures left out').max(axis=None):.1f}."
)
if standard:
    ours, left_out, last_step, not_rejecting = rate.values()
    _, left_out_se, last_step_se, _ = rate_se.values()
    check("it fails in about 9/10, over half and a quarter", failed, failed_se, [85, 50, 20], [95, 65, 30])
    for other, other_se in [(left_out, left_out_se), (last_step, last_step_se)]:
        check("LR rejects about as often as ours", other.lr - ours.lr, other_se.lr, above=0, below=0)
    check("with failures left out LR exceeds the printed rate", left_out.lr, left_out_se.lr, above=in_paper.lr + 3)
    check("so it does at the last step", last_step.lr, last_step_se.lr, above=in_paper.lr + 3)
    check("if failures do not reject, LR rises with phi", not_rejecting.lr.diff().dropna(), 1.5, above=3)
    check("the last step raises Wald", last_step.wald[1.5], last_step_se.wald[1.5], above=ours.wald[1.5] + 8)
    check("and puts score far too high", last_step.score[1.5], last_step_se.score[1.5], above=2 * in_paper.score[1.5])

# %% [markdown]
# **The paper's iteration often fails to converge here:** in about a quarter of the samples at $\phi = 4$, over half at
# 2.5, and nine in ten at 1.5. It always takes the whole step, where our fitter shortens a step that does not go uphill.
# These shares depend on the choices that we made above, so the authors' fits may have failed less often.
#
# None of the three ways of counting gives the printed rates. With the failures left out, or at their last step, LR
# rejects about as often as with our fitter, and more often than printed. If failures do not reject, LR's rate rises
# with $\phi$, where the printed one falls. The fitter does matter at $\phi = 1.5$, where few samples converge. There the
# last step brings Wald's rate nearer to the printed one, but puts the score test's far above it.
#
# Are our statistics right where the iteration fails? In the row with $\phi = 4$, we hand those samples to SciPy's BFGS.
# Then every sample of that row has a fit that owes nothing to our package.


# %%
def bfgs(x: np.ndarray, y: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    def minus_cosines(beta: np.ndarray, sample: np.ndarray) -> tuple[float, np.ndarray]:
        eta = x @ beta
        error = sample - 2 * np.arctan(eta)
        return -np.cos(error).sum(), -x.T @ (2 * np.sin(error) / (1 + eta**2))

    found = [
        optimize.minimize(minus_cosines, beta, (sample,), "BFGS", jac=True, options={"gtol": 1e-7})
        for beta, sample in zip(start, y, strict=True)
    ]
    return np.array([each.x for each in found]), np.array([each.success for each in found])


independent = by_paper.loc[4].copy()
for index, failures in independent[~converged[4]].groupby("draw"):
    x, y = samples[4, index]
    again = fit_and_test(bfgs, x, y[failures.index.get_level_values("sample")])
    independent.loc[failures.index] = again[TESTS].to_numpy()
same = (independent - by_package.loc[4]).abs() <= 0.01

# %% tags=["hide-input", "nbval-ignore-output"]
compared = {
    "Same statistic as ours, to 0.01 (%)": 100 * same.mean(),
    "Rejected at 10%: our fitter": rate["Our fitter"].loc[4],
    "Rejected at 10%: reweighted, or else BFGS": 100 * (independent > critical).mean(),
}
show(pd.DataFrame(compared).T[TESTS], 1)
if standard:
    percent_same, package_rate, other_rate = compared.values()
    se = 100 * (0.05 * 0.95 / refits) ** 0.5  # of a share near 5% or 95%
    check("the fitters agree on over 95% of the samples", percent_same, se, above=95)
    check("they reject equally often", package_rate - other_rate, se, above=-1, below=1)
    check("both reject more than the paper", other_rate["lr"], 50 / refits**0.5, above=in_paper.lr[4] + 3)

# %% [markdown]
# They agree with ours on nearly every sample. So the excess of our LR rates does not come from our fitter.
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
BEST = "Slopes 0, exponential covariates"


def read_as(draw: Draw, quantile: Callable, slope: float) -> Draw:
    """The same random numbers, under another design."""
    other = copy(draw)
    other.covariates = draw.covariates.apply(quantile)
    other.truth = dict.fromkeys(draw.truth, slope) | {"Intercept": 1.0} | draw.null
    return other


def simulate_readings(draw: Draw) -> dict[str, np.ndarray]:
    names = [BEST] if draw.row.tests_phi else READINGS  # only the last section needs the test of phi
    return {name: read_as(draw, *READINGS[name]).simulate() for name in names}


explored = simulate_grid(PAPER_ROWS, reading_draws, exploratory, seed, simulate_readings, **workers)

# %% [markdown]
# We count the printed numbers that each reading *matches*, by the rule of notebook 05. That rule is kinder to a design
# whose rates vary more between draws of the covariates, so we also give the root mean square (RMS) gap to Table 2. The
# last two columns measure notebook 05's two mismatches: the gap at $p \ge 6$, and the excess of the printed Wald and
# gradient rates at the 1% level for $p \le 4$, *in the tails*. Gaps are in percentage points.

# %%
readings = {"As stated": stated} | {name: explored.xs(name) for name in explored.index.unique("reading")}
scores = pd.DataFrame.from_dict({name: agreement(results) for name, results in readings.items()}, orient="index")
measured = pd.DataFrame({name: mismatches(results) for name, results in readings.items()}).T

# %% tags=["hide-input", "nbval-ignore-output"]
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
    se = pd.Series({name: matches_se(each) for name, each in readings.items()})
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
# `replication/paper/statements.py` lists each statement's comparisons. Take "Wald is the most liberal". Here is how many
# standard errors more distorted Wald is than LR in the stated design, at the 10% level.

# %% tags=["nbval-ignore-output"]
table2 = statements.distortions(stated).loc["Table 2"].xs("10%", level="quantity")
margins = statements.less_distorted(table2, better=["lr"], worse=["wald"])
wald_over_lr = margins.droplevel(["test", "n"]).unstack("p")
show(wald_over_lr.rename(index="φ = {:g}".format, columns="p = {}".format).rename_axis(index=None, columns=None), 1)

# %% [markdown]
# With few coefficients the comparisons favour the statement. With many and a small $\phi$ they are far below $-4$, so it
# fails.
#
# The verdict is that of the stated design under the climb. To be fair to the authors, we also judge each statement by
# their own tables, by the wide search on its six rows, and by the best reading.

# %%
sources = {
    "Printed tables": statements.printed_results(judged),
    "Climb": stated,
    "Wide search": searched,
    "Best reading": readings[BEST],
}
cells = {name: statements.distortions(results) for name, results in sources.items()}
found = pd.DataFrame({name: statements.comparisons(each) for name, each in cells.items()})
outcomes = found.map(statements.outcome)
claims = statements.judge_statements(found["Climb"].to_dict(), outcomes, applies=judging)

# %% tags=["hide-input", "nbval-ignore-output"]
headings = {"Climb": "Stated design, climb", "Wide search": "Stated design, wide search"}
show_markdown(outcomes.rename(columns=headings).rename_axis("The paper says that").reset_index())
report.save(claims.table, "claims_table2")
score_rates = {
    name: each.xs(("Table 2", "10%", "score"), level=["table", "quantity", "test"]) for name, each in cells.items()
}
score_rates = 10 + pd.DataFrame({name: each.excess for name, each in score_rates.items()}).groupby("phi").mean()
low, high = score_rates.loc[1.5], score_rates.loc[4]
say(
    rf"As $\phi$ goes from 1.5 to 4, the score test's mean rate at the 10% level goes from {low['Printed tables']:.1f}% to "
    f"{high['Printed tables']:.1f}% in the printed table, and from {low.Climb:.1f}% to {high.Climb:.1f}% in ours."
)
if standard:
    check("Wald is the more distorted with few coefficients", wald_over_lr[[3, 4]], 1, above=0)
    check("and clearly the less with many and a small phi", wald_over_lr.loc[1.5, [7, 8]], 1, below=-8)
    against = found.map(statements.clearly_against)
    of_table2 = against.loc[[each for each, (kind, _) in statements.CONTRADICTED.items() if kind == MISMATCH]]
    under_search = against["Wide search"][[statements.IN_EVERY_CASE, statements.FALLS_WITH_PHI]]
    assert (against["Printed tables"] == 0).all(), "The printed tables should contradict no statement."
    assert (of_table2["Best reading"] == 0).all(), "The best reading should contradict none about Table 2."
    assert (under_search == 0).all(), "The search should not contradict those two."
    check(
        "the overall advice is supported in every column", found.loc[statements.OVERALL].map(pd.Series.min), 1, above=4
    )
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
# The rule does not support just anything. Its unit tests give it made-up tables: tests of exact size support no
# statement, and tests with one constant distortion support only the two that call them liberal.

# %% tags=["hide-input"]
report.remove_leftovers()
