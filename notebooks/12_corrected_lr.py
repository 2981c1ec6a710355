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
# # A likelihood ratio test that holds its level
#
# **Question.** This notebook goes beyond the paper, which shows that the LR test rejects too often in small samples.
# [The bootstrap](09_bootstrap.ipynb) repairs that with thousands of fits, and gives a random p-value. Can a formula
# repair it too? Does it also mend confidence intervals, and models in which the precision varies?
#
# **Answer.** In five of our six designs, yes: multiplying LR by one factor brings it close to its level. In the sixth
# the likelihood is far from a parabola. The corrected test is still liberal there, and the plain score test, which the
# authors recommend, does better. In the three smallest designs the correction keeps LR's power against a
# downward effect, and its 95% intervals cover close to 95% of the time. With a varying precision it comes close to
# its level in six normal and gamma cases; we simulated no other family.
#
# [The table of notation](../docs/notation.md) collects the symbols.

# %% tags=["parameters"]
replications = 2000  # for each design and hypothesis, shared among the draws
draws = 10  # of the covariates
level = 0.1
effect = 1.4  # in standard errors
seed = 12
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
import warnings
from collections.abc import Callable, Iterable
from itertools import islice, product
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from dispersion_toolkit import Model
from dispersion_toolkit.model import regression_of
from dispersion_toolkit.scouting import explore
from replication import Regression
from replication.errors import count, number
from replication.fitting.estimate import Status
from replication.paper.grid import Draw, Setting
from replication.suite.display import say, show
from replication.suite.figures import legend, panels, style
from replication.suite.monte_carlo import check, size_adjusted_power
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters
from replication.suite.store import stored

standard = read_parameters("12_corrected_lr", globals())
report = Report(output)
per_draw = ceil(count("replications", replications, 10 * count("draws", draws)) / draws)
number("level", level, 0, 1)

# %% [markdown]
# ## Why LR is too large
#
# A test of $f$ coefficients refers LR to $\chi^2_f$, whose mean is $f$. Take the normal linear model, with $n$ rows and
# $p$ coefficients. There LR is $n\log(\mathrm{RSS}_0/\mathrm{RSS}_1)$, for the residual sums of squares with and
# without the null. Each tested coefficient lowers the RSS by about one error variance, but $\mathrm{RSS}_1$ holds only
# $n - p$ of those, not $n$. So the mean of LR is about $f(1 + b)$, with
#
# $$b = \frac{2p - f + 2}{2n}.$$
#
# With 15 rows, 4 coefficients and 2 of them tested, $b$ is 0.27. The whole distribution is stretched by about that
# much.

# %%
covariates = pd.DataFrame(np.random.default_rng(0).random((15, 3)), columns=["x2", "x3", "x4"])
truth = {"Intercept": 1, "x2": 1, "x3": 0, "x4": 0}
study = Model("~ x2 + x3 + x4", covariates).simulate(
    truth, 2, "x3 = x4 = 0", replications=20_000, seed=1, progress=False
)
lr = study.statistics.lr
b = (2 * 4 - 2 + 2) / (2 * 15)

# %% tags=["hide-input"]
figure, axes = panels(height=3.2)
shares = np.linspace(0.02, 0.99, 40)
chi_square = stats.chi2.ppf(shares, 2)
axes.axline((0, 0), slope=1, color="0.5", linewidth=0.8, label="Equality")
axes.plot(chi_square, lr.quantile(shares), **style("lr", linestyle=""))
axes.plot(chi_square, (1 - b) * lr.quantile(shares), "k+", label="LR times 1 − b")
axes.set(xlabel="Quantile of chi-square with 2 df", ylabel="Simulated quantile")
legend(figure)
report.figure(
    figure, "corrected_quantiles", "The quantiles of LR lie above those of chi-square; corrected, they lie on them."
)
check("LR is too large on average", lr.mean(), lr.sem(), above=2.5)
check("the corrected mean is 2", (1 - b) * lr.mean(), (1 - b) * lr.sem(), above=2, below=2)

# %% [markdown]
# The quantiles of LR lie on a straight line that is too steep, so one factor mends them all. This is *Bartlett's
# correction*. We multiply by $1 - b$. The textbook's $1/(1 + b)$ is the same to order $1/n$, but with two tested
# coefficients only $1 - b$ gives exactly the F test.
#
# ## The factor in any dispersion model
#
# In general $b$ depends on the family, the link and the design. Write $\varepsilon_j$ for the amount by which twice the
# rise of the log-likelihood, from the truth to its maximum over $j$ coefficients and $\phi$, exceeds $j + 1$ on
# average. LR is the difference of two such rises, so
#
# $$b = (\varepsilon_p - \varepsilon_{p-f})/f .$$
#
# Lawley's formula gives $\varepsilon$ to order $1/n$, from the cumulants of the first two derivatives of the
# log-likelihood. Each cumulant is a sum over the rows of one-dimensional integrals. The package computes those
# numerically, at the fit under the null, so no family needs a formula of its own. Every test shows the result.

# %%
sample = covariates.assign(y=np.random.default_rng(3).gamma(2, np.exp(1 + covariates.x2) / 2))
result = Model("y ~ x2 + x3 + x4", sample, family="gamma").fit().test("x3 = x4 = 0")
result

# %% [markdown]
# The corrected values are `result.corrected_lr` and `result.corrected_pvalue`. Two more things should be known.
#
# - **The factor has a floor,** at half of its value in the normal linear model, and a ceiling of 2. This is our own
#   rule, not the literature's. A strong effect can ruin the fit under the null, and $b$ then explodes. When either
#   limit acts, the package calls the p-value *rough*, and points to the bootstrap.
# - **A test of $\phi$ is corrected in another way.** The estimate of $\phi$ is biased upward, so the signed root $r$ of
#   LR is shifted, not stretched. It is replaced by a modified root, $r^*$.
#
# ## Size and power
#
# We take four rows of the paper's Tables 2 and 3, and [their design](05_simulation.ipynb) with two other families. The
# covariates are fresh, and every sample is fitted as a user's data are, by the wide search.

# %%
DESIGNS = [
    Setting(n=20, p=4, phi=3),
    Setting(n=50, p=4, phi=1.5),
    Setting(n=50, p=8, phi=4),
    Setting(n=50, p=8, phi=1.5),
    Setting(n=15, p=4, phi=2, family="gamma"),
    Setting(n=15, p=4, phi=10, family="inverse_gaussian"),
]

# %% [markdown]
# `each_test` does for a batch of responses what `fit.test` does for one. In the fourth design, which is the hardest, we
# also try the bootstrap. A full one for every sample would take hours. So we draw one bootstrap sample for each, and
# refer each LR to all of those. That shortcut estimates how the bootstrap test behaves on average.

# %%
SHOWN = ["lr", "corrected", "score", "gradient"]
HARDEST = DESIGNS[3]
SMALLEST = [row for row in DESIGNS if row.n <= 20]


def each_test(model: Regression, y: np.ndarray, null: dict | str) -> pd.DataFrame:
    """The five statistics, with a row for each sample whose fits converge."""
    with warnings.catch_warnings(action="ignore"):  # failed fits and rough corrections are counted below
        batch = model.replace(search=explore).test(y, null)
        corrected = batch.corrected_lr.fillna(batch.statistic["lr"])  # where there is none, LR stands in, as rough
    return batch.statistics.assign(corrected=corrected, rough=batch.statistics.index.isin(batch.correction_notes.index))


# %%
def lr_of_redrawn(draw: Draw) -> pd.Series:
    """LR in one bootstrap sample from each response's fit under the null; NaN if a fit fails."""
    setting = draw.experiment()
    fits = setting.hypothesis.search(draw.responses())
    good = np.flatnonzero(fits.status == Status.CONVERGED)
    restricted = fits.restricted.take(good)
    theta = setting.hypothesis.likelihood.theta(restricted.gamma)
    again = setting.hypothesis.search(setting.family.sample(np.random.default_rng(draw.seed), theta, restricted.phi))
    return pd.Series(again.statistics[0], good).where(again.status == Status.CONVERGED)


def under_null(task: tuple[Setting, int]) -> pd.DataFrame:
    row, index = task
    draw = Draw(row, seed, index, per_draw)
    table = each_test(draw.model(), draw.responses(), draw.null)
    return table.assign(again=lr_of_redrawn(draw)) if row == HARDEST else table


# %%
def pooled(function: Callable[..., pd.DataFrame], designs: Iterable[Any]) -> dict[Any, pd.DataFrame]:
    """For each design, the samples of all the draws."""
    designs = list(designs)
    done = iter(stored(function, product(designs, range(draws)), jobs=jobs, scheduler=scheduler))
    return {design: pd.concat(islice(done, draws)) for design in designs}


null = pooled(under_null, DESIGNS)
size = {row: (null[row][SHOWN] > stats.chi2.isf(level, 2)).mean() for row in DESIGNS}
again = null[HARDEST].again.dropna()
bootstrap_size = (null[HARDEST].lr > again.quantile(1 - level)).mean()

# %% [markdown]
# First, how often each test rejects a true null, in percent. The level is 10% by default. Beside LR stand the two tests
# that the paper recommends, with no correction. The table also gives how often the correction was rough.


# %% tags=["hide-input", "nbval-ignore-output"]
def by_design(rates: dict[Setting, pd.Series]) -> pd.DataFrame:
    table = pd.DataFrame({(row.family, row.heading): 100 * each for row, each in rates.items()}).T
    return table.rename(columns={"corrected": "Corrected LR"})


def standard_error(rate: float, samples: int) -> float:
    return 100 * (rate * (1 - rate) / samples) ** 0.5


def about(tables: dict[Any, pd.DataFrame], rate: float, samples: int) -> str:
    failed = sum(samples - len(table) for table in tables.values())
    return (
        f"Each row has {samples:,} samples, so a rate near {100 * rate:g}% has a standard error of "
        f"{standard_error(rate, samples):.1f}. In all, {failed:,} samples could not be fitted, and are left out."
    )


drawn = per_draw * draws
sizes = by_design(size)
sizes["Rough"] = [100 * null[row].rough.mean() for row in DESIGNS]
report.table(sizes, "corrected_size", 1)
say(
    f"{about(null, level, drawn)} In the fourth design the bootstrap test rejects {100 * bootstrap_size:.1f}%, with "
    f"about 1.4 times that error; {len(null[HARDEST]) - len(again):,} of its samples could not be fitted."
)

# %% [markdown]
# LR rejects too often in every design. In five of the six, the corrected test is close to its level, though the
# simulation error could hide an excess of a point or two.
#
# The exception is $p = 8$, $\phi = 1.5$. There [the link is nearly flat](06_table2.ipynb), the likelihood has many
# peaks, and no expansion about one peak can describe it. The correction still removes most of the excess, but not all
# of it, and it is often rough. The bootstrap does better.
#
# **The authors' plain score test is a strong rival.** In that hardest design it is nearer to its level than our corrected
# test, by two points or more, and it needs only the fit under the null. It also matches ours at $p = 4$, $\phi = 1.5$, and
# for the inverse Gaussian. In the other three designs it is more liberal than ours, by two or three points. The gradient
# test lies between score and the uncorrected LR.
#
# Next, the power in percent against a downward effect, in the three designs with the fewest rows. It is
# [size-adjusted](08_other_families.ipynb): each test gets the threshold at which it rejects just the right share of the
# true nulls.


# %%
def under_effect(task: tuple[Setting, int]) -> pd.DataFrame:
    row, index = task
    draw = Draw(row, seed, index, per_draw)
    nudged = draw.truth | dict.fromkeys(draw.null, 0.001)
    one_standard_error = 0.001 / draw.model().local_power(nudged, row.phi, draw.null).noncentrality ** 0.5
    draw.truth |= dict.fromkeys(draw.null, -effect * one_standard_error)
    return each_test(draw.model(), draw.responses(), draw.null)


moved = pooled(under_effect, SMALLEST)
power = {row: size_adjusted_power(moved[row][SHOWN], null[row], level) for row in SMALLEST}

# %% tags=["hide-input", "nbval-ignore-output"]
powers = by_design(power)
report.table(powers, "corrected_power", 1)
say(about(moved, 0.5, drawn))
if standard:
    hardest = (HARDEST.family, HARDEST.heading)
    se = standard_error(sizes / 100, drawn)
    corrected, its_se = sizes["Corrected LR"], se["Corrected LR"]
    check("LR rejects too often", sizes.lr, se.lr, above=13)
    check("corrected, it is within a point in five designs", corrected.drop(hardest), its_se.drop(hardest), 9, 11)
    half_way = 10 + (sizes.lr[hardest] - 10) / 2
    check("in the sixth it keeps part of its excess", corrected[hardest], its_se[hardest], above=13, below=half_way)
    miss = abs(100 * bootstrap_size - 10)
    check("the bootstrap does better there", miss, 1.4 * its_se[hardest], below=corrected[hardest] - 10)
    check("over a third are rough there", sizes.Rough[hardest], se.Rough[hardest], above=100 / 3)
    lead, lead_se = corrected - sizes.score, np.hypot(its_se, se.score)
    rows = sizes.index
    check("the score test is nearer to its level there", lead[hardest], lead_se[hardest], above=2)
    check("it matches ours in two more", lead[rows[[1, 5]]], lead_se[rows[[1, 5]]], above=-1, below=1)
    check("it is more liberal in the rest", lead[rows[[0, 2, 4]]], lead_se[rows[[0, 2, 4]]], above=-3, below=-2)
    check("gradient lies between score and LR", sizes.gradient, se.gradient, above=sizes.score, below=sizes.lr)
    rivals = powers[["score", "gradient"]].sub(powers["Corrected LR"], axis=0)
    check("score and gradient are within a few points", rivals, standard_error(0.5, drawn), above=-3, below=3)
    check("the correction costs no power", powers["Corrected LR"], standard_error(0.5, drawn), above=powers.lr)

# %% [markdown]
# At equal size the correction costs LR next to no power, and score and gradient are within a few points of it. That is for
# one direction of the effect. [Notebook 08](08_other_families.ipynb) compares two groups, and takes the worse of the two
# directions. There, at a high dispersion, the corrected test can fall several points behind the best of the four.
#
# ## Intervals
#
# `fit.interval` gives the values of a coefficient that the corrected test accepts, and `fit.confint` does the same for
# each of the four chi-square tests. So an interval covers the true value when its test accepts that value, and one test
# for each sample measures the coverage. We take the same three designs, and 95% intervals for the slope of `x2`, which
# is 1.


# %%
def at_truth(task: tuple[Setting, int]) -> pd.DataFrame:
    row, index = task
    draw = Draw(row, seed, index, per_draw)
    return each_test(draw.model(), draw.responses(), {"x2": 1})


CRITICAL = stats.chi2.isf(0.05, 1)
FIVE = ["lr", "wald", "score", "gradient", "corrected"]
tested = pooled(at_truth, SMALLEST)
coverage = by_design({row: (tested[row][FIVE] <= CRITICAL).mean() for row in SMALLEST})

# %% tags=["hide-input", "nbval-ignore-output"]
report.table(coverage, "corrected_coverage", 1)
say(about(tested, 0.95, drawn))

# %% [markdown]
# The corrected intervals cover within about two points of 95% in all three families. The LR and Wald intervals cover too
# seldom in each. Score and gradient come closer, but still fall short for the angles.
#
# An interval is only the accepted stretch around the estimate, so a test might accept a value outside it. As a check we
# compute the intervals of three samples in each family, from the first draw: the two whose corrected LR is nearest to
# the critical value, and the one where it is largest.


# %%
def inverted(row: Setting) -> pd.DataFrame:
    """Whether each interval covers the true value just when its test accepts that."""
    draw = Draw(row, seed, 0, per_draw)
    statistics = at_truth((row, 0))[FIVE]
    chosen = [*(statistics.corrected - CRITICAL).abs().nsmallest(2).index, statistics.corrected.idxmax()]
    agree = []
    for j in chosen:
        with warnings.catch_warnings(action="ignore"):  # of rival maxima, and of infinite limits
            fit = Model(
                "y ~ " + " + ".join(draw.covariates), draw.covariates.assign(y=draw.responses()[:, j]), row.family
            ).fit()
            limits = fit.confint("x2")
            limits.loc["corrected"] = fit.interval("x2")
        agree.append(((limits.lower <= 1) & (limits.upper >= 1)) == (statistics.loc[j] <= CRITICAL))
    return pd.DataFrame(agree)


agreement = pd.concat(stored(inverted, SMALLEST, jobs=jobs, scheduler=scheduler))

# %% tags=["hide-input", "nbval-ignore-output"]
counts = agreement.sum().rename({"corrected": "Corrected LR"})
show(counts.to_frame(f"Samples of {len(agreement)} in which interval and test agree").T)
if standard:
    assert agreement.corrected.all(), "The corrected interval should cover just when its test accepts."
    se = standard_error(coverage / 100, drawn)
    check("the corrected intervals cover 95%", coverage["Corrected LR"], se["Corrected LR"], above=95, below=95)
    check("LR and Wald cover too seldom", coverage[["lr", "wald"]], se[["lr", "wald"]], below=92)
    angles = ("von_mises", ["score", "gradient"])
    check("score and gradient fall short for the angles", coverage.loc[angles], se.loc[angles], below=94)

# %% [markdown]
# They agree for the corrected interval. Another statistic can fall again far from the estimate, and accept a value
# outside its interval. To that extent the table flatters such an interval.
#
# ## When the precision varies
#
# With `precision="~ group"`, $\log\phi$ has a linear predictor of its own. That gives LR more parameters to estimate,
# and so more to correct. Lawley's formula carries over, with the coefficients of $\log\phi$ in place of $\phi$. Here are
# three designs, normal and gamma, each with a true null on the position and one on the precision. The level is now 5%.

# %%
two = pd.DataFrame({"group": np.repeat(["a", "b"], [18, 6])})
four = pd.DataFrame({"group": np.repeat(["a", "b", "c", "d"], 6)})
line = pd.DataFrame(np.random.default_rng(seed).random((25, 2)), columns=["x2", "x3"])  # one draw serves all
TWO = ("normal", "~ group", "~ group", two)  # the family, the two formulas, and the rows
FOUR = ("gamma", "~ group", "~ group", four)
LINE = ("gamma", "~ x2 + x3", "~ x2", line)
ALIKE = "group[T.b] = group[T.c] = group[T.d] = 0"
ALIKE_PHI = ALIKE.replace("group", "log(phi): group")
rising = np.exp(1 + line.x2.to_numpy())
unequal = np.repeat([1, 1 / 4], [18, 6])  # so the standard deviations are 1 and 2

# %%
CASES = {  # the design, the true means and precisions, and the hypothesis
    ("Normal groups of 18 and 6", "equal means"): (TWO, 0, unequal, "group[T.b] = 0"),
    ("Normal groups of 18 and 6", "equal precisions"): (TWO, 0, 1, "log(phi): group[T.b] = 0"),
    ("Four gamma groups of 6", "equal means"): (FOUR, 1, np.repeat([2, 4, 8, 16], 6), ALIKE),
    ("Four gamma groups of 6", "equal precisions"): (FOUR, 1, 5, ALIKE_PHI),
    ("Gamma regression, 25 rows", "a slope of the mean"): (LINE, rising, rising, "x3 = 0"),
    ("Gamma regression, 25 rows", "the slope of log φ"): (LINE, rising, 5, "log(phi): x2 = 0"),
}
IGNORED = ("The first, fitted with one precision", "equal means")
CASES[IGNORED] = (("normal", "~ group", None, two), 0, unequal, "group[T.b] = 0")


# %%
def with_spreads(task: tuple[tuple[str, str], int]) -> pd.DataFrame:
    case, index = task
    (family, formula, precision, rows), mean, phi, hypothesis = CASES[case]
    rng = np.random.default_rng([seed, list(CASES).index(case), index])
    shape = (2 * per_draw, len(rows))  # these fits are quick, so there are twice as many
    y = rng.normal(mean, phi**-0.5, shape) if family == "normal" else rng.gamma(phi, mean / phi, shape)
    found = each_test(regression_of(Model(formula, rows, family, precision=precision)), y.T, hypothesis)
    return found[SHOWN] > stats.chi2.isf(0.05, 3 if hypothesis in (ALIKE, ALIKE_PHI) else 1)


rejected = pooled(with_spreads, CASES)

# %% tags=["hide-input", "nbval-ignore-output"]
varying = pd.DataFrame({case: 100 * table.mean() for case, table in rejected.items()}).T
varying = varying.rename(columns={"corrected": "Corrected LR"})
report.table(varying, "corrected_varying", 1)
say(about(rejected, 0.05, 2 * drawn))
if standard:
    se = standard_error(varying / 100, 2 * drawn)
    check("LR rejects too often", varying.lr, se.lr, above=6.5)
    corrected, its_se = varying["Corrected LR"], se["Corrected LR"]
    check("the corrected test is near 5%, or a little under", corrected.drop(IGNORED), its_se.drop(IGNORED), 4, 5.5)
    six = varying.drop(IGNORED)
    check("score tends to reject too seldom", six.score.mean(), se.score.max() / 6**0.5, below=4.5)
    check("gradient is too liberal in one case", six.gradient.max(), se.gradient.drop(IGNORED).max(), above=7)
    check("and too cautious in another", six.gradient.min(), se.gradient.min(), below=3)
    check("with one precision it rejects three times too often", corrected[IGNORED], its_se[IGNORED], 13, 17)

# %% [markdown]
# LR rejects too often in all six cases, and the corrected test is close to 5% in each, or a little under. Score
# tends to reject too seldom, and gradient errs both ways.
#
# The last row is a warning. The correction mends a small sample, not a wrong model: here the spreads differ but the
# model says that they do not, and the corrected test rejects about three times as often as it should.
#
# We have not simulated a varying precision in the other families, so confirm a result there by the bootstrap. For the
# periwinkles' angles, in [notebook 10](10_your_data.ipynb), its p-value is several times the corrected one.
#
# ## What to quote
#
# Quote the corrected p-value, and `fit.interval` beside it. Where the package calls them rough, or warns of rival
# maxima, use the bootstrap. In our hardest design the plain score test was the next best.
#
# The package's tests check the correction against the exact results for the normal model, and against Lawley's formula
# worked symbolically. The sources, Bartlett (1937) and Lawley (1956), are in [the references](../docs/references.md).
# So are the authors' own later corrections for these models, by Medeiros, Ferrari and Lemonte (2017), and for the
# gradient statistic, by Vargas, Ferrari and Lemonte (2013). We have not compared ours with those.
