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
# # Dispersion models and the four statistics (Sections 2 and 3)
#
# **Question.** What do the four statistics measure, and are Table 1 and the matrix formulas of Section 3 right?
#
# **Answer.** Seven of Table 1's eight rows are right; the hyperbolic secant's is not. The matrix formulas for the
# statistics equal the definitions, given a sign for decreasing links. No conclusion of the paper depends on these
# slips.

# %% tags=["parameters"]
family = "gamma"  # the model on which the matrix formulas are compared with the definitions
link = "log"
n = 25
phi = 2.5  # the precision in that model and in the quadrature
seed = 1
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %%
from collections.abc import Callable

import numpy as np
import pandas as pd
import sympy as sp
from scipy import integrate

from replication import Model
from replication.arrays import Array
from replication.families import FAMILIES, find_family
from replication.links import find_link
from replication.paper.claims import Claims
from replication.paper.parameters import real, whole
from replication.paper.report import Report, panels, show, style
from replication.paper.symbols import equal
from replication.statistics import TEST_NAMES, TESTS

report, claims, n, phi = Report(output), Claims(), whole("n", n), real("phi", phi)

# %% [markdown]
# ## Four ways to measure one distance
#
# With $\ell$ the log-likelihood, $U$ the score and $K$ the expected information, a hat for the full estimate and a
# tilde for the estimate under the null,
#
# $$S_1 = 2(\hat\ell - \tilde\ell), \quad S_2 = (\hat\beta - \tilde\beta)^2 \hat K, \quad
# S_3 = \tilde U^2 / \tilde K, \quad S_4 = \tilde U (\hat\beta - \tilde\beta)$$
#
# are the LR, Wald, score and gradient statistics for one parameter. Each is read off the log-likelihood in its own way.
# The picture has six exponential observations with mean 2, and the null hypothesis that the mean is 1.

# %%
mean, null, best = np.linspace(0.75, 2.9, 200), 1.0, 2.0
loglik = lambda m: -6 * (best / m + np.log(m)) + 6 * (1 + np.log(best))  # noqa: E731
score, at_null, at_best = 6 * (best - null) / null**2, 6 / null**2, 6 / best**2
guides = {  # a guide curve, where its bar stands, the bar's ends, and what the bar is
    "lr": (0 * mean, null, (loglik(null), 0), "Half of $S_1$:\nthe real drop"),
    "wald": (
        -at_best * (mean - best) ** 2 / 2,
        null,
        (-at_best * (null - best) ** 2 / 2, 0),
        "Half of $S_2$: the drop\nforeseen at the top",
    ),
    "score": (
        loglik(null) + score * (mean - null) - at_null * (mean - null) ** 2 / 2,
        null + score / at_null,
        loglik(null) + np.array([0, score**2 / at_null / 2]),
        "Half of $S_3$: the rise\nforeseen at the null",
    ),
    "gradient": (
        loglik(null) + score * (mean - null),
        best,
        loglik(null) + np.array([0, score * (best - null)]),
        "All of $S_4$: the rise\nof the tangent",
    ),
}

# %%
figure, axes = panels(1, 4, 3, sharey=True)
for panel, (test, (guide, where, ends, words)) in zip(axes, guides.items(), strict=True):
    panel.plot(mean, loglik(mean), color="black")
    panel.plot(mean, guide, **style(test, marker="", linewidth=1))
    panel.plot([where, where], ends, **style(test, linestyle="-", linewidth=3, markersize=6))
    panel.set(title=f"{TEST_NAMES[test]}\n{words}", xlabel="Mean", ylim=(-3.5, 4.8))
    panel.set_xticks([null, best], ["null", "estimate"])
axes[0].set(ylabel="Log-likelihood (black), less its maximum")
report.figure(
    figure, "four_statistics", "One log-likelihood, with the height that each of the four statistics measures."
)

# %% [markdown]
# If the log-likelihood were a parabola the four would be equal. They differ through its skewness, which is of order
# $n^{-1/2}$, and that is the subject of the paper.
#
# ## Table 1
#
# A dispersion model has density $\exp\{\phi\,t(y,\theta) + c(y,\phi)\}$. Everything later depends on the family through
# $D_k = \mathrm E\,\partial^k t/\partial\theta^k$ for $k = 2, 3$. No integral is needed to find them. In most families
# the derivatives of $t$ are linear in one function $u$ of $y$, whose mean follows from $D_1 = 0$. The von Mises and
# simplex families have two such functions, $u$ and $v$, and the second equation is $\mathrm E\,t = -a_2'(\phi)$.

# %%
y, theta, u, v = sp.symbols("y theta u v")
precision = sp.Symbol("phi", positive=True)
r = sp.besseli(1, precision) / sp.besseli(0, precision)
# For each family: t up to terms in y alone, what u and v stand for, and the mean of t where it is needed.
MODELS = {
    "normal": (u * theta - theta**2 / 2, {u: y}, None),
    "inverse_gaussian": (1 / theta - u / (2 * theta**2), {u: y}, None),
    "reciprocal_inverse_gaussian": (theta - u * theta**2 / 2, {u: 1 / y}, None),
    "gamma": (-u / theta - sp.log(theta), {u: y}, None),
    "reciprocal_gamma": (sp.log(theta) - u * theta, {u: 1 / y}, None),
    "log_gamma": (-theta - u * sp.exp(-theta), {u: sp.exp(y)}, None),
    "von_mises": (u * sp.cos(theta) + v * sp.sin(theta), {u: sp.cos(y), v: sp.sin(y)}, r),
    "hyperbolic_secant": (u * sp.atan(theta) - sp.log(1 + theta**2) / 2, {u: y}, None),
    "simplex": (
        1 / (theta * (1 - theta)) - (u / theta**2 + v / (1 - theta) ** 2) / 2,
        {u: y / (1 - y), v: (1 - y) / y},
        -1 / (2 * precision),
    ),
}


# %%
def derive(t: sp.Expr, mean_of_t: sp.Expr | None = None) -> list[sp.Expr]:
    equations = [t.diff(theta)] + ([] if mean_of_t is None else [t - mean_of_t])
    (means,) = sp.linsolve(equations, [u, v][: len(equations)])
    return [sp.factor(sp.trigsimp(t.diff(theta, k).subs(zip([u, v], means, strict=False)))) for k in (2, 3)]


derived = {name: derive(t, mean_of_t) for name, (t, _, mean_of_t) in MODELS.items()}
kernels = {name: t.subs(meaning) for name, (t, meaning, _) in MODELS.items()}

# %% [markdown]
# McCullagh's family has $t = \log u$ with $u = 1/(1 - 2y\theta + \theta^2)$, so $t' = \{(1-\theta^2)u - 1\}/\theta$ and
# $u' = ut'$. Its derivatives are polynomials in $u$, and Bartlett's first three identities give the three moments of
# $u$.

# %%
t1 = ((1 - theta**2) * u - 1) / theta
t2 = t1.diff(theta) + t1.diff(u) * u * t1
t3 = t2.diff(theta) + t2.diff(u) * u * t1
moments = sp.symbols("m1:4")


def average(polynomial: sp.Expr) -> sp.Expr:
    return sum(sp.expand(polynomial).coeff(u, k) * moment for k, moment in enumerate([1, *moments]))


bartlett = [t1, t2 + precision * t1**2, t3 + 3 * precision * t1 * t2 + precision**2 * t1**3]
(solved,) = sp.linsolve([average(identity) for identity in bartlett], moments)
derived["mccullagh"] = [sp.factor(average(each).subs(zip(moments, solved, strict=True))) for each in (t2, t3)]
kernels["mccullagh"] = -sp.log(1 - 2 * y * theta + theta**2)

report.formulas(pd.DataFrame(derived, index=["D_2", "D_3"]).T.rename_axis("Family"), "table1")

# %% [markdown]
# The last two rows are not in the paper. As a check that shares none of this reasoning, we integrate the derivatives of
# $t$ against each density, at $\theta = 0.4$. The formulas above, and the ones that the package uses, must agree with
# the integrals.


# %%
def expectation(name: str, function: Callable[[Array], Array], at: float, phi: float = phi) -> float:
    family = FAMILIES[name]
    low, high = (at - np.pi, at + np.pi) if family.circular else family.support

    @np.errstate(all="ignore")
    def integrand(value: float) -> float:
        density = np.exp(family.logpdf(np.array(value), np.array(at), np.array(phi)))
        return density * function(np.array(value)) if density > 0 else 0.0

    return integrate.quad(integrand, low, at)[0] + integrate.quad(integrand, at, high)[0]


def numbers(pair: list[sp.Expr]) -> list[float]:
    return [float(sp.sympify(d).subs({theta: 0.4, precision: phi})) for d in pair]


# %%
integrals = {
    name: [expectation(name, sp.lambdify(y, t.diff(theta, k).subs(theta, 0.4)), 0.4) for k in (2, 3)]
    for name, t in kernels.items()
}
for name, pair in integrals.items():
    assert np.allclose(numbers(derived[name]), pair, atol=1e-6), name
    assert np.allclose(FAMILIES[name].expectations(np.array(0.4), np.array(phi))[:2], pair, atol=1e-6), name
both = {"quadrature": integrals, "formula": {name: numbers(pair) for name, pair in derived.items()}}
show(pd.concat({key: pd.DataFrame(values, index=["D2", "D3"]).T for key, values in both.items()}, axis=1), 4)

# %% [markdown]
# Now the printed table. Its gamma and inverse Gaussian rows are in the canonical parameter, not the mean, so we derive
# those two again. Its hyperbolic secant row has a positive $D_2$, which no parametrisation can give, since $-\phi D_2$
# is a variance.

# %%
half = sp.Rational(1, 2)
canonical = {"gamma": derive(u * theta + sp.log(-theta)), "inverse_gaussian": derive(u * theta + sp.sqrt(-2 * theta))}
printed = {
    "normal": [-1, 0],
    "inverse_gaussian": [-((-2 * theta) ** (-3 * half)), -3 * (-2 * theta) ** (-5 * half)],
    "reciprocal_inverse_gaussian": [-1 / theta, 0],
    "gamma": [-1 / theta**2, 2 / theta**3],
    "reciprocal_gamma": [-1 / theta**2, 2 / theta**3],
    "log_gamma": [-1, 1],
    "von_mises": [-r, 0],
}
for name, pair in printed.items():
    claims.confirm("Table 1", f"the row for `{name}`", "derived from $t$", equal((derived | canonical)[name], pair))

# %%
as_printed = [2 / (theta**2 + 1) ** 3, (2 * theta**3 + 10 * theta) / (theta**2 + 1) ** 3]
claims.correct(
    "Table 1, hyperbolic secant",
    (
        r"$D_2 = 2/(\theta^2+1)^3$, $D_3 = (2\theta^3+10\theta)/(\theta^2+1)^3$",
        r"$D_2 = -1/(1+\theta^2)$, $D_3 = 4\theta/(1+\theta^2)^2$",
    ),
    "quadrature",
    [np.allclose(numbers(pair), integrals["hyperbolic_secant"]) for pair in (as_printed, derived["hyperbolic_secant"])],
)

# %% [markdown]
# ## The matrix formulas
#
# Section 3 writes the statistics with $W = \mathrm{diag}\{-D_2(d\theta/d\eta)^2\}$, the standardised scores
# $s = \phi^{1/2}\dot t\,(-D_2)^{-1/2}$, and the residual $R$ of the tested columns $X_2$ on the others:
#
# $$S_2 = \hat\phi\,\hat\beta_2^\top \hat R^\top \hat W \hat R\,\hat\beta_2, \quad
# S_3 = \tilde s^\top \tilde W^{1/2} X_2 (\tilde R^\top \tilde W \tilde R)^{-1} X_2^\top \tilde W^{1/2}\tilde s, \quad
# S_4 = \tilde\phi^{1/2}\,\tilde s^\top \tilde W^{1/2} X_2\,\hat\beta_2 .$$
#
# We compare them with Section 2's definitions on simulated data, testing that the last two of four coefficients are
# zero. For the definitions, $U$ is a numerical derivative of the log density and $K$ its variance, by quadrature.


# %%
class Example:
    """Simulated data, and the fits with and without the last two coefficients."""

    def __init__(self, family: str, link: str, n: int = 25, phi: float = 2.5) -> None:
        self.family, self.link, rng = find_family(family), find_link(link), np.random.default_rng(whole("seed", seed))
        data = pd.DataFrame(rng.random((n, 3)), columns=["a", "b", "c"])
        self.x = np.c_[np.ones(n), data]
        self.y = self.family.sample(rng, 0.4 + 0.1 * data.a.to_numpy(), phi)
        self.full, restricted = (
            Model(f, data.assign(y=self.y), family, link).fit() for f in ("y ~ a + b + c", "y ~ a")
        )
        self.hat = self.full.coef.to_numpy(), self.full.phi
        self.tilde = np.r_[restricted.coef, 0, 0], restricted.phi

    def loglik(self, beta: Array, phi: float) -> float:
        return self.family.logpdf(self.y, self.link.theta(self.x @ beta), np.array(phi)).sum()

    def score(self, beta: Array, phi: float) -> Array:
        return np.array([self.loglik(beta + h, phi) - self.loglik(beta - h, phi) for h in 1e-6 * np.eye(4)]) / 2e-6

    def information(self, beta: Array, phi: float) -> Array:
        def variance(eta: Array) -> float:
            low, at, high = self.link.theta(eta + np.array([-1e-5, 0, 1e-5]))
            squared = lambda y: (phi * (self.family.t(y, high) - self.family.t(y, low)) / 2e-5) ** 2  # noqa: E731
            return expectation(self.family.name, squared, at, phi)

        return (self.x.T * [variance(eta) for eta in self.x @ beta]) @ self.x


# %%
def section2(e: Example) -> list[float]:
    shift, score = e.hat[0][2:], e.score(*e.tilde)[2:]
    at_full, at_null = (np.linalg.inv(e.information(*point))[2:, 2:] for point in (e.hat, e.tilde))
    lr = 2 * (e.loglik(*e.hat) - e.loglik(*e.tilde))
    return [lr, shift @ np.linalg.solve(at_full, shift), score @ at_null @ score, score @ shift]


def pieces(e: Example, beta: Array, phi: float, signed: bool) -> tuple[Array, Array]:
    """R'WR, and X2' W^(1/2) s."""
    eta, x1, x2 = e.x @ beta, e.x[:, :2], e.x[:, 2:]
    at, slope = e.link.theta(eta), e.link.derivatives(eta)[0]
    d2 = e.family.expectations(at, np.array(phi))[0]
    w, s = -d2 * slope**2, np.sqrt(phi / -d2) * e.family.derivatives(e.y, at)[0]
    residual = x2 - x1 @ np.linalg.solve((x1.T * w) @ x1, (x1.T * w) @ x2)
    return (residual.T * w) @ residual, x2.T @ (np.sqrt(w) * s * (np.sign(slope) if signed else 1))


def section3(e: Example, signed: bool = True) -> list[float]:
    shift, at_full, (at_null, score) = e.hat[0][2:], pieces(e, *e.hat, signed)[0], pieces(e, *e.tilde, signed)
    return [
        e.hat[1] * shift @ at_full @ shift,
        score @ np.linalg.solve(at_null, score),
        e.tilde[1] ** 0.5 * score @ shift,
    ]


# %%
example = Example(family, link, n, phi)
defined, packaged = section2(example), example.full.test({"b": 0, "c": 0}).statistic.to_numpy()
show(
    pd.DataFrame([defined, [np.nan, *section3(example)], packaged], ["Section 2", "Section 3", "The package"], TESTS), 4
)
assert np.allclose(defined, packaged, rtol=1e-4)
claims.confirm(
    "Section 3",
    "the matrix forms of $S_2$, $S_3$ and $S_4$, for an increasing link",
    "Section 2's definitions",
    np.allclose(defined[1:], section3(example), rtol=1e-4),
)

# %% [markdown]
# Three smaller points appear with the gamma family and the inverse link. That link decreases, so $W^{1/2}$ must carry
# the sign of $d\theta/d\eta$, or $S_4$ comes out negated. The printed score vector omits $d\theta/d\eta$ altogether,
# though the statistics include it. And Section 2 presents its two forms of the Wald statistic as one, when they agree
# only in the limit. The paper uses the partitioned form throughout, and so do we.

# %%
e = Example("gamma", "inverse")
defined, (beta, phi_tilde) = section2(e), e.tilde
forms = (r"$W^{1/2}$", r"$W^{1/2}$ with the sign of $d\theta/d\eta$")
claims.correct(
    "Section 3, $S_4$ for a decreasing link",
    forms,
    "Section 2's definition",
    [np.isclose(section3(e, signed)[2], defined[3]) for signed in (False, True)],
)

t_dot, slope = e.family.derivatives(e.y, e.link.theta(e.x @ beta))[0], e.link.derivatives(e.x @ beta)[0]
forms = (r"$\phi X^\top \dot t$", r"$\phi X^\top \mathrm{diag}(d\theta/d\eta)\,\dot t$")
claims.correct(
    "Section 3, the score vector",
    forms,
    "a numerical derivative",
    [np.allclose(phi_tilde * e.x.T @ (t_dot * by), e.score(*e.tilde), atol=1e-5) for by in (1, slope)],
)

# %%
step, information = e.hat[0] - beta, e.information(*e.hat)
nuisance = step[:2] + np.linalg.solve(information[:2, :2], information[:2, 2:] @ step[2:])
first_form = step @ information @ step + ((e.hat[1] - phi_tilde) / e.full.phi_se) ** 2
excess = nuisance @ information[:2, :2] @ nuisance + ((e.hat[1] - phi_tilde) / e.full.phi_se) ** 2
forms = ("equality of the two forms", "equality up to a term in the nuisance estimates that vanishes as $n$ grows")
claims.correct(
    "Section 2, the Wald statistic",
    forms,
    "both forms computed",
    [np.isclose(first_form - less, defined[1]) for less in (0, excess)],
)
report.save(claims.table, "claims_dispersion_models")
