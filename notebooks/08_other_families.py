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
# # Other families, and power at equal size
#
# **Question.** The paper's advice, to prefer the score and gradient tests, rests on von Mises regression. Does it carry
# over to gamma, inverse Gaussian and simplex regression? And does a liberal test buy any real power?
#
# **Answer.** It carries over: in all three families the score and gradient tests are closest to their level, and Wald
# is furthest. With gamma and simplex responses the liberal tests have no real power to show for it. With inverse
# Gaussian responses the safe tests are conservative, and in one direction much weaker than LR.

# %% tags=["parameters"]
families = ["von_mises", "gamma", "inverse_gaussian", "simplex"]
links = ""  # one for each family, or one for all; if empty, each family's default
n_values = [20, 30, 50, 100]
p_values = [4]
phi_values = [3]
effect = 2.2  # in standard errors; 2.2 gives a first-order power of about one half
replications = 25_000  # for each row and alternative, shared among the draws
draws = 10
seed = 1
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% [markdown]
# ## The design
#
# It is [Section 7's](05_simulation.ipynb), with the family and link replaced: uniform covariates, the last two
# coefficients 0 and tested, the others 1. For power, both tested coefficients move by the same amount, once up and once
# down, until the square root of the noncentrality is `effect`.
#
# A test that rejects true nulls too often also rejects false ones more often, so raw powers cannot be compared.
# *Size-adjusted* power gives each test its exact critical value, estimated from the null simulation on the same
# covariates.

# %%
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from replication.arrays import Array
from replication.paper.grid import Draw, Row, simulate_grid
from replication.paper.parameters import at_defaults, items, real, reals, whole, wholes
from replication.paper.report import Report, legend, panels, say, style
from replication.statistics import TESTS

standard = at_defaults("08_other_families", globals())
report, families, links, effect = Report(output), items(families), items(links) or [None], real("effect", effect)
if len(links) not in (1, len(families)):
    raise ValueError(f"Give one link, or one for each of the {len(families)} families, not {len(links)}.")
settings = list(product(wholes("p_values", p_values), reals("phi_values", phi_values), wholes("n_values", n_values)))
grid = {
    f"{family}, {link}" if link else family: [Row(n, p, phi, family=family, link=link) for p, phi, n in settings]
    for family, link in zip(families, links * (len(families) // len(links)), strict=True)
}


# %%
def size_and_power(draw: Draw) -> dict[str, Array]:
    null = draw.simulate()
    found, nudged = {"size": null}, draw.truth | dict.fromkeys(draw.null, 1e-3)
    step = effect * 1e-3 / draw.model().local_power(nudged, draw.row.phi, draw.null).noncentrality ** 0.5
    for name, way in (("power, up", 1), ("power, down", -1)):
        statistics = draw.simulate(coef=draw.truth | dict.fromkeys(draw.null, way * step), seed=draw.seed + 2 + way)
        # Carrying a statistic to the chi-square scale through its own null distribution adjusts it at every level.
        ranks = [np.searchsorted(np.sort(under_null), each) for under_null, each in zip(null, statistics, strict=True)]
        found[name] = stats.chi2.ppf((np.array(ranks) + 0.5) / (null.shape[1] + 1), 2)
    return found


workers = {"jobs": jobs, "scheduler": scheduler or None}
results = simulate_grid(
    grid, whole("draws", draws), whole("replications", replications), seed, size_and_power, **workers
)
at_five = results.xs("5%", level="quantity")


def table(reading: str) -> pd.DataFrame:
    part = at_five.xs(reading)
    rates = part.ours.unstack("test", sort=False)
    groups = part.groupby(["table", "row"], sort=False)
    return rates.assign(**{"largest se": groups.se.max(), "failures": groups.failures.first()}).rename_axis(
        index=[None, None], columns=None
    )


# %% [markdown]
# ## Size
#
# Rejection rates (%) of a true null at the 5% level. Failed fits are counted and left out.

# %% tags=["nbval-ignore-output"]
size = table("size")
report.table(size, "other_families_size", 2)
say(f"Each row has {results.replications.iloc[0]:,} replications.")

# %%
shapes = list(dict.fromkeys((p, phi) for p, phi, _ in settings))
figure, axes = panels(len(shapes), len(grid), 0.9 + 2.1 * len(shapes), sharex=True, sharey=True, squeeze=False)
for ((p, phi), name), panel in zip(product(shapes, grid), axes.flat, strict=True):
    rows = [row for row in grid[name] if (row.p, row.phi) == (p, phi)]
    panel.axhline(5, color="0.5", linewidth=0.7)
    for test in TESTS:
        panel.plot([row.n for row in rows], size.loc[[(name, row.label) for row in rows], test], **style(test))
    panel.set(title=f"{name}\np = {p}, φ = {phi:g}")
figure.supxlabel("Sample size n", size=9)
figure.supylabel("Rejection rate at the 5% level (%)", size=9)
legend(figure)
report.figure(figure, "other_families_size", "Size against n for the four tests in each family.")

# %% [markdown]
# The order is the same in every family. The inverse Gaussian is the extreme case: at $n = 20$ Wald's test rejects about
# 30% of true nulls, while the score and gradient tests reject too few.
#
# ## Size-adjusted power
#
# Power (%) at an exact level of 5%, for the effect downward and upward.

# %% tags=["nbval-ignore-output"]
power = {way: table(f"power, {way}") for way in ("down", "up")}
report.table(pd.concat({way: part[TESTS] for way, part in power.items()}, axis=1), "other_families_power", 1)
both = pd.concat(power)
say(
    f"Standard errors reach {both['largest se'].max():.1f}, mostly from the covariates, which the four tests share. In all, {both.failures.sum():,} fits failed."
)

# %% [markdown]
# For gamma and simplex regression, the four tests have nearly the same power once their sizes are equal. In the other
# two families the information changes so fast with $\eta$ that these effects are far from local: one direction is easy
# to detect and the other hard. In the hard direction at $n = 20$, LR is the most powerful. So where the model is
# strongly curved, LR with a [bootstrap p-value](09_bootstrap.ipynb) is a better choice than a test picked for its size
# alone.

# %%
if standard:
    distortion = (size[TESTS] - 5).abs()
    small = distortion[distortion.index.get_level_values(1).str.match("n=(20|30|50) ")].groupby(level=0).mean()
    assert (small[["score", "gradient"]].max(axis=1) < small.lr).all() and (small.lr < small.wald).all()
    assert (size.loc["inverse_gaussian"].iloc[0][["score", "gradient"]] < 5).all()
    assert np.ptp(both[TESTS].query("ilevel_1 in ['gamma', 'simplex']").to_numpy(), axis=1).max() < 5
    assert (
        power["up"][TESTS].xs("n=20 p=4 phi=3", level=1).idxmax(axis=1)[["von_mises", "inverse_gaussian"]] == "lr"
    ).all()
