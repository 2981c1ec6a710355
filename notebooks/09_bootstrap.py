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
# # P-values that hold their level
#
# **Question.** This notebook goes beyond the paper. In its Table 3, with 20 observations, the LR test at the 5% level
# rejects a true null 10.5% of the time. Does the parametric bootstrap repair that?
#
# **Answer.** In that design, yes: all four bootstrap tests reject within one point of 5%. We try no other design here,
# and measure no power.
#
# [Notebook 05](05_simulation.ipynb) describes the design, and [the table of notation](../docs/notation.md) collects the
# symbols.

# %% tags=["parameters"]
family = "von_mises"
link = ""  # if empty, the family's default
n = 20
p = 4
phi = 3.0
replications = 6000  # data sets, shared among the draws
draws = 40  # of the covariates
bootstrap = 19  # samples for each data set; at least 19, and one more than this should be a multiple of 20
seed = 1
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
from math import ceil

import numpy as np
import pandas as pd
from scipy import stats

from replication import Model
from replication.errors import count
from replication.fitting.estimate import Status
from replication.paper.grid import Draw, Setting
from replication.simulation.workers import map_tasks
from replication.statistics import TEST_NAMES, TESTS
from replication.statistics.hypotheses import Hypothesis
from replication.suite.display import notice, say
from replication.suite.figures import legend, panels, style
from replication.suite.monte_carlo import check
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters

standard = read_parameters("09_bootstrap", globals())
report = Report(output, "09_bootstrap")
if bootstrap < 19:
    raise ValueError(f"bootstrap must be at least 19, not {bootstrap}: fewer samples cannot give a p-value of 5%.")
if (bootstrap + 1) % 20:
    notice(f"With {bootstrap} samples an exact test has level {(bootstrap + 1) // 20 / (bootstrap + 1):.2%}, not 5%.")
per_draw = ceil(count("replications", replications) / count("draws", draws, 2))
row = Setting(n, p, phi, family=family, link=link)

# %% [markdown]
# ## One data set
#
# The usual p-value takes the statistic's null distribution to be $\chi^2$. The *parametric bootstrap* simulates that
# distribution instead. It draws $B$ samples from the fit under the null, and analyses each as the data were. If $b$ of
# their statistics reach the observed one, the p-value is $(b+1)/(B+1)$.
#
# On your own data that is one more argument to `test`. Here are 20 angles for which the null is true.

# %% tags=["nbval-ignore-output"]
rng = np.random.default_rng(0)
data = pd.DataFrame(rng.random((20, 3)), columns=["x2", "x3", "x4"])
data["y"] = rng.vonmises(2 * np.arctan(1 + data.x2), 3)

fit = Model("y ~ x2 + x3 + x4", data, family="von_mises", link="tan_half").fit()
fit.test({"x3": 0, "x4": 0}, bootstrap=999, seed=1, progress=False)

# %% [markdown]
# The warning says that this small sample's likelihood has a second, lower peak, which is one reason to distrust
# $\chi^2$ here. The bootstrap samples also show how often each $\chi^2$ test would reject a true null: its real size.
# That is an estimate at this sample's fitted values, so it differs from the rates below, which are at the true values.
#
# ## Thousands of data sets
#
# Does the bootstrap p-value fall below 5% just 5% of the time? To find out, we could loop over the call above. The
# functions below take the same steps for a whole batch of data sets at once, which is much faster. As with real data,
# every fit searches from many starts, with no knowledge of the truth.
#
# Were the statistic's distribution free of the parameters, the test would have level exactly 5% for $B = 19$, as for
# $B = 1999$. So a small $B$ is enough to measure the level. A large one gives more power and a steadier p-value.
#
# We need only know whether each p-value exceeds 5%. With $B = 19$, it does as soon as one sample reaches the observed
# statistic. So we fit the samples in three stages, and leave a data set once that is settled for all four tests. This
# saves most of the fits, and changes no decision.


# %%
def count_in_stages(hypothesis: Hypothesis, observed: np.ndarray, samples: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each data set, b and the samples tried and used. The axes of `samples` are row, data set and sample."""
    b = np.zeros(observed.shape, dtype=int)
    tried, used = np.zeros((2, observed.shape[1]), dtype=int)
    for stage in np.split(samples, [bootstrap // 8, bootstrap // 3], axis=2):
        unsettled = ((b + 1) / (bootstrap + 1) <= 0.05).any(axis=0)
        y = stage[:, unsettled]
        if y.size:
            again = hypothesis.search(y.reshape(row.n, -1))
            usable = (again.status == Status.CONVERGED).reshape(y.shape[1:])
            reached = again.statistics.reshape(4, *usable.shape) >= observed[:, unsettled, None]
            b[:, unsettled] += (reached & usable).sum(axis=2)
            tried[unsettled] += usable.shape[1]
            used[unsettled] += usable.sum(axis=1)
    return b, tried, used


# %%
def pvalues(index: int) -> pd.DataFrame:
    """Both kinds of p-value, with a row for each data set on one draw of the covariates."""
    draw = Draw(row, seed, index, per_draw)
    setting = draw.experiment()
    rng = np.random.default_rng(draw.seed)

    fits = setting.hypothesis.search(setting.family.sample(rng, np.tile(setting.theta, per_draw), row.phi))
    fitted = np.flatnonzero(fits.status == Status.CONVERGED)
    observed = fits.statistics[:, fitted]
    null_theta = setting.hypothesis.likelihood.theta(fits.restricted.gamma)
    samples = [
        setting.family.sample(rng, np.tile(null_theta[:, [j]], bootstrap), fits.restricted.phi[j]) for j in fitted
    ]
    b, tried, used = count_in_stages(setting.hypothesis, observed, np.stack(samples, axis=1))

    kinds = {"chi-square": stats.chi2.sf(observed, df=2), "bootstrap": (b + 1) / (used + 1)}
    tables = {kind: pd.DataFrame(values.T, columns=TESTS) for kind, values in kinds.items()}
    return pd.concat(tables | {"samples": pd.DataFrame({"tried": tried, "used": used})}, axis=1)


# %%
found = pd.concat(map_tasks(pvalues, range(draws), jobs=jobs, scheduler=scheduler))
rates = pd.DataFrame({kind: (found[kind] <= 0.05).mean() for kind in ("chi-square", "bootstrap")})

# %% [markdown]
# These are the rejection rates (%) at the 5% level, with binomial standard errors (se).

# %% tags=["hide-input", "nbval-ignore-output"]
errors = np.sqrt(rates * (1 - rates) / len(found))
table = pd.concat({kind: pd.DataFrame({"rate": rates[kind], "se": errors[kind]}) for kind in rates}, axis=1)
report.table(100 * table, "bootstrap_size", 2)
miss = (rates.bootstrap - 0.05).abs()
data_sets = per_draw * draws
tried, used = found["samples"].sum()
say(
    f"The bootstrap tests miss 5% by at most **{100 * miss.max():.2f}** points. Of {data_sets:,} data sets, "
    f"{data_sets - len(found):,} could not be fitted; of the {tried:,} bootstrap samples that were needed, {tried - used:,}."
)
if standard:
    check("the bootstrap tests are within a point of 5%", rates.bootstrap, errors.bootstrap, above=0.04, below=0.06)
    liberal = (["lr", "wald"], "chi-square")
    check("LR and Wald reject twice as often as they should", rates.loc[liberal], errors.loc[liberal], above=0.1)

figure, axes = panels(1, 2, 2.8, sharey=True)
for panel, kind in zip(axes, rates, strict=True):
    panel.axhspan(4, 6, color="0.9", label="5%, ± one point")
    for at, test in enumerate(TESTS):
        panel.errorbar(
            at, 100 * rates.loc[test, kind], 200 * errors.loc[test, kind], **style(test, linestyle="", label=None)
        )
    panel.set(title=f"With {kind} p-values", xlim=(-0.5, 3.5), xlabel="Test")
    panel.set_xticks(range(4), TEST_NAMES.values())
axes[0].set(ylabel="Rejection rate (%), ± 2 se", ylim=(0, None))
legend(figure)
report.figure(figure, "bootstrap_size", "Size of the four tests with chi-square and with bootstrap p-values.")

# %% [markdown]
# In this design the bootstrap repairs the size of the LR and Wald tests, which reject more than twice as often as they
# should. It also removes the smaller excess of the score and gradient tests.
#
# That does not make the four tests equally good. The bootstrap changes a test's threshold, not its statistic, and score
# and gradient can shrink when an effect is very large. [Notebook 08](08_other_families.ipynb) compares the power of the
# tests, without the bootstrap. [Notebook 12](12_corrected_lr.ipynb) measures the size of the bootstrap LR test in one
# harder design.

# %% tags=["hide-input"]
report.remove_leftovers()
