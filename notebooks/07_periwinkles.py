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
# # The periwinkles (Section 8)
#
# **Question.** The paper ends with real data: does the direction in which a sea snail travels depend on how far it
# goes? What do the four tests say, and do the paper's 62 numbers follow from the data?
#
# **Answer.** Direction does depend on distance, by all four tests. All 62 numbers are reproduced to the printed digit.
# That takes two facts that the paper does not give: the origin of the angles, and which ten animals it chose for its
# last example. We found both by matching its numbers. Its model assumes a constant precision, which the data reject,
# but the conclusion survives without that simplification. On its ten animals, where the tests disagree, a small-sample
# p-value sides with score and gradient.
#
# [Notebook 01](01_dispersion_models.ipynb) introduces the tests, and [the table of notation](../docs/notation.md)
# collects the symbols.

# %% tags=["parameters"]
origin = 180.0  # degrees; the paper's numbers get verdicts only with this origin
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from replication import Regression, periwinkles
from replication.paper.claims import Claims
from replication.paper.grid import with_intercept
from replication.paper.sources import published
from replication.paper.verdicts import NO_VERDICT, check_exact, judge_exact, tally
from replication.results import Estimates
from replication.statistics import TESTS
from replication.suite.display import show, skip
from replication.suite.figures import legend, panels, style
from replication.suite.monte_carlo import check
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters

read_parameters("07_periwinkles", globals())
report = Report(output, "07_periwinkles")
claims = Claims()
paper = published()
ours = {}  # our numbers, under the keys of the published ones


def record(table: str, row: str, statistic: pd.Series, pvalue: pd.Series) -> None:
    for test in TESTS:
        ours[table, row, "statistic", test] = statistic[test]
        ours[table, row, "p-value", test] = pvalue[test]


def beside(table: str) -> pd.DataFrame:
    judged = judge_exact(ours).loc[table].rename(index={"none": ""})
    if origin == 180:
        check_exact(judged)
    else:
        judged["verdict"] = NO_VERDICT
    return judged[["printed", "ours", "verdict"]].rename(columns={"printed": "paper"}).rename_axis([None] * 3)


# %% [markdown]
# ## The data and the model
#
# Thirty-one small blue periwinkles were moved down the shore. The distance $x$ (cm) and the direction $y$ in which each
# then travelled were recorded. The data were collected by A. Underwood and G. Chapman, and appear in Fisher and Lee
# (1992) and as Table B.20 of Fisher (1993); see [the references](../docs/references.md).
#
# A direction is an angle, so 359° is close to 1°, and ordinary regression will not do. The paper takes $y$ to be von
# Mises, with precision $\phi$ and a mean direction $\theta$ that is measured from 180°:
#
# $$\tan(\theta/2) = \beta_1 + \beta_2 x .$$


# %%
def model_of(data: pd.DataFrame) -> Regression:
    return Regression(with_intercept(data[["distance"]]), "von_mises", "tan_half")


def radians(data: pd.DataFrame, origin: float = 180) -> pd.Series:
    return np.radians((data.direction - origin + 180) % 360 - 180)


data = periwinkles()
model = model_of(data)
angles = radians(data, origin)
fit = model.fit(angles)

# %% tags=["hide-input"]
figure, (placeholder, flat) = panels(1, 2, 3.4)
placeholder.remove()
compass = figure.add_subplot(1, 2, 1, projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
line = pd.DataFrame({"distance": np.linspace(0, 125, 100)})
mean = origin + np.degrees(model_of(line).theta(fit.coef))
bearings = np.radians(data.direction)
compass.vlines(bearings, 0, data.distance, color="0.75", linewidth=0.6)
compass.plot(bearings, data.distance, "o", color="0.35", markersize=3)
compass.plot(np.radians(mean), line.distance, color="#D55E00")
compass.set_rgrids([50, 100], ["50", "100 cm"], angle=300)
flat.plot(data.distance, data.direction, "o", color="0.35", markersize=3, label="One animal")
flat.plot(line.distance, mean, color="#D55E00", label="Fitted mean direction")
flat.set(xlabel="Distance moved (cm)", ylabel="Direction (degrees)")
legend(figure)
report.figure(
    figure, "periwinkles_fit", "Each periwinkle's move as seen from above, and its direction against distance."
)

# %% [markdown]
# On the left, each animal starts at the centre and ends at its dot. On the right the same data are unrolled. Animals
# that went further went at a smaller angle, and kept closer to it. The model captures the first of these.
#
# Here are the estimates and their standard errors (se). A published number is *reproduced* if ours rounds to it.

# %% tags=["hide-input"]
for name, estimate, se in [*zip(fit.coef.index, fit.coef, fit.se, strict=True), ("phi", fit.phi, fit.phi_se)]:
    ours["Estimates", name, "estimate", "none"] = estimate
    ours["Estimates", name, "se", "none"] = se
report.table(beside("Estimates").droplevel(2), "periwinkle_estimates", 4)

# %% [markdown]
# ## Does direction depend on distance?
#
# That is the test of $\beta_2 = 0$.

# %%
no_slope = model.test(angles, {"distance": 0})

# %% tags=["hide-input"]
record("Test of slope 0", "slope=0", no_slope.statistic, no_slope.pvalue)
report.table(beside("Test of slope 0").droplevel(0).swaplevel(), "periwinkle_slope_test", 4)

# %% [markdown]
# The four statistics range from 7 to 11, but all reject at the 1% level.
#
# ## Table 5: where the tests disagree
#
# The paper next tests five other values of the slope. Each cell has the statistic and its p-value. One, two and three
# stars mark rejection at 10%, 5% and 1%.

# %%
other_slopes = {slope: model.test(angles, {"distance": slope}) for slope in (-0.026, -0.024, -0.022, -0.020, -0.018)}

# %% tags=["hide-input"]
for row in paper.loc["Table 5"].index.unique("row"):
    result = other_slopes[float(row.removeprefix("slope="))]
    record("Table 5", row, result.statistic, result.pvalue)
table5 = judge_exact(ours).loc["Table 5"]
if origin == 180:
    check_exact(table5)
statistic = table5.xs("statistic", level="quantity")
pvalue = table5.xs("p-value", level="quantity")


def stars_of(p: float) -> str:
    return "*" * sum(p < level for level in (0.1, 0.05, 0.01))


stars = pvalue.ours.map(stars_of)
cells = {
    "paper": statistic.printed + " (" + pvalue.printed + ")" + pvalue.stars,
    "ours": statistic.ours.map("{:.3f} (".format) + pvalue.ours.map("{:.3f})".format) + stars,
}
layout = pd.DataFrame(cells).stack().unstack("test").loc[statistic.index.unique("row"), TESTS]
layout = layout.rename(index=lambda row: row.replace("=", " "), level=0)
report.table(layout.rename_axis(index=[None, None], columns=None), "table5")

# %% [markdown]
# With 31 animals, the choice of test can decide the verdict. The figure continues the table over all null values. Where
# a curve is under the horizontal line, that test accepts the value at 5%. So the crossings are the limits of four
# different confidence intervals.

# %% tags=["hide-input"]
slopes = np.linspace(-0.028, 0.002, 61)
curves = pd.DataFrame([model.test(angles, {"distance": slope}).statistic for slope in slopes], index=slopes)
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
# ## Two things that change the result
#
# The paper says that the angles were transformed to $(-\pi, \pi)$. That can mean subtracting 180°, or wrapping those
# above 180° round to negative values. The tan-half link depends on where zero is, so the two are different models, and
# only subtracting gives the paper's numbers. Also, R's `circular::fisherB20` has distance 36 in row 16, where our
# source has 38.

# %%
as_in_r = data.copy()
as_in_r.loc[15, "distance"] = 36
variants = {
    "Origin 180°, as in the paper": (data, 180),
    "Origin 0°, the angles wrapped": (data, 0),
    "Origin 90°, near the mean direction": (data, 90),
    "Origin 180°, with 36 for 38 in row 16": (as_in_r, 180),
}
effects = {}
logliks = []
for name, (rows, zero) in variants.items():
    effects[name] = model_of(rows).test(radians(rows, zero), {"distance": 0}).statistic
    logliks.append(model_of(rows).fit(radians(rows, zero)).loglik)
effects = pd.DataFrame(effects).T
show(effects.assign(**{"log-likelihood": logliks}))

# %% [markdown]
# The origin moves LR, Wald and gradient a good deal. It leaves the score statistic alone, which needs only the fit with
# no slope. The one entry moves all four a little. Every version still exceeds 3.84, and so rejects a slope of zero at
# 5%.
#
# ## Beyond the paper: does one precision suit all the animals?
#
# The first figure suggests not. Let the precision depend on distance too, as $\log\phi = \gamma_1 + \gamma_2 x$. For a
# given $\gamma_2$ that is the paper's model with the weights $e^{\gamma_2 x}$. So we fit it at each $\gamma_2$, and
# keep the best, with the slope $\beta_2$ and without it.

# %%
angle = radians(data)


def fit_with_trend(trend: float, columns: list[str]) -> Estimates:
    X = with_intercept(data[columns])
    return Regression(X, "von_mises", "tan_half", weights=np.exp(trend * data.distance)).fit(angle)


def best_trend(columns: list[str]) -> float:
    return optimize.minimize_scalar(lambda trend: -fit_with_trend(trend, columns).loglik, bounds=(0, 0.1)).x


trend = best_trend(["distance"])
constant = fit_with_trend(0, ["distance"])
varying = fit_with_trend(trend, ["distance"])

# %% tags=["hide-input"]
figure, pair = panels(1, 2, 3.2, sharey=True)
both = {"One precision": (constant, 0), "Varying precision": (varying, trend)}
for axes, (name, (each, gamma2)) in zip(pair, both.items(), strict=True):
    reach = np.degrees(stats.vonmises.ppf(0.95, each.phi * np.exp(gamma2 * line.distance)))
    mean = 180 + np.degrees(model_of(line).theta(each.coef))
    axes.fill_between(line.distance, mean - reach, mean + reach, color="#D55E00", alpha=0.15, label="Fitted 90% range")
    axes.plot(line.distance, mean, color="#D55E00", label="Fitted mean direction")
    axes.plot(data.distance, data.direction, "o", color="0.35", markersize=3, label="One animal")
    axes.set(title=name, xlabel="Distance moved (cm)")
pair[0].set(ylabel="Direction (degrees)")
legend(figure)
report.figure(figure, "periwinkles_spread", "The fitted spread of the directions against distance, under both models.")

rises = {
    "A constant precision": varying.loglik - constant.loglik,
    "No slope, with one precision": constant.loglik - fit_with_trend(0, []).loglik,
    "No slope, with a varying precision": varying.loglik - fit_with_trend(best_trend([]), []).loglik,
}
lr = 2 * pd.Series(rises)
lr_pvalue = pd.Series(stats.chi2.sf(lr, 1), lr.index)
show(pd.DataFrame({"LR": lr.map("{:.2f}".format), "p-value": lr_pvalue}).rename_axis(columns="Hypothesis"), 6)

# %% [markdown]
# LR rejects a constant precision. The paper's model gives the short trips too little spread, and the long ones far too
# much. The slope survives: its p-value is smaller in the larger model, not larger. That may overstate the gain, since
# the bootstrap in [notebook 10](10_your_data.ipynb) gives LR about the same p-value under both models. Either way the
# paper's conclusion stands, and it says openly that it assumes a constant dispersion for its illustration. Its standard
# errors and p-values belong to that simpler model.
#
# The larger model's estimate is an *interior* maximum, and not the highest point of its likelihood, which has none. Aim
# the mean direction at the animal that went furthest, and let that animal's precision grow while the others' falls to
# zero. The log-likelihood then rises without limit.

# %%
furthest = data.distance.idxmax()
logliks = {"The interior maximum": varying.loglik}
for log_phi in (50, 100, 200):
    precision = np.exp(log_phi * (1 + (data.distance - data.distance[furthest]) / 10))
    density = stats.vonmises.logpdf(angle, precision.clip(lower=1e-9), loc=angle[furthest])
    logliks[f"The furthest animal fitted exactly, with log φ = {log_phi}"] = density.sum()
show(pd.DataFrame({"log-likelihood": logliks}), 1)

# %% tags=["hide-input"]
assert (effects > stats.chi2.isf(0.05, 1)).all(axis=None), "Every version should reject a slope of zero."
assert lr_pvalue.iloc[0] < 0.001 and 0.001 < trend < 0.099, "The trend should be clear, and inside its bounds."
assert lr_pvalue.iloc[2] < lr_pvalue.iloc[1], "The slope should be clearer in the larger model."
assert max(logliks.values()) > varying.loglik + 50, "The likelihood should rise far above the interior maximum."

# %% [markdown]
# Such a fit describes one animal, and calls the other thirty uniform. The estimate above is the peak that is
# reached by climbing from one precision.
#
# ## The ten animals
#
# The paper closes with the same test on ten randomly chosen animals, to show the tests disagreeing in a small sample.
# It does not list them. The rest of this notebook is detective work, which finds them from the four printed statistics.
#
# There are 44,352,165 subsets, too many to fit. But the score statistic needs only the fit with slope zero, which has a
# closed form. Its direction $\tilde\theta$ is that of the *resultant*, the sum of the ten unit vectors. With $\bar R$
# the resultant's length over ten, $\tilde\phi$ solves $I_1(\phi)/I_0(\phi) = \bar R$, for Bessel functions $I_j$. Then
#
# $$S_3 = \frac{\tilde\phi\,V^2}{\bar R \sum (x - \bar x)^2}, \qquad V = \sum x \sin(y - \tilde\theta),$$
#
# which needs only six sums over the subset.

# %%
x = data.distance.to_numpy(dtype=float)
y = angle.to_numpy()
terms = np.array([np.sin(y), np.cos(y), x * np.sin(y), x * np.cos(y), x, x**2])
PHI = np.geomspace(1e-4, 1e4, 4000)  # a table, from which phi is read off
LENGTH = special.i1e(PHI) / special.i0e(PHI)


def under_null(sums: np.ndarray) -> dict[str, np.ndarray]:
    sine, cosine, x_sine, x_cosine, total, squares = sums
    resultant = np.sqrt(sine**2 + cosine**2)
    length = resultant / 10
    phi = np.interp(length, LENGTH, PHI)
    v = (x_sine * cosine - x_cosine * sine) / resultant
    score = phi * v**2 / (length * (squares - total**2 / 10))
    return {"score": score, "phi": phi, "v": v, "length": length, "cos theta": cosine / resultant}


# %% [markdown]
# Each subset is one part from the first 15 animals and one from the other 16, so its sums cost one addition each. We
# keep those whose $S_3$ is within 0.0006 of the printed value: its rounding, and a margin for reading off $\phi$.

# %%
target = paper.paper.loc["Ten animals"].xs("statistic", level="quantity").droplevel("row")


def matching(size: int) -> tuple[list[list[int]], int]:
    """Of the subsets with `size` of the first 15 animals, those that match; and how many there were in all."""
    left = np.array(list(combinations(range(15), size)), dtype=int)
    right = np.array(list(combinations(range(15, 31), 10 - size)), dtype=int)
    right_sums = terms[:, right].sum(axis=2)
    kept = []
    for part in left:
        score = under_null(terms[:, part].sum(axis=1, keepdims=True) + right_sums)["score"]
        kept += [[*part, *rest] for rest in right[np.abs(score - target["score"]) < 0.0006]]
    return kept, len(left) * len(right)


by_size = [matching(size) for size in range(11)]
subsets = np.array([subset for kept, _ in by_size for subset in kept])
searched = sum(count for _, count in by_size)
assert searched == comb(31, 10), "Every subset should be searched."
print(f"{searched:,} subsets searched; about {round(len(subsets), -2):,} have the printed score statistic.")

# %% [markdown]
# The gradient statistic is $S_4 = \tilde\phi V (1 + \cos\tilde\theta)\,\hat\beta_2$. So the printed $S_4$ tells us what
# a matching subset's $\hat\beta_2$ must be. With that slope, a fine search over the intercept gives its $S_1$, which we
# require to be within 0.005 of the printed one.

# %%
null = under_null(terms[:, subsets].sum(axis=2))
slope = target["gradient"] / (null["phi"] * null["v"] * (1 + null["cos theta"]))
animals = subsets.T  # a column for each subset
centred = x[animals] - x[animals].mean(axis=0)


def best_length(directions: np.ndarray) -> np.ndarray:
    """For each subset, the largest mean of cos(y - theta) over the directions at its centre."""
    length = np.full(len(subsets), -1.0)
    for direction in directions:
        theta = 2 * np.arctan(np.tan(direction / 2) + slope * centred)
        length = np.maximum(length, np.cos(y[animals] - theta).mean(axis=0))
    return length


length = best_length(np.linspace(-np.pi, np.pi, 1002)[1:-1])
phi = np.interp(length, LENGTH, PHI)
full_loglik = 10 * (phi * length - np.log(special.i0(phi)))
null_loglik = 10 * (null["phi"] * null["length"] - np.log(special.i0(null["phi"])))
finalists = subsets[np.abs(2 * (full_loglik - null_loglik) - target["lr"]) < 0.005]

# %% [markdown]
# The few that remain are fitted properly, and ranked by the largest gap between their four statistics and the printed
# ones. A gap under 0.0005 is a match. Animals 6 and 12 have the same distance and direction, so subsets that differ only
# by swapping them are the same data. Of such a pair we keep the one with the lower row numbers.

# %%
distinct = {}
for rows in sorted(finalists.tolist()):
    distinct.setdefault(tuple(sorted(zip(x[rows], y[rows], strict=True))), rows)
finalists = np.array(list(distinct.values()))

statistics = [model_of(data.iloc[rows]).test(y[rows], {"distance": 0}).statistic for rows in finalists]
ranking = pd.DataFrame(statistics, index=[", ".join(map(str, rows + 1)) for rows in finalists])
ranking["largest gap"] = (ranking - target).abs().max(axis=1)
show(ranking.sort_values("largest gap").head(3).rename_axis(columns="Rows of the data"), 5)

# %% [markdown]
# Exactly one subset matches, and the next is far off. On it, LR and Wald reject at 10% and the other two do not, as the
# paper says. We chose the subset by these very statistics, so they are a weaker check than the other 54 numbers: they
# show that some ten of the animals give the printed values.

# %% tags=["hide-input"]
assert (ranking["largest gap"] < 0.0005).sum() == 1, "Exactly one subset should give the printed statistics."
assert np.flatnonzero(data.duplicated(keep=False)).tolist() == [5, 11], "Only animals 6 and 12 should be alike."
assert np.diff(np.sort(ranking["largest gap"])[:4]).min() > 1e-5, "Rounding error must not decide the ranking."
ten = data.iloc[finalists[ranking["largest gap"].argmin()]]
result = model_of(ten).test(radians(ten, origin), {"distance": 0})
record("Ten animals", "slope=0", result.statistic, result.pvalue)
report.table(beside("Ten animals").droplevel(0).swaplevel(), "periwinkle_ten_animals", 5)

# %% [markdown]
# ### So does direction depend on distance, on these ten?
#
# The paper ends on that disagreement. [Our advice](08_other_families.ipynb#advice) is to take LR's corrected p-value, or
# the bootstrap's if that is called rough. Here are both.

# %% tags=["nbval-ignore-output"]
advised = model_of(ten).test(radians(ten), {"distance": 0}, bootstrap=999, seed=1, progress=False)
advised

# %% tags=["hide-input"]
assert not advised.correction_note and round(advised.corrected_pvalue, 2) == 0.14, "The text quotes a sound p of 0.14."
check("the bootstrap agrees, for all four", advised.bootstrap_pvalue, np.sqrt(0.14 * 0.86 / 999), 0.14, 0.14)

# %% [markdown]
# The correction is not rough, so the p-value to quote is 0.14, and the bootstrap gives about the same for all four
# statistics. So these ten animals do not show a slope at the 10% level. The authors' score and gradient tests reached the
# same decision, and LR and Wald rejected only because their $\chi^2$ p-values are too small in so small a sample. That is
# no evidence against a slope, which all 31 animals show clearly.
#
# ## Verdicts
#
# Besides the numbers, we check Table 5's stars and the decisions that the text reports.


# %% tags=["hide-input"]
def about_table5(p: pd.DataFrame) -> dict[str, pd.Series]:
    """Where each sentence holds, for a table of p-values with a row for each slope."""
    marks = p.map(stars_of)
    agree = marks.nunique(axis=1) == 1
    smallest = p[["lr", "wald"]].max(axis=1) < p[["score", "gradient"]].min(axis=1)
    return {
        "the stars of Table 5": (marks == pvalue.stars.unstack()[TESTS]).all(axis=1),
        "all four tests get the same stars at -0.018 only": agree == (agree.index == "slope=-0.018"),
        "the score and gradient tests always agree": marks.score == marks.gradient,
        "LR and Wald always have the smallest p-values": smallest,
    }


judged = judge_exact(ours)
if origin == 180:
    assert len(judged) == 62, "Every published number should be judged."
    check_exact(judged)
    statement = "all four tests reject a slope of zero, even at 1%"
    claims.confirm("Section 8", statement, "our p-values", no_slope.pvalue < 0.01, control=result.pvalue < 0.01)
    p = pvalue.ours.unstack()[TESTS]
    controls = about_table5(pd.DataFrame(np.roll(p, 1, axis=(0, 1)), p.index, TESTS))  # each under a wrong heading
    for statement, holds in about_table5(p).items():
        claims.confirm("Section 8", statement, "our Table 5", holds, controls[statement])
    on_ten, on_all = ((each.pvalue[TESTS] < 0.1) == [True, True, False, False] for each in (result, no_slope))
    statement = "on the ten animals, only LR and Wald reject at 10%"
    claims.confirm("Section 8", statement, "our p-values", on_ten, control=on_all)
    claims.show()
else:
    judged["verdict"] = NO_VERDICT
    skip("the verdicts, since the paper's numbers are for an origin of 180")
report.save(judged[["printed", "ours", "verdict"]], "verdicts_periwinkles")
report.save(claims.table, "claims_periwinkles")
show(tally(judged, "table"))

# %% tags=["hide-input"]
report.remove_leftovers()
