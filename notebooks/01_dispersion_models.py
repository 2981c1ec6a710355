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
# # Dispersion models and the four statistics (Sections 1 to 3)
#
# **Question.** What do the four statistics measure, what is a dispersion model, and are the formulas of Table 1 and
# Section 3 right?
#
# **Answer.** Each statistic measures the distance from the null hypothesis to the estimate, in its own way. Seven of
# Table 1's eight rows are right. The hyperbolic secant's row and the score vector have misprints, and the gradient
# statistic needs a sign when the link is decreasing. No conclusion of the paper depends on these.
#
# Symbols are defined as they come, and collected in [the table of notation](../docs/notation.md).

# %% tags=["parameters"]
family = "gamma"  # the model on which the matrix formulas are compared with the definitions
link = ""  # if empty, the family's default
n = 25
phi = 2.5  # the precision in that model and in the quadrature
seed = 1
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import sympy as sp
from scipy import integrate, optimize, special

from replication import Regression
from replication.dispersion.families import FAMILIES, Family, find_family
from replication.dispersion.links import find_link
from replication.paper.claims import Claims
from replication.paper.grid import with_intercept
from replication.paper.symbols import equal
from replication.statistics import TESTS
from replication.suite.display import say, show, show_markdown, words
from replication.suite.figures import legend, panels, style
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters
from replication.suite.typesetting import equations, typeset

read_parameters("01_dispersion_models", globals())
report = Report(output, "01_dispersion_models")
claims = Claims()
rng = np.random.default_rng(seed)


def show_formulas(table: pd.DataFrame, name: str) -> None:
    """Display a table of sympy expressions, and keep it as CSV and as LaTeX."""
    table = table.rename(index=words)
    maths = table.map(lambda formula: f"${typeset(formula)}$").rename(columns=lambda symbol: f"${symbol}$")
    report.write(f"results/{name}.tex", maths.rename_axis(None).style.to_latex(hrules=True).encode())
    report.write(f"results/{name}.csv", table.to_csv(lineterminator="\n").encode())
    show_markdown(maths.reset_index())


# %% [markdown]
# ## Four ways to measure one distance
#
# Start with one parameter $\beta$ and the null hypothesis $\beta = \beta_0$. Write $\ell$ for the log-likelihood, $U$
# for its slope (the *score*) and $K$ for the variance of the score (the *information*). A hat means "at the maximum
# likelihood estimate", and a tilde "at the estimate under the null", which here is just $\beta_0$. The likelihood ratio
# (LR), Wald and score statistics, and the gradient statistic of [Terrell (2002)](../docs/references.md), are
#
# $$
# \begin{aligned}
# S_1 &= 2(\hat\ell - \tilde\ell), & S_2 &= (\hat\beta - \tilde\beta)^2 \hat K, \\
# S_3 &= \tilde U^2 / \tilde K, & S_4 &= \tilde U (\hat\beta - \tilde\beta).
# \end{aligned}
# $$
#
# Take six exponential observations whose average is 2, and test that their mean is 1. Let $\beta$ be the log of the
# mean.

# %%
null = 0.0
estimate = np.log(2)


def exponential_loglik(beta: np.ndarray) -> np.ndarray:
    """Less its maximum."""
    return -6 * (np.exp(estimate - beta) + beta - estimate - 1)


slope_at_null = 6 * (np.exp(estimate - null) - 1)
information = 6  # the same at every beta

# %% tags=["hide-input"]
betas = np.linspace(-0.25, 1.4, 200)
low = exponential_loglik(null)
tangent = low + slope_at_null * (betas - null)
wald = information * (estimate - null) ** 2
score = slope_at_null**2 / information
gradient = slope_at_null * (estimate - null)
in_example = {"lr": -2 * low, "wald": wald, "score": score, "gradient": gradient}
guides = {  # a guide curve, where its bar stands, the bar's ends, and what the statistic is
    "lr": (0 * betas, null, (low, 0), "Twice the drop\nfrom the top\nto the null"),
    "wald": (
        -information * (betas - estimate) ** 2 / 2,
        null,
        (-wald / 2, 0),
        "Twice the drop\nof a parabola drawn\nat the top",
    ),
    "score": (
        tangent - information * (betas - null) ** 2 / 2,
        null + slope_at_null / information,
        (low, low + score / 2),
        "Twice the rise\nof a parabola drawn\nat the null",
    ),
    "gradient": (tangent, estimate, (low, low + gradient), "The rise of the\ntangent drawn\nat the null"),
}
figure, axes = panels(1, 4, 3.2, sharey=True)
for number, (panel, test) in enumerate(zip(axes, TESTS, strict=True), start=1):
    guide, where, ends, meaning = guides[test]
    panel.plot(betas, exponential_loglik(betas), color="black")
    panel.plot(betas, guide, **style(test, marker="", linewidth=1))
    panel.plot([null, where], [ends[0]] * 2, color="0.7", linewidth=0.7)
    panel.plot([where, where], ends, **style(test, linestyle="-", linewidth=3, markersize=6))
    panel.set(title=f"{words(test)}: $S_{number}$ = {in_example[test]:.1f}", xlabel=meaning, ylim=(-3, 2.8))
    panel.set_xticks([null, estimate], ["null", "estimate"])
axes[0].set(ylabel="Log-likelihood (black)")
report.figure(
    figure, "four_statistics", "One log-likelihood, with the height that each of the four statistics measures."
)
assert wald < in_example["lr"] < 3.84 < gradient < score, "Only score and gradient should reject."

# %% [markdown]
# The bars mark those drops and rises. Each parabola has the log-likelihood's height and slope at the place where it is
# drawn, and the information as its curvature. If the log-likelihood were itself such a parabola, the four statistics
# would be equal. In large samples it nearly is, and under the null all four follow the $\chi^2$ distribution. With $n$
# observations they differ by terms of order $n^{-1/2}$, and those terms are the subject of the paper. Here the choice of
# test decides the result: score and gradient exceed the 5% critical value, 3.84, and LR and Wald do not.
#
# ## The families
#
# A *dispersion model* gives a response $y$ the density
#
# $$\exp\{\phi\,t(y,\theta) + c(y,\phi)\}.$$
#
# The function $t$ is largest where the *position* $\theta$ equals $y$, and the *precision* $\phi$ says how closely $y$
# keeps to $\theta$. The position is often the mean, but not always: for the log-gamma it is $\log \mathrm E\,e^y$. The
# function $c$ makes the density integrate to 1. Here is $t$ for our ten families.

# %% tags=["hide-input"]
y, theta = sp.symbols("y theta")
t_of_y = {
    "normal": -((y - theta) ** 2) / 2,
    "inverse_gaussian": -((y - theta) ** 2) / (2 * y * theta**2),
    "reciprocal_inverse_gaussian": -((y - theta) ** 2) / (2 * y),
    "gamma": sp.log(y / theta) - y / theta,
    "reciprocal_gamma": sp.log(theta / y) - theta / y,
    "log_gamma": y - theta - sp.exp(y - theta),
    "von_mises": sp.cos(y - theta),
    "hyperbolic_secant": y * sp.atan(theta) - sp.log(1 + theta**2) / 2,
    "simplex": -((y - theta) ** 2) / (2 * y * (1 - y) * theta**2 * (1 - theta) ** 2),
    "mccullagh": sp.log((1 - y**2) / (1 - 2 * y * theta + theta**2)),
}
PRECISION = {
    "normal": r"variance $1/\phi$",
    "inverse_gaussian": r"variance $\theta^3/\phi$",
    "reciprocal_inverse_gaussian": r"that of the inverse Gaussian $1/y$",
    "gamma": r"the shape; variance $\theta^2/\phi$",
    "reciprocal_gamma": r"the shape of the gamma $1/y$",
    "log_gamma": r"the shape of the gamma $e^y$",
    "von_mises": "the concentration",
    "hyperbolic_secant": r"variance $(1+\theta^2)/\phi$",
    "simplex": r"variance near $\theta^3(1-\theta)^3/\phi$",
    "mccullagh": r"variance near $(1-\theta^2)/(2\phi)$",
}
SUPPORT = {(-np.inf, np.inf): "real", (0, np.inf): "positive", (0, 1): "in (0, 1)", (-1, 1): "in (−1, 1)"}
rows = []
for name, t in t_of_y.items():
    support = "an angle" if FAMILIES[name].circular else SUPPORT[FAMILIES[name].support]
    rows.append([words(name), f"${typeset(t)}$", support, PRECISION[name]])
show_markdown(pd.DataFrame(rows, columns=["Family", r"$t(y,\theta)$", "$y$", r"Precision $\phi$"]))

# %% tags=["hide-input"]
figure, axes = panels(2, 5, 3.6)
for panel, name in zip(axes.flat, t_of_y, strict=True):
    each = FAMILIES[name]
    position = 1.0 if each.support == (0, np.inf) else 0.4
    grid = np.linspace(max(each.support[0], -np.pi), min(each.support[1], np.pi), 402)[1:-1]
    for value, dashes in {2: "--", 10: "-"}.items():
        density = np.exp(each.logpdf(grid, np.array(position), np.array(float(value))))
        panel.plot(grid, density, color="black", linestyle=dashes, linewidth=1, label=rf"$\phi$ = {value}")
    panel.axvline(position, color="0.6", linewidth=0.7, label=r"$\theta$")
    panel.set(title=words(name).replace("reciprocal ", "reciprocal\n"), yticks=[], ylim=(0, None))
figure.supxlabel("Response y", size=9)
figure.supylabel("Density", size=9)
legend(figure)
report.figure(figure, "densities", "The ten densities, each at a low and a high precision.")

# %% [markdown]
# As $\phi$ grows, every density closes in on $\theta$ and becomes more nearly normal.
#
# A model is *proper* if $c$ splits into $a_1(y) + a_2(\phi)$. That depends on how $t$ is written, since a term in $y$
# alone can move between $\phi\,t$ and $c$. The normal's $c$ splits with the table's $t$; with
# $t = y\theta - \theta^2/2$ it would hold $-\phi y^2/2$, and would not. If $c$ splits, a change of $\phi$ moves it by
# the same amount at every $y$.


# %%
def c_splits(name: str, written_t: sp.Expr) -> bool:
    responses = np.array([0.2, 0.5, 0.9])
    t = sp.lambdify(y, written_t.subs(theta, 0.4))(responses)
    low, high = (FAMILIES[name].logpdf(responses, np.array(0.4), np.array(at)) - at * t for at in (2.0, 5.0))
    return np.ptp(high - low) < 1e-9


improper = [name for name, t in t_of_y.items() if not c_splits(name, t)]
assert improper == ["hyperbolic_secant"], "Only the hyperbolic secant should be improper."
say(f"With the table's $t$, $c$ splits in every family but the {words(improper[0])}.")

# %% [markdown]
# ## Table 1
#
# Everything later depends on the family through the mean derivatives of $t$,
#
# $$D_k = \mathrm E\,\partial^k t/\partial\theta^k .$$
#
# The score has mean zero, so $D_1 = 0$. Then $-\phi D_2$ is one observation's information about $\theta$, and $D_3$
# measures how far its log-likelihood is from a parabola.
#
# No integral is needed to find them. Terms in $y$ alone drop out of every derivative, and what is left depends on $y$
# through one or two simple functions, $u$ and $v$.

# %%
u, v = sp.symbols("u v")
T = {  # t, less terms in y alone
    "normal": u * theta - theta**2 / 2,  # u is y
    "inverse_gaussian": 1 / theta - u / (2 * theta**2),  # y
    "reciprocal_inverse_gaussian": theta - u * theta**2 / 2,  # 1 / y
    "gamma": -u / theta - sp.log(theta),  # y
    "reciprocal_gamma": sp.log(theta) - u * theta,  # 1 / y
    "log_gamma": -theta - u * sp.exp(-theta),  # exp(y)
    "von_mises": u * sp.cos(theta) + v * sp.sin(theta),  # cos(y), and v is sin(y)
    "hyperbolic_secant": u * sp.atan(theta) - sp.log(1 + theta**2) / 2,  # y
    "simplex": 1 / (theta * (1 - theta)) - (u / theta**2 + v / (1 - theta) ** 2) / 2,  # y / (1 - y), and v is 1 / u
}

# %% [markdown]
# These are linear in $u$, so the equation $D_1 = 0$ gives the mean of $u$, and that gives every $D_k$. For the gamma,
# $D_1 = \mathrm E\,y/\theta^2 - 1/\theta = 0$ gives $\mathrm E\,y = \theta$, and so
# $D_2 = -2\,\mathrm E\,y/\theta^3 + 1/\theta^2 = -1/\theta^2$. The von Mises and simplex families also have a $v$, and
# need a second equation. Their $t$ has lost no term, and the score for $\phi$ has mean zero too, so
# $\mathrm E\,t = -a_2'(\phi)$. Below, $I_j$ are Bessel functions.

# %%
precision = sp.Symbol("phi", positive=True)
mean_cosine = sp.besseli(1, precision) / sp.besseli(0, precision)
MEAN_OF_T = {"von_mises": mean_cosine, "simplex": -1 / (2 * precision)}


def derive(t: sp.Expr, mean_of_t: sp.Expr | None = None) -> list[sp.Expr]:
    """D2 and D3."""
    if mean_of_t is None:
        means = sp.solve([t.diff(theta)], [u])
    else:
        means = sp.solve([t.diff(theta), t - mean_of_t], [u, v])
    return [sp.factor(sp.trigsimp(t.diff(theta, k).subs(means))) for k in (2, 3)]


derived = {name: derive(t, MEAN_OF_T.get(name)) for name, t in T.items()}

# %% [markdown]
# McCullagh's family has $\log u$ in place of $u$, where $u = 1/(1 - 2y\theta + \theta^2)$. But the derivatives $t_1$,
# $t_2$, $t_3$ of its $t$ in $\theta$ are polynomials in $u$, so three moments of $u$ are enough. They come from
# *Bartlett's identities*, which say that the first three derivatives of the density integrate to zero.

# %%
t1 = ((1 - theta**2) * u - 1) / theta
t2 = t1.diff(theta) + t1.diff(u) * u * t1  # the derivative of u is u t1
t3 = t2.diff(theta) + t2.diff(u) * u * t1
moments = sp.symbols("m1:4")


def average(polynomial: sp.Expr) -> sp.Expr:
    return sum(sp.expand(polynomial).coeff(u, k) * moment for k, moment in enumerate([1, *moments]))


identities = [t1, t2 + precision * t1**2, t3 + 3 * precision * t1 * t2 + precision**2 * t1**3]
solved = sp.solve([average(identity) for identity in identities], moments)
derived["mccullagh"] = [sp.factor(average(each).subs(solved)) for each in (t2, t3)]

# %% tags=["hide-input"]
show_formulas(pd.DataFrame(derived, index=["D_2", "D_3"]).T.rename_axis("Family"), "table1")

# %% [markdown]
# The last two rows are not in the paper. For a check that shares none of this reasoning, we integrate the derivatives
# of the full $t$ against each density, at $\theta = 0.4$.


# %%
def expectation(
    name: str | Family, function: Callable[[np.ndarray], np.ndarray], position: float, phi: float = phi
) -> float:
    """The mean of function(y) in one family, by numerical integration."""
    each = find_family(name)
    low, high = (position - np.pi, position + np.pi) if each.circular else each.support

    @np.errstate(all="ignore")
    def integrand(value: float) -> float:
        density = np.exp(each.logpdf(np.array(value), np.array(position), np.array(phi)))
        return density * function(np.array(value)) if density > 0 else 0.0

    return integrate.quad(integrand, low, position)[0] + integrate.quad(integrand, position, high)[0]


integrals = {}
for name, t in t_of_y.items():
    integrals[name] = [expectation(name, sp.lambdify(y, t.diff(theta, k).subs(theta, 0.4)), 0.4) for k in (2, 3)]

# %% tags=["hide-input"]
POINT = {theta: 0.4, precision: phi}
values = {name: [float(d.subs(POINT)) for d in pair] for name, pair in derived.items()}
both = {"By integration": integrals, "By the formula": values}
show(pd.concat({key: pd.DataFrame(part, index=["D₂", "D₃"]).T for key, part in both.items()}, axis=1), 4)
for name, pair in integrals.items():
    assert np.allclose(values[name], pair, atol=1e-6), name
    assert np.allclose(FAMILIES[name].expectations(np.array(0.4), np.array(phi))[:2], pair, atol=1e-6), name

# %% [markdown]
# They agree. Now the printed table. Five of its rows are as ours. Its gamma and inverse Gaussian rows look different,
# because there $\theta$ is the *canonical* parameter, the one that multiplies $y$ in $t$, and not the mean. Derived in
# that parameter, they too are as printed:

# %%
canonical = {
    "gamma": derive(u * theta + sp.log(-theta)),
    "inverse_gaussian": derive(u * theta + sp.sqrt(-2 * theta)),
}

# %% tags=["hide-input"]
half = sp.Rational(1, 2)
table1 = {
    "normal": [-1, 0],
    "inverse_gaussian": [-((-2 * theta) ** (-3 * half)), -3 * (-2 * theta) ** (-5 * half)],
    "reciprocal_inverse_gaussian": [-1 / theta, 0],
    "gamma": [-1 / theta**2, 2 / theta**3],
    "reciprocal_gamma": [-1 / theta**2, 2 / theta**3],
    "log_gamma": [-1, 1],
    "von_mises": [-mean_cosine, 0],
}
equations({rf"\text{{{words(name)}: }} (D_2, D_3)": sp.Tuple(*pair) for name, pair in canonical.items()})
for name, pair in table1.items():
    holds = equal((derived | canonical)[name], pair)
    another_row = equal(derived["simplex"], pair)
    claims.confirm("Table 1", f"the {words(name)} row", "derived from $t$", holds, control=another_row)

# %% [markdown]
# The hyperbolic secant's row is misprinted. Its $D_2$ is positive, which no parametrisation can give, since
# $-\phi D_2$ is a variance. The values are $D_2$ and $D_3$ at $\theta = 0.4$.

# %% tags=["hide-input"]
claims.misprint(
    "Table 1, the hyperbolic secant row",
    printed=[2 / (theta**2 + 1) ** 3, (2 * theta**3 + 10 * theta) / (theta**2 + 1) ** 3],
    right=derived["hyperbolic_secant"],
    check=("numerical integration", integrals["hyperbolic_secant"]),
    consequence="None, since the paper does not use this row again",
    at=POINT,
)

# %% [markdown]
# ## Two properties of proper models
#
# Section 1 states two, both about $T = t(y, \theta)$. With $\theta$ known, the model is an exponential family with the
# statistic $T$. And the distribution of $T$ does not depend on $\theta$. One line shows both. Multiplying the density by
# $e^{sT}$ turns $\phi\,t$ into $(\phi + s)\,t$, so
#
# $$\log \mathrm E\,e^{sT} = a_2(\phi) - a_2(\phi + s).$$
#
# That is the form for an exponential family, and it holds no $\theta$. We integrate the left side at two positions, with
# $\phi = 2$ and $s = 1$.


# %%
def both_sides(name: str) -> dict[str, float]:
    t = sp.lambdify([y, theta], t_of_y[name])
    c = {at: FAMILIES[name].logpdf(np.array(0.5), np.array(0.4), np.array(at)) - at * t(0.5, 0.4) for at in (2.0, 3.0)}
    return {
        "θ = 0.4": np.log(expectation(name, lambda value: np.exp(t(value, 0.4)), 0.4, phi=2.0)),
        "θ = 0.7": np.log(expectation(name, lambda value: np.exp(t(value, 0.7)), 0.7, phi=2.0)),
        "The right side": float(c[2.0] - c[3.0]),
    }


sides = pd.DataFrame({name: both_sides(name) for name in t_of_y}).T
show(sides, 4)

# %% tags=["hide-input"]
for statement, other in {
    r"in a proper model the distribution of $t(Y, \theta)$ is free of $\theta$": "θ = 0.7",
    r"with $\theta$ known, a proper model is an exponential family in $t(Y, \theta)$": "The right side",
}.items():
    same = (sides["θ = 0.4"] - sides[other]).abs() < 1e-6
    claims.confirm("Section 1", statement, "numerical integration", same.drop(improper), control=same[improper])

# %% [markdown]
# The three columns agree in the nine proper families. They differ for the hyperbolic secant, so the check can tell a
# false case from a true one. Each formula or statement that these notebooks confirm has such a *control*: a false case
# that its check must fail.
#
# ### Are exponential families proper?
#
# Section 3 defines the *exponential family nonlinear models* by two conditions: $t = y\theta - b(\theta)$, in the
# canonical parameter, and a $c$ that splits. We try both at once in our four exponential families. The $t$ that is
# linear in $y$ is the table's, less a term in $y$ alone.

# %%
EXPONENTIAL = ["normal", "inverse_gaussian", "gamma", "hyperbolic_secant"]
linear_t = {name: T[name].subs(u, y) for name in EXPONENTIAL}
splits = pd.DataFrame(
    {
        "c splits, with t linear in y": {name: c_splits(name, t) for name, t in linear_t.items()},
        "c splits, with the table's t": {name: c_splits(name, t_of_y[name]) for name in EXPONENTIAL},
    }
)
show(splits)

# %% tags=["hide-input"]
for name, t in linear_t.items():
    assert equal([t.diff(y, 2), (t_of_y[name] - t).diff(theta)], [0, 0]), "Only a term in y should part the two t."
literally, with_term_in_y = (splits[column] for column in splits)
claims.remark(
    "Section 3",
    "the definition of exponential family nonlinear models",
    r"in exponential family nonlinear models $c$ splits only if $t$ may also hold a term in $y$ alone",
    "the densities of the normal, inverse Gaussian and gamma",
    with_term_in_y.drop(improper),
    control=literally.any(),
)

# %% [markdown]
# Read to the letter, the definition admits none of them. If $t$ may also hold a term in $y$ alone, it admits the usual
# three. That term drops out of every derivative in $\theta$, so no result of the paper changes.
#
# ## Regression
#
# Each of $n$ observations now has its own $\theta$, tied to a *predictor* $\eta$ by a *link* function, such as
# $\eta = \log\theta$. The predictor depends on covariates and on $p$ coefficients $\beta$. Write $X$ for the
# $n \times p$ matrix of its derivatives in $\beta$; for a linear predictor, $\eta = X\beta$. All share one $\phi$.
#
# Our example has three covariates $a$, $b$ and $c$. We will test that the coefficients of $b$ and $c$ are zero.


# %%
class Point(NamedTuple):
    beta: np.ndarray
    phi: float


class Example:
    """Simulated data, with the estimates under the full model (hat) and under the null (tilde)."""

    def __init__(self, family: str, link: str, n: int, phi: float) -> None:
        self.family = find_family(family)
        self.link = find_link(self.family.default_link if link is None else link)
        data = pd.DataFrame(rng.random((n, 3)), columns=["a", "b", "c"])
        self.x = np.column_stack([np.ones(n), data])
        self.y = self.family.sample(rng, 0.4 + 0.1 * data.a.to_numpy(), phi)
        self.model = Regression(with_intercept(data), family, link)
        full = self.model.fit(self.y)
        restricted = Regression(self.x[:, :2], family, link).fit(self.y)
        self.hat = Point(full.coef.to_numpy(), full.phi)
        self.tilde = Point(np.append(restricted.coef, [0, 0]), restricted.phi)


# %% [markdown]
# To check the paper's formulas we need the score and the information from their definitions alone. The score is a
# numerical derivative of the log-likelihood, and the information is its variance, by numerical integration.


# %%
def loglik(data: Example, beta: np.ndarray, phi: float) -> float:
    return data.family.logpdf(data.y, data.link.theta(data.x @ beta), np.array(phi)).sum()


def numerical_score(data: Example, beta: np.ndarray, phi: float) -> np.ndarray:
    steps = 1e-6 * np.eye(len(beta))
    return np.array([loglik(data, beta + step, phi) - loglik(data, beta - step, phi) for step in steps]) / 2e-6


def numerical_information(data: Example, beta: np.ndarray, phi: float) -> np.ndarray:
    variances = []
    for eta in data.x @ beta:
        below, position, above = data.link.theta(eta + np.array([-1e-5, 0, 1e-5]))

        def squared_score(y: np.ndarray, below: np.ndarray = below, above: np.ndarray = above) -> np.ndarray:
            return (phi * (data.family.t(y, above) - data.family.t(y, below)) / 2e-5) ** 2

        variances.append(expectation(data.family, squared_score, position, phi))
    return (data.x.T * variances) @ data.x


# %% [markdown]
# ### The score vector
#
# Section 3's formulas are built from three numbers for each observation: $\dot t = \partial t/\partial\theta$, the
# link's slope $\theta' = d\theta/d\eta$, and $D_2$. The information is $K = \phi X^\top W X$, where $W$ is the diagonal
# matrix of the *weights* $-D_2\theta'^2$.


# %%
def pieces(data: Example, beta: np.ndarray, phi: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The derivative of t, the link's slope, and D2."""
    eta = data.x @ beta
    position = data.link.theta(eta)
    t_dot = data.family.derivatives(data.y, position)[0]
    return t_dot, data.link.derivatives(eta)[0], data.family.expectations(position, np.array(phi))[0]


# %% [markdown]
# By the chain rule, the score is $\phi X^\top$ times the vector of $\theta'\dot t$. The paper prints it without
# $\theta'$, though its statistics include it. Here are the scores for $b$ and $c$ under the null, in a gamma model with
# the inverse link, $\eta = 1/\theta$.

# %%
inverse = Example("gamma", "inverse", n=25, phi=2.5)
t_dot, slope, _ = pieces(inverse, *inverse.tilde)
tested = inverse.x[:, 2:]
claims.misprint(
    "Section 3, the score vector",
    printed=(r"$\phi X^\top \dot t$", inverse.tilde.phi * tested.T @ t_dot),
    right=(r"$\phi X^\top \mathrm{diag}(d\theta/d\eta)\,\dot t$", inverse.tilde.phi * tested.T @ (slope * t_dot)),
    check=("a numerical derivative", numerical_score(inverse, *inverse.tilde)[2:]),
    consequence="None, since the paper's statistics and its iteration include the factor",
)

# %% [markdown]
# ### The coefficients and the precision are orthogonal
#
# Two parameters are *orthogonal* if their scores are uncorrelated. In large samples, estimating one then costs no
# information about the other. The score for $\beta$ is a sum of multiples of $\dot t$, and that for $\phi$ a sum of
# $t + \partial c/\partial\phi$. So we integrate the product of those two, in each family. For a control, we let $\phi$
# rise with $\theta$, which adds the one score to the other.


# %%
def covariance_of_scores(name: str, phi: float, rise: float = 0, position: float = 0.4) -> float:
    each = FAMILIES[name]

    def product(y: np.ndarray) -> np.ndarray:
        for_theta = each.derivatives(y, np.array(position))[0]
        for_phi = each.t(y, np.array(position)) + each.c(y, np.array(phi), 1)
        return (for_theta + rise * for_phi) * for_phi

    return expectation(name, product, position, phi)


largest = max(abs(covariance_of_scores(name, phi)) for name in t_of_y)
control = min(abs(covariance_of_scores(name, phi=2.5, rise=1)) for name in t_of_y)
print(f"The largest covariance in the ten families is {largest:.5f}. In the control, the smallest is {control:.2f}.")
claims.confirm(
    "Section 3", r"$\beta$ and $\phi$ are orthogonal", "numerical integration", largest < 1e-6, control < 1e-6
)

# %% [markdown]
# ### Reweighted least squares
#
# The paper finds $\hat\beta$ by regressing a working response $X\beta - \dot t/(D_2\theta')$ on $X$ with the weights
# $W$, again and again. Our package uses Newton's method. Started under the null, does the paper's iteration reach our
# estimate?

# %%
example = Example(family, link, n, phi)
beta = example.tilde.beta
distances = []
for _ in range(201):
    distances.append(np.abs(beta - example.hat.beta).max())
    t_dot, slope, d2 = pieces(example, beta, phi)
    weighted = example.x.T * (-d2 * slope**2)
    working = example.x @ beta - t_dot / (d2 * slope)
    beta = np.linalg.solve(weighted @ example.x, weighted @ working)

show(pd.DataFrame({f"Step {k}": [distances[k]] for k in (0, 1, 2, 5, 200)}, ["Distance from our estimate"]), 6)

# %% tags=["hide-input"]
at_start, at_end = distances[0] < 1e-6, distances[-1] < 1e-6
claims.confirm("Section 3", "reweighted least squares reaches the estimate", "iterated", at_end, control=at_start)

# %% [markdown]
# It does here. Where the link is nearly flat it [often fails to converge](06_table2.ipynb).
#
# ### The estimate of the precision
#
# The paper says that $\hat\beta$ does not depend on $\phi$. That is so because $\phi$ only scales the score for $\beta$,
# which then vanishes at the same place for every $\phi$. We check it in the gamma model with the inverse link. For a
# control, the precision differs from one observation to the next.

# %%
precisions = {"φ = 0.5": 0.5, "φ = 2.5": 2.5, "φ = 10": 10, "φ from 0.5 to 10": np.linspace(0.5, 10, 25)}
left_over = pd.Series(
    {name: np.abs(numerical_score(inverse, inverse.hat.beta, each)).max() for name, each in precisions.items()}
)
show(left_over.to_frame("Largest score at the estimate").T, 3)

# %% [markdown]
# So $\hat\phi$ can be found afterwards. The paper's equation for it is
# $\sum\{t(y, \hat\theta) + \partial c/\partial\phi\} = 0$. We compare its root with the place where a numerical search
# finds the top of the log-likelihood. For a control, we put $\tilde\theta$ in the equation.


# %%
def root_for_phi(data: Example, beta: np.ndarray) -> float:
    t = data.family.t(data.y, data.link.theta(data.x @ beta))
    return optimize.brentq(lambda phi: np.sum(t + data.family.c(data.y, np.array(phi), 1)), 0.01, 100)


top = optimize.minimize_scalar(lambda phi: -loglik(inverse, inverse.hat.beta, phi), bounds=(0.01, 100)).x
root, other_root = (root_for_phi(inverse, fit.beta) for fit in (inverse.hat, inverse.tilde))
show(pd.DataFrame({"The top": top, "The equation": root, "The control": other_root}, ["Estimate of φ"]), 4)

# %% tags=["hide-input"]
vanishes = left_over < 1e-3
statement = r"the estimate of $\beta$ does not depend on $\phi$"
claims.confirm("Section 3", statement, "a numerical derivative", vanishes.iloc[:-1], control=vanishes.iloc[-1])
at_top, control = np.isclose([root, other_root], top, rtol=1e-5)
claims.confirm("Section 3", r"the equation for the estimate of $\phi$", "a numerical search", at_top, control)

# %% [markdown]
# ## The statistics in a regression
#
# Split $\beta$ into $q$ *nuisance* coefficients $\beta_1$ and the tested ones $\beta_2$, and $X$ and $U$ likewise.
# Write $K^{22}$ for the block of $K^{-1}$ that belongs to $\beta_2$: the large-sample variance of $\hat\beta_2$. For
# the null hypothesis $\beta_2 = 0$, Section 2's definitions become
#
# $$S_2 = \hat\beta_2^\top (\hat K^{22})^{-1} \hat\beta_2, \qquad S_3 = \tilde U_2^\top \tilde K^{22} \tilde U_2,
# \qquad S_4 = \tilde U_2^\top \hat\beta_2 .$$


# %%
def by_definition(data: Example) -> pd.Series:
    beta2 = data.hat.beta[2:]
    score = numerical_score(data, *data.tilde)[2:]
    variance_at_top = np.linalg.inv(numerical_information(data, *data.hat))[2:, 2:]
    variance_at_null = np.linalg.inv(numerical_information(data, *data.tilde))[2:, 2:]
    statistics = {
        "lr": 2 * (loglik(data, *data.hat) - loglik(data, *data.tilde)),
        "wald": beta2 @ np.linalg.solve(variance_at_top, beta2),
        "score": score @ variance_at_null @ score,
        "gradient": score @ beta2,
    }
    return pd.Series(statistics)


# %% [markdown]
# Section 3 writes them in matrices. With $R$ the residual of $X_2$ after a weighted regression on $X_1$, and
# $s = \phi^{1/2}\dot t\,(-D_2)^{-1/2}$ the standardised scores,
#
# $$
# \begin{aligned}
# S_2 &= \hat\phi\,\hat\beta_2^\top \hat R^\top \hat W \hat R\,\hat\beta_2, \\
# S_3 &= \tilde s^\top \tilde W^{1/2} X_2 (\tilde R^\top \tilde W \tilde R)^{-1} X_2^\top \tilde W^{1/2}\tilde s, \\
# S_4 &= \tilde\phi^{1/2}\,\tilde s^\top \tilde W^{1/2} X_2\,\hat\beta_2 .
# \end{aligned}
# $$


# %%
def matrices(data: Example, beta: np.ndarray, phi: float) -> tuple[np.ndarray, np.ndarray]:
    """R'WR, and X2' W^(1/2) s."""
    t_dot, slope, d2 = pieces(data, beta, phi)
    root_w = np.sqrt(-d2) * slope
    x1 = root_w[:, None] * data.x[:, :2]
    x2 = root_w[:, None] * data.x[:, 2:]
    residual = x2 - x1 @ np.linalg.lstsq(x1, x2)[0]
    return residual.T @ residual, x2.T @ (np.sqrt(phi / -d2) * t_dot)


def by_matrices(data: Example) -> pd.Series:
    beta2 = data.hat.beta[2:]
    at_top, _ = matrices(data, *data.hat)
    at_null, score = matrices(data, *data.tilde)
    wald = data.hat.phi * beta2 @ at_top @ beta2
    gradient = data.tilde.phi**0.5 * score @ beta2
    return pd.Series({"wald": wald, "score": score @ np.linalg.solve(at_null, score), "gradient": gradient})


# %%
routes = pd.DataFrame(
    {
        "Section 2's definitions": by_definition(example),
        "Section 3's matrices": by_matrices(example),
        "The package": example.model.test(example.y, {"b": 0, "c": 0}).statistic,
    }
)
show(routes.T[TESTS], 4)

# %% tags=["hide-input"]
defined, in_matrices, packaged = (routes[name].dropna() for name in routes)
assert np.allclose(defined, packaged, rtol=1e-4), "The package should give the statistics as defined."
agree = np.allclose(defined.drop("lr"), in_matrices, rtol=1e-4)
other_data = np.allclose(defined.drop("lr"), by_matrices(inverse), rtol=1e-4)
claims.confirm("Section 3", "the matrix forms of $S_2$, $S_3$ and $S_4$", "Section 2's definitions", agree, other_data)

# %% [markdown]
# The three routes agree, but only because our `root_w` takes the sign of $\theta'$. The paper does not say so, and
# $W^{1/2}$ ordinarily means the positive root. For an increasing link, such as the paper's own, that is the same thing.
# For a decreasing link it turns the sign of $S_4$, as in our gamma model with the inverse link.

# %% tags=["hide-input"]
t_dot, slope, d2 = pieces(inverse, *inverse.tilde)
standardised = np.sqrt(inverse.tilde.phi / -d2) * t_dot
with_positive_root = inverse.tilde.phi**0.5 * (standardised * np.sqrt(-d2 * slope**2)) @ tested @ inverse.hat.beta[2:]
claims.misprint(
    "Section 3, the root of $W$ in $S_4$",
    printed=("$W^{1/2}$", with_positive_root),
    right=(r"$\mathrm{sign}(d\theta/d\eta)\,W^{1/2}$", by_matrices(inverse)["gradient"]),
    check=("Section 2's definition", numerical_score(inverse, *inverse.tilde)[2:] @ inverse.hat.beta[2:]),
    consequence="The gradient statistic gets the wrong sign if the link is decreasing",
)

# %% [markdown]
# ### Is the gradient statistic simpler than the score statistic?
#
# Section 7 ends by giving the gradient test "a slight advantage", since its statistic inverts no matrix. Given the two
# fits, that is so: $S_4$ is the product of $\tilde U_2$ and $\hat\beta_2$. But $S_4$ needs the full fit, and $S_3$ does
# not. Start that fit under the null, and its first step of reweighted least squares is $\tilde K^{-1}\tilde U$. Here is
# the product of $\tilde U_2$ with the tested coefficients after that one step, and at the end.

# %%
score_at_null = numerical_score(inverse, *inverse.tilde)
first_step = np.linalg.solve(numerical_information(inverse, *inverse.tilde), score_at_null)
products = {
    "After one step": score_at_null[2:] @ first_step[2:],
    "At the full fit": score_at_null[2:] @ inverse.hat.beta[2:],
}
in_package = inverse.model.test(inverse.y, {"b": 0, "c": 0}).statistic
show(pd.DataFrame([products | in_package[["score", "gradient"]].to_dict()], ["Statistic"]), 4)

# %% tags=["hide-input"]
after_one_step, at_full_fit = products.values()
claims.remark(
    "Section 7",
    "the gradient statistic is simpler than the score statistic, since it inverts no matrix",
    "the gradient statistic inverts no matrix once both fits are made; it needs the full fit, which score does not",
    "the product of the score and the estimate, at the full fit and after its first step",
    np.isclose([at_full_fit, after_one_step], in_package[["gradient", "score"]], rtol=1e-4),
    control=np.isclose(after_one_step, in_package["gradient"], rtol=1e-4),
)

# %% [markdown]
# After one step the product is the score statistic. So the gradient statistic is the simpler formula for someone who has
# both fits, as an analyst usually does. Counting the fits, the score statistic is less work.
#
# ### Can the gradient statistic be negative?
#
# It is not a square, so it might be. Section 2 quotes [Terrell's](../docs/references.md) result that it is not, if the
# log-likelihood is concave. The first figure shows why. A concave curve lies below its tangent, so the tangent's rise,
# $S_4$, is at least the curve's own, which is not negative. Here concavity in $\beta$ is enough, since $\phi$ only
# scales the score.
#
# With the log link, the gamma's $t$ is concave in $\beta$, and the inverse Gaussian's is not. We simulate ten widely
# scattered observations from each, with $\phi = 0.2$.

# %% tags=["nbval-ignore-output"]
ten_rows = pd.DataFrame({"Intercept": 1, "a": np.linspace(0, 1, 10), "b": np.arange(10) % 3})
setting = {"coef": {"Intercept": 1, "a": 0, "b": 0}, "phi": 0.2, "null": {"b": 0}}
counts = {}
for name in ("gamma", "inverse_gaussian"):
    study = Regression(ten_rows, name, "log").simulate(**setting, replications=20_000, seed=1, progress=False)
    negative = (study.statistics["gradient"] < -1e-6).sum()  # beyond the rounding of a fit
    counts[name] = {"Samples": study.replications, "Failed fits": study.failures, "Negative S₄": negative}
show(pd.DataFrame(counts).T)

# %% tags=["hide-input"]
never = {
    name: each["Negative S₄"] == 0 and each["Failed fits"] < each["Samples"] / 100 for name, each in counts.items()
}
assert counts["inverse_gaussian"]["Negative S₄"] > 0, "Without concavity some should be negative."
claims.confirm(
    "Section 2",
    r"$S_4 \ge 0$ if the log-likelihood is concave",
    "the tangent lies above the curve; simulation",
    never["gamma"],
    control=never["inverse_gaussian"],
)

# %% [markdown]
# With concavity $S_4$ is never negative. Without it, it is in a few samples.
#
# ### Two forms of the Wald statistic
#
# Section 2 first writes $S_2$ as a distance in *all* the parameters, $\beta_1$ and $\phi$ among them, and then rewrites
# it in the form above. The two are not identical. If they agree in the limit, their gap must shrink as $n$ grows. We
# take its median over 200 samples of each size, from a gamma model with the identity link. There $W = 1/\theta^2$, and
# the information about $\phi$ is $n\{\psi'(\phi) - 1/\phi\}$, with $\psi'$ the trigamma function.


# %%
def wald_gaps(size: int) -> np.ndarray:
    covariates = pd.DataFrame(rng.random((size, 3)), columns=["a", "b", "c"])
    design = Regression(with_intercept(covariates), "gamma", "identity")
    setting = design.experiment({"Intercept": 0.4, "a": 0.1, "b": 0, "c": 0}, 10, {"b": 0, "c": 0})
    fits = setting.hypothesis.climb(setting.family.sample(rng, setting.theta * np.ones(200), 10), setting.start)
    hat, tilde = fits.full, fits.restricted
    assert hat.converged.all() and tilde.converged.all(), "Every fit should converge."
    theta_hat, theta_tilde = (setting.hypothesis.likelihood.theta(fit.gamma) for fit in (hat, tilde))
    in_beta = hat.phi * np.sum((1 - theta_tilde / theta_hat) ** 2, axis=0)
    in_phi = size * (special.polygamma(1, hat.phi) - 1 / hat.phi) * (hat.phi - tilde.phi) ** 2
    return in_beta + in_phi - fits.statistics[TESTS.index("wald")]


gaps = {f"n = {size}": np.median(wald_gaps(size)) for size in (25, 100, 400, 1600)}
show(pd.DataFrame(gaps, index=["Median gap"]), 4)

# %% [markdown]
# The gap shrinks roughly as $1/n$ here. In general it is a quadratic form, with weights of order $n$, in a step of order
# $1/n$. So the two forms have the same expansion to order $n^{-1/2}$. The paper uses the partitioned form throughout, and so do we.
#
# ## Verdicts


# %% tags=["hide-input"]
def shrinks(gap: pd.Series) -> bool:
    return gap.is_monotonic_decreasing and 0 < gap["n = 1600"] < gap["n = 25"] / 25


remark = "the two forms of $S_2$ agree in the limit, not exactly"
gaps = pd.Series(gaps)
statement = "the two forms of the Wald statistic"
claims.remark("Section 2", statement, remark, "their gap as $n$ grows", shrinks(gaps), control=shrinks(gaps + 0.1))
claims.show()
report.save(claims.table, "claims_dispersion_models")

# %% tags=["hide-input"]
report.remove_leftovers()
