# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The simulation study (Section 7)
#
# **Question.** Do the 312 simulated numbers of Section 7 follow from the design that it states?
#
# **Answer.** Table 4 does, and Table 3 but for a rate at the edge of the tolerance. So does the test of $\phi$, once
# two of its four rates are exchanged. Table 2 does in part: about 50 of its 216 rates are not reproduced, most of them
# with six or more coefficients. [The next notebook](06_table2.ipynb) takes those up.

# %% tags=["parameters"]
replications = 100_000  # for each row, shared among the draws
draws = 40  # of the covariates, for each row
seed = 1
jobs = -1  # local processes; -1 is one for each core
scheduler = ""  # or the address of a Dask scheduler
p_values = [3, 4, 5, 6, 7, 8]  # Table 2's grid, with 50 observations
phi_values = [1.5, 2.5, 4]
n_values = [20, 30, 40, 50, 70, 100, 150]  # Table 3's grid, with 4 coefficients and precision 3
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% [markdown]
# ## The design
#
# | | |
# |---|---|
# | Aim | To measure how often each test rejects a true null hypothesis in small samples. |
# | Data | $y_l$ is von Mises with precision $\phi$ and $\tan(\theta_l/2) = \beta_1 + \beta_2 x_{l2} + \dots + \beta_p x_{lp}$. Covariates are uniform on (0, 1). The last two coefficients are 0 and the others 1. |
# | Estimands | The size of the tests of $\beta_{p-1} = \beta_p = 0$ at 10%, 5% and 1%; the mean and variance of the statistics; the size of the tests of $\phi = 2$. |
# | Methods | The LR ($S_1$), Wald ($S_2$), score ($S_3$) and gradient ($S_4$) statistics, referred to $\chi^2$. |
# | Measures | Rejection rates in percent, each with its Monte Carlo standard error, and a count of failed fits. |
#
# The paper leaves some things open.
#
# | Left open | Decided | Why |
# |---|---|---|
# | The covariates drawn, and the seed | Average over many draws, fresh for each row | Rates vary between draws by more than binomial error |
# | Starting values | The restricted fit climbs from the truth, the full fit from the restricted estimate | The likelihood can have several maxima, and the theory is about the one near the truth; $S_1$ is then never negative |
# | Failed fits | Counted, shown and left out | Redrawing would hide them |
# | The form of the Wald statistic | The partitioned one of Section 3 | It gives the numbers of Section 8 |
# | The coefficients in the test of $\phi$ | As in the other rows: 1, 0, 0 | No others are mentioned |
#
# **The rule.** A published number is *reproduced* if it lies within four standard deviations of our mean. The variance
# adds three parts: the Monte Carlo variance of the paper's 10,000 replications, the variance between covariate draws,
# and the variance of our own mean. Verdicts need the paper's grid, 20 draws and 100,000 replications a row.

# %%
import pandas as pd
from matplotlib.axes import Axes

from replication.paper.grid import LEVELS, PAPER_ROWS, Row, simulate_grid
from replication.paper.layout import beside
from replication.paper.parameters import reals, whole, wholes
from replication.paper.report import Report, legend, panels, say, show, style
from replication.paper.sources import published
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

report, replications, draws = Report(output), whole("replications", replications), whole("draws", draws)
p_values, phi_values = wholes("p_values", p_values), reals("phi_values", phi_values)
grid = PAPER_ROWS | {
    "Table 2": [Row(50, p, phi) for phi in phi_values for p in p_values],
    "Table 3": [Row(n, 4, 3) for n in wholes("n_values", n_values)],
}
judging = grid == PAPER_ROWS and meets_rule(draws, replications)
print("Verdicts are given." if judging else "This run departs from the design or the rule, so it gives no verdicts.")

# %% [markdown]
# The published numbers are stored once, as data. Their sums are shown so that a change to any one of them is caught.

# %%
show(published().paper.loc[list(grid)].groupby("table", sort=False).agg(["count", "sum"]).rename_axis(None), 2)

# %% tags=["nbval-ignore-output"]
workers = {"jobs": jobs, "scheduler": scheduler or None}
ours = simulate_grid(grid, draws, replications, seed, **workers).loc["as stated"]
judged = judge_simulated(ours, judging)
results = ours.join(judged[["printed", "paper", "verdict"]])

# %% [markdown]
# ## Table 2: size against the number of coefficients
#
# Rejection rates in percent at $n = 50$, under their nominal levels. A dagger (†) beside our rate means that the
# published one is **not reproduced**; in a run that gives verdicts, every unmarked one is reproduced. Our standard
# errors, in brackets, include the variation between covariate draws.

# %% tags=["nbval-ignore-output"]
blocks = {}
for phi in phi_values:
    rows = {row.label: f"p={row.p}" for row in grid["Table 2"] if row.phi == phi}
    blocks[f"φ={phi:g}"] = beside(results.loc["Table 2"], rows)
    say(rf"**Precision** $\phi = {phi:g}$")
    show(blocks[f"φ={phi:g}"])
report.table(pd.concat(blocks), "table2", shown=False)

# %% [markdown]
# In the figure, lines are our rates at the 5% level, bands are the rule's four standard deviations, and points are the
# published rates. As $p$ grows the published LR rates leave the band, and so do some of Wald's. The gradient
# test's stay in it but for one, and the score test's all do.


# %%
def draw_bands(axes: Axes, results: pd.DataFrame, positions: dict[str, int], test: str, level: str = "5%") -> None:
    """Our rate as a line in the rule's band, and the published rates as points; crosses, if not reproduced."""
    cells = results.xs((level, test), level=["quantity", "test"]).loc[list(positions)].set_axis(positions.values())
    reach, missed = TOLERANCE * cells.sd, cells.verdict == NOT_REPRODUCED
    axes.axhline(100 * LEVELS[level], color="0.5", linewidth=0.7, label="Nominal level")
    axes.fill_between(cells.index, cells.ours - reach, cells.ours + reach, color=style(test)["color"], alpha=0.2, lw=0)
    axes.plot(cells.ours, **style(test, marker="", label=None))
    axes.plot(cells.paper[~missed], **style(test, linestyle="", label=None))
    axes.plot(cells.paper[missed], "kx", markersize=6, label="Published, not reproduced" if missed.any() else None)


# %%
figure, axes = panels(len(phi_values), 4, 1.1 + 1.6 * len(phi_values), sharex=True, sharey=True, squeeze=False)
for line, phi in zip(axes, phi_values, strict=True):
    positions = {row.label: row.p for row in grid["Table 2"] if row.phi == phi}
    for panel, test in zip(line, TESTS, strict=True):
        draw_bands(panel, results.loc["Table 2"], positions, test)
        panel.set(title=rf"{TEST_NAMES[test]}, $\phi$ = {phi:g}", xticks=p_values)
figure.supxlabel("Number of coefficients p (line and band: ours; points: the paper's)", size=9)
figure.supylabel("Rejection rate at the 5% level (%)", size=9)
legend(figure)
report.figure(figure, "size_against_p", "Size against p for each test and precision: published points over our bands.")

# %% [markdown]
# ## Table 3: size against the sample size
#
# Here $p = 4$ and $\phi = 3$. All four tests approach their nominal level, the score and gradient tests soonest.

# %% tags=["nbval-ignore-output"]
report.table(beside(results.loc["Table 3"], {row.label: f"n={row.n}" for row in grid["Table 3"]}), "table3")

# %%
figure, axes = panels(1, 4, 2.8, sharey=True)
for panel, test in zip(axes, TESTS, strict=True):
    draw_bands(panel, results.loc["Table 3"], {row.label: row.n for row in grid["Table 3"]}, test)
    panel.set(title=TEST_NAMES[test])
axes[0].set(ylabel="Rejection rate at the 5% level (%)")
figure.supxlabel("Sample size n (line and band: ours; points: the paper's)", size=9)
legend(figure)
report.figure(figure, "size_against_n", "Size against n for each test: published points over our bands.")

# %% [markdown]
# ## Table 4: moments
#
# At $n = 35$, $p = 4$ and $\phi = 2$. The limiting $\chi^2_2$ distribution has mean 2 and variance 4.

# %% tags=["nbval-ignore-output"]
moments = beside(results.loc["Table 4"], {grid["Table 4"][0].label: ""}, ["mean", "variance"])
report.table(moments.droplevel(0), "table4")

# %% [markdown]
# ## The test of the precision
#
# The text gives four rates for the test of $\phi = 2$ at $n = 35$, $p = 3$ and the 10% level. A double dagger (‡) marks
# one that is reproduced **after a correction**: the printed Wald and gradient rates match ours once they are exchanged.
# This matters, because the gradient test is then the most liberal of the four, not the least.

# %% tags=["nbval-ignore-output"]
precision = beside(results.loc["Test of phi"], {grid["Test of phi"][0].label: ""}, ["10%"])
report.table(precision.droplevel(0), "test_of_phi")

# %% [markdown]
# ## Failed fits
#
# A fit fails when the likelihood keeps rising as the coefficients grow without bound. Each rate above has as its
# denominator the replications less the failures. Rows that are not listed had none.

# %% tags=["nbval-ignore-output"]
failures = ours.groupby(["table", "row"], sort=False)[["replications", "failures"]].first()
failures["percent"] = 100 * failures.failures / failures.replications
show(failures[failures.failures > 0].rename_axis([None, None]))
report.save(failures, "failures")

# %% [markdown]
# ## Verdicts
#
# The check below holds every number, reproduced or not, to an earlier run of ours with another seed. It fails if our
# value drifts by five standard errors, or if a verdict changes that is not borderline. The counts move by a
# few from seed to seed, since some published rates lie close to the edge of the band.

# %% tags=["nbval-ignore-output"]
if judging:
    assert len(judged) == 312
    check_against_record(judged)
else:
    assert (judged.verdict == NO_VERDICT).all()
report.save(judged[["printed", "ours", "se", "sd", "z", "verdict", "correction"]], "verdicts_simulation")
show(tally(judged, "table"))
