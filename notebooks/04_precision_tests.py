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
# # Tests of the precision (Section 6)
#
# **Question.** The four tests can also ask whether the precision $\phi$ has a given value $\phi_0$. What are their
# statistics then, and which test is the most powerful?
#
# **Answer.** To second order, in the usual families, the gradient test is the most powerful when $\phi > \phi_0$, and
# the least when $\phi < \phi_0$. The paper's expansions and orderings are right. Four printed statistics and one
# difference in power have misprints, which matter to anyone who programs from the page but change no conclusion.
#
# We build on [notebook 02](02_coefficients.ipynb). [The table of notation](../docs/notation.md) collects the symbols.

# %% tags=["parameters"]
family = "von_mises"  # simulated, beside the hyperbolic secant
link = ""  # if empty, the family's default
n = 100  # in two equal groups
phi0 = 2.0
effect = 1.5  # in standard errors, both ways
replications = 10_000
seed = 1
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
import warnings

import numpy as np
import pandas as pd
import sympy as sp
from scipy import integrate, optimize, stats

from replication import Regression
from replication.dispersion.families import FAMILIES
from replication.paper.claims import Claims
from replication.paper.symbols import equal, named
from replication.simulation.workers import map_tasks
from replication.statistics import TESTS
from replication.suite.display import show, words
from replication.suite.figures import legend, panels, style
from replication.suite.monte_carlo import check
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters
from replication.suite.typesetting import equations

standard = read_parameters("04_precision_tests", globals())
report = Report(output, "04_precision_tests")
claims = Claims()
running = {"replications": replications, "progress": False}
warnings.filterwarnings(
    "ignore", "The expansion may mislead"
)  # we measure its error, at effects that are large on purpose

# %% [markdown]
# ## The statistics
#
# The log-likelihood is $\ell = \sum\{\phi\,t(y, \theta) + c(y, \phi)\}$, a sum over the $n$ observations. Whatever
# $\phi$ is, the same coefficients $\beta$ maximise it. So the fits with and without the null share $\hat\theta$, and
# only $\phi$ moves. Its score is $U(\phi) = \sum\{t(y, \hat\theta) + \partial c/\partial\phi\}$, and its information is
# $-\alpha_2$, where $\alpha_2 = \mathrm E\,\partial^2\ell/\partial\phi^2$. The four statistics are
#
# $$
# \begin{aligned}
# S_1 &= 2\{\ell(\hat\phi) - \ell(\phi_0)\}, & S_2 &= -\alpha_2(\hat\phi)\,(\hat\phi - \phi_0)^2, \\
# S_3 &= -U(\phi_0)^2/\alpha_2(\phi_0), & S_4 &= U(\phi_0)\,(\hat\phi - \phi_0).
# \end{aligned}
# $$
#
# Each is referred to $\chi^2_1$. For a running example we draw 30 observations with $\phi = 3$ from each of five
# families, and test $\phi = 2$.


# %%
def draw_and_fit(family: str) -> tuple:
    """The model, a response, and its fit."""
    x = np.linspace(0, 1, 30)
    model = Regression(pd.DataFrame({"Intercept": 1, "x": x}), family)
    response = FAMILIES[family].sample(np.random.default_rng(0), 1 + x / 2, 3.0)
    return model, response, model.fit(response)


examples = {
    name: draw_and_fit(name) for name in ("normal", "inverse_gaussian", "gamma", "von_mises", "hyperbolic_secant")
}
estimates = pd.Series({name: fit.phi for name, (_, _, fit) in examples.items()})
by_package = pd.DataFrame({name: model.test(y, phi0=2).statistic for name, (model, y, _) in examples.items()}).T
show(by_package.assign(**{"estimate of φ": estimates}))

# %% [markdown]
# The paper writes the general formulas out as sums. We try them on the hyperbolic secant, the one family here that has
# no simpler ones, against numerical derivatives and integrals of its density. They are right, except that $S_1$ has lost its factor 2.

# %% tags=["hide-input"]
secant = FAMILIES["hyperbolic_secant"]
model, y, fit = examples["hyperbolic_secant"]
theta = model.theta(fit.coef).to_numpy()
at_estimate = np.array(fit.phi)
at_null = np.array(2.0)
shift = fit.phi - 2
the_sum = np.sum(shift * secant.t(y, theta) + secant.c(y, at_estimate, 0) - secant.c(y, at_null, 0))
score = np.sum(secant.t(y, theta) + secant.c(y, at_null, 1))
others = [
    -(shift**2) * secant.alphas(theta, at_estimate)[0],
    -(score**2) / secant.alphas(theta, at_null)[0],
    shift * score,
]


def numerical_score(y: np.ndarray, phi: float) -> np.ndarray:
    """Each observation's score for phi, from the density alone."""
    return (secant.logpdf(y, theta, np.array(phi + 1e-5)) - secant.logpdf(y, theta, np.array(phi - 1e-5))) / 2e-5


def numerical_information(phi: float) -> float:
    grid = np.linspace(-40, 60, 2001)[:, None]
    density = np.exp(secant.logpdf(grid, theta, np.array(phi)))
    return integrate.simpson(density * numerical_score(grid, phi) ** 2, x=grid[:, 0], axis=0).sum()


lr = 2 * np.sum(secant.logpdf(y, theta, at_estimate) - secant.logpdf(y, theta, at_null))
slope = numerical_score(y, 2).sum()
defined = [shift**2 * numerical_information(fit.phi), slope**2 / numerical_information(2), shift * slope]
assert np.allclose([lr, *defined], by_package.loc["hyperbolic_secant"], rtol=1e-4), "The package should agree."

text = r"\sum\{(\hat\phi - \phi_0)\,t + c(y, \hat\phi) - c(y, \phi_0)\}"
claims.misprint(
    "Section 6, the general $S_1$",
    printed=(f"${text}$", the_sum),
    right=(f"$2{text}$", 2 * the_sum),
    check=("the example's LR statistic", lr),
    consequence="The LR statistic is halved, so the test rejects too seldom",
)
agree, exchanged = (np.allclose(each, defined, rtol=1e-4) for each in (others, others[::-1]))
claims.confirm("Section 6", "the general $S_2$, $S_3$ and $S_4$", "the definitions", agree, control=exchanged)

# %% [markdown]
# ### Proper dispersion models
#
# In a *proper* dispersion model $c(y, \phi) = a_1(y) + a_2(\phi)$. The equation $U(\hat\phi) = 0$ then reads
# $\sum t = -n\,a_2'(\hat\phi)$. This needs $t$ with its terms in $y$, as in
# [notebook 01's table](01_dispersion_models.ipynb); without them $c$ need not split. Here are $t$ and $a_2$ for the
# paper's four families, and the two sides in our examples.

# %%
phi, hat, null, size = sp.symbols(r"phi \hat\phi phi_0 n", positive=True)
y, theta = sp.symbols("y theta")
T_AND_A2 = {
    "normal": (-((y - theta) ** 2) / 2, sp.log(phi) / 2),
    "inverse_gaussian": (-((y - theta) ** 2) / (2 * y * theta**2), sp.log(phi) / 2),
    "gamma": (sp.log(y / theta) - y / theta, phi * sp.log(phi) - sp.loggamma(phi)),
    "von_mises": (sp.cos(y - theta), -sp.log(sp.besseli(0, phi))),
}
A2 = {name: a2 for name, (_, a2) in T_AND_A2.items()}

sides = {}
for name, (t, a2) in T_AND_A2.items():
    model, response, fit = examples[name]
    sides[name] = [
        sp.lambdify([y, theta], t)(response, model.theta(fit.coef)).sum(),
        float(-30 * a2.diff(phi).subs(phi, fit.phi)),
    ]
show(pd.DataFrame(sides, index=["Σt", "−n a₂′ at the estimate"]))

# %% tags=["hide-input"]
sum_of_t, at_phi_hat = np.transpose(list(sides.values()))
at_true_phi = [float(-30 * a2.diff(phi).subs(phi, 3)) for a2 in A2.values()]
holds, control = (np.isclose(sum_of_t, each) for each in (at_phi_hat, at_true_phi))
statement = r"the equation for the estimate of $\phi$ in proper models"
claims.confirm("Section 3", statement, "fits in four families", holds, control=control.any())

# %% [markdown]
# So the data enter the statistics through $\hat\phi$ alone. We derive them for any $a_2$.


# %%
def derive(a2: sp.Expr) -> list[sp.Expr]:
    """LR, Wald, score and gradient, from their definitions."""
    sum_of_t = -size * a2.diff(phi).subs(phi, hat)
    loglik = phi * sum_of_t + size * a2
    score = loglik.diff(phi).subs(phi, null)
    information = -loglik.diff(phi, 2)
    return [
        2 * (loglik.subs(phi, hat) - loglik.subs(phi, null)),
        information.subs(phi, hat) * (hat - null) ** 2,
        score**2 / information.subs(phi, null),
        score * (hat - null),
    ]


# %% [markdown]
# The result equals the paper's:


# %% tags=["hide-input"]
def show_statistics(forms: list[sp.Expr]) -> None:
    equations({f"S_{i}": form for i, form in enumerate(forms, start=1)})


a = sp.Function("a_2")
step = hat - null
rise = a(hat).diff(hat) - a(null).diff(null)
printed = [
    2 * size * (a(hat) - a(null) - step * a(hat).diff(hat)),
    -size * step**2 * a(hat).diff(hat, 2),
    -size * rise**2 / a(null).diff(null, 2),
    -size * rise * step,
]
show_statistics(printed)
agree, exchanged = (equal(derive(a(phi)), each) for each in (printed, printed[::-1]))
claims.confirm("Section 6", "the statistics for proper models", "derived from the definitions", agree, exchanged)

# %% [markdown]
# The paper then puts in $a_2$ for four families. For each we show the right formulas. They must agree with `derive` at
# several values of $\hat\phi$, and with the package on our example. For a control, they must fail in another family.


# %%
def values(forms: list[sp.Expr], estimate: float) -> list[float]:
    return [float(form.subs({hat: estimate, null: 2, size: 30})) for form in forms]


def are_right(forms: list[sp.Expr], family: str) -> bool:
    as_derived = [np.allclose(values(forms, each), values(derive(A2[family]), each)) for each in (0.7, 3, 9)]
    return all(as_derived) and np.allclose(values(forms, estimates[family]), by_package.loc[family])


# %% [markdown]
# ### Normal and inverse Gaussian
#
# Both have $a_2 = \tfrac12\log\phi$. Wald and score coincide. The printed $S_1$ is twice too large.


# %% tags=["hide-input"]
def misprint(place: str, printed: sp.Expr, right: sp.Expr, family: str, test: str, consequence: str) -> None:
    route = (f"the {words(family)} example", by_package.loc[family, test])
    at = {hat: estimates[family], null: 2, size: 30}
    claims.misprint(f"Section 6, {place}", printed, right, route, consequence, at)


forms = [
    size * (sp.log(hat / null) - step / hat),
    size / 2 * (step / hat) ** 2,
    size / 2 * (step / hat) ** 2,
    size / 2 * (step / null - step / hat),
]
show_statistics(forms)
holds = [are_right(forms, "normal"), are_right(forms, "inverse_gaussian")]
statement = "normal and inverse Gaussian $S_2$, $S_3$ and $S_4$"
claims.confirm("Section 6", statement, "derived from $a_2$", holds, control=are_right(forms, "gamma"))
consequence = "The LR statistic is doubled, so the test rejects too often"
misprint("normal and inverse Gaussian $S_1$", 2 * forms[0], forms[0], "normal", "lr", consequence)

# %% [markdown]
# ### Gamma
#
# Here $a_2 = \phi\log\phi - \log\Gamma(\phi)$, and $\psi$ is the derivative of $\log\Gamma$. The printed $S_3$ lacks a
# square, and $S_4$ has a wrong sign.

# %% tags=["hide-input"]
log_ratio = sp.log(hat / null)
psi_rise = sp.digamma(hat) - sp.digamma(null)
scale = size * null / (null * sp.polygamma(1, null) - 1)
forms = [
    2 * size * (null * log_ratio - sp.loggamma(hat) + sp.loggamma(null) - step * (1 - sp.digamma(hat))),
    size * (hat * sp.polygamma(1, hat) - 1) * step**2 / hat,
    scale * (log_ratio - psi_rise) ** 2,
    size * step * (psi_rise - log_ratio),
]
show_statistics(forms)
holds = are_right(forms, "gamma")
claims.confirm("Section 6", "gamma $S_1$ and $S_2$", "derived from $a_2$", holds, control=are_right(forms, "normal"))
consequence = r"The score statistic is wrong, and negative whenever $\hat\phi > \phi_0$"
misprint("gamma $S_3$", scale * (log_ratio - psi_rise), forms[2], "gamma", "score", consequence)
consequence = "The gradient statistic is too large, so the test rejects too often"
misprint("gamma $S_4$", size * step * (psi_rise + log_ratio), forms[3], "gamma", "gradient", consequence)

# %% [markdown]
# ### Von Mises
#
# Here $a_2 = -\log I_0(\phi)$. Write $r = I_1/I_0$, for the modified Bessel functions $I_0$ and $I_1$. The paper's
# formulas are right. Its $S_3$ has a stray hat on one $\phi_0$, which is a constant and cannot be misread.

# %% tags=["hide-input"]
r = sp.Function("r")
forms = [
    2 * size * (sp.log(sp.besseli(0, null) / sp.besseli(0, hat)) + step * r(hat)),
    -size * step**2 * (r(hat) ** 2 + r(hat) / hat - 1),
    -size * (r(null) - r(hat)) ** 2 / (r(null) ** 2 + r(null) / null - 1),
    size * (r(hat) - r(null)) * step,
]
show_statistics(forms)
forms = [form.replace(r, lambda at: sp.besseli(1, at) / sp.besseli(0, at)) for form in forms]
holds, control = are_right(forms, "von_mises"), are_right(forms, "normal")
claims.confirm("Section 6", "von Mises $S_1$, $S_2$ and $S_4$", "derived from $a_2$", holds, control)
claims.remark(
    "Section 6",
    "von Mises $S_3$",
    r"the von Mises $S_3$ has a stray hat on the constant $\phi_0$",
    "derived from $a_2$",
    holds,
    control,
)

# %% [markdown]
# ## The coefficients of the expansion
#
# Let the true precision be $\phi_0 + \epsilon$. The result of [notebook 02](02_coefficients.ipynb) holds for any
# regular model, so we use it with $\phi$ as the one tested parameter and the $p$ coefficients $\beta$ as the nuisance:
#
# $$\sum_k b_{ik}\,\omega^k = (\omega - 1)\left\{b_{11} - \frac{1 + \omega}{6}\sigma_* - \frac{3\omega}{2}\Delta_{iM} - \frac{\omega^2}{2}\Delta_{i*}\right\},$$
#
# $$b_{11} = -\tfrac12(\tau + \rho)(\delta, \epsilon^*, \epsilon^*) - \tfrac12(\tau + 2\rho)_* - \tfrac12(\tau + 2\rho)_A .$$
#
# The information about $\phi$ is $-\alpha_2$, so $\lambda = -\alpha_2\epsilon^2$. The paper writes $\alpha_3$ for our
# $\tau$, and $\alpha_2'$ for the derivative of $\alpha_2$, which is $\tau + \rho$. Since $\beta$ and $\phi$ are
# orthogonal, $\epsilon^*$ is $-\epsilon$ in $\phi$ and zero in $\beta$. Likewise $M$ is $-1/\alpha_2$ in $\phi$ alone,
# and $A$ is $K^{-1}$, the inverse of the information, in $\beta$ alone.
#
# So $\beta$ enters only the last term of $b_{11}$. The derivatives of $\ell$ in $\beta$ are proportional to $\phi$, so
# a further derivative in $\phi$ only divides them by $\phi$. Hence in that term $\tau$ is
# $\mathrm E\,\ell_{rs}/\phi = -K_{rs}/\phi$, and $\rho$ is $\mathrm E\,\ell_r\ell_s/\phi = K_{rs}/\phi$.

# %%
epsilon, p = sp.symbols("epsilon p")
K = sp.MatrixSymbol("K", p, p)
tau_rs = -K / phi
rho_rs = K / phi
from_beta = epsilon / 2 * sp.trace(((tau_rs + 2 * rho_rs).doit() * K.inverse()).doit())
equations({r"\text{the term from } \beta": from_beta})

# %% [markdown]
# This is the familiar bias of a fitted precision: $p$ fitted coefficients make the residuals too small. It is the same
# for all four tests. Every other sum has a single term, with $\phi$ in each place.

# %%
alpha2, alpha3, alpha2_slope, omega = sp.symbols(r"alpha_2 alpha_3 \alpha'_2 omega")
tau = alpha3
rho = alpha2_slope - alpha3
sigma = -tau - 3 * rho
cubics = {1: 0, 2: -tau / 3, 3: sigma / 3, 4: tau / 6}
star = -epsilon
variance = -1 / alpha2  # M

b11 = -(tau + rho) * epsilon * star**2 / 2 - (tau + 2 * rho) * star**3 / 2 + from_beta
shared = b11 - (1 + omega) * sigma * star**3 / 6
ours = []
for cubic in cubics.values():
    series = sp.expand((omega - 1) * (shared - cubic * (3 * omega * variance * star + omega**2 * star**3) / 2))
    ours.append([series.coeff(omega, k) for k in (1, 2, 3)])

# %% [markdown]
# These equal the printed coefficients:

# %% tags=["hide-input"]
lead = (alpha2_slope - alpha3) * epsilon**3 / 2 + p * epsilon / (2 * phi)
unit = epsilon / (2 * alpha2)
skewness = 2 * alpha3 - 3 * alpha2_slope
printed = [
    [lead, skewness * epsilon**3 / 6, 0],
    [lead - alpha3 * unit, -(alpha2_slope - alpha3) * epsilon**3 / 2 + alpha3 * unit, -alpha3 * epsilon**3 / 6],
    [lead + skewness * unit, -skewness * unit, skewness * epsilon**3 / 6],
    [
        lead + alpha3 * unit / 2,
        -(2 * alpha2_slope - alpha3) * epsilon**3 / 4 - alpha3 * unit / 2,
        alpha3 * epsilon**3 / 12,
    ],
]
equations(named(printed))
evidence = "derived from the Taylor series; exact and simulated power"
holds = equal(named(ours), named(printed))
without_beta = equal(named(sp.Matrix(ours).subs(p, 0).tolist()), named(printed))
claims.confirm("Section 6", "the expansion, with its general $b_{ik}$", evidence, holds, control=without_beta)

secant_at = dict(zip([alpha2, alpha3, alpha2_slope], secant.alphas(np.full(30, 0.5), np.array(2.0)), strict=True))
one_sample = Regression(pd.DataFrame({"Intercept": np.ones(30)}), "hyperbolic_secant", "identity")
in_package = one_sample.local_power({"Intercept": 0.5}, 2.1, phi0=2).b
in_notebook = sp.Matrix(ours).subs(secant_at | {epsilon: 0.1, phi: 2, p: 1})
assert np.allclose(in_package[[1, 2, 3]], np.array(in_notebook, float)), "The package computes the same."

b11 = p * epsilon / (2 * phi)
b12 = -alpha3 * epsilon**3 / 6
b21 = b11 - alpha3 * unit
proper = [
    [b11, b12, 0],
    [b21, b11 - b21, b12],
    [b21, b11 - b21, b12],
    [b11 + (b11 - b21) / 2, -(b11 - b21 - 3 * b12) / 2, -b12 / 2],
]
claims.confirm(
    "Section 6",
    "the $b_{ik}$ for proper models",
    "symbolic reduction",
    equal(named(ours), named(proper), {alpha2_slope: alpha3}),
    control=equal(named(ours), named(proper)),
)

# %% [markdown]
# In a proper model the second derivative in $\phi$ is not random, so $\rho = 0$ and $\alpha_2' = \alpha_3$. Then
# $\sigma = -\tau$: Wald and score have the same cubic, and so the same coefficients.
#
# The paper adds that these coefficients "do not change for the class of GLMs", the generalised linear models. We compare
# them with the general ones in our four exponential families, for 30 observations with $\theta = 0.5$, $\phi_0 = 2$ and
# $\epsilon = 0.5$.


# %%
def gap_to_general(family: str) -> float:
    alphas = FAMILIES[family].alphas(np.full(30, 0.5), np.array(2.0))
    at = dict(zip([alpha2, alpha3, alpha2_slope], alphas, strict=True)) | {epsilon: 0.5, phi: 2, p: 1}
    return np.abs(np.array((sp.Matrix(proper) - sp.Matrix(ours)).subs(at), float)).max()


in_glms = pd.Series({name: gap_to_general(name) for name in examples if name != "von_mises"})
show(in_glms.to_frame("Largest gap in a coefficient").T, 4)

# %% tags=["hide-input"]
unchanged = in_glms < 1e-9
claims.remark(
    "Section 6",
    "the $b_{ik}$ for proper models do not change for GLMs",
    "the $b_{ik}$ for proper models hold in those GLMs that are proper, as Section 3's definition asks",
    "the general coefficients, in four exponential families",
    unchanged.drop("hyperbolic_secant"),
    control=unchanged["hyperbolic_secant"],
)

# %% [markdown]
# They hold for the usual three, which are proper, as [Section 3's definition](01_dispersion_models.ipynb) asks. The
# hyperbolic secant gives a GLM in the wider sense, and needs the general formulas.
#
# ## Which test is the most powerful?
#
# As in [notebook 03](03_power_comparisons.ipynb), two powers differ by $-3\Delta_M\,g_5 - \Delta_*\,g_7$, where
# $\Delta$ is the difference of their cubics, and the $g$ are noncentral $\chi^2$ densities at the critical value.

# %%
g5, g7 = sp.symbols("g_5 g_7", positive=True)
PAIRS = [(1, 4), (2, 4), (3, 4), (1, 2), (1, 3), (2, 3)]
gaps = {(i, j): (cubics[i] - cubics[j]) * (-3 * variance * star * g5 - star**3 * g7) for i, j in PAIRS}

# %% [markdown]
# Five of the six printed differences equal these. In the last, the first term has lost a 2 from its denominator.

# %% tags=["hide-input"]
ratio = epsilon / alpha2
printed_first_term = -3 * ratio * (alpha3 - 2 * alpha2_slope)
forms = {
    (1, 2): -alpha3 * ratio * g5 + alpha3 * epsilon**3 / 3 * g7,
    (1, 3): skewness * ratio * g5 - skewness * epsilon**3 / 3 * g7,
    (1, 4): alpha3 * ratio / 2 * g5 - alpha3 * epsilon**3 / 6 * g7,
    (2, 3): 3 * ratio * (alpha3 - alpha2_slope) * g5 - (alpha3 - alpha2_slope) * epsilon**3 * g7,
    (2, 4): 3 * alpha3 * ratio / 2 * g5 - alpha3 * epsilon**3 / 2 * g7,
    (3, 4): printed_first_term / 2 * g5 + (alpha3 - 2 * alpha2_slope) * epsilon**3 * g7 / 2,
}
equations({rf"\Pi_{i} - \Pi_{j}": form for (i, j), form in forms.items()})
all_six = equal(gaps, forms | {(3, 4): forms[3, 4] + printed_first_term / 2 * g5})  # as printed
statement = "five of the six differences in power"
claims.confirm("Section 6", statement, "derived from the cubics", equal(gaps, forms), control=all_six)

normal = {alpha2: -50, alpha3: 100, alpha2_slope: 100, epsilon: 0.1}  # n = 100 and phi_0 = 1
from_the_others = sp.expand(forms[1, 4] - forms[1, 3]).coeff(g5).subs(normal)
route = (
    r"the printed $\Pi_1 - \Pi_4$ less $\Pi_1 - \Pi_3$, for the normal with $n = 100$, $\phi_0 = 1$, $\epsilon = 0.1$",
    float(from_the_others),
)
claims.misprint(
    r"Section 6, first term of $\Pi_3 - \Pi_4$",
    printed=printed_first_term,
    right=printed_first_term / 2,
    check=route,
    consequence="That term is doubled, but it keeps its sign, so the orderings stand",
    at=normal,
)

# %% [markdown]
# The factor that multiplies the difference of the cubics has the sign of $\epsilon$. So for $\phi > \phi_0$ the tests
# rank as their cubics do. The paper treats $\alpha_2' \ge \alpha_3 > 0$, for which sympy can decide the signs.

# %%
u, v, w, excess = sp.symbols("u v w excess", positive=True)
signs = {}
for case, slope in {"α₂′ > α₃": v + excess, "α₂′ = α₃": v}.items():
    for side, direction in {"φ > φ₀": 1, "φ < φ₀": -1}.items():
        assumed = {alpha2: -u, alpha3: v, alpha2_slope: slope, epsilon: direction * w}
        signs[case, side] = [sp.sign(sp.expand(gaps[pair].subs(assumed))) for pair in [(2, 3), (1, 2), (1, 4)]]
signs = pd.DataFrame(signs, index=["Wald − score", "LR − Wald", "LR − gradient"]).T
show(signs)

# %% [markdown]
# So for $\phi > \phi_0$ the powers rise in the order score, Wald, LR, gradient, with the first two equal in a proper
# model. For $\phi < \phi_0$ the order is reversed. The paper's four families are proper, and have
# $\alpha_3 = na_2''' > 0$ at every $\phi$ on a grid from 0.01 to 100.
#
# Once more, no test is best on both sides. And this is no reason to choose the gradient test: in our run of the paper's
# small sample, it [rejects a true $\phi_0$ most often](05_simulation.ipynb).

# %% tags=["hide-input"]
for a2 in A2.values():
    third = sp.lambdify(phi, a2.diff(phi, 3), "scipy")
    assert (third(np.geomspace(0.01, 100, 41)) > 0).all(), "The third derivative should be positive."
for case, statement, first_sign in [
    ("α₂′ > α₃", r"$\Pi_3 < \Pi_2 < \Pi_1 < \Pi_4$ if $\alpha_2' > \alpha_3 > 0$", 1),
    ("α₂′ = α₃", r"$\Pi_2 = \Pi_3 < \Pi_1 < \Pi_4$ if $\alpha_2' = \alpha_3 > 0$", 0),
]:
    stated = np.outer([1, -1], [first_sign, 1, -1])
    holds, other_case = (part.to_numpy() == stated for part in (signs.xs(case), signs.drop(case, level=0)))
    statement += r", for $\phi > \phi_0$, and the reverse below it"
    claims.confirm("Section 6", statement, "symbolic signs", holds, control=other_case)

# %% [markdown]
# ## Against the exact power
#
# In the normal linear model $n\phi/\hat\phi$ is exactly $\chi^2_{n-p}$. Each statistic is a function of
# $\phi_0/\hat\phi$, so its power is known.

# %%
STATISTIC_OVER_N = {
    "lr": lambda ratio: ratio - 1 - np.log(ratio),
    "wald": lambda ratio: (1 - ratio) ** 2 / 2,
    "score": lambda ratio: (1 - ratio) ** 2 / 2,
    "gradient": lambda ratio: (1 - ratio) ** 2 / (2 * ratio),
}


def exact_power(test: str, n: int, truth: float) -> float:
    """For the null phi = 1, with three coefficients."""

    def excess(ratio: float) -> float:
        return n * STATISTIC_OVER_N[test](ratio) - stats.chi2.isf(0.05, 1)

    ratio = stats.chi2(n - 3, scale=1 / (n * truth))
    return ratio.cdf(optimize.brentq(excess, 0.01, 1)) + ratio.sf(optimize.brentq(excess, 1, 9))


# %% [markdown]
# We hold the effect at 1.5 standard errors. On log scales, the error should fall against $n$ with slope $-1/2$ at first
# order, and $-1$ at second. The slopes are close to those, which supports the coefficients for a proper model,
# $p\epsilon/(2\phi)$ included. The next section tries a model with $\alpha_2' \ne \alpha_3$.

# %%
sizes = 1600 * 4 ** np.arange(4)
errors = {"First order": [], "Second order": []}
for rows in sizes:
    x = np.linspace(0, 1, rows)
    design = Regression(pd.DataFrame({"Intercept": 1, "x": x, "x^2": x**2}))
    truth = 1 + 1.5 * (2 / rows) ** 0.5
    local = design.local_power(dict.fromkeys(design.names, 0), truth, phi0=1)
    exact = np.array([exact_power(test, rows, truth) for test in TESTS])
    errors["First order"].append(abs(local.first_order - exact))
    errors["Second order"].append(abs(local.power - exact))

slopes = pd.DataFrame({order: np.polyfit(np.log(sizes), np.log(error), 1)[0] for order, error in errors.items()}, TESTS)
show(slopes.T, 2)

# %% tags=["hide-input"]
assert (np.abs(slopes - [-0.5, -1]) < 0.1).all(axis=None), "The slopes should be near -1/2 and -1."

# %% [markdown]
# ## Against simulation
#
# The first-order power is the same for $\phi_0 + \epsilon$ and $\phi_0 - \epsilon$, and so is the term of order $1/n$.
# Half the gap between the two powers, the *tilt*, therefore holds the second-order term, and none larger than
# $n^{-3/2}$ besides. We simulate it for a proper model, and for the hyperbolic secant at $\phi_0 = 1$, where
# $\alpha_2' \ne \alpha_3$ parts Wald from score.


# %%
def tilt(family: str, link: str, phi0: float) -> pd.DataFrame:
    """In percentage points, by the expansion and by simulation."""
    design = Regression(pd.DataFrame({"Intercept": 1, "x": np.arange(n) % 2}), family, link)
    coef = {"Intercept": 0.1, "x": 0.3}
    standard_error = 0.001 / design.local_power(coef, phi0 + 0.001, phi0=phi0).noncentrality ** 0.5
    step = effect * standard_error
    if abs(step) >= phi0:
        raise ValueError(f"An effect of {effect:g} standard errors takes phi below 0. Lower effect, or raise n.")

    local = design.local_power(coef, phi0 + step, phi0=phi0)
    above = design.simulate(coef, phi0 + step, phi0=phi0, seed=2 * seed + 1, **running)
    below = design.simulate(coef, phi0 - step, phi0=phi0, seed=2 * seed, **running)
    table = pd.DataFrame({"expansion": 100 * (local.power - local.first_order)})
    table["simulated"] = 100 * (above.rejection_rate() - below.rejection_rate()) / 2
    table["se"] = 100 * np.hypot(above.standard_error(), below.standard_error()) / 2
    table["failures"] = above.failures + below.failures
    return table


# %% tags=["hide-input", "nbval-ignore-output"]
models = [(family, link, phi0), ("hyperbolic_secant", "identity", 1)]
proper_tilt, secant_tilt = map_tasks(lambda model: tilt(*model), models, jobs=jobs, scheduler=scheduler)
tilts = pd.concat({words(family): proper_tilt, "hyperbolic secant ": secant_tilt})  # the space keeps two alike apart
report.table(tilts, "precision_tilt", 2)

figure, axes = panels(1, 2, sharex=True, sharey=True)
for panel, (name, part) in zip(axes, tilts.groupby(level=0, sort=False), strict=True):
    panel.axline((0, 0), slope=1, color="0.5", linewidth=0.8, label="Equality")
    for (_, test), row in part.iterrows():
        panel.errorbar(row.expansion, row.simulated, 2 * row.se, **style(test, linestyle="", markersize=5))
    panel.set(title=words(name), xlabel="Tilt by the expansion (points)")
axes[0].set(ylabel="Simulated tilt, ± 2 se (points)")
legend(figure)
report.figure(figure, "precision_tilt", "Simulated against predicted tilt of the power, near the line of equality.")

if standard:
    parted = secant_tilt.loc["wald"] - secant_tilt.loc["score"]
    se = np.hypot(*secant_tilt.se[["wald", "score"]])
    check("Wald and score part by about the predicted amount", parted.simulated, se, parted.expansion, parted.expansion)
    check("every tilt is the expansion's", tilts.simulated, tilts.se, above=tilts.expansion, below=tilts.expansion)

# %% [markdown]
# Every tilt is within four standard errors of the expansion's. In the von Mises model Wald and score nearly agree, as
# they should in a proper model. In the hyperbolic secant they part, in the direction and by about the amount that the
# general formulas predict.
#
# ## Verdicts

# %% tags=["hide-input"]
claims.show()
report.save(claims.table, "claims_precision_tests")

# %% tags=["hide-input"]
report.remove_leftovers()
