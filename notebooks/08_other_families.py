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
# # Other families, and power at equal size
#
# **Question.** This notebook goes beyond the paper. Its advice, to prefer the score and gradient tests, rests on von
# Mises regression. Does that carry over to gamma, inverse Gaussian and simplex regression? And does a test that rejects
# true nulls too often buy any real power?
#
# **Answer.** For gamma and simplex responses it carries over. Score and gradient are closest to their level, and the
# liberal tests have no real power to show for their excess. **For inverse Gaussian responses it does not.** Score and
# gradient are again closest to their level, but they reject too rarely, and in small samples they can miss an effect
# in one direction altogether: at $n = 20$ the score test's power is about 2%, below its level of 5%. All this is for one
# design, with four coefficients and a precision of 3.
#
# [Notebook 01](01_dispersion_models.ipynb) shows the families, and [the table of notation](../docs/notation.md)
# collects the symbols.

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

# %% tags=["hide-input"]
from itertools import product

import numpy as np
import pandas as pd

from replication import Model
from replication.paper.grid import Draw, Setting, simulate_grid
from replication.paper.layout import row_headings
from replication.statistics import TESTS
from replication.suite.display import say, show, words
from replication.suite.figures import legend, panels, style
from replication.suite.outputs import Report
from replication.suite.parameters import at_defaults, items, real, reals, whole, wholes

standard = at_defaults(
    "08_other_families",
    families=families,
    links=links,
    n_values=n_values,
    p_values=p_values,
    phi_values=phi_values,
    effect=effect,
    replications=replications,
    draws=draws,
)
report = Report(output)
families = items(families)
links = items(links) or [None]
if len(links) == 1:
    links = links * len(families)
if len(links) != len(families):
    raise ValueError(f"Give one link, or one for each of the {len(families)} families, not {len(links)}.")
effect = real("effect", effect)
draws = whole("draws", draws)
replications = whole("replications", replications)
settings = list(product(wholes("p_values", p_values), reals("phi_values", phi_values), wholes("n_values", n_values)))
grid = {}
for family, link in zip(families, links, strict=True):
    grid[f"{family}, {link}" if link else family] = [
        Setting(n, p, phi, family=family, link=link) for p, phi, n in settings
    ]

# %% [markdown]
# ## A study of your own
#
# A study needs a design, the true values and a hypothesis. This is [Section 7's design](05_simulation.ipynb), with
# $n = 20$ gamma responses in place of angles. First we simulate with the null true, which gives each test's *size*.

# %% tags=["nbval-ignore-output"]
covariates = pd.DataFrame(np.random.default_rng(0).random((20, 3)), columns=["x2", "x3", "x4"])
design = Model("~ x2 + x3 + x4", covariates, family="gamma", link="log")
null = {"x3": 0, "x4": 0}

truth = {"Intercept": 1, "x2": 1, "x3": 0, "x4": 0}
without_effect = design.simulate(truth, phi=3, null=null, replications=20_000, seed=1, progress=False)
without_effect

# %% [markdown]
# Then we simulate with an effect, which gives the power. But a test that rejects true nulls too often also rejects
# false ones more often, so raw powers cannot be compared. *Size-adjusted* power gives each test its exact critical
# value: the 95% point of its own statistic under the null.

# %% tags=["nbval-ignore-output"]
truth = {"Intercept": 1, "x2": 1, "x3": 0.7, "x4": 0.7}
with_effect = design.simulate(truth, phi=3, null=null, replications=20_000, seed=2, progress=False)

critical = without_effect.statistics.quantile(0.95)
example = pd.DataFrame({"Raw power": with_effect.rejection_rate(0.05)})
example["Size-adjusted power"] = (with_effect.statistics > critical).mean()
show(example.T)

# %% tags=["hide-input"]
assert example["Raw power"].idxmax() == "wald"
assert np.ptp(example["Size-adjusted power"]) < np.ptp(example["Raw power"]) / 3

# %% [markdown]
# Wald's lead in raw power was borrowed from its size.
#
# ## The same study, over a grid
#
# We repeat that for each family and sample size, on several draws of the covariates. For power, both tested
# coefficients move by the same amount, once up and once down, until the effect is `effect` standard errors. A `Draw`
# holds one design, with its true values and its null. The parameters at the top choose the grid. The default links
# are tan-half for the von Mises, log for the gamma and inverse Gaussian, and logit for the simplex.


# %%
def size_adjusted(statistics: np.ndarray, under_null: np.ndarray) -> np.ndarray:
    """Carry each test's statistics to the chi-square scale through its own null distribution."""
    ranks = [np.searchsorted(np.sort(null), each) for null, each in zip(under_null, statistics, strict=True)]
    below = (np.array(ranks) + 0.5) / (under_null.shape[1] + 1)
    return -2 * np.log1p(-below)  # the quantile function of chi-square with 2 degrees of freedom


def size_and_power(draw: Draw) -> dict[str, np.ndarray]:
    model = draw.model()
    nudged = draw.truth | dict.fromkeys(draw.null, 0.001)
    standard_error = 0.001 / model.local_power(nudged, draw.row.phi, draw.null).noncentrality ** 0.5

    def simulate(coef: dict[str, float], seed: int) -> np.ndarray:
        study = model.simulate(coef, draw.row.phi, draw.null, replications=draw.replications, seed=seed, progress=False)
        return study.statistics.to_numpy().T

    found = {"size": simulate(draw.truth, draw.seed)}
    for name, sign in {"up": 1, "down": -1}.items():
        moved = draw.truth | dict.fromkeys(draw.null, sign * effect * standard_error)
        found[name] = size_adjusted(simulate(moved, draw.seed + 2 + sign), found["size"])
    return found


results = simulate_grid(grid, draws, replications, seed, size_and_power, jobs=jobs, scheduler=scheduler or None)

# %% [markdown]
# ## Size
#
# Rejection rates (%) of a true null at the 5% level, with their largest standard error (se). Failed fits are counted
# and left out.


# %% tags=["hide-input", "nbval-ignore-output"]
def table(reading: str) -> pd.DataFrame:
    part = results.xs("5%", level="quantity").xs(reading)
    rates = part.ours.unstack("test", sort=False)
    by_row = part.groupby(["table", "row"], sort=False)
    rates["largest se"] = by_row.se.max()
    rates["failures"] = by_row.failures.first()
    return rates.rename(index=row_headings(grid)).rename_axis(index=[None, None], columns=None)


size = table("size")
report.table(size, "other_families_size", 2)
say(f"Each row has {results.replications.iloc[0]:,} replications.")

shapes = list(dict.fromkeys((p, phi) for p, phi, _ in settings))
figure, axes = panels(len(shapes), len(grid), 0.9 + 2.1 * len(shapes), sharex=True, sharey=True, squeeze=False)
for ((p, phi), name), panel in zip(product(shapes, grid), axes.flat, strict=True):
    rows = [row for row in grid[name] if (row.p, row.phi) == (p, phi)]
    panel.axhline(5, color="0.5", linewidth=0.7)
    for test in TESTS:
        panel.plot([row.n for row in rows], size.loc[[(name, row.heading) for row in rows], test], **style(test))
    panel.set(title=f"{words(name)}\np = {p}, φ = {phi:g}")
figure.supxlabel("Sample size n", size=9)
figure.supylabel("Rejection rate at the 5% level (%)", size=9)
legend(figure)
report.figure(figure, "other_families_size", "Size against n for the four tests in each family.")

# %% [markdown]
# In every family Wald is the most liberal, and LR comes next. The inverse Gaussian is the extreme case: at $n = 20$
# Wald's test rejects about 30% of true nulls, while the score and gradient tests reject too few.
#
# ## Size-adjusted power
#
# Power (%) at an exact level of 5%, for the effect downward and upward.

# %% tags=["hide-input", "nbval-ignore-output"]
power = {way: table(way) for way in ("down", "up")}
report.table(pd.concat({way: part[TESTS] for way, part in power.items()}, axis=1), "other_families_power", 1)
both = pd.concat(power, names=["way", "family", "row"])
say(
    f"Standard errors reach {both['largest se'].max():.1f}, mostly from the covariates, which the four tests share. "
    f"In all, {both.failures.sum():,} fits failed."
)

if standard:
    distortion = (size[TESTS] - 5).abs()
    small_rows = [(name, row.heading) for name, rows in grid.items() for row in rows if row.n <= 50]
    small = distortion.loc[small_rows].groupby(level=0).mean()
    assert (small[["score", "gradient"]].max(axis=1) < small.lr).all() and (small.lr < small.wald).all()
    assert (size.loc["inverse_gaussian"].iloc[0][["score", "gradient"]] < 5).all()
    assert np.ptp(both.query("family in ['gamma', 'simplex']")[TESTS].to_numpy(), axis=1).max() < 5
    assert (both[TESTS].max(axis=1) - both.lr < 4).all()
    hardest = power["up"][TESTS].xs(Setting(20, 4, 3).heading, level=1).loc[["von_mises", "inverse_gaussian"]]
    assert (hardest.idxmax(axis=1) == "lr").all()
    assert 1 < hardest.score["inverse_gaussian"] < 3 and 4 < hardest.gradient["inverse_gaussian"] < 6
    assert power["down"].loc["inverse_gaussian", TESTS].iloc[0].idxmax() == "gradient"

# %% [markdown]
# For gamma and simplex regression, the four tests have nearly the same power once their sizes are equal. In the other
# two families the information changes so fast with the predictor that these effects are far from local: downward is
# easy to detect, and upward is hard.
#
# In the hard direction at $n = 20$, LR is the most powerful in both. With inverse Gaussian responses the gradient test
# then rejects about as often as with no effect, and the score test less often. In the easy direction, gradient leads
# there. So a test should not be picked for its size alone. LR is never far behind the best in this table, and
# [a bootstrap](09_bootstrap.ipynb) or [a correction](12_corrected_lr.ipynb) can bring it near its level.
