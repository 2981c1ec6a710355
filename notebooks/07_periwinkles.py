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
# # The periwinkles (Section 8)
#
# **Question.** Do the 62 numbers of the paper's application follow from its data?
#
# **Answer.** All 62 do, to the printed digit. That takes three facts that the paper does not give: the angles are
# measured from 180°, one distance is 38 cm where R's copy of the data has 36, and the "randomly chosen" ten animals are
# the one subset that we recover below.

# %% tags=["parameters"]
origin = 180  # degrees; the paper's numbers get verdicts only with this origin
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %%
import warnings
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
from scipy import special, stats

from replication import Model, periwinkles
from replication.arrays import Array
from replication.paper.claims import Claims
from replication.paper.parameters import real
from replication.paper.report import Report, legend, panels, show, style
from replication.paper.sources import published
from replication.paper.verdicts import NO_VERDICT, REPRODUCED, judge_exact, tally
from replication.statistics import TESTS

report, claims, paper, origin = Report(output), Claims(), published(), real("origin", origin)

# %% [markdown]
# ## The data and the model
#
# Thirty-one small blue periwinkles were moved down the shore, and the distance $x$ (cm) and direction $y$ in which each
# then travelled were recorded. The data were collected by A. Underwood and G. Chapman, and appear in Fisher and Lee
# (1992) and as Table B.20 of Fisher (1993). The direction is von Mises with precision $\phi$ and mean $\theta$, where
#
# $$\tan(\theta_l/2) = \beta_1 + \beta_2 x_l .$$


# %%
def model(data: pd.DataFrame, origin: float = origin) -> Model:
    return Model("direction ~ distance", data, family="von_mises", link="tan_half", angles="degrees", origin=origin)


data = periwinkles()
fit = model(data).fit()

figure, axes = panels()
line = pd.DataFrame({"distance": np.linspace(0, 125, 100)})
axes.plot(data.distance, data.direction, "o", color="0.45", label="One animal")
axes.plot(line.distance, fit.predict(line), color="black", label="Fitted mean direction")
axes.set(xlabel="Distance moved (cm)", ylabel="Direction (degrees)")
legend(figure)
report.figure(figure, "periwinkles_fit", "Direction against distance for 31 periwinkles, with a falling fitted curve.")

# %% [markdown]
# Animals that went further went in a smaller, and less variable, direction. The model captures the first of these.
# `ours` collects our numbers under the keys of the published ones. A number is *reproduced* if it rounds to the
# printed one.

# %%
ours = {}
for name, estimate, se in [*zip(fit.coef.index, fit.coef, fit.se, strict=True), ("phi", fit.phi, fit.phi_se)]:
    ours["Estimates", name, "estimate", "none"], ours["Estimates", name, "se", "none"] = estimate, se


def beside(table: str) -> pd.DataFrame:
    judged = judge_exact(ours).loc[table].rename(index={"none": ""})
    judged = judged if origin == 180 else judged.assign(verdict=NO_VERDICT)
    return judged[["printed", "ours", "verdict"]].rename(columns={"printed": "paper"}).rename_axis([None] * 3)


report.table(beside("Estimates").droplevel(2), "periwinkle_estimates", 4)

# %% [markdown]
# ## Does direction depend on distance?
#
# The four tests of $\beta_2 = 0$ all say so at the 1% level.


# %%
def record(table: str, row: str, data: pd.DataFrame, slope: float) -> None:
    result = model(data).fit().test({"distance": slope})
    for test in TESTS:
        ours[table, row, "statistic", test] = result.statistic[test]
        ours[table, row, "p-value", test] = result.pvalue[test]


record("Test of slope 0", "slope=0", data, 0)
report.table(beside("Test of slope 0").droplevel(0).swaplevel(), "periwinkle_slope_test", 4)

# %% [markdown]
# ## Table 5: other null values
#
# Each cell has the statistic and its p-value. One, two and three stars mark rejection at 10%, 5% and 1%.

# %%
for row in paper.loc["Table 5"].index.unique("row"):
    record("Table 5", row, data, float(row.removeprefix("slope=")))
table5 = judge_exact(ours).loc["Table 5"]
statistic, pvalue = (table5.xs(quantity, level="quantity") for quantity in ("statistic", "p-value"))
stars = pvalue.ours.map(lambda p: "*" * sum(p < level for level in (0.1, 0.05, 0.01)))
cells = {
    "paper": statistic.printed + " (" + pvalue.printed + ")" + pvalue.stars,
    "ours": statistic.ours.map("{:.3f} (".format) + pvalue.ours.map("{:.3f})".format) + stars,
}
layout = pd.DataFrame(cells).stack().unstack("row")[statistic.index.unique("row")].loc[TESTS]
report.table(layout.rename_axis(index=[None, None], columns=None), "table5")

# %% [markdown]
# The figure continues Table 5 over all null values. Where a curve is under the horizontal line, that test accepts the
# value at 5%, so the crossings are the limits of four different confidence intervals.

# %%
slopes = np.linspace(-0.028, 0.002, 61)
curves = pd.DataFrame([fit.test({"distance": slope}).statistic for slope in slopes], index=slopes)
figure, axes = panels()
for test in TESTS:
    printed = paper.paper.loc[["Test of slope 0", "Table 5"]].xs(("statistic", test), level=["quantity", "test"])
    axes.plot(slopes, curves[test], **style(test, markevery=[]))
    at = printed.index.get_level_values("row").str.removeprefix("slope=").astype(float)
    axes.plot(at, printed, **style(test, linestyle="", label=None))
axes.axhline(stats.chi2.isf(0.05, 1), color="0.4", linewidth=0.8, label="5% critical value")
axes.set(xlabel=r"Null value of the slope $\beta_2$ (lines: ours; points: the paper's)", ylabel="Statistic")
legend(figure)
report.figure(
    figure, "periwinkles_statistics", "The four statistics against the null slope, through the published points."
)

# %% [markdown]
# ## The ten animals
#
# The paper ends with the same test on ten animals that it does not list. There are 44,352,165 subsets, too many to fit,
# so two necessary conditions come first.
#
# With slope zero the fitted direction $\tilde\theta$ is that of the resultant, and $\tilde\phi$ solves
# $r(\tilde\phi) = \bar R$, where $r = I_1/I_0$ and $\bar R$ is the mean resultant length. Then
#
# $$S_3 = \frac{\tilde\phi\,V^2}{\bar R \sum (x_l - \bar x)^2}, \qquad V = \sum x_l \sin(y_l - \tilde\theta),$$
#
# which needs only six sums over the subset.

# %%
target = paper.paper.loc["Ten animals"].xs("statistic", level="quantity").droplevel("row")
x, y = data.distance.to_numpy(dtype=float), np.radians(data.direction.to_numpy() - 180)
terms = np.array([np.sin(y), np.cos(y), x * np.sin(y), x * np.cos(y), x, x**2])
PHI = np.geomspace(1e-4, 1e4, 4000)
LENGTH = special.i1e(PHI) / special.i0e(PHI)


def under_null(sums: Array) -> tuple[Array, Array, Array]:
    """The score statistic, phi and V."""
    sine, cosine, x_sine, x_cosine, total, squares = sums
    resultant = np.sqrt(sine**2 + cosine**2)
    phi, v = np.interp(resultant / 10, LENGTH, PHI), (x_sine * cosine - x_cosine * sine) / resultant
    return 10 * phi * v**2 / (resultant * (squares - total**2 / 10)), phi, v


# %% [markdown]
# Each subset is one part from the first 15 animals and one from the other 16, so its sums cost one addition each. We
# keep those whose $S_3$ is within 0.0006 of the printed value: its rounding, and a margin for the interpolation.

# %%
kept, searched = [], 0
for size in range(11):
    left, right = (
        np.array(list(combinations(*each)), dtype=int) for each in [(range(15), size), (range(15, 31), 10 - size)]
    )
    right_sums = terms[:, right].sum(axis=2)[:, None]
    for part in np.array_split(left, 1 + len(left) * len(right) // 30_000):
        score = under_null(terms[:, part].sum(axis=2)[..., None] + right_sums)[0]
        i, j = np.nonzero(np.abs(score - target["score"]) < 0.0006)
        kept.append(np.hstack([part[i], right[j]]))
        searched += score.size
subsets = np.vstack(kept)
assert searched == comb(31, 10)
print(f"{searched:,} subsets searched; about {round(len(subsets), -2):,} have the printed score statistic.")

# %% [markdown]
# The gradient statistic is $S_4 = \tilde\phi V (1 + \cos\tilde\theta)\,\hat\beta_2$, so the printed $S_4$ tells us what
# a matching subset's $\hat\beta_2$ must be. With that slope, a fine search over the intercept gives its $S_1$, which we
# require to be within 0.005 of the printed one.

# %%
sums = terms[:, subsets].sum(axis=2)
_, null_phi, v = under_null(sums)
resultant = np.hypot(sums[0], sums[1])
slope = target["gradient"] / (null_phi * v * (1 + sums[1] / resultant))
tilt, (sines, cosines) = slope * (x[subsets.T] - sums[4] / 10), terms[:2, subsets.T]
etas = (middle + tilt for middle in np.tan(np.linspace(-np.pi, np.pi, 1002)[1:-1] / 2))
# Each term is cos(y - theta), which is rational in eta.
length = np.max([np.mean(2 * (cosines + sines * eta) / (1 + eta**2) - cosines, axis=0) for eta in etas], axis=0)

full_phi = np.interp(length, LENGTH, PHI)
lr = 20 * (full_phi * length - null_phi * resultant / 10 - np.log(special.i0(full_phi) / special.i0(null_phi)))
finalists = subsets[np.abs(lr - target["lr"]) < 0.005]

# %% [markdown]
# The few that remain are fitted properly, and ranked by the largest gap between their four statistics and the printed
# ones. A gap under 0.0005 is a match.

# %%
with warnings.catch_warnings(action="ignore"):  # ten angles often have a second, lower maximum
    results = [model(data.iloc[rows], 180).fit().test({"distance": 0}).statistic for rows in finalists]
ranking = pd.DataFrame(results, index=[", ".join(map(str, rows + 1)) for rows in finalists])
ranking["largest gap"] = (ranking - target).abs().max(axis=1)
assert (ranking["largest gap"] < 0.0005).sum() == 1, "Exactly one subset should give the printed statistics."
show(ranking.sort_values("largest gap").head(3).rename_axis(columns="Rows of the data"), 5)

# %% [markdown]
# Exactly one subset matches. On it, LR and Wald reject at 10% and the other two do not, as the paper says.

# %%
record("Ten animals", "slope=0", data.iloc[finalists[ranking["largest gap"].argmin()]], 0)
report.table(beside("Ten animals").droplevel(0).swaplevel(), "periwinkle_ten_animals", 5)

# %% [markdown]
# ## Two things that change the result
#
# The paper says that the angles were transformed to $(-\pi, \pi)$. That can mean subtracting 180° or wrapping. The
# tan-half link is not invariant to rotation, so the two are different models, and only subtracting gives the paper's
# numbers. And R's `circular::fisherB20` has distance 36 in row 16, where our source has 38.

# %%
variants = {
    "Origin 180°, as in the paper": model(data, 180),
    "Origin 0°, the angles wrapped": model(data, 0),
    "Origin 90°, near the mean direction": model(data, 90),
    "Origin 180°, with 36 for 38 in row 16": model(data.assign(distance=data.distance.mask(data.index == 15, 36)), 180),
}
fits = {name: variant.fit() for name, variant in variants.items()}
effects = pd.DataFrame({name: each.test({"distance": 0}).statistic for name, each in fits.items()}).T
assert (effects > stats.chi2.isf(0.05, 1)).all(axis=None)
show(effects.assign(**{"log-likelihood": [each.loglik for each in fits.values()]}))

# %% [markdown]
# The origin moves the statistics a good deal and the one entry moves them a little. Every version still rejects a
# slope of zero at 5%.
#
# ## Verdicts
#
# Besides the numbers we check Table 5's stars and what the text says about it.

# %%
judged = judge_exact(ours)
if origin == 180:
    assert len(judged) == 62 and (judged.verdict == REPRODUCED).all(), judged[judged.verdict != REPRODUCED]
    marks, p = stars.unstack(), pvalue.ours.unstack()
    agree, smallest = marks.nunique(axis=1) == 1, p[["lr", "wald"]].max(axis=1) < p[["score", "gradient"]].min(axis=1)
    for sentence, passes in {
        "the stars of Table 5": stars == pvalue.stars,
        "all four tests agree at -0.018 only": agree == (agree.index == "slope=-0.018"),
        "the score and gradient tests always agree": marks.score == marks.gradient,
        "LR and Wald always have the smallest p-values": smallest,
    }.items():
        claims.confirm("Section 8", sentence, "our Table 5", passes)
else:
    judged = judged.assign(verdict=NO_VERDICT)
report.save(judged[["printed", "ours", "verdict"]], "verdicts_periwinkles")
report.save(claims.table, "claims_periwinkles")
show(tally(judged, "table"))
