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
# # The coefficients of the expansions (Section 4)
#
# **Question.** The paper's main result is that, under a local alternative $\beta_2 = \beta_{20} + \epsilon$,
#
# $$\Pr(S_i \le x) = G_{f,\lambda}(x) + \sum_{k=0}^3 b_{ik}\,G_{f+2k,\lambda}(x) + O(n^{-1}),$$
#
# where $G_{f,\lambda}$ is the noncentral $\chi^2$ distribution function and $f = p - q$ coefficients are tested. It
# prints the $b_{ik}$ without a derivation. Where do they come from, and are they right?
#
# **Answer.** They are right, in general and in every special case printed. Two formulas beside them have misprints: the
# noncentrality $\lambda$, and $D_3$ for generalised linear models.

# %% tags=["parameters"]
family = "simplex"  # a further model for the numerical check
link = "logit"
predictor = "a + exp(b * x) * c"  # in the covariate x and the parameters a, b and c; c is tested
coef = [-0.5, 0.8, 0.6]  # a, b and c under the null
effect = 3  # in c, times the square root of phi
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %%
from dataclasses import replace
from itertools import product
from math import factorial
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from replication.arrays import Array
from replication.expansions import Traces, coefficient_traces, coefficients
from replication.paper.claims import Claims
from replication.paper.parameters import real, reals
from replication.paper.report import Report, say, show
from replication.paper.symbols import (
    GLM,
    GLM_REDEFINED,
    LINEAR,
    V1,
    Z1,
    B,
    C,
    E,
    F,
    G,
    H,
    J,
    P,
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
    phi,
)
from replication.specification import Specification
from replication.statistics import TESTS, coefficient_statistics

report, claims = Report(output), Claims()

# %% [markdown]
# ## From the model to the cumulants
#
# To order $n^{-1/2}$, a model enters the distribution of the statistics only through the joint cumulants of the
# derivatives of its log-likelihood:
#
# $$\kappa_{rs} = \mathrm E\,\ell_{rs}, \quad \kappa_{rst} = \mathrm E\,\ell_{rst}, \quad
# \kappa_{r,st} = \mathrm E\,\ell_r\ell_{st}, \quad \kappa_{r,s,t} = \mathrm E\,\ell_r\ell_s\ell_t .$$
#
# Cumulants add over observations, so one observation is enough. Its log-likelihood is
# $\phi\,t(y, \theta(\eta(\beta)))$. We let sympy apply the chain rule, writing $x_r$ and $x_{rs}$ for the derivatives
# of $\eta$, $\theta_k$ for those of $\theta$, and $t_k$ for those of $t$.

# %%
br, bs, bt = sp.symbols("beta_r beta_s beta_t")
xr, xs, xt, xrs, xrt, xst, xrst = sp.symbols("x_r x_s x_t x_rs x_rt x_st x_rst")
thetas, (t1, t2, t3) = sp.symbols("theta1:4"), sp.symbols("t1:4")


def taylor(derivatives: Any, step: sp.Expr) -> sp.Expr:
    return sum(each * step**k / factorial(k) for k, each in enumerate(derivatives, 1))


eta = xr * br + xs * bs + xt * bt + xrs * br * bs + xrt * br * bt + xst * bs * bt + xrst * br * bs * bt
loglik = phi * taylor([t1, t2, t3], taylor(thetas, eta))


def ell(*by: sp.Symbol) -> sp.Expr:
    return loglik.diff(*by).subs({br: 0, bs: 0, bt: 0})


# %% [markdown]
# The expectations of products of the $t_k$ follow from differentiating $\mathrm E\,t_1 = 0$ and $\mathrm E\,t_2 = D_2$
# with respect to $\theta$. We then put in the paper's abbreviations: $W = -D_2\theta_1^2$, $G = -\theta_1\theta_2 D_2$,
# $F = G - \theta_1^3 D_3$ and $E = -\theta_1^3 D_2'$.

# %%
D2, D3, D2_slope = sp.symbols("D_2 D_3 D_2'")
MEANS = {
    t1: 0,
    t2: D2,
    t3: D3,
    t1**2: -D2 / phi,
    t1 * t2: (D2_slope - D3) / phi,
    t1**3: (2 * D3 - 3 * D2_slope) / phi**2,
}
definitions = efg(thetas[0], thetas[1], D2, D3, D2_slope) | {W: -D2 * thetas[0] ** 2}
(inverse,) = sp.solve([name - value for name, value in definitions.items()], [D2, D3, D2_slope, thetas[1]], dict=True)


# %%
def expect(product: sp.Expr) -> sp.Expr:
    polynomial = sp.Poly(product, t1, t2, t3)
    return sp.expand(sum(by * MEANS[t1**i * t2**j * t3**k] for (i, j, k), by in polynomial.terms()).subs(inverse))


kappa = {"rs": ell(br, bs), "rst": ell(br, bs, bt), "r,st": ell(br) * ell(bs, bt), "r,s,t": ell(br) * ell(bs) * ell(bt)}
kappa = {name: expect(value) for name, value in kappa.items()}
for name, value in kappa.items():
    say(
        rf"$$\kappa_{{{name}}} = \phi \sum_l \left\{{{sp.latex(sp.collect(sp.expand(value / phi), [xr * xs * xt, W]))}\right\}}$$"
    )

# %% [markdown]
# ## From the cumulants to the coefficients
#
# The general expansions, which the paper takes from Hayakawa (1975), Harris and Peers (1980) and Lemonte and Ferrari
# (2010), sum the third cumulants against a few vectors and matrices:
#
# - $\epsilon^*$, which leads from the true coefficients to the nearest point of the null, and $\delta = (0, \epsilon)$;
# - $A$, the variance of the nuisance estimates under the null, and $M = K^{-1} - A$, what the tested ones add to it.
#
# Each sum turns derivatives of $\eta$ into one of the paper's diagonal matrices: $x_r\epsilon^*_r$ is $T$,
# $x_r\delta_r$ is $B$, $x_{rs}\epsilon^*_r\epsilon^*_s$ is $C$, $x_{rs}\delta_r\epsilon^*_s$ is $P$, and against $A$ or
# $K^{-1}$ they give $Z_{1d}$, $Z_d$, $J$, $U$ and $H$. From here on a trace over the observations is understood.

# %%
H1 = sp.Symbol("H_1")  # like H, with A in place of M; it will cancel
PATTERNS = [xr * xs * xt, xr * xst, xs * xrt, xt * xrs]
SUMS = {
    "e,e,e": [T**3, T * C, T * C, T * C],
    "d,e,e": [B * T**2, B * C, T * P, T * P],
    "A,e": [each / phi for each in (Z1 * T, H1, H1, J * T)],
    "M,e": [each / phi for each in ((Z - Z1) * T, H, H, (U - J) * T)],
}


def summed(cumulant: sp.Expr, against: str) -> sp.Expr:
    return sum(
        sp.expand(cumulant).coeff(pattern) * value for pattern, value in zip(PATTERNS, SUMS[against], strict=True)
    )


# %% [markdown]
# Five such sums make all the coefficients. The first is common to the four tests:
#
# $$m = -\tfrac12\left\{(\kappa_{rst} + \kappa_{r,st})\,\delta_r\epsilon^*_s\epsilon^*_t
# + (\kappa_{rst} + 2\kappa_{r,st})(\epsilon^*_r\epsilon^*_s + A_{rs})\,\epsilon^*_t\right\}.$$
#
# The skewness of the score, $\kappa_{r,s,t}$, sets the score test apart from LR. The third derivative of the
# log-likelihood, $\kappa_{rst}$, sets apart the Wald and gradient tests, in the ratio $-2$ to $1$: a Taylor expansion
# in $d = \hat\beta - \tilde\beta$ shows that $S_2 - S_1$ and $S_4 - S_1$ are those
# multiples of one cubic term in $d$, apart from terms that do not affect the distribution to this order.
#
# Write $s$ and $c$ for $\kappa_{r,s,t}$ and $\kappa_{rst}$ summed against $\epsilon^*$ three times, and $s_M$ and $c_M$
# for their sums against $M$ and $\epsilon^*$. Then, with $b_{i0} = -(b_{i1} + b_{i2} + b_{i3})$:
#
# | | $b_{i1}$ | $b_{i2}$ | $b_{i3}$ |
# |---|---|---|---|
# | LR | $m$ | $-s/6$ | $0$ |
# | Wald | $m - c_M/2$ | $-s/6 - c/6 + c_M/2$ | $c/6$ |
# | Score | $m + s_M/2$ | $-s_M/2$ | $-s/6$ |
# | Gradient | $m + c_M/4$ | $-s/6 + c/12 - c_M/4$ | $-c/12$ |

# %%
mixed = kappa["rst"] + 2 * kappa["r,st"]
m = -(summed(kappa["rst"] + kappa["r,st"], "d,e,e") + summed(mixed, "e,e,e") + summed(mixed, "A,e")) / 2
skew, skew_m = summed(kappa["r,s,t"], "e,e,e"), summed(kappa["r,s,t"], "M,e")
cubic, cubic_m = summed(kappa["rst"], "e,e,e"), summed(kappa["rst"], "M,e")
built = [  # b_i1, b_i2, b_i3; and b_i0 is minus their sum
    [m, -skew / 6, 0],
    [m - cubic_m / 2, -skew / 6 - cubic / 6 + cubic_m / 2, cubic / 6],
    [m + skew_m / 2, -skew_m / 2, -skew / 6],
    [m + cubic_m / 4, -skew / 6 + cubic / 12 - cubic_m / 4, -cubic / 12],
]
ours = [row[1:] for row in general()]
assert equal(built, ours), "These are the coefficients that the package computes."

# %% [markdown]
# ## The printed formulas
#
# Here they are, typed from the paper. A row is a test, in the order LR, Wald, score, gradient.

# %%
D, FG, EFG, SKEW = Z - Z1, F + 2 * G, 2 * E - F + 2 * G, 3 * E - 2 * F + 2 * G
lead = phi / 2 * ((E + 2 * G) * B * T**2 + EFG * T**3 + W * T * (C + 2 * P))
curved = W * T * (U - J) + 2 * W * H
printed = [
    [lead + (EFG * Z1 * T + W * J * T) / 2, -phi / 6 * SKEW * T**3, 0],
    [
        lead + (EFG * Z * T + 2 * (F - E) * D * T + W * (U * T + 2 * H)) / 2,
        phi / 2 * ((F - E) * T**3 + W * T * C) - (FG * D * T + curved) / 2,
        -phi / 6 * (FG * T**3 + 3 * W * T * C),
    ],
    [lead + (EFG * Z1 * T + SKEW * D * T + W * T * J) / 2, -SKEW * D * T / 2, -phi / 6 * SKEW * T**3],
    [
        lead + ((6 * G - F + 4 * E) * Z1 * T - FG * Z * T + W * T * (3 * J - U) - 2 * W * H) / 4,
        -phi / 4 * (EFG * T**3 + W * T * C) + (FG * D * T + curved) / 4,
        phi / 12 * (FG * T**3 + 3 * W * T * C),
    ],
]
claims.confirm("Section 4", "the general $b_{ik}$", "built from the cumulants", equal(built, printed))

# %% [markdown]
# **A simple null with the identity link** has $Z_{1d} = G = 0$.

# %%
SIMPLE = {Z1: 0, G: 0}
lead = phi / 2 * (E * B * T**2 + (2 * E - F) * T**3 + W * T * (C + 2 * P))
b12, b23 = -phi / 6 * (3 * E - 2 * F) * T**3, -phi / 6 * (F * T**3 + 3 * W * T * C)
printed = [
    [lead + W * J * T / 2, b12, 0],
    [
        lead + (F * Z * T + W * (U * T + 2 * H)) / 2,
        phi / 2 * ((F - E) * T**3 + W * T * C) - (F * Z * T + curved) / 2,
        b23,
    ],
    [lead + ((3 * E - 2 * F) * Z * T + W * T * J) / 2, -(3 * E - 2 * F) * Z * T / 2, b12],
    [
        lead + (-F * Z * T + W * T * (3 * J - U) - 2 * W * H) / 4,
        -phi / 4 * ((2 * E - F) * T**3 + W * T * C) + (F * Z * T + curved) / 4,
        -b23 / 2,
    ],
]
claims.confirm("Section 4", "a simple null with the identity link", "symbolic reduction", equal(ours, printed, SIMPLE))

# %% [markdown]
# Within that case, the **log-gamma** model has a constant $D_2$, so $E = 0$.

# %%
lead, b12 = phi / 2 * (-F * T**3 + W * T * (C + 2 * P)), phi / 3 * F * T**3
printed = [
    [lead + W * J * T / 2, b12, 0],
    [lead + (F * Z * T + W * (U * T + 2 * H)) / 2, phi / 2 * (F * T**3 + W * T * C) - (F * Z * T + curved) / 2, b23],
    [lead + (-2 * F * Z * T + W * T * J) / 2, F * Z * T, b12],
    [
        lead + (-F * Z * T + W * T * (3 * J - U) - 2 * W * H) / 4,
        -phi / 4 * (-F * T**3 + W * T * C) + (F * Z * T + curved) / 4,
        -b23 / 2,
    ],
]
claims.confirm("Section 4", "the log-gamma model", "symbolic reduction", equal(ours, printed, SIMPLE, {E: 0}))

# %% [markdown]
# The **von Mises** model has $D_3 = 0$ as well. With a linear predictor nothing is left, with or without nuisance
# coefficients: the four tests have the same power to this order.

# %%
VON_MISES = efg(1, 0, D2, 0, 0)
lead, b22, b23 = phi / 2 * W * T * (C + 2 * P), phi / 2 * W * T * C - curved / 2, -phi / 2 * W * T * C
printed = [
    [lead + W * J * T / 2, 0, 0],
    [lead + W * (U * T + 2 * H) / 2, b22, b23],
    [lead + W * J * T / 2, 0, 0],
    [lead + (W * T * (3 * J - U) - 2 * W * H) / 4, -b22 / 2, -b23 / 2],
]
zeros = [[0] * 3] * 4
claims.confirm("Section 4", "the von Mises model", "symbolic reduction", equal(ours, printed, SIMPLE, VON_MISES))
claims.confirm(
    "Section 4",
    "all $b_{ik}$ vanish for linear von Mises models with the identity link",
    "symbolic reduction",
    equal(ours, zeros, VON_MISES, LINEAR),
)

# %% [markdown]
# An **exponential family nonlinear model** has $t = y\theta - b(\theta)$, so $D_3 = D_2'$, and $E = F - G$ as the paper
# says. For **generalised linear models** the paper moves from $\theta$ to the mean $\mu$, where
# $t' = (y - \mu)/V(\mu)$. Its $D_3$ there has lost a power of $V$, but the formulas that follow use the right one.

# %%
y, mu = sp.symbols("y mu")
cumulant, variance = sp.Function("b")(mu), sp.Function("V")(mu)
d2, d3 = ((y * mu - cumulant).diff(mu, k) for k in (2, 3))
claims.confirm(
    "Section 4",
    "$E = F - G$ in exponential family nonlinear models",
    "derived from $t$",
    equal(E, F - G, efg(mu1, mu2, d2, d3, d2.diff(mu))),
)

d3 = ((y - mu) / variance).diff(mu, 2).subs(y, mu).subs(variance.diff(mu), V1).subs(variance, V)
claims.correct(
    "Section 4, $D_3$ in a GLM",
    ("$2V'/V$", "$2V'/V^2$"),
    "derived from $t$",
    [equal(d3, form) for form in (2 * V1 / V, 2 * V1 / V**2)],
)

# %% [markdown]
# In these passages $F$ and $G$ are redefined, so we write both sides in $V$ and the derivatives of $\mu$.

# %%
lead, b12, b23 = phi / 2 * ((F + G) * B * T**2 + F * T**3), -phi / 6 * (F - G) * T**3, -phi / 6 * FG * T**3
printed = [
    [lead + F * Z1 * T / 2, b12, 0],
    [lead + (F * Z * T + 2 * G * D * T) / 2, phi / 2 * G * T**3 - FG * D * T / 2, b23],
    [lead + (F * Z1 * T + (F - G) * D * T) / 2, -(F - G) * D * T / 2, b12],
    [lead + ((3 * F + 2 * G) * Z1 * T - FG * Z * T) / 4, -phi / 4 * F * T**3 + FG * D * T / 4, -b23 / 2],
]
glm = sp.Matrix(ours).subs(GLM).tolist()
claims.confirm("Section 4", "generalised linear models", "symbolic reduction", equal(glm, printed, GLM_REDEFINED))

b11, b12, b32 = phi / 2 * G * B * T**2, phi / 6 * G * T**3, G * D * T / 2
printed = [[b11, b12, 0], [b11 + 2 * b32, 3 * b12 - 2 * b32, -2 * b12], [b11 - b32, b32, b12], [b11 - b32, b32, b12]]
claims.confirm(
    "Section 4", "GLMs with the identity link", "symbolic reduction", equal(glm, printed, GLM_REDEFINED, {mu2: 0})
)
claims.confirm(
    "Section 4",
    "all $b_{ik}$ vanish for the normal linear model",
    "symbolic reduction",
    equal(glm, zeros, {mu2: 0, V1: 0}),
)

# %% [markdown]
# ## A check that uses none of the formulas
#
# So far the general expansions were taken on trust. They can be tested directly. If the expansion holds, the moments of
# $S_i$ are the same mixture of noncentral $\chi^2$ moments, so the first three determine $b_{i1}$, $b_{i2}$ and
# $b_{i3}$.
#
# Take five design points and a large, known $\phi$, which plays the part of $n$. The moments are then five-dimensional
# integrals, which Gauss quadrature gives almost exactly: we fit the model at each of its $6^5$ nodes and average.

# %%
POINTS = pd.DataFrame({"x": [0.1, 0.5, 0.9, 1.4, 2.0]})
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(6)
GRID = np.array(list(product(range(6), repeat=5))).T


def moments(spec: Specification, truth: Array, null: dict[str, float], precision: float) -> Array:
    """The first three moments (rows) of the four statistics (columns)."""
    theta, hypothesis, known = spec.theta(truth, "At the true values"), spec.hypothesis(null, None), np.array(precision)
    y = theta + NODES[GRID] / np.sqrt(-precision * spec.family.expectations(theta, known)[0])
    weight = np.prod(WEIGHTS[GRID] * np.exp(spec.family.logpdf(y, theta, known) + NODES[GRID] ** 2 / 2), axis=0)
    fits = hypothesis.climb(y, spec.null_point(hypothesis, truth))
    for fit in (fits.restricted, fits.full):  # a few nodes are fitted perfectly, which the fitter calls a failure
        assert (fit.converged | (precision * fit.loss < 1e-12)).all()
    restricted, full = (replace(fit, phi=np.full(y.shape[1], precision)) for fit in (fits.restricted, fits.full))
    statistics = coefficient_statistics(hypothesis.likelihood, y, restricted, full)
    return np.array([statistics**power @ weight for power in (1, 2, 3)]) / weight.sum()


def chi_square_moments(df: Any, centre: float) -> Array:
    k1, k2, k3 = df + centre, 2 * (df + 2 * centre), 8 * (df + 3 * centre)
    return np.array([k1, k2 + k1**2, k3 + 3 * k2 * k1 + k1**3])


# %% [markdown]
# With $\epsilon$ proportional to $\phi^{-1/2}$, each $\phi^{1/2} b_{ik}$ has a limit. We compute it at four precisions
# and extrapolate, which removes the remainder of the expansion.


# %%
def measure(family: str, link: str, predictor: str, at_null: list[float], effects: list[float]) -> dict[str, Any]:
    """The coefficients by quadrature, and the traces for the formulas. `effects` are in the last parameters."""
    start, q, precisions = dict(zip("abc", at_null, strict=True)), 3 - len(effects), 1e6 * 4 ** np.arange(4)
    spec, found = Specification(f"~ {predictor}", POINTS, family, link, start), []
    for precision in precisions:
        epsilon = np.array(effects) / precision**0.5
        centre, traces = coefficient_traces(spec.kernel, spec.predictor, spec.start, precision, q, epsilon)
        observed = moments(spec, spec.start + np.r_[[0] * q, epsilon], dict(list(start.items())[q:]), precision)
        mixture = chi_square_moments(len(effects) + 2 * np.arange(4), centre)
        found.append(np.linalg.solve(mixture[:, 1:] - mixture[:, :1], observed - mixture[:, :1]).T * precision**0.5)
    limit = np.polynomial.polynomial.polyfit(precisions**-0.5, np.reshape(found, (4, 12)), 3)[0].reshape(4, 3)
    scaled = Traces(*(trace * precision**0.5 for trace in traces))
    return {
        "quadrature": limit,
        "traces": scaled,
        "centre": centre,
        "excess": observed[0, 0] - len(effects),
        "phi": precision,
    }


def formulas(traces: Traces) -> Array:
    return np.array(coefficients(traces))[:, 1:]


# %%
CASES = {
    "Gamma, log link, linear, one tested": ("gamma", "log", "a + b * x + c * x^2", [0.2, 0.3, 0.1], [2]),
    "Gamma, inverse link, linear, all tested": ("gamma", "inverse", "a + b * x + c * x^2", [1, 0.3, 0.1], [1, -1, 1]),
    "Normal, nonlinear, one tested": ("normal", "identity", "a + b * exp(c * x)", [0.2, 1.5, -1], [4]),
    "Gamma, nonlinear, two tested": ("gamma", "sqrt", "exp(a * x) + b * exp(c * x)", [0.5, 1.5, -1], [1, 2]),
    "Von Mises, nonlinear, one tested": ("von_mises", "tan_half", "a * exp(b * x) + c^2 * x^2", [0.5, -1, 0.4], [2]),
    f"The parameters' model: {family}, {link}": (
        family,
        link,
        predictor,
        reals("coef", coef),
        [real("effect", effect)],
    ),
}
measured = {name: measure(*case) for name, case in CASES.items()}
gaps = pd.Series({name: np.abs(m["quadrature"] - formulas(m["traces"])).max() for name, m in measured.items()})
sizes = [np.abs(m["quadrature"]).max() for m in measured.values()]
show(pd.DataFrame({"largest coefficient": sizes, "all twelve agree to 0.001": gaps < 1e-3}), 2)
claims.confirm(
    "Section 4",
    "all twelve free coefficients, in linear and nonlinear models",
    "moments by quadrature, to 0.001",
    gaps < 1e-3,
)

# %% [markdown]
# One case in full, the nonlinear gamma model, in which every term of the formulas is at work:

# %%
case = measured["Gamma, nonlinear, two tested"]
both = {"quadrature": case["quadrature"], "formula": formulas(case["traces"])}
report.table(
    pd.concat({name: pd.DataFrame(b, TESTS, ["k=1", "k=2", "k=3"]) for name, b in both.items()}, axis=1), "coefficients"
)

# %% [markdown]
# Would the check notice a wrong term? Leaving out any one of the five nonlinear matrices opens a gap far above 0.001.

# %%
without = {
    matrix: np.abs(formulas(case["traces"]._replace(**{trace: 0})) - case["quadrature"]).max()
    for matrix, trace in {"C": "wtc", "P": "wtp", "H": "wh", "J": "wtj", "U": "wtu"}.items()
}
assert min(without.values()) > 0.01
show(pd.DataFrame(without, index=["Largest gap without it"]), 2)

# %% [markdown]
# The same moments settle the noncentrality. The mean of each statistic tends to $f + \lambda$ with
# $\lambda = \epsilon^\top K_{22.1}\epsilon$. The printed formula has a further $\phi$, which $K$ already holds, and a
# factor $1/2$. That factor belongs to another convention for $G_{f,\lambda}$, in which the mean is $f + 2\lambda$ and
# which Section 6 does not use. The extra $\phi$ fails in both.

# %%
as_printed = case["phi"] * case["centre"] / 2
passes = [
    any(np.isclose(times * as_printed, case["excess"], rtol=0.01) for times in (1, 2)),
    np.isclose(case["centre"], case["excess"], rtol=0.01),
]
forms = (r"$\phi\,\mathrm{tr}(K_{22.1}\epsilon\epsilon^\top)/2$", r"$\epsilon^\top K_{22.1}\epsilon$")
claims.correct("Section 4, the noncentrality", forms, "the mean of $S_1$, by quadrature", passes)
report.save(claims.table, "claims_coefficients")
