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
# # P-values that hold their level
#
# **Question.** With $n = 20$, $p = 4$ and $\phi = 3$, the paper's 5% LR test rejects a true null 10.5% of the time.
# Does the parametric bootstrap, which `replication analyse` offers, repair that?
#
# **Answer.** Yes. All four bootstrap tests reject within one point of 5%.

# %% tags=["parameters"]
family = "von_mises"
link = "tan_half"
n = 20
p = 4
phi = 3
replications = 6000  # data sets, shared among the draws
draws = 40  # of the covariates
bootstrap = 19  # samples for each data set; one more than this should be a multiple of 20
seed = 1
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% [markdown]
# ## The design
#
# Data sets are drawn as in [Section 7](05_simulation.ipynb), under the null. Each is analysed as a user's data are:
# both fits search from many starts, with no knowledge of the truth. Then $B$ samples are drawn from the fit under the
# null and analysed in the same way. If $b$ of their statistics reach the observed one, the p-value is $(b+1)/(B+1)$.
#
# Were the statistic's distribution free of the parameters, such a test would have level exactly 5% for $B = 19$, as for
# $B = 1999$. So a small $B$ is enough to measure the level. A large one gives more power and a steadier p-value.

# %%
import numpy as np
import pandas as pd
from scipy import stats

from replication.paper.grid import Draw, Row
from replication.paper.parameters import at_defaults, real, whole
from replication.paper.report import Report, legend, panels, say, style
from replication.specification import Specification
from replication.statistics import TEST_NAMES, TESTS
from replication.workers import run_tasks

standard = at_defaults("09_bootstrap", globals())
report, draws, bootstrap = Report(output), whole("draws", draws, 2), whole("bootstrap", bootstrap, 1)
row, each = (
    Row(whole("n", n), whole("p", p), real("phi", phi), family=family, link=link),
    -(-whole("replications", replications, 1) // draws),
)


# %%
def one_draw(index: int) -> pd.DataFrame:
    """`Fit.test` with a bootstrap, for a whole batch of data sets at once."""
    draw = Draw(row, seed, index, each)
    spec, rng = Specification(draw.formula, draw.covariates, family, link), np.random.default_rng(draw.seed)
    hypothesis = spec.hypothesis(draw.null, None)
    y = spec.family.sample(rng, np.tile(spec.theta(spec.beta(draw.truth), "At the true values"), each), row.phi)
    observed = hypothesis.search(y)
    good = np.flatnonzero(observed.status == 0)
    theta, precision = hypothesis.likelihood.theta(observed.restricted.gamma), observed.restricted.phi
    again = hypothesis.search(
        np.hstack([spec.family.sample(rng, np.tile(theta[:, [j]], bootstrap), precision[j]) for j in good])
    )
    usable, statistics = (again.status == 0).reshape(-1, bootstrap), observed.statistics[:, good]
    reached = ((again.statistics.reshape(4, -1, bootstrap) >= statistics[..., None]) & usable).sum(axis=2)
    pvalues = {"chi-square": stats.chi2.sf(statistics, 2), "bootstrap": (reached + 1) / (usable.sum(axis=1) + 1)}
    table = pd.concat({name: pd.DataFrame(values.T, columns=TESTS) for name, values in pvalues.items()}, axis=1)
    table["failures", ""] = (~usable).sum(axis=1)
    return table


found = pd.concat(dict(sorted(run_tasks(one_draw, range(draws), jobs, scheduler or None))))

# %% [markdown]
# ## The result
#
# Rejection rates (%) at the 5% level, with binomial standard errors.

# %% tags=["nbval-ignore-output"]
rates = pd.DataFrame({name: (found[name] <= 0.05 + 1e-12).mean() for name in ("chi-square", "bootstrap")})
errors = np.sqrt(rates * (1 - rates) / len(found))
report.table(
    100 * pd.concat({name: pd.DataFrame({"rate": rates[name], "se": errors[name]}) for name in rates}, axis=1),
    "bootstrap_size",
    2,
)
miss = (rates.bootstrap - 0.05).abs()
say(
    f"The bootstrap tests miss 5% by at most **{100 * miss.max():.2f}** points. Of {each * draws:,} data sets, "
    f"{each * draws - len(found):,} could not be fitted; of {len(found) * bootstrap:,} bootstrap samples, {found.failures.sum():,}."
)
if standard:
    assert (miss < 0.01).all() and rates.loc["lr", "chi-square"] > 0.09

# %%
figure, axes = panels(1, 2, 2.8, sharey=True)
for panel, name in zip(axes, rates, strict=True):
    panel.axhspan(4, 6, color="0.9", label="5%, ± one point")
    for at, test in enumerate(TESTS):
        panel.errorbar(
            at, 100 * rates.loc[test, name], 200 * errors.loc[test, name], **style(test, linestyle="", label=None)
        )
    panel.set(title=f"With {name} p-values", xlim=(-0.5, 3.5), xlabel="Test")
    panel.set_xticks(range(4), TEST_NAMES.values())
axes[0].set(ylabel="Rejection rate (%), ± 2 se", ylim=(0, None))
legend(figure)
report.figure(figure, "bootstrap_size", "Size of the four tests with chi-square and with bootstrap p-values.")

# %% [markdown]
# The bootstrap repairs the LR and Wald tests, which reject more than twice as often as they should, and also removes
# the smaller excess of the score and gradient tests.
