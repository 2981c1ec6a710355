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
# # Power comparisons (Section 5)
#
# **Question.** Is any of the four tests uniformly most powerful, and does the second-order term tell us anything about
# power in samples of a practical size?
#
# **Answer.** None is, as the paper says, and its $k_1$ to $k_{12}$ are right. Two of its formulas have misprints and
# two of its remarks say too much. The expansion predicts well how power differs between an effect and its opposite. It
# knows nothing of size distortion and other terms of order $1/n$, which with 20 observations can be as large.

# %% tags=["parameters"]
family = "gamma"  # the first of the three simulated models
link = "log"
intercept = 0.5  # its predictor is intercept + 0.5 x + effect * z
phi = 2  # of all three models
n_values = [20, 120]
reach = 2.5  # the largest effect, in standard errors
level = 0.05
replications = 10_000  # for each effect
seed = 1
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %%
import warnings
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp
from scipy import integrate, optimize, stats

from replication import Model
from replication.arrays import Array
from replication.expansions import PAIRS, differences
from replication.families import FAMILIES
from replication.paper.claims import Claims
from replication.paper.parameters import at_defaults, real, whole, wholes
from replication.paper.report import Report, legend, panels, say, show, style
from replication.paper.symbols import (
    GLM,
    GLM_REDEFINED,
    V1,
    Z1,
    C,
    E,
    F,
    G,
    H,
    J,
    T,
    U,
    V,
    W,
    Z,
    efg,
    equal,
    general,
    mu1,
    mu2,
)
from replication.paper.symbols import phi as precision
from replication.statistics import TEST_NAMES, TESTS

standard = at_defaults("03_power_comparisons", globals())
report, claims, phi, level = Report(output), Claims(), real("phi", phi), real("level", level)
n_values, replications = wholes("n_values", n_values), whole("replications", replications)

# %% [markdown]
# ## The differences in power
#
# Write $\Pi_1, \dots, \Pi_4$ for the powers of the LR, Wald, score and gradient tests. Since
# $G_{m,\lambda} - G_{m+2,\lambda} = 2g_{m+2,\lambda}$, where $g$ is the density, each difference collapses to two
# terms:
#
# $$\Pi_i - \Pi_j = k\,g_{f+4,\lambda}(x) + k'\,g_{f+6,\lambda}(x).$$
#
# We make that substitution in the [coefficients](02_coefficients.ipynb) and compare with the printed $k$. As there, a
# trace over the observations is understood.

# %%
b, (g2, g4, g6) = general(), sp.symbols("g2 g4 g6")
steps = [0, -2 * g2, -2 * (g2 + g4), -2 * (g2 + g4 + g6)]  # G(f + 2k) less G(f)
gaps = [sp.expand(sum((b[j][k] - b[i][k]) * steps[k] for k in range(4))) for i, j in PAIRS]
k = [gap.coeff(density) for gap in gaps for density in (g4, g6)]
assert not any(gap.has(g2) for gap in gaps) and equal(k, differences(b))

D, FG, SKEW, cube = Z - Z1, F + 2 * G, 3 * E - 2 * F + 2 * G, precision * T**3
k1, k2 = -FG * D * T / 2 + (W * T * (J - U) - 2 * W * H) / 2, -FG * cube / 6 - precision * W * T * C / 2
k5, k6 = k1 - SKEW * D * T, -(2 * E - F + 2 * G) * cube / 2 - precision * W * T * C / 2
k11, k12 = -3 * (F - E) * D * T - W * T * (U - J) - 2 * W * H, -(F - E) * cube - precision * W * T * C
printed = [k1, k2, 3 * k1, 3 * k2, k5, k6, -2 * k1, -2 * k2, k1 - k5, SKEW * cube / 3, k11, k12]
claims.confirm("Section 5", "$k_1$ to $k_{12}$", "derived from the $b_{ik}$", equal(k, printed))

# %%
k1, k2 = -FG * D * T / 2, -FG * cube / 6
k5, k6 = k1 - (F - G) * D * T, -F * cube / 2
printed = [k1, k2, 3 * k1, 3 * k2, k5, k6, -2 * k1, -2 * k2, k1 - k5, (F - G) * cube / 3, -3 * G * D * T, -G * cube]
glm = [sp.expand(each.subs(GLM)) for each in k]
claims.confirm("Section 5", "$k_1$ to $k_{12}$ in GLMs", "symbolic reduction", equal(glm, printed, GLM_REDEFINED))

# %% [markdown]
# ## When are two tests equal?
#
# Two tests have the same power to this order when both their $k$ vanish. In a generalised linear model the canonical
# link has $\mu' = V$, and the identity link has $\mu'' = 0$.


# %%
def same(i: int, j: int, case: dict[Any, Any], among: list[sp.Expr] = glm) -> bool:
    at = 2 * PAIRS.index((i - 1, j - 1))
    return equal(among[at : at + 2], [0, 0], case)


CANONICAL = {mu1: V, mu2: V * V1}
claims.confirm("Section 5", r"$\Pi_2 = \Pi_3$ in GLMs with the canonical link", "symbolic", same(2, 3, CANONICAL))
claims.confirm("Section 5", r"$\Pi_3 = \Pi_4$ in GLMs with the identity link", "symbolic", same(3, 4, {mu2: 0}))
claims.confirm(
    "Section 5",
    r"among GLMs, $\Pi_1 = \Pi_3$ only for the normal",
    "solved for $V'$",
    sp.solve(glm[8:10], [V1, mu2], dict=True) == [{V1: 0}],
)
claims.confirm(
    "Section 5",
    "among GLMs, all four are equal only for the normal with the identity link",
    "solved for $V'$ and $\\mu''$",
    sp.solve(glm, [V1, mu2], dict=True) == [{V1: 0, mu2: 0}],
)

# %% [markdown]
# The paper finds $\Pi_1 = \Pi_2 = \Pi_4$ when $F = -2G$. That is so, but the differential equation it gives for the
# link lacks a factor $V'$, and its solution has the exponent upside down. For a link $\eta = \int V^a d\mu$ we have
# $\mu' = V^{-a}$ and $\mu'' = -aV^{-2a-1}V'$. The paper's example, $\mu^{-1/3}$ for the gamma, is right.


# %%
def three_equal(case: dict[Any, Any]) -> bool:
    return same(1, 2, case) and same(1, 4, case)


def integral_link(a: sp.Rational) -> dict[Any, Any]:
    return {mu1: V**-a, mu2: -a * V ** (-2 * a - 1) * V1}


forms = (r"$\mu'' = 2\mu'^2/(3V)$", r"$\mu'' = 2V'\mu'^2/(3V)$")
claims.correct(
    "Section 5, the condition $F = -2G$",
    forms,
    "symbolic",
    [three_equal({mu2: 2 * by * mu1**2 / (3 * V)}) for by in (1, V1)],
)
forms = (r"$\eta = \int V^{-3/2}d\mu$", r"$\eta = \int V^{-2/3}d\mu$")
claims.correct(
    "Section 5, its link", forms, "symbolic", [three_equal(integral_link(-sp.Rational(*a))) for a in [(3, 2), (2, 3)]]
)
eta = sp.Symbol("eta", positive=True)
gamma = {V: eta**-6, V1: 2 * eta**-3, mu1: (eta**-3).diff(eta), mu2: (eta**-3).diff(eta, 2)}
claims.confirm(
    "Section 5", r"$\Pi_1 = \Pi_2 = \Pi_4$ for the gamma with link $\mu^{-1/3}$", "symbolic", three_equal(gamma)
)

# %% [markdown]
# These equalities contradict the paper's earlier remark that no pair but LR and score can be equal.
#
# LR and score are equal whenever $3E - 2F + 2G = 0$, that is $2D_3 = 3D_2'$: the score is not skewed. Among our ten
# families that singles out the normal and the von Mises, as the paper says. But it holds for every symmetric location
# family, and Student's $t$, with $t(y, \theta) = -\log\{1 + (y-\theta)^2\}$, is a dispersion model too.

# %%
forms = ("only LR and score can have equal power", "other pairs can, in linear models")
others = [pair for pair in [(1, 2), (1, 4), (2, 3), (2, 4), (3, 4)] if same(*pair, CANONICAL) or same(*pair, gamma)]
claims.correct("Section 5, equal powers", forms, "the section's own GLM cases", [not others, bool(others)])

expected = {name: each.expectations(np.array(0.4), np.array(2.0)) for name, each in FAMILIES.items()}
unskewed = {name for name, (_, d3, slope) in expected.items() if np.isclose(2 * d3, 3 * slope)}
error = sp.Symbol("y")
student = [
    integrate.quad(
        sp.lambdify(error, (-sp.log(1 + error**2)).diff(error, order) / (1 + error**2) ** 2 * 2 / sp.pi),
        -np.inf,
        np.inf,
    )[0]
    for order in (2, 3)
]
student_equal = same(1, 3, efg(mu1, mu2, student[0], -round(student[1], 9), 0), k)
forms = (
    r"$\Pi_1 = \Pi_3$ only for normal and von Mises models",
    "for these two among the usual families, and for any symmetric location family",
)
claims.correct(
    "Section 5, LR and score",
    forms,
    "Student's $t$",
    [not student_equal, student_equal and unskewed == {"normal", "von_mises"}],
)

# %% [markdown]
# ## No test is uniformly best
#
# Every $k$ is odd in $\epsilon$, so any ranking reverses when the effect does. The link matters too. Here are two
# groups of gamma observations, 30 with mean 1 and 10 with a mean one standard error of $\eta$ below or above it.

# %%
groups, records = pd.DataFrame({"x": [0] * 30 + [1] * 10}), {}
for name, at_one in {"identity": 1, "log": 0, "inverse": 1, "inverse_squared": 1}.items():
    design = Model("~ x", groups, "gamma", name)
    se = 0.01 / design.local_power({"Intercept": at_one, "x": 0.01}, 20, {"x": 0}).noncentrality ** 0.5
    for effect in (-1, 1):
        records[name, f"{effect:+d} se"] = design.local_power({"Intercept": at_one, "x": effect * se}, 20, {"x": 0})
powers = pd.DataFrame({key: local.power for key, local in records.items()}).T
best = powers.ge(powers.max(axis=1) - 1e-12, axis=0)
report.table(
    powers.assign(best=[", ".join(TEST_NAMES[t] for t in best.columns[row]) for row in best.to_numpy()]), "best_test"
)

# %% [markdown]
# Each of Wald, score and gradient is best somewhere and worst somewhere else. LR is never alone in either place: since
# $k_3 = 3k_1$ and $k_4 = 3k_2$, its power always lies a third of the way from the gradient test's to Wald's. The same
# designs confirm the paper's rule that a difference has the sign that its two $k$ share.

# %%
claims.confirm("Section 5", "no test is uniformly most powerful", "gamma designs in which each is beaten", ~best.all())
assert best[["wald", "score", "gradient"]].any().all() and np.allclose(3 * powers.lr, powers.wald + 2 * powers.gradient)
signs = [
    np.sign(local.power.iloc[i] - local.power.iloc[j]) == np.sign(pair.sum())
    for local in records.values()
    for (i, j), pair in zip(PAIRS, local.k.to_numpy().reshape(6, 2), strict=True)
    if pair.prod() > 1e-20
]
claims.confirm(
    "Section 5", "the orderings that follow from the signs of the $k$", "the same designs", signs and all(signs)
)

# %% [markdown]
# ## The order of the error
#
# For the mean of $n$ exponential observations, each statistic is a function of $\bar y$, which has a gamma
# distribution, so the power is known exactly. We keep the effect at 1.5 standard errors as $n$ grows.


# %%
def exact_power(n: int, mean: float) -> Array:
    def excess(m: float, i: int) -> float:
        statistics = [2 * (m - 1 - np.log(m)), np.log(m) ** 2, (m - 1) ** 2, (m - 1) * np.log(m)]
        return n * statistics[i] - stats.chi2.isf(0.05, 1)

    low, high = ([optimize.brentq(excess, *side, args=(i,)) for i in range(4)] for side in [(0.01, 1), (1, 9)])
    return stats.gamma.cdf(low, n, scale=mean / n) + stats.gamma.sf(high, n, scale=mean / n)


sizes, errors = 50 * 4 ** np.arange(6), {"First order": [], "Second order": []}
for n in sizes:
    local = Model("~ 1", pd.DataFrame(index=range(n)), "gamma").local_power(
        {"Intercept": 1.5 / n**0.5}, 1, {"Intercept": 0}
    )
    exact = exact_power(n, np.exp(1.5 / n**0.5))
    errors["First order"].append(np.abs(local.first_order - exact))
    errors["Second order"].append(np.abs(local.power.to_numpy() - exact))

# %%
figure, axes = panels(1, 2, sharey=True)
for panel, (order, error), slope in zip(axes, errors.items(), (-0.5, -1), strict=True):
    for test, each in zip(TESTS, np.transpose(error), strict=True):
        panel.loglog(sizes, each, **style(test))
    panel.loglog(
        sizes, 2.5 * sizes.astype(float) ** slope, color="0.5", linewidth=0.8, label="Slope −1/2 (left), −1 (right)"
    )
    panel.set(title=order, xlabel="Sample size n")
axes[0].set(ylabel="Absolute error of the power")
legend(figure)
report.figure(
    figure, "error_against_n", "Error against n on log scales: slope minus a half at first order, minus one at second."
)
slopes = pd.DataFrame(
    {name: np.polyfit(np.log(sizes[2:]), np.log(error[2:]), 1)[0] for name, error in errors.items()}, TESTS
)
show(slopes.T.rename_axis(columns="Fitted slope"), 2)
claims.confirm(
    "Section 4",
    "the remainder is of order $1/n$",
    "exact power for an exponential mean",
    np.abs(slopes - [-0.5, -1]) < 0.1,
)

# %% [markdown]
# ## Against simulation
#
# Now three regressions with an estimated precision. The covariate $x$ is evenly spread over $(0, 1)$, and $z$ marks one
# observation in five, an unbalanced design in which the second-order term is large. We test one coefficient, at effects
# of up to a few standard errors either way.

# %%
linear = {"x": 0.5, "z": 0}
MODELS = {  # the model's arguments, and its coefficients under the null; the last is tested
    f"{family}, {link}": (("~ x + z", family, link), {"Intercept": real("intercept", intercept)} | linear),
    "von_mises, tan_half ": (("~ x + z", "von_mises", "tan_half"), {"Intercept": 0.2} | linear),
    "normal, a + b exp(cx)": (("~ a + b * exp(c * x)", "normal", "identity"), {"a": 1, "b": 8, "c": -3}),
}
EFFECTS = real("reach", reach) * np.linspace(-1, 1, 7)


def curves(name: str, n: int) -> pd.DataFrame:
    (formula, *rest), coef = MODELS[name]
    rows = pd.DataFrame({"x": (np.arange(n) + 0.5) / n, "z": np.arange(n) % 5 == 2})
    design, (tested, value) = Model(formula, rows, *rest, start=coef if "c" in coef else None), list(coef.items())[-1]
    se, found = 1e-3 / design.local_power(coef | {tested: value + 1e-3}, phi, {tested: value}).noncentrality ** 0.5, {}
    for effect in EFFECTS:
        setting = (coef | {tested: value + effect * se}, phi, {tested: value})
        with warnings.catch_warnings(action="ignore"):  # the cautions are counted below
            local = design.local_power(*setting, level=level)
        study = design.simulate(
            *setting, replications=replications, seed=seed, jobs=jobs, scheduler=scheduler, progress=False
        )
        columns = {"first": local.first_order, "second": local.power, "simulated": study.rejection_rate(level)}
        found[effect] = pd.DataFrame(columns | {"failures": study.failures, "caution": bool(local.cautions)})
    return pd.concat(found, names=["effect", "test"])


results = pd.concat({(name, n): curves(name, n) for name in MODELS for n in n_values}, names=["model", "n"])

# %%
figure, axes = panels(len(n_values), 3, 0.9 + 2.3 * len(n_values), sharex=True, sharey=True, squeeze=False)
for (name, n), panel in zip([(name, n) for n in n_values for name in MODELS], axes.flat, strict=True):
    wide = results.sort_index().loc[name, n].unstack("test")
    panel.plot(wide["first", "lr"], color="0.6", linewidth=3, label="First order")
    for test in TESTS:
        panel.plot(wide["second", test], **style(test, markevery=[], linewidth=1))
        panel.plot(wide["simulated", test], **style(test, linestyle="", label=None))
    panel.set(title=f"{name}\nn = {n}")
figure.supxlabel("Effect, in standard errors (lines: second order; points: simulated)", size=9)
figure.supylabel("Power", size=9)
legend(figure)
report.figure(
    figure, "power_curves", "First-order, second-order and simulated power for three models at two sample sizes."
)

# %% [markdown]
# The second-order term is odd in the effect, and the terms of order $1/n$ are even. So the table splits the error in
# two. The *tilt* is half the gap between the powers at an effect and at its opposite, which the expansion can predict.
# The *even part* is the error that the two share, which it cannot; with no effect, that is the distortion of the size.
# All are in percentage points, averaged in absolute value over the tests and the effects.

# %% tags=["nbval-ignore-output"]
summary = {}
for key, part in results.groupby(["model", "n"], sort=False):
    first, second, simulated = (
        100 * part[name].to_numpy(float).reshape(7, 4) for name in ("first", "second", "simulated")
    )
    errors = {"1st order": simulated - first, "2nd order": simulated - second}
    summary[key] = {("error", order): np.abs(np.delete(e, 3, axis=0)).mean() for order, e in errors.items()}
    summary[key] |= {("error in the tilt", order): np.abs(e[4:] - e[2::-1]).mean() / 2 for order, e in errors.items()}
    even = (errors["1st order"][3:] + errors["1st order"][3::-1]) / 2
    summary[key] |= {("even part", "size"): np.abs(even[0]).mean(), ("even part", "power"): np.abs(even[1:]).mean()}
summary = pd.DataFrame(summary).T
report.table(summary, "power_errors", 1)
say(
    f"Each simulated power has a standard error of at most {50 / replications**0.5:.1f} points. In all, "
    f"{results.failures.sum() // 4:,} fits failed and are left out, and `local_power` warned that the expansion might "
    f"mislead at {results.caution.sum() // 4} of the {len(results) // 4} settings."
)

# %% [markdown]
# At $n = 120$ the second-order term earns its place: in all three models it removes most of the tilt and about half or
# more of the whole error. At $n = 20$ it still gets most of the tilt in the two linear models, but leaves errors of
# several points. In the nonlinear model it does not help there at all, because size distortion and the other even terms
# swamp it. So with a few dozen rows, or whenever `local_power` warns, simulate.

# %%
if standard:
    left = summary.xs("2nd order", axis=1, level=1) / summary.xs("1st order", axis=1, level=1)
    assert (left.xs(120, level=1) < [0.75, 0.5]).all(axis=None), "the second order helps at n = 120"
    assert (summary["error", "2nd order"].xs(20, level=1) > 3).all(), "it leaves errors of several points at n = 20"
    assert (left.loc[list(MODELS)[2], 20] > 0.75).all(), "and does not help in the nonlinear model"
report.save(claims.table, "claims_power_comparisons")
