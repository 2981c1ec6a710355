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
# # Power comparisons (Section 5)
#
# **Question.** Is one of the four tests always the most powerful? And how far can the expansion be trusted?
#
# **Answer.** None is, as the paper says: to second order, a test that leads for one effect trails for the opposite
# effect. The paper's twelve coefficients $k$ are right. Two formulas about links have misprints, and one of them is
# itself a stated result. With a few dozen observations, the expansion alone is a rough guide.
#
# We read the comparisons off the result of [notebook 02](02_coefficients.ipynb), that each statistic is distributed,
# to this order, as LR plus one cubic.
# [The table of notation](../docs/notation.md) collects the symbols.

# %% tags=["parameters"]
family = "gamma"  # the first of the three simulated models
link = ""  # if empty, the family's default
intercept = 0.5  # its predictor is intercept + 0.5 x + effect * z
phi = 2.0  # of all three models
n_values = [20, 120]
reach = 2.5  # the largest effect, in standard errors
level = 0.05
replications = 10_000  # for each effect
seed = 1
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
import warnings
from itertools import product

import numpy as np
import pandas as pd
import sympy as sp
from scipy import integrate, optimize, special, stats

from replication import Regression
from replication.dispersion.families import FAMILIES, find_family
from replication.errors import number
from replication.paper.claims import Claims
from replication.paper.symbols import GLM, GLM_REDEFINED, MATRICES, V1, V, efg, equal, general, mu1, mu2, tr
from replication.paper.symbols import phi as precision
from replication.simulation.workers import map_tasks
from replication.statistics import TESTS
from replication.suite.display import say, show, show_markdown, words
from replication.suite.figures import legend, panels, style
from replication.suite.monte_carlo import check
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters
from replication.suite.typesetting import equations, typeset

standard = read_parameters("03_power_comparisons", globals())
report = Report(output, "03_power_comparisons")
claims = Claims()
number("reach", reach, 0)
link = find_family(family).default_link if link is None else link
E, F, G, W, T, B, Z, Z1, C, P, H, J, U = MATRICES

# %% [markdown]
# ## The differences in power
#
# Write $\Pi_1, \dots, \Pi_4$ for the powers of the LR, Wald, score and gradient tests, to second order. The tests
# exceed LR, in distribution, by the cubics $\Delta_i = 0$, $-\tau/3$, $\sigma/3$ and $\tau/6$, where $\tau$ is the log-likelihood's mean
# third derivative and $\sigma$ is the score's skewness. Notebook 02 found that a cubic adds
# $-(\omega - 1)(3\omega\Delta_M + \omega^2\Delta_*)/2$ to $\sum b_{ik}\omega^k$. Here $\Delta_*$ is its value at
# $\epsilon^*$, and $\Delta_M$ has the variance $M$ in place of two of the three $\epsilon^*$.
#
# Each $\omega^k$ stands for a noncentral $\chi^2$ with $f + 2k$ degrees of freedom. So the factor $\omega - 1$ takes
# the difference of two neighbouring tails, and that is twice a density $g$:
# $G_{m,\lambda} - G_{m+2,\lambda} = 2g_{m+2,\lambda}$. With $\Delta = \Delta_i - \Delta_j$, at the critical value $x$,
#
# $$\Pi_i - \Pi_j = -3\Delta_M\,g_{f+4,\lambda}(x) - \Delta_*\,g_{f+6,\lambda}(x).$$
#
# The paper quotes that identity for $G$ as well known. We check it on a grid of $m$, $\lambda$ and $x$, with $g_m$ in
# place of $g_{m+2}$ for a control.

# %%
df, noncentrality, x = np.meshgrid([1, 2, 5], [0.5, 3, 10], [1, 3.84, 9])
between_tails = stats.ncx2.cdf(x, df, noncentrality) - stats.ncx2.cdf(x, df + 2, noncentrality)
gap, control = (np.abs(between_tails - 2 * stats.ncx2.pdf(x, m, noncentrality)).max() for m in (df + 2, df))
print(f"The largest gap is {gap:.9f}, and in the control {control:.2f}.")
statement = r"$G_{m,\lambda} - G_{m+2,\lambda} = 2g_{m+2,\lambda}$"
claims.confirm("Section 5", statement, "SciPy's distribution, on a grid", gap < 1e-9, control < 1e-9)

# %% [markdown]
# Four tests make six pairs, and so twelve coefficients, which the paper calls $k_1$ to $k_{12}$.

# %%
tau_m, tau_star, sigma_m, sigma_star = sp.symbols(r"\tau_M \tau_* \sigma_M \sigma_*")
PAIRS = [(1, 4), (2, 4), (3, 4), (1, 2), (1, 3), (2, 3)]


def cubic(test: int, tau: sp.Expr, sigma: sp.Expr) -> sp.Expr:
    return {1: 0, 2: -tau / 3, 3: sigma / 3, 4: tau / 6}[test]


in_cumulants = []
for i, j in PAIRS:
    in_cumulants.append(-3 * (cubic(i, tau_m, sigma_m) - cubic(j, tau_m, sigma_m)))
    in_cumulants.append(-(cubic(i, tau_star, sigma_star) - cubic(j, tau_star, sigma_star)))

# %% tags=["hide-input"]
cells = [f"$k_{{{number}}} = {typeset(each)}$" for number, each in enumerate(in_cumulants, start=1)]
differences = [rf"$\Pi_{i} - \Pi_{j}$" for i, j in PAIRS]
show_markdown(pd.DataFrame({"Difference": differences, "Of $g_{f+4}$": cells[::2], "Of $g_{f+6}$": cells[1::2]}))

# %% [markdown]
# So the paper's relations $k_3 = 3k_1$ and $k_7 = -2k_1$ only say again that Wald's cubic is $-2$ times the gradient's.
# In a dispersion model the four sums are these traces, and with them all twelve $k$ equal the printed ones.

# %% tags=["hide-input"]
Z2 = Z - Z1
SKEW = 3 * E - 2 * F + 2 * G
traces = {
    tau_m: -tr((F + 2 * G) * Z2 * T + W * T * (U - J) + 2 * W * H),
    tau_star: -precision * tr((F + 2 * G) * T**3 + 3 * W * T * C),
    sigma_m: tr(SKEW * Z2 * T),
    sigma_star: precision * tr(SKEW * T**3),
}
equations({typeset(name): value for name, value in traces.items()})
lr, _, score, gradient = general()
from_the_b = [4 * (gradient[1] - lr[1]), -12 * gradient[3], -2 * score[2], -6 * score[3]]
assert equal(list(traces.values()), from_the_b), "These are the sums in notebook 02's coefficients."
k = [each.subs(traces).replace(tr, lambda inside: inside) for each in in_cumulants]


def are_ours(printed: list[sp.Expr], derived: list[sp.Expr], *cases: dict) -> bool:
    """Compare k_1 to k_12, of which the paper gives some in terms of others."""
    in_full = [each.subs(k5, printed[4]).subs({k1: printed[0], k2: printed[1]}) for each in printed]
    return equal(derived, in_full, *cases)


k1, k2, k5 = sp.symbols("k_1 k_2 k_5")
printed = [
    -tr((F + 2 * G) * Z2 * T) / 2 + tr(W * T * (J - U) - 2 * W * H) / 2,
    -precision / 6 * tr((F + 2 * G) * T**3) - precision / 2 * tr(W * T * C),
    3 * k1,
    3 * k2,
    k1 - tr(SKEW * Z2 * T),
    -precision / 2 * tr((2 * E - F + 2 * G) * T**3) - precision / 2 * tr(W * T * C),
    -2 * k1,
    -2 * k2,
    k1 - k5,
    precision / 3 * tr(SKEW * T**3),
    -3 * tr((F - E) * Z2 * T) - tr(W * T * (U - J) + 2 * W * H),
    -precision * tr((F - E) * T**3) - precision * tr(W * T * C),
]
without_bend = are_ours(printed, [each.subs(C, 0) for each in k])
claims.confirm("Section 5", "$k_1$ to $k_{12}$", "derived from the cubics", are_ours(printed, k), control=without_bend)

# %% [markdown]
# ## No test is best
#
# Every $k$ changes sign with the effect, since it holds $\epsilon^*$ once or three times. So to second order, any
# ranking of the tests is reversed for the opposite effect. The link matters too, because it changes $\tau$. Take gamma
# responses with $\phi = 20$ in two groups: 30 with mean 1, and 10 whose predictor $\eta$ lies one standard error (se)
# below or above the first group's. These are the second-order powers.


# %%
def standard_error(model: Regression, at_null: dict[str, float], tested: str, phi: float) -> float:
    """The noncentrality is the squared effect in standard errors, so any small effect reveals their size."""
    moved = at_null | {tested: at_null[tested] + 0.001}
    return 0.001 / model.local_power(moved, phi, {tested: at_null[tested]}).noncentrality ** 0.5


groups = pd.DataFrame({"Intercept": 1, "x": [0] * 30 + [1] * 10})
EXPONENTS = {"identity": 1, "log": 0, "inverse": -1, "inverse_squared": -2}  # eta is this power of the mean, or its log


def two_groups(link: str, effect: int, phi: float) -> tuple:
    """The expansion, and the second group's mean."""
    design = Regression(groups, "gamma", link)
    at_null = {"Intercept": 0 if link == "log" else 1, "x": 0}
    shift = effect * standard_error(design, at_null, "x", phi)
    mean = np.exp(shift) if link == "log" else (1 + shift) ** (1 / EXPONENTS[link])
    return design.local_power(at_null | {"x": shift}, phi, null={"x": 0}), mean


SETTINGS = list(product(EXPONENTS, (-1, 1)))
powers = pd.DataFrame({(name, f"{side:+d} se"): two_groups(name, side, 20)[0].power for name, side in SETTINGS}).T

# %% tags=["hide-input"]
is_best = powers.ge(powers.max(axis=1) - 1e-12, axis=0)
is_worst = powers.le(powers.min(axis=1) + 1e-12, axis=0)
winners = [", ".join(map(words, is_best.columns[row])) for row in is_best.to_numpy()]
report.table(powers.assign(best=winners), "best_test")
assert (is_best.any() & is_worst.any())[["wald", "score", "gradient"]].all(), (
    "Each test but LR should be best somewhere, and worst somewhere."
)
assert np.allclose(3 * powers.lr, powers.wald + 2 * powers.gradient), (
    "LR's power should be a weighted mean of Wald's and gradient's."
)

# %% [markdown]
# Each of Wald, score and gradient is best somewhere and worst somewhere else. LR is never alone in either place:
# its power lies a third of the way from the gradient test's to Wald's.
#
# ### The orderings, against exact powers
#
# The densities are positive. So where its two $k$ share a sign, the paper concludes that a difference in power has that
# sign. We can check this without the expansion. With $\phi$ known, each statistic depends only on the ratio of the two
# groups' averages, and that ratio has an $F$ distribution.


# %%
def statistics_over_phi(ratio: float, exponent: int) -> list[float]:
    pooled = (30 + 10 * ratio) / 40
    step = special.boxcox(ratio, exponent)  # between the groups' predictors, in units that give the link slope 1 at 1
    excess = 10 * (ratio / pooled - 1)
    return [
        2 * (40 * np.log(pooled) - 10 * np.log(ratio)),  # LR
        step**2 / (1 / 30 + ratio ** (2 * exponent) / 10),  # Wald
        excess**2 * (1 / 30 + 1 / 10),  # score
        excess * step / pooled**exponent,  # gradient
    ]


def two_group_power(test: int, exponent: int, mean: float, phi: float) -> float:
    def beyond(ratio: float) -> float:
        return phi * statistics_over_phi(ratio, exponent)[test - 1] - CRITICAL

    ratio = stats.f(2 * 10 * phi, 2 * 30 * phi, scale=mean)
    return ratio.cdf(optimize.brentq(beyond, 0.5, 1)) + ratio.sf(optimize.brentq(beyond, 1, 2))


CRITICAL = stats.chi2.isf(0.05, 1)


# %% tags=["hide-input"]
def exact_powers(name: str, side: int, known: float) -> pd.Series:
    _, mean = two_groups(name, side, known)
    return pd.Series({test: two_group_power(test, EXPONENTS[name], mean, known) for test in (1, 2, 3, 4)})


def borne_out(exact: pd.DataFrame, known: float) -> list[bool]:
    """For each ordering that the signs predict, whether the exact powers have it. Their columns are the settings."""
    found = []
    for (name, side), power in exact.items():
        local, _ = two_groups(name, side, known)
        for (i, j), (first, second) in zip(PAIRS, local.k.to_numpy().reshape(6, 2), strict=True):
            if first * second > 1e-20:
                found.append(first * (power[i] - power[j]) > 0)
    return found


def beaten(exact: pd.DataFrame) -> pd.Series:
    return (exact < exact.max() - 1e-9).any(axis=1)


exact = {known: pd.DataFrame({each: exact_powers(*each, known) for each in SETTINGS}) for known in (20, 2000)}
held = {known: borne_out(powers, known) for known, powers in exact.items()}
orderings = {f"φ = {known}": [len(held[known]), sum(held[known]), beaten(exact[known]).sum()] for known in exact}
rows = ["Orderings that the signs predict", "Those that the exact powers bear out", "Tests that are beaten somewhere"]
show(pd.DataFrame(orderings, rows))

evidence = "exact powers in two gamma groups"
one_setting = beaten(exact[2000][SETTINGS[:1]])
claims.confirm("Section 5", "no test is uniformly most powerful", evidence, beaten(exact[2000]), control=one_setting)
opposite_effect = borne_out(exact[2000].rename(columns={-1: 1, 1: -1}, level=1), 2000)
statement = "the orderings that follow from the signs of the $k$"
claims.confirm("Section 5", statement, evidence, held[20] + held[2000], control=opposite_effect)

# %% [markdown]
# The exact powers bear out every predicted ordering, both for the table above and at a precision so large that the
# later terms of the series are negligible.
#
# ## When are two tests equally powerful?
#
# They are when their cubics are equal. LR, Wald and gradient agree if $\tau = 0$, and LR and score if $\sigma = 0$.
# Wald and score agree if $\tau + \sigma = 0$, and score and gradient if $\tau = 2\sigma$. But $\tau$ holds $C$, $H$,
# $J$ and $U$, which measure the bend of the predictor, and $\sigma$ does not. So, as the paper says, LR and score are
# the only pair that a family or link can make equal for every predictor.
#
# It adds that "only strict inequality holds" for the other pairs. That is true of the class, but not of each model in
# it, even a nonlinear one. Take normal responses with $\eta = az + e^bx$. The four tests of $b$ do not all tie. Those of
# $a$ do, because for them $e^b$ is only another name for a linear coefficient.

# %%
unequal = pd.DataFrame({"x": np.linspace(0.1, 1, 20), "z": np.arange(20) % 2})
at_null = {"a": 0, "b": 0}
bent = Regression(unequal, "normal", predictor="a * z + exp(b) * x", start=at_null)
ties = {f"Test of {name}": bent.local_power(at_null | {name: 0.1}, 25, {name: 0}).power for name in ("b", "a")}
show(pd.DataFrame(ties).T, 4)

# %% tags=["hide-input"]
holds_bend = {pair: sp.expand(second).coeff(W * T * C) != 0 for pair, second in zip(PAIRS, k[1::2], strict=True)}
lr_and_score = holds_bend.pop((1, 3))
assert np.ptp(ties["Test of a"]) < 1e-9 < np.ptp(ties["Test of b"]), "Only the tests of a should tie."
claims.remark(
    "Section 5",
    "only strict inequality holds, except between LR and score",
    '"only strict inequality holds" means that no family or link ties another pair for every predictor; in a given model they can tie',
    "the bend of the predictor is in each of the other five differences",
    list(holds_bend.values()),
    control=lr_and_score,
)

# %% [markdown]
# The paper then lists such ties itself, for generalised linear models (GLMs), where the predictor is linear.
#
# There the response has mean $\mu$ and variance $V(\mu)/\phi$. With $V' = dV/d\mu$, and with $\mu'$ and $\mu''$ the
# derivatives of $\mu$ in $\eta$, the paper takes $F = \mu'\mu''/V$ and $G = F - V'\mu'^3/V^2$. The four sums become
# these, and again give the printed $k$.

# %% tags=["hide-input"]
printed = [
    -tr((F + 2 * G) * Z2 * T) / 2,
    -precision / 6 * tr((F + 2 * G) * T**3),
    3 * k1,
    3 * k2,
    k1 - tr((F - G) * Z2 * T),
    -precision / 2 * tr(F * T**3),
    -2 * k1,
    -2 * k2,
    k1 - k5,
    precision / 3 * tr((F - G) * T**3),
    -3 * tr(G * Z2 * T),
    -precision * tr(G * T**3),
]
glm_k = [sp.expand(each.subs(GLM)) for each in k]
glm_traces = {
    tau_m: -tr((F + 2 * G) * Z2 * T),
    tau_star: -precision * tr((F + 2 * G) * T**3),
    sigma_m: tr((F - G) * Z2 * T),
    sigma_star: precision * tr((F - G) * T**3),
}
equations({typeset(name): value for name, value in glm_traces.items()})
assert equal([each.subs(GLM) for each in traces.values()], list(glm_traces.values()), GLM_REDEFINED), (
    "The traces should reduce to those of a GLM."
)
redefined = are_ours(printed, glm_k, GLM_REDEFINED)
claims.confirm("Section 5", "$k_1$ to $k_{12}$ in GLMs", "symbolic reduction", redefined, control=are_ours(printed, k))

# %% [markdown]
# To find the GLMs in which two tests are equal in every design, we set their two $k$ to zero and solve.

# %%
k_of_pair = {pair: glm_k[2 * place : 2 * place + 2] for place, pair in enumerate(PAIRS)}
conditions = {
    "Wald = score": sp.solve(k_of_pair[2, 3], mu2, dict=True),
    "score = gradient": sp.solve(k_of_pair[3, 4], mu2, dict=True),
    "LR = score": sp.solve(k_of_pair[1, 3], V1, dict=True),
    "LR = Wald = gradient": sp.solve(k_of_pair[1, 2] + k_of_pair[1, 4], mu2, dict=True),
    "all four equal": sp.solve(glm_k, [V1, mu2], dict=True),
}

# %% tags=["hide-input"]
equations(
    {
        rf"\text{{{name}:}}\quad {unknown}": value
        for name, (found,) in conditions.items()
        for unknown, value in found.items()
    }
)
canonical = {mu2: mu1**2 * V1 / V}  # mu' is a multiple of V
for statement, tie, condition, control in [  # the control is a tie that has another condition
    (r"$\Pi_2 = \Pi_3$ in GLMs with the canonical link", "Wald = score", canonical, "LR = Wald = gradient"),
    (r"$\Pi_3 = \Pi_4$ in GLMs with the identity link", "score = gradient", {mu2: 0}, "Wald = score"),
    (r"among GLMs, $\Pi_1 = \Pi_3$ only for the normal", "LR = score", {V1: 0}, "score = gradient"),
    (
        "among GLMs, all four are equal only for the normal with the identity link",
        "all four equal",
        {V1: 0, mu2: 0},
        "LR = score",
    ),
]:
    evidence = "solved for " + " and ".join(f"${unknown}$" for unknown in condition)
    claims.confirm("Section 5", statement, evidence, conditions[tie] == [condition], conditions[control] == [condition])

# %% [markdown]
# The first condition is met by the *canonical* link, for which $\mu' = V$. The second, $\mu'' = 0$, is the identity
# link. The third, $V' = 0$, is the normal family, and the last needs the second and third. All that is as the paper
# says.
#
# The fourth condition is printed without its factor $V'$. The paper's own example decides between the two forms: it
# gives $\eta = \mu^{-1/3}$ for the gamma, where $V = \mu^2$.

# %% tags=["hide-input"]
eta = sp.Symbol("eta", positive=True)


def gamma_with(mean: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
    return {V: mean**2, V1: 2 * mean, mu1: mean.diff(eta), mu2: mean.diff(eta, 2)}


gamma = gamma_with(eta**-3)
three_k = k_of_pair[1, 2] + k_of_pair[1, 4]
claims.confirm(
    "Section 5",
    r"$\Pi_1 = \Pi_2 = \Pi_4$ for the gamma with link $\mu^{-1/3}$",
    "symbolic",
    equal(three_k, [0] * 4, gamma),
    control=equal(three_k, [0] * 4, gamma_with(1 / sp.sqrt(eta))),  # the link that the printed integral gives
)

at_one = {symbol: value.subs(eta, 1) for symbol, value in gamma.items()}
claims.misprint(
    "Section 5, the condition $F = -2G$",
    printed=2 * mu1**2 / (3 * V),
    right=conditions["LR = Wald = gradient"][0][mu2],
    check=(r"$\mu''$ in that example, at $\mu = 1$", float(at_one[mu2])),
    consequence="Solving it gives the wrong link, unless $V' = 1$",
    at=at_one,
)

# %% [markdown]
# Which link meets the condition in general? Try $\eta = \int V^a\,d\mu$, and look at $F + 2G$.

# %%
a = sp.Symbol("a")
slope = V**-a  # mu'
bend = slope.diff(V) * V1 * slope  # mu''
f_plus_2g = (F + 2 * G).subs(GLM_REDEFINED).subs({mu1: slope, mu2: bend})
equations({"F + 2G": sp.factor(sp.simplify(f_plus_2g))})

# %% [markdown]
# It vanishes at $a = -2/3$. The paper prints that exponent upside down, though its gamma example uses the right one.

# %% tags=["hide-input"]
(exponent,) = sp.solve(sp.simplify(f_plus_2g * V ** (3 * a)), a)
claims.misprint(  # the gamma's V is mu^2, so the integral of V^a is a multiple of mu^(2a + 1)
    "Section 5, its link",
    printed=(r"$\eta = \int V^{-3/2}d\mu$", 2 * (-3 / 2) + 1),
    right=(rf"$\eta = \int V^{{{exponent}}}d\mu$", float(2 * exponent + 1)),
    check=(r"the power of $\mu$ in the paper's link for the gamma", -1 / 3),
    consequence="A stated result is wrong, though its example for the gamma is right",
)

# %% [markdown]
# Back to LR and score, which are equal for every predictor when the score is not skewed. That is $3E - 2F + 2G = 0$, or
# $2D_3 = 3D_2'$. Which of our ten families have this property?

# %%
unskewed = []
for name, each in FAMILIES.items():
    d2, d3, d2_slope = each.expectations(np.array(0.4), np.array(2.0))
    if np.isclose(2 * d3, 3 * d2_slope):
        unskewed.append(name)
say(" and ".join(map(words, unskewed)))

# %% [markdown]
# The paper says "only von Mises and normal models", which is true of the families that it lists. More generally, any
# family that is symmetric about $\theta$ and merely shifts with it, such as Student's $t$, has $D_3 = D_2' = 0$ too.

# %% tags=["hide-input"]
symmetric = efg(mu1, mu2, d2=sp.Symbol("D_2"), d3=0, d2_slope=0)
claims.remark(
    "Section 5",
    r"$\Pi_1 = \Pi_3$ only for von Mises and normal models",
    r"$\Pi_1 = \Pi_3$ only for von Mises and normal models, among the families listed; it holds for any symmetric location family",
    "our ten families, and symbolic reduction",
    [set(unskewed) == {"normal", "von_mises"}, equal(k[8:10], [0, 0], symmetric)],
    control=equal(k[8:10], [0, 0], efg(mu1, mu2, d2=-1, d3=1, d2_slope=0)),  # the log-gamma shifts, but is skewed
)

# %% [markdown]
# The paper words the condition as "$k_9 = k_{10} = 0$, i.e. $F = G$ and $E = 0$", with Section 4's $F$ and $G$. That is
# $D_3 = D_2' = 0$, which is enough, but is not needed. Take the normal family, and let $\theta$ be the log of its mean.

# %%
y, theta = sp.symbols("y theta")
t = -((y - sp.exp(theta)) ** 2) / 2
d2, d3 = (t.diff(theta, order).subs(y, sp.exp(theta)) for order in (2, 3))  # these are linear in y
log_mean = efg(1, 0, d2, d3, d2.diff(theta))  # with the identity link
equations({name: each.subs(log_mean) for name, each in {"E": E, "F - G": F - G, "3E - 2F + 2G": SKEW}.items()})

# %% tags=["hide-input"]
assert not equal(E, 0, log_mean) and not equal(F, G, log_mean), "The example should meet neither condition."
claims.remark(
    "Section 5",
    "$k_9 = k_{10} = 0$, i.e. $F = G$ and $E = 0$",
    "$F = G$ and $E = 0$ is sufficient for $k_9 = k_{10} = 0$, but not necessary",
    "symbolic reduction; the normal family in the log of its mean",
    [equal(k[8:10], [0, 0], {F: G, E: 0}), equal(k[8:10], [0, 0], log_mean)],
    control=equal(k[8:10], [0, 0], {F: G}),
)

# %% [markdown]
# Neither $E$ nor $F - G$ is zero, yet LR and score tie. The example is still a normal model, so it adds no family to the
# paper's two.
#
# ## How fast does the error fall?
#
# Notebook 02 took on trust that the second-order power is wrong by $O(1/n)$, where the first-order power is wrong by
# $O(n^{-1/2})$. One model lets us see that without simulation, and with $\phi$ estimated. For $n$ inverse Gaussian
# observations with mean $\theta$, the average $\bar y$ is inverse Gaussian, and $Q = \sum(1/y - 1/\bar y)$ is
# independent of it, with $\phi Q$ distributed as $\chi^2_{n-1}$. Each test of $\log\theta = 0$ rejects when $Q$ is
# below some function of $\bar y$. Its power is then one integral.


# %%
def exact_power(n: int, theta: float, phi: float) -> pd.Series:
    average = stats.invgauss(theta / (n * phi), scale=n * phi)
    y = np.linspace(*average.ppf([1e-10, 1 - 1e-10]), 20_001)
    misfit = n * (y - 1) ** 2 / y  # the two estimates of phi are n / Q and n / (Q + misfit)
    largest_q = [
        misfit / np.expm1(CRITICAL / n),  # LR
        n**2 * np.log(y) ** 2 / (y * CRITICAL),  # Wald
        n**2 * (y - 1) ** 2 / CRITICAL - misfit,  # score
        n**2 * (y - 1) * np.log(y) / CRITICAL - misfit,  # gradient
    ]
    return pd.Series(integrate.simpson(stats.chi2.cdf(phi * np.array(largest_q), n - 1) * average.pdf(y), x=y), TESTS)


# %% [markdown]
# We keep the effect at 1.5 standard errors as $n$ grows, with $\phi = 2$.

# %%
first_errors = {}
second_errors = {}
for n in 50 * 4 ** np.arange(5):
    log_mean = 1.5 / (2 * n) ** 0.5
    one_sample = Regression(pd.DataFrame({"Intercept": np.ones(n)}), "inverse_gaussian", "log")
    local = one_sample.local_power({"Intercept": log_mean}, phi=2, null={"Intercept": 0})
    exact = exact_power(n, np.exp(log_mean), 2)
    first_errors[n] = abs(local.first_order - exact)
    second_errors[n] = abs(local.power - exact)

# %% tags=["hide-input"]
errors = {"First order": pd.DataFrame(first_errors).T, "Second order": pd.DataFrame(second_errors).T}
figure, axes = panels(1, 2, sharey=True)
for panel, (order, error), expected in zip(axes, errors.items(), (-0.5, -1), strict=True):
    for test in TESTS:
        panel.loglog(error[test], **style(test))
    panel.loglog(
        error.index,
        2.5 * error.index.astype(float) ** expected,
        color="0.5",
        linewidth=0.8,
        label="Slope −1/2 (left), −1 (right)",
    )
    panel.set(title=order, xlabel="Sample size n")
axes[0].set(ylabel="Absolute error of the power")
legend(figure)
report.figure(
    figure, "error_against_n", "Error against n on log scales: slope minus a half at first order, minus one at second."
)


def fitted_slopes(error: pd.DataFrame) -> np.ndarray:
    large = np.log(error.loc[800:])
    return np.polyfit(np.log(large.index), large, 1)[0]


slopes = pd.DataFrame({order: fitted_slopes(error) for order, error in errors.items()}, TESTS)
show(slopes.T.rename_axis(columns="Slope, from n = 800"), 2)
assert (np.abs(slopes - [-0.5, -1]) < 0.1).all(axis=None), "The slopes should be near -1/2 and -1."

# %% [markdown]
# The slopes are close to $-1/2$ and $-1$, as they should be.
#
# ## How good is the expansion in small samples?
#
# Now three regressions, with an estimated precision. The covariate $x$ is evenly spread over $(0, 1)$. In the first two
# models $z$ marks one observation in five, and we test its coefficient: in so unbalanced a design the second-order term
# is large. The von Mises model has the *tan-half* link, $\theta = 2\arctan\eta$. In the third, $a + b\exp(cx)$, we test
# the rate $c$.

# %% tags=["hide-input"]
titles = [
    f"{words(family)}, {words(link)}",
    "von Mises, tan-half ",
    "normal, a + b exp(cx)",
]  # the space keeps two alike apart


# %%
def three_models(n: int) -> list[tuple[Regression, dict[str, float], str]]:
    """Each model, its coefficients under the null, and the one that is tested."""
    rows = pd.DataFrame({"Intercept": 1, "x": (np.arange(n) + 0.5) / n, "z": np.arange(n) % 5 == 2})
    curve = {"a": 1, "b": 8, "c": -3}
    return [
        (Regression(rows, family, link), {"Intercept": intercept, "x": 0.5, "z": 0}, "z"),
        (Regression(rows, "von_mises", "tan_half"), {"Intercept": 0.2, "x": 0.5, "z": 0}, "z"),
        (Regression(rows, "normal", predictor="a + b * exp(c * x)", start=curve), curve, "c"),
    ]


def three_powers(model: Regression, at_null: dict[str, float], tested: str, effect: float) -> pd.DataFrame:
    """First-order, second-order and simulated power, for an effect in standard errors."""
    null = {tested: at_null[tested]}
    truth = at_null | {tested: at_null[tested] + effect * standard_error(model, at_null, tested, phi)}
    local = model.local_power(truth, phi, null, level=level)
    with warnings.catch_warnings(action="ignore"):  # failed fits are counted, and reported below
        study = model.simulate(truth, phi, null, replications=replications, seed=seed, progress=False)
    powers = {"first": local.first_order, "second": local.power, "simulated": study.rejection_rate(level)}
    return pd.DataFrame(powers | {"failures": study.failures, "cautioned": bool(local.cautions)})


# %% tags=["hide-input"]
EFFECTS = reach * np.arange(-3, 4) / 3


def all_powers(n: int, effect: float) -> dict[tuple, pd.DataFrame]:
    settings = zip(titles, three_models(n), strict=True)
    return {(title, n, effect): three_powers(*setting, effect) for title, setting in settings}


first, at_null, _ = three_models(min(n_values))[0]
cause = f"intercept = {intercept:g}"
try:
    first.theta(at_null)
    step = standard_error(first, at_null, "z", phi)
    cause = f"reach = {reach:g}"
    for sign in (-1, 1):
        first.theta(at_null | {"z": sign * reach * step})
except ValueError as error:
    raise ValueError(
        f"With {cause}, the first model ({titles[0]}) leaves its range. Change that, or the link."
    ) from error

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "The expansion may mislead")  # these are counted below
    parts = map_tasks(lambda task: all_powers(*task), product(n_values, EFFECTS), jobs=jobs, scheduler=scheduler)
found = {key: powers for part in parts for key, powers in part.items()}
results = pd.concat(found, names=["model", "n", "effect", "test"])
curves = {
    key: part.droplevel(["model", "n"]).unstack("test") for key, part in results.groupby(["model", "n"], sort=False)
}

figure, axes = panels(len(n_values), 3, 0.9 + 2.3 * len(n_values), sharex=True, sharey="row", squeeze=False)
for (n, title), panel in zip(product(n_values, titles), axes.flat, strict=True):
    curve = curves[title, n]
    panel.axhline(0, color="0.6", linewidth=0.8)
    for test in TESTS:
        panel.plot(100 * (curve["second"] - curve["first"])[test], **style(test, markevery=[], linewidth=1))
        panel.plot(100 * (curve["simulated"] - curve["first"])[test], **style(test, linestyle="", label=None))
    panel.set(title=f"{title}\nn = {n}")
figure.supxlabel("Effect, in standard errors (lines: second order; points: simulated)", size=9)
figure.supylabel("Power less the first-order power (points)", size=9)
legend(figure)
report.figure(figure, "power_curves", "Each test's gap to the first-order power, by the expansion and by simulation.")

# %% [markdown]
# The figure shows how far each test's power lies from the first-order power. The lines are the expansion's forecast,
# and the points are simulated. The rows have different scales, and in the von Mises and normal models the score test's
# line covers LR's.
#
# The second-order term is *odd*: it changes sign with the effect. The next term, of order $1/n$, is *even*, because in
# such a series reversing the effect acts like reversing the sign of $n^{-1/2}$. So we split each error in two. The odd
# part, the *tilt*, is half the gap between an effect and its opposite, and the expansion may predict it. The even part
# is what the two share, and the expansion is blind to it. With no effect, it is the error in the test's *size*, the
# rate at which it rejects a true null. The table gives mean absolute errors, in percentage points.


# %%
def split_errors(curve: pd.DataFrame) -> dict[tuple[str, str], float]:
    """Mean absolute errors, in percentage points, over the tests and the effects."""
    parts = {}
    for order, name in {"first": "1st order", "second": "2nd order"}.items():
        error = 100 * (curve["simulated"] - curve[order])
        upward = error[error.index > 0]
        downward = error.loc[-upward.index].to_numpy()
        parts["error", name] = error.drop(0.0).abs().mean(axis=None)
        parts["error in the tilt", name] = ((upward - downward) / 2).abs().mean(axis=None)
    parts["even part", "size"] = error.loc[0.0].abs().mean()
    parts["even part", "power"] = ((upward + downward) / 2).abs().mean(axis=None)
    return parts


# %% tags=["hide-input", "nbval-ignore-output"]
summary = pd.DataFrame({key: split_errors(curves[key]) for key in product(titles, n_values)}).T
summary = summary[["error", "error in the tilt", "even part"]]
report.table(summary.rename(index="n = {}".format, level=1), "power_errors", 1)
settings = results.xs("lr", level="test")
say(
    f"Each simulated power has a standard error of at most {50 / replications**0.5:.1f} points. In all, "
    f"{settings.failures.sum():,} fits failed and are left out, at most {settings.failures.max():,} at one setting. "
    f"`local_power` warned that the expansion might mislead at {settings.cautioned.sum()} of the {len(settings)} settings."
)
if standard:
    se = 50 / (6 * replications) ** 0.5  # each entry of the table rests on six simulations
    before, after = (summary.xs(order, axis=1, level=1) for order in ("1st order", "2nd order"))
    check("the second order helps at n = 120", (after - before * [0.6, 0.5]).xs(120, level=1), se, below=0)
    tilt = (after - before / 2)["error in the tilt"].xs(20, level=1)
    check("it gets most of the tilt in the linear models", tilt[titles[:2]], se, below=0)
    check("the even part is five to seven points", summary["even part", "power"].xs(20, level=1), se, 4.5, 7.5)
    worse = (after - before).loc[(titles[2], 20), "error in the tilt"]
    check("it makes the tilt worse in the nonlinear model", worse, se, above=0)
    most = settings.failures[titles[2], 20, EFFECTS[-1]]
    check("the most fits fail at its largest effect", settings.failures, (most + settings.failures) ** 0.5, below=most)

# %% [markdown]
# At $n = 120$ the second-order term earns its place. In all three models it removes most of the error in the tilt, and
# about half or more of the whole error.
#
# At $n = 20$ an even error of five to seven points on average remains in every model, and far more at the largest
# effects. In the two linear models the expansion still gets most of the tilt. In the nonlinear model it fails at that
# too, and makes the tilt's error larger. That model's largest effect is also where the most fits fail, so its
# simulated power there is that of the remaining samples. [Notebook 13](13_next_order.ipynb) derives the even part.
#
# ## What these comparisons leave open
#
# - **The four agree in a large enough sample,** but in an unbalanced design that can take many rows. At $n = 120$ the
#   powers above still differ by several points.
# - **The powers are not at equal size.** A test that rejects too many true nulls also gains power that it has not
#   earned, and the powers above include that gain. [Notebook 05](05_simulation.ipynb) measures the sizes.
# - **The expansion is local.** It says nothing of large effects.
#
# So they do not settle which test to use. [Notebook 08 gives our advice](08_other_families.ipynb#advice).
#
# ## Verdicts

# %% tags=["hide-input"]
claims.show()
report.save(claims.table, "claims_power_comparisons")

# %% tags=["hide-input"]
report.remove_leftovers()
