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
# # The simulation study (Section 7)
#
# **Question.** A test at the 5% level should reject a true null hypothesis 5% of the time. The rate at which it really
# does is its *size*. The paper simulates the sizes of the four tests in small samples. Do its 312 numbers follow from
# the design that it states? And why do some tests reject too often?
#
# **Answer.** LR and Wald reject too often, and score and gradient do better, as the paper says. The normal linear
# model, where all four sizes are known exactly, explains most of this in Table 3. It does not at a low precision, nor
# with many coefficients in the stated design. Most of the numbers are reproduced, those for the test of $\phi$ once two
# rates are exchanged. But there are two mismatches.
#
# 1. About 50 of Table 2's 216 rates are not reproduced, most of them with six or more coefficients.
# 2. With three or four coefficients, in Tables 2 and 3 alike, the printed Wald and gradient rates at the 1% level are
#    nearly all above ours. Most of these gaps are too small to fail one at a time.
#
# [The next notebook](06_table2.ipynb) explores what could cause both.
#
# [Notebook 01](01_dispersion_models.ipynb) introduces the model, and [the table of notation](../docs/notation.md)
# collects the symbols.

# %% tags=["parameters"]
replications = 100_000  # for each row, shared among the draws
draws = 40  # of the covariates, for each row
seed = 1
jobs = -1  # local processes; -1 is one for each core
scheduler = ""  # or the address of a Dask scheduler
p_values = [3, 4, 5, 6, 7, 8]  # Table 2's grid, with 50 observations
phi_values = [1.5, 2.5, 4]
n_values = [20, 30, 40, 50, 70, 100, 150]  # Table 3's grid, with 4 coefficients and precision 3
family = "von_mises"  # or another continuous family, by name or as module:Class
link = ""  # a name or an exponent; if empty, the family's default
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.axes import Axes
from scipy import stats

from replication import Regression
from replication.paper.grid import LEVELS, PAPER_ROWS, Setting, simulate_grid, with_intercept
from replication.paper.layout import beside, by_setting, row_headings
from replication.paper.sources import published
from replication.paper.sweep import in_model, is_papers_model, tidy_rates
from replication.paper.verdicts import (
    NO_VERDICT,
    NOT_REPRODUCED,
    TOLERANCE,
    check_against_record,
    judge_simulated,
    meets_rule,
    tally,
)
from replication.statistics import TEST_NAMES, TESTS
from replication.suite.display import say, show, skip
from replication.suite.figures import legend, panels, style
from replication.suite.monte_carlo import check
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters

standard = read_parameters("05_simulation", globals())
report = Report(output, "05_simulation")
grid = PAPER_ROWS | {
    "Table 2": [Setting(50, p, phi) for phi in phi_values for p in p_values],
    "Table 3": [Setting(n, 4, 3) for n in n_values],
}
papers_model = is_papers_model(family, link)
judging = papers_model and grid == PAPER_ROWS and meets_rule(draws, replications)
grid = in_model(grid, family, link)
if not papers_model:
    skip("the verdicts and every comparison with the paper, whose rates are for von Mises angles and the tan-half link")
elif not judging:
    skip("the verdicts, since this run departs from the paper's grid or has too few replications")

# %% [markdown]
# ## The design
#
# The responses are $n$ angles. Each is von Mises, the circular counterpart of the normal, with precision $\phi$ and a
# mean direction $\theta$ that depends on $p - 1$ covariates:
#
# $$\tan(\theta/2) = \beta_1 + \beta_2 x_2 + \dots + \beta_p x_p .$$
#
# The covariates are uniform on (0, 1). The last two coefficients are 0, and the others are 1. We test that the last two
# are 0. That is true, so every rejection is a mistake.
#
# With another `family` or `link`, the notebook keeps this predictor, and gives our rates alone. `papers_model` is then
# false. [A sweep](../docs/studies.md#a-sweep) collects the rates of several such runs.
#
# The paper reports this study in three tables and one passage of text. We keep those numbers once, as data, and print
# their sums here so that a change to any one of them shows.

# %% tags=["hide-input"]
show(published().paper.loc[list(grid)].groupby("table", sort=False).agg(["count", "sum"]).rename_axis(None), 2)

# %% [markdown]
# ## One replication
#
# Take $n = 50$, $p = 4$ and $\phi = 2.5$. We draw the covariates, then one sample of angles, and test it.

# %% tags=["nbval-ignore-output"]
rng = np.random.default_rng(0)
covariates = pd.DataFrame(rng.random((50, 3)), columns=["x2", "x3", "x4"])
null = {"x3": 0, "x4": 0}

if papers_model:
    theta = 2 * np.arctan(1 + covariates.x2)
    y = rng.vonmises(theta, 2.5)
    model = Regression(with_intercept(covariates), family="von_mises", link="tan_half")
    display(model.test(y, null))
else:
    skip("this example, which is about angles")

# %% [markdown]
# Each p-value comes from the $\chi^2$ distribution with 2 degrees of freedom, which is right only in large samples.
#
# ## One row of Table 2
#
# To see how wrong it is here, we keep the covariates and repeat that 10,000 times, as the paper does.
# `Regression.simulate` draws the samples and tests them.

# %%
truth = {"Intercept": 1, "x2": 1, "x3": 0, "x4": 0}


def sizes(covariates: pd.DataFrame, seed: int) -> pd.Series:
    """The percentage of samples on which each test rejects, at the 10% level."""
    design = Regression(with_intercept(covariates), family="von_mises", link="tan_half")
    study = design.simulate(truth, phi=2.5, null=null, replications=10_000, seed=seed, progress=False)
    return 100 * study.rejection_rate(0.10)


# %% [markdown]
# The paper does not list its covariates, so we try three more draws of them.

# %% tags=["nbval-ignore-output"]
if papers_model:
    rates = {"These covariates": sizes(covariates, seed=1)}
    for number in (2, 3, 4):
        fresh = pd.DataFrame(rng.random((50, 3)), columns=covariates.columns)
        rates[f"Draw {number}"] = sizes(fresh, seed=number)
    rates["The paper"] = published().paper.sort_index().loc["Table 2", "n=50 p=4 phi=2.5", "10%"]
    show(pd.DataFrame(rates).T[TESTS], 2)
else:
    skip("this row of the paper's, which is about angles")

# %% [markdown]
# All four reject more often than 10%, and LR and Wald most. Such a test is called *liberal*. Each rate has a Monte
# Carlo standard error of about 0.3, and it also moves with the covariates. So we cannot hope to match the paper's digits, and
# need a rule for what counts as agreement.
#
# ## The rule
#
# We average each rate over many draws of the covariates. A published number is *reproduced* if it lies within four
# standard deviations (sd) of our mean. Three independent things separate the two, so
#
# $$\text{sd}^2 = \text{the paper's Monte Carlo variance} + \text{the variance between draws} + \text{the variance of our mean}.$$
#
# Verdicts need the paper's grid, and at least 20 draws and 100,000 replications a row. The paper leaves a few more
# things open:
#
# | Left open | Decided | Why |
# |---|---|---|
# | The estimator | The *climb*: the fit under the null goes uphill from the true coefficients, and the full fit from there | The likelihood can have several maxima, and the theory is about the one near the truth. [For large $p$ it is often not the highest](06_table2.ipynb) |
# | Failed fits | Counted, shown and left out | Redrawing would hide them |
# | The form of the Wald statistic | The partitioned one of Section 3 | It gives the numbers of Section 8 |
# | The coefficients in the test of $\phi$ | As in the other rows: 1, 0, 0 | No others are mentioned |
#
# `simulate_grid` does for every row of the paper what we did for one, and `judge_simulated` applies the rule.

# %%
ours = simulate_grid(grid, draws, replications, seed, jobs=jobs, scheduler=scheduler).loc["as stated"]
judged = judge_simulated(ours, judging) if papers_model else None

# %% [markdown]
# Before we read the results, we hold each of them, reproduced or not, to an earlier run of ours with another seed.

# %%
if judging:
    check_against_record(judged)

# %% tags=["hide-input"]
report.save(tidy_rates(ours, grid, draws, seed), "rates")
results = ours
if papers_model:  # other notebooks take what is saved under this condition for the paper's design
    report.save(ours.assign(seed=seed, draws=draws), "stated_design")
    results = ours.join(judged[["printed", "paper", "z", "verdict"]])
    gap_se = (judged.se / judged.sd).median()  # how far a gap, in sd, moves with our seed

    in_this_row = pd.DataFrame(rates).T
    lead = in_this_row[["lr", "wald"]].min(axis=1) - in_this_row[["score", "gradient"]].max(axis=1)
    check("LR and Wald reject most", lead, 0.3, above=0)
    check("all four reject more than 10%", in_this_row, 0.3, above=10)

# %% [markdown]
# ## Table 2: size against the number of coefficients
#
# Here $n = 50$. In the figure, lines are our rates at the 5% level, bands are four sd, and points are the published
# rates. As $p$ grows the published LR rates leave the band, and so do some of Wald's. Those of the score and gradient
# tests nearly all stay in it. At $\phi = 1.5$ our Wald rate falls again for large $p$, and the printed one hardly does.


# %% tags=["hide-input"]
def draw_bands(axes: Axes, results: pd.DataFrame, positions: dict[str, int], test: str) -> None:
    """Our rate as a line in the rule's band, and the published rates as points; crosses, if not reproduced."""
    cells = results.xs(("5%", test), level=["quantity", "test"]).loc[list(positions)].set_axis(positions.values())
    axes.axhline(100 * LEVELS["5%"], color="0.5", linewidth=0.7, label="Nominal level")
    if not papers_model:
        axes.errorbar(cells.index, cells.ours, 2 * cells.se, **style(test, label=None))
        return
    reach = TOLERANCE * cells.sd
    missed = cells.verdict == NOT_REPRODUCED
    axes.fill_between(cells.index, cells.ours - reach, cells.ours + reach, color=style(test)["color"], alpha=0.2, lw=0)
    axes.plot(cells.ours, **style(test, marker="", label=None))
    axes.plot(cells.paper[~missed], **style(test, linestyle="", label=None))
    axes.plot(cells.paper[missed], "kx", markersize=6, label="Published, not reproduced" if missed.any() else None)


key = "line and band: ours; points: the paper's" if papers_model else "bars: two standard errors either way"
drawn = "published points over our bands" if papers_model else "our rates"
figure, axes = panels(len(phi_values), 4, 1.1 + 1.6 * len(phi_values), sharex=True, sharey=True, squeeze=False)
for line, phi in zip(axes, phi_values, strict=True):
    positions = {row.label: row.p for row in grid["Table 2"] if row.phi == phi}
    for panel, test in zip(line, TESTS, strict=True):
        draw_bands(panel, results.loc["Table 2"], positions, test)
        panel.set(title=rf"{TEST_NAMES[test]}, $\phi$ = {phi:g}", xticks=p_values)
figure.supxlabel(f"Number of coefficients p ({key})", size=9)
figure.supylabel("Rejection rate at the 5% level (%)", size=9)
legend(figure)
report.figure(figure, "size_against_p", f"Size against p for each test and precision: {drawn}.")
if standard:
    distance = judged.loc["Table 2"].xs("5%", level="quantity").z.abs()
    third_largest = distance.groupby("test").agg(lambda gaps: gaps.nlargest(3).min())
    check("three or more LR and Wald rates leave the band", third_largest[["lr", "wald"]], gap_se, above=TOLERANCE)
    check("at most two score and gradient rates do", third_largest[["score", "gradient"]], gap_se, below=TOLERANCE)

# %% [markdown]
# The tables give the rejection rates in percent, at the levels 10%, 5% and 1%. Each setting has four lines: the paper's
# rate, ours, our standard error in brackets, and the *gap*. The gap is the paper's rate less ours, in the rule's sd.
# That sd is about three times our standard error or more, since the paper's run is a tenth as long as ours and has one
# draw of the covariates. Where the gap exceeds 4 either way, the published rate is **not reproduced**, and ours has a
# dagger (†).

# %% tags=["hide-input", "nbval-ignore-output"]
blocks = {}
for phi in phi_values:
    rows = {row.label: f"p = {row.p}" for row in grid["Table 2"] if row.phi == phi}
    blocks[f"φ = {phi:g}"] = beside(results.loc["Table 2"], rows)
    say(rf"**Precision** $\phi = {phi:g}$")
    show(blocks[f"φ = {phi:g}"])
report.table(pd.concat(blocks), "table2", shown=False)

# %% [markdown]
# ## Table 3: size against the sample size
#
# Here $p = 4$ and $\phi = 3$. All four tests approach their nominal level, the score and gradient tests soonest.

# %% tags=["hide-input", "nbval-ignore-output"]
figure, axes = panels(1, 4, 2.8, sharey=True)
for panel, test in zip(axes, TESTS, strict=True):
    draw_bands(panel, results.loc["Table 3"], {row.label: row.n for row in grid["Table 3"]}, test)
    panel.set(title=TEST_NAMES[test])
axes[0].set(ylabel="Rejection rate at the 5% level (%)")
figure.supxlabel(f"Sample size n ({key})", size=9)
legend(figure)
report.figure(figure, "size_against_n", f"Size against n for each test: {drawn}.")
report.table(beside(results.loc["Table 3"], {row.label: f"n = {row.n}" for row in grid["Table 3"]}), "table3")

# %% [markdown]
# ## Table 4: the mean and variance of the statistics
#
# Here $n = 35$, $p = 4$ and $\phi = 2$. The limiting $\chi^2_2$ distribution has mean 2 and variance 4. LR and Wald are
# too large on average, which is why they reject too often.

# %% tags=["hide-input", "nbval-ignore-output"]
moments = beside(results.loc["Table 4"], {grid["Table 4"][0].label: ""}, ["mean", "variance"])
report.table(moments.droplevel(0), "table4")

# %% [markdown]
# ## The test of the precision
#
# The text gives four rates for the test of $\phi = 2$, at $n = 35$, $p = 3$ and the 10% level. The printed Wald and
# gradient rates are far from ours, but match once they are exchanged. A double dagger (‡) marks them as reproduced only
# **after a correction**. In this one setting, the gradient test is then the most liberal of the four, not the least.

# %% tags=["hide-input", "nbval-ignore-output"]
precision = beside(results.loc["Test of phi"], {grid["Test of phi"][0].label: ""}, ["10%"])
report.table(precision.droplevel(0), "test_of_phi")

# %% [markdown]
# We found the exchange by comparing the numbers. Our other findings of that kind, in
# [the next notebook](06_table2.ipynb), change no verdict. This one does, for two reasons. Four rates allow only six
# exchanges, whereas a design can be adjusted until it fits. And
# [the formula of notebook 13](13_next_order.ipynb), which draws no sample of angles, gives the exchanged rates too.
#
# ## Failed fits
#
# A fit fails when its climb reaches no maximum, as when the likelihood keeps rising while the coefficients grow without
# bound. Each rate above has as its denominator the replications less the failures. Rows that are not listed had none.

# %% tags=["hide-input", "nbval-ignore-output"]
failures = ours.groupby(["table", "row"], sort=False)[["replications", "failures"]].first()
failures["percent"] = 100 * failures.failures / failures.replications
if failures.failures.any():
    show(failures[failures.failures > 0].rename(index=row_headings(grid)).rename_axis([None, None]))
else:
    say("No fit failed.")
report.save(failures, "failures")

# %% [markdown]
# ## Verdicts
#
# The rule judges one number at a time. Its counts move by a few from seed to seed, since some published rates lie close
# to the edge of the band.

# %% tags=["hide-input", "nbval-ignore-output"]
if judging:
    assert len(judged) == 312, "Every published number should be judged."
elif papers_model:
    assert (judged.verdict == NO_VERDICT).all(), "Such a run should give no verdict."
if papers_model:
    report.save(judged[["printed", "ours", "se", "sd", "z", "verdict", "correction"]], "verdicts_simulation")
    show(tally(judged, "table"))
else:
    skip("the verdicts, since the paper has no rates for this family and link")

# %% [markdown]
# ## All the gaps at once: a second mismatch
#
# A rule that looks at one cell cannot see many small gaps that lean the same way. So here is the gap of every rate in
# Tables 2 and 3, with its sign. If the paper had run our design, the points would scatter about zero, with a standard
# deviation of about 1.

# %% tags=["hide-input"]
gaps = by_setting(judged).query("table in ['Table 2', 'Table 3']") if papers_model else None


def draw_gaps() -> None:
    figure, axes = panels(3, 4, 6.4, sharex=True, sharey=True)
    for line, level in zip(axes, LEVELS, strict=True):
        for panel, test in zip(line, TESTS, strict=True):
            cells = gaps[(gaps.quantity == level) & (gaps.test == test)]
            table2, table3 = (cells[cells.table == name] for name in ("Table 2", "Table 3"))
            panel.axhspan(-TOLERANCE, TOLERANCE, color="0.92", label="Within the tolerance")
            panel.axhline(0, color="0.5", linewidth=0.7)
            panel.plot(table2.p, table2.z, "o", color=style(test)["color"], markersize=3.5)
            panel.plot(table3.p + 0.35, table3.z, "k+", label="Table 3, one for each n")
            panel.set(title=f"{TEST_NAMES[test]}, {level}", xticks=p_values)
    axes[0, 0].plot([], "o", color="0.4", label="Table 2, one for each φ")
    axes[0, 0].set_yscale("symlog", linthresh=TOLERANCE, linscale=0.7)
    axes[0, 0].set_yticks([-16, -8, -4, -2, 0, 2, 4, 8, 16], labels=["−16", "−8", "−4", "−2", "0", "2", "4", "8", "16"])
    figure.supxlabel("Number of coefficients p", size=9)
    figure.supylabel("The paper's rate less ours, in sd (compressed beyond ±4)", size=9)
    legend(figure)
    report.figure(figure, "signed_gaps", "The signed gap of every rate in Tables 2 and 3, by test, level and p.")


if judging:
    draw_gaps()
else:
    skip("the gaps, here and in the next two tables, since they need the paper's design and a full run")

# %% [markdown]
# The first mismatch is on the right of the panels. At large $p$ the printed LR rates are far below ours, gradient's are
# somewhat below, and Wald's miss both ways. The second is on the left of the bottom row. At $p = 3$ and 4 the Wald and
# gradient points lie above zero, while LR's lie about it, and score's lean a little the other way. These are the mean
# gaps, in sd, over the rows with $p \le 4$.

# %% tags=["hide-input", "nbval-ignore-output"]
if papers_model:
    small_p = gaps[gaps.p <= 4]
    mean_gaps = small_p.groupby(["quantity", "test"]).z.mean().unstack().reindex(index=list(LEVELS), columns=TESTS)
    tails = small_p.query("quantity == '1%' and test in ['wald', 'gradient']")
    report.save(tails[["table", "row", "test", "paper", "ours", "z", "verdict"]], "tail_gaps")
if judging:
    report.table(mean_gaps.rename_axis(index=None, columns=None), "mean_gaps", 1)
    means = tails.groupby("test")[["paper", "ours"]].mean()
    say(
        f"At 1%, the printed Wald or gradient rate is the higher in **{(tails.z > 0).sum()} of {len(tails)}** cells, "
        f"and the mean gap is {tails.z.mean():.1f} sd. Only {(tails.verdict == NOT_REPRODUCED).sum()} of them fail the "
        f"rule. On average Wald is printed as {means.paper['wald']:.1f}% where we find {means.ours['wald']:.1f}%, and "
        f"gradient as {means.paper['gradient']:.1f}% where we find {means.ours['gradient']:.1f}%."
    )

# %% [markdown]
# Those cells are not independent pieces of evidence. The tests in a row share their samples. The paper also keeps its
# covariates for each $n$, so one unusual draw could move all seven rows with $n = 50$ together. Different sample sizes
# are as near to independent as the tables get, so we average within each.

# %% tags=["hide-input", "nbval-ignore-output"]
if judging:
    by_n = tails.groupby("n").z.agg(["size", "mean"]).set_axis(["Cells", "Mean gap (sd)"], axis=1)
    show(by_n.rename(index="n = {}".format).rename_axis(None), 1)
else:
    skip("the gaps by sample size")
if standard:
    check("nearly all these gaps are positive", tails.z.nsmallest(4).max(), gap_se, above=0)
    check("most of them pass the rule", tails.z.median(), gap_se, below=TOLERANCE)
    check("the gap is positive from n = 30", by_n["Mean gap (sd)"].drop(20), gap_se, above=0)
    check("it is slight at n = 20", by_n["Mean gap (sd)"][20], gap_se, above=-1, below=1)
    check("it is there at p = 3", tails[tails.p == 3].z.mean(), gap_se, above=2)
    check("Table 3 shares it", tails[tails.table == "Table 3"].z.mean(), gap_se, above=1)
    mean_se = gap_se / small_p.row.nunique() ** 0.5
    check("LR's gaps lie about zero", mean_gaps.lr, mean_se, above=-0.5, below=0.5)
    check("the gap grows as the level falls", mean_gaps[["wald", "gradient"]].diff().dropna(), mean_se, above=0)

# %% [markdown]
# The gap is positive at all six sample sizes from 30 up, and slight at $n = 20$. In sd, it also grows from the 10% level to
# the 1% level. We picked out these cells after seeing the gaps, so we attach no p-value to them, and they change no
# verdict. But it is hard to put such a pattern down to one unlucky draw or seed: the printed Wald and gradient
# statistics appear to have heavier tails than the stated design gives them.
#
# This is not the first mismatch in a milder form. That one grows with $p$, and this one is already there at $p = 3$.
# Table 3 shares it, although the rule passes nearly all of that table. It averages under one point, though
# that is not small beside a level of 1%.
#
# ## Why LR and Wald are liberal
#
# The paper observes that they are, and does not say why. As $\phi$ grows, a von Mises angle becomes normal and the link
# becomes straight over the range that matters. So look at the normal linear model, where everything is exact.
#
# Let $\mathrm{RSS}_0$ and $\mathrm{RSS}_1$ be the residual sums of squares with and without the null, and
# $D = \mathrm{RSS}_0 - \mathrm{RSS}_1$. If $\phi$ were known, all four statistics would be $\phi D$, which is exactly
# $\chi^2_2$. They differ only in how they estimate $\phi$. Wald takes $n/\mathrm{RSS}_1$ from the full fit, score and
# gradient take $n/\mathrm{RSS}_0$ from the null's, and LR compares the maximised log-likelihoods, which are
# $-\tfrac n2 \log \mathrm{RSS}$ plus a constant. With $B = \mathrm{RSS}_1/\mathrm{RSS}_0$,
#
# $$S_1 = -n\log B, \qquad S_2 = n\,(1/B - 1), \qquad S_3 = S_4 = n\,(1 - B).$$
#
# So on every sample Wald $\ge$ LR $\ge$ score $=$ gradient. Under the null, $\phi\,\mathrm{RSS}_1$ is $\chi^2_{n-p}$ and
# is independent of $\phi D$. That makes $B$ a beta variable with parameters $r = (n - p)/2$ and 1, for which
# $\Pr(B < b) = b^r$. Each test rejects when $B$ is small. Solve $S_i = c$ for $B$, where $c$ is the critical value, and
# raise the answer to the power $r$:


# %%
def normal_sizes(n: int, p: int, level: float) -> pd.Series:
    """The exact sizes, in percent, of the tests of two coefficients in the normal linear model."""
    c = stats.chi2.isf(level, 2)
    r = (n - p) / 2
    limits = {"lr": np.exp(-c / n), "wald": 1 / (1 + c / n), "score": 1 - c / n, "gradient": 1 - c / n}
    return 100 * pd.Series(limits) ** r


# %% [markdown]
# A simulation with normal responses confirms them, here at $n = 20$, $p = 4$ and the 5% level.

# %% tags=["nbval-ignore-output"]
normal = Regression(with_intercept(covariates.head(20)), family="normal")
study = normal.simulate(truth, phi=3, null=null, replications=50_000, seed=1, progress=False)
both = pd.DataFrame({"Formula": normal_sizes(20, 4, 0.05), "Simulated": 100 * study.rejection_rate(0.05)})
show(both.T, 1)

# %% tags=["hide-input"]
check("the formulas are exact", both.Simulated, 100 * study.standard_error(0.05), both.Formula, both.Formula)

# %% [markdown]
# To read the formulas, take logarithms and expand in $1/n$. The nominal level is $\gamma = e^{-c/2}$, and
#
# $$\log\frac{\text{size}}{\gamma} \approx \frac{cp}{2n} + \begin{cases} c^2/4n & \text{Wald} \\ 0 & \text{LR} \\ -c^2/4n & \text{score and gradient.} \end{cases}$$
#
# The first term is common to all four. A residual sum of squares is divided by $n$, though fitting has used up some of
# the degrees of freedom, so $\phi$ is overestimated. The harm grows with $p$ and fades with $n$. LR bears just that.
# Wald adds to it: its estimate of $\phi$ is independent of $D$, and that noise lengthens the tail, as in an $F$ test.
# Score and gradient offset it, because a large $D$ also swells their own denominator, $\mathrm{RSS}_0$. The two terms
# cancel at $p = c/2$, which is 2.3, 3.0 and 4.6 at the three levels. So these two tests are good at small $p$ by a
# cancellation, and they too turn liberal as $p$ grows.
#
# Here are the formulas beside the paper's von Mises rates. Nothing is fitted, and none of our simulations is used.

# %% tags=["hide-input"]
printed = by_setting(published()[["paper"]].loc[["Table 2", "Table 3"]])
printed["nominal"] = 100 * printed.quantity.map(LEVELS)
printed["normal"] = [normal_sizes(cell.n, cell.p, LEVELS[cell.quantity])[cell.test] for cell in printed.itertuples()]


def draw_normal_sizes() -> None:
    figure, (top, bottom) = panels(2, 3, 5.6)
    views = [("n", f"Table 3, level {level}", f"table == 'Table 3' and quantity == '{level}'") for level in LEVELS]
    views += [
        ("p", f"Table 2, level 5%, φ = {phi}", f"table == 'Table 2' and quantity == '5%' and phi == {phi}")
        for phi in (4, 2.5, 1.5)
    ]
    for panel, (across, title, which) in zip([*top, *bottom], views, strict=True):
        cells = printed.query(which).set_index(across)
        panel.axhline(cells.nominal.iloc[0], color="0.5", linewidth=0.7)
        for test in TESTS:
            panel.plot(cells.paper[cells.test == test], **style(test, linestyle="", markersize=3))
        for test in ("lr", "wald"):
            panel.plot(cells.normal[cells.test == test], **style(test, markevery=[]))
        panel.plot(cells.normal[cells.test == "score"], "k-.", linewidth=1, label="Score and gradient share a line")
        panel.set(title=title, xlabel=across)
    for panel in bottom:
        panel.set(ylim=(4, 19), xticks=range(3, 9))
    figure.supxlabel("Lines: exact sizes in the normal linear model. Points: the paper's rates.", size=9)
    figure.supylabel("Rejection rate (%)", size=9)
    legend(figure)
    report.figure(figure, "normal_sizes", "The exact sizes in the normal linear model, beside the printed rates.")


if papers_model:
    draw_normal_sizes()
else:
    skip("this figure and the next table, which are about the paper's rates for angles")

# %% [markdown]
# The table measures the fit, in percentage points. It gives the root mean square (RMS) distance of the printed rates
# from their nominal levels, and from the formulas. Then comes each test's mean excess over its formula.

# %% tags=["hide-input"]
parts = printed.assign(part=printed.table + ", φ = " + printed.phi.map("{:g}".format)).set_index("part")
excess = parts.paper - parts.normal
distances = pd.DataFrame({"RMS from nominal": parts.paper - parts.nominal, "RMS from formulas": excess})
explained = (distances**2).groupby("part").mean() ** 0.5
explained = explained.join(excess.groupby(["part", parts.test]).mean().unstack()[TESTS]).iloc[::-1]
if papers_model:
    report.table(explained.rename_axis(None), "normal_sizes", 2)

left = explained["RMS from formulas"] / explained["RMS from nominal"]
assert left[["Table 3, φ = 3", "Table 2, φ = 4"]].between(0.2, 0.3).all(), (
    "The formulas should leave about a quarter of the distance."
)
assert left["Table 2, φ = 4"] < left["Table 2, φ = 2.5"] < 0.5 < left["Table 2, φ = 1.5"], (
    "They should leave more as the precision falls."
)
assert (explained.score.abs() < 0.25).all() and (explained[["lr", "wald", "gradient"]] > 0.4).all(axis=None), (
    "Only the score test's mean excess should be near zero."
)

# %% [markdown]
# In the printed Table 3, and Table 2 at $\phi = 4$, the formulas leave only a quarter of the distance. They put Wald
# and LR above the other two, and give the growth with $p$ and the decline with $n$. So a model whose only distortion is
# the price of estimating $\phi$ has most of what is printed there: it is not peculiar to angles. The score test's mean
# excess is near zero at every precision.
#
# They leave three things unexplained.
#
# - **The effect of the precision.** The formulas do not contain $\phi$. At $\phi = 1.5$ the printed LR and Wald rates
#   lie far above them, and most of the distance remains.
# - **The difference between gradient and score.** In the normal model they are equal. In the paper's tables gradient is
#   the more liberal, on average.
# - **A smaller excess** of LR and Wald, about half a point, even at the higher precisions.
#
# [Notebook 13](13_next_order.ipynb) takes these up, with a formula for the size in the von Mises model itself.

# %% tags=["hide-input"]
report.remove_leftovers()
