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
# # Tests of the precision (Section 6)
#
# **Question.** Are the statistics for $\phi = \phi_0$, their expansions and the ordering of their powers right?
#
# **Answer.** The expansions and the orderings are. Five of the printed statistics and one difference in power have
# misprints, which matter to anyone who programs from the page but change no conclusion.

# %% tags=["parameters"]
family = "von_mises"  # simulated, beside the hyperbolic secant
link = "tan_half"
n = 100  # in two equal groups
phi0 = 2
effect = 1.5  # in standard errors, both ways
replications = 10_000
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
from scipy import optimize, stats

from replication import Model
from replication.arrays import Array
from replication.expansions import PAIRS, coefficients, differences, precision_traces
from replication.families import FAMILIES
from replication.paper.claims import Claims
from replication.paper.parameters import at_defaults, real, whole
from replication.paper.report import Report, legend, panels, show, style
from replication.paper.symbols import equal
from replication.statistics import TESTS

standard = at_defaults("04_precision_tests", globals())
report, claims, n, phi0 = Report(output), Claims(), whole("n", n), real("phi0", phi0)

# %% [markdown]
# ## The statistics
#
# The estimate of $\beta$ does not depend on $\phi$, so both fits share $\hat\theta$, and the score for $\phi$ is
# $U(\phi) = \sum\{t(y_l,\hat\theta_l) + c'(y_l,\phi)\}$, with information $-\alpha_2$. We try the printed general
# formulas on hyperbolic secant data, the one family here whose $c$ does not split into $a_1(y) + a_2(\phi)$, against
# the package, which works from the definitions of Section 2. The printed $S_1$ lacks its factor 2.


# %%
def sample_fit(name: str) -> tuple[Array, Any]:
    data = pd.DataFrame({"x": np.linspace(0, 1, 30)})
    data["y"] = FAMILIES[name].sample(np.random.default_rng(0), 1 + data.x.to_numpy() / 2, 3.0)
    return data.y.to_numpy(), Model("y ~ x", data, name).fit()


secant, (y, fit), two = FAMILIES["hyperbolic_secant"], sample_fit("hyperbolic_secant"), np.array(2.0)
theta, estimate, defined = fit.predict().to_numpy(), np.array(fit.phi), fit.test(phi0=2).statistic.to_numpy()
t, shift = secant.t(y, theta), fit.phi - 2
s1, score = np.sum(shift * t + secant.c(y, estimate, 0) - secant.c(y, two, 0)), np.sum(t + secant.c(y, two, 1))
rest = [-(shift**2) * secant.alphas(theta, estimate)[0], -(score**2) / secant.alphas(theta, two)[0], shift * score]
claims.correct(
    "Section 6, the general $S_1$",
    ("the sum", "twice the sum"),
    "the definition",
    [np.isclose(by * s1, defined[0]) for by in (1, 2)],
)
claims.confirm("Section 6", "the general $S_2$, $S_3$ and $S_4$", "the definitions", np.allclose(rest, defined[1:]))

# %% [markdown]
# In a proper dispersion model the likelihood equation gives $\sum t = -n\,a_2'(\hat\phi)$, so the statistics depend on
# the data through $\hat\phi$ alone. We derive them for any $a_2$.

# %%
phi, hat, null, size = sp.symbols(r"phi \hat\phi phi_0 n", positive=True)


def statistics(a2: sp.Expr) -> list[sp.Expr]:
    loglik = size * (a2 - phi * a2.diff(phi).subs(phi, hat))
    score, information = loglik.diff(phi).subs(phi, null), -loglik.diff(phi, 2)
    lr = 2 * (loglik.subs(phi, hat) - loglik.subs(phi, null))
    return [
        lr,
        (hat - null) ** 2 * information.subs(phi, hat),
        score**2 / information.subs(phi, null),
        score * (hat - null),
    ]


a, d = sp.Function("a_2"), hat - null
rise = a(hat).diff(hat) - a(null).diff(null)
printed = [
    2 * size * (a(hat) - a(null) - d * a(hat).diff(hat)),
    -size * d**2 * a(hat).diff(hat, 2),
    -size * rise**2 / a(null).diff(null, 2),
    -size * rise * d,
]
claims.confirm(
    "Section 6", "the statistics for proper models", "derived from the definitions", equal(statistics(a(phi)), printed)
)

# %% [markdown]
# Then come the three families that the paper writes out. A printed form passes if it equals ours at three values of
# $\hat\phi$, and ours must equal what the package finds on data.

# %%
A2 = {
    "von_mises": -sp.log(sp.besseli(0, phi)),
    "normal": sp.log(phi) / 2,
    "gamma": phi * sp.log(phi) - sp.loggamma(phi),
}
for name, a2 in (A2 | {"inverse_gaussian": A2["normal"]}).items():
    fit = sample_fit(name)[1]
    derived = [float(each.subs({hat: fit.phi, null: 2, size: 30})) for each in statistics(a2)]
    assert np.allclose(derived, fit.test(phi0=2).statistic)


def passes(name: str, forms: dict[int, sp.Expr]) -> bool:
    gaps = [statistics(A2[name])[i - 1] - form for i, form in forms.items()]
    return all(abs(gap.subs({hat: value, null: 2, size: 30}).evalf(30)) < 1e-9 for gap in gaps for value in (0.7, 3, 9))


# %%
r, r0 = (sp.besseli(1, at) / sp.besseli(0, at) for at in (hat, null))
forms = {
    1: 2 * size * (sp.log(sp.besseli(0, null) / sp.besseli(0, hat)) + d * r),
    2: -size * d**2 * (r**2 + r / hat - 1),
    4: size * (r - r0) * d,
}
claims.confirm("Section 6", "von Mises $S_1$, $S_2$ and $S_4$", "derived from $a_2$", passes("von_mises", forms))
s3 = [passes("von_mises", {3: -size * (r0 - r) ** 2 / (r0**2 + r0 / at - 1)}) for at in (hat, null)]
claims.correct(
    "Section 6, von Mises $S_3$", (r"a hat on $\phi_0$ in the denominator", "no hat"), "derived from $a_2$", s3
)

forms = {2: size / 2 * (d / hat) ** 2, 3: size / 2 * (d / hat) ** 2, 4: size / 2 * (d / null - d / hat)}
claims.confirm(
    "Section 6", "normal and inverse Gaussian $S_2$, $S_3$ and $S_4$", "derived from $a_2$", passes("normal", forms)
)
s1 = [passes("normal", {1: by * size * (sp.log(hat / null) - d / hat)}) for by in (2, 1)]
claims.correct(
    "Section 6, normal and inverse Gaussian $S_1$", ("the factor $2n$", "the factor $n$"), "derived from $a_2$", s1
)

# %%
ratio, psi = sp.log(hat / null), sp.digamma(hat) - sp.digamma(null)
s1 = 2 * size * (null * ratio - sp.loggamma(hat) + sp.loggamma(null) - d * (1 - sp.digamma(hat)))
forms = {1: s1, 2: size * (hat * sp.polygamma(1, hat) - 1) * d**2 / hat}
claims.confirm("Section 6", "gamma $S_1$ and $S_2$", "derived from $a_2$", passes("gamma", forms))
s3 = [
    passes("gamma", {3: size * null * (ratio - psi) ** power / (null * sp.polygamma(1, null) - 1)}) for power in (1, 2)
]
claims.correct("Section 6, gamma $S_3$", ("the braces as they are", "the braces squared"), "derived from $a_2$", s3)
s4 = [passes("gamma", {4: size * d * (sign * ratio + psi)}) for sign in (1, -1)]
claims.correct(
    "Section 6, gamma $S_4$", (r"$+\log(\hat\phi/\phi_0)$", r"$-\log(\hat\phi/\phi_0)$"), "derived from $a_2$", s4
)

# %% [markdown]
# ## The coefficients
#
# They follow from [Section 4's](02_coefficients.ipynb). Since $\phi$ is orthogonal to $\beta$, it is a one-parameter
# problem in which $\alpha_2$, $\alpha_3$ and $\alpha_2'$ stand for $D_2$, $D_3$ and $D_2'$. The coefficients $\beta$
# leave one trace: estimating $p$ of them raises the mean of the score by $p/(2\phi)$.

# %%
alpha2, alpha3, slope, eps, p = sp.symbols("alpha_2 alpha_3 alpha_2' epsilon p")
b = coefficients(precision_traces((alpha2, alpha3, slope), phi, eps, p)[1])
lead, skew, unit = (slope - alpha3) * eps**3 / 2 + p * eps / (2 * phi), 2 * alpha3 - 3 * slope, eps / (2 * alpha2)
printed = [
    [lead, skew * eps**3 / 6, 0],
    [lead - alpha3 * unit, -(slope - alpha3) * eps**3 / 2 + alpha3 * unit, -alpha3 * eps**3 / 6],
    [lead + skew * unit, -skew * unit, skew * eps**3 / 6],
    [lead + alpha3 * unit / 2, -(2 * slope - alpha3) * eps**3 / 4 - alpha3 * unit / 2, alpha3 * eps**3 / 12],
]
free = [row[1:] for row in b]
claims.confirm("Section 6", "the general $b_{ik}$", "derived from Section 4", equal(free, printed))

b11, b12 = p * eps / (2 * phi), -alpha3 * eps**3 / 6
b21 = b11 - alpha3 * unit
printed = [
    [b11, b12, 0],
    [b21, b11 - b21, b12],
    [b21, b11 - b21, b12],
    [b11 + (b11 - b21) / 2, -(b11 - b21 - 3 * b12) / 2, -b12 / 2],
]
claims.confirm(
    "Section 6", "the $b_{ik}$ for proper models", "symbolic reduction", equal(free, printed, {slope: alpha3})
)

# %% [markdown]
# The paper adds that the last formulas hold for generalised linear models. That is so for the normal, gamma and inverse
# Gaussian, which are proper. The hyperbolic secant is an exponential family that is not, and needs the general ones.
#
# Each difference in power is $k\,g_{5,\lambda} + k'\,g_{7,\lambda}$.

# %%
k = differences(b)
ours = {(i + 1, j + 1): k[2 * at : 2 * at + 2] for at, (i, j) in enumerate(PAIRS)}
printed = {
    (1, 2): [-alpha3 * eps / alpha2, alpha3 * eps**3 / 3],
    (1, 3): [skew * eps / alpha2, -skew * eps**3 / 3],
    (1, 4): [alpha3 * eps / (2 * alpha2), -alpha3 * eps**3 / 6],
    (2, 3): [3 * (alpha3 - slope) * eps / alpha2, -(alpha3 - slope) * eps**3],
    (2, 4): [3 * alpha3 * eps / (2 * alpha2), -alpha3 * eps**3 / 2],
}
claims.confirm(
    "Section 6",
    "five of the six differences in power",
    "derived from the $b_{ik}$",
    [equal(ours[pair], form) for pair, form in printed.items()],
)
last = [
    equal(ours[3, 4], [-3 * (alpha3 - 2 * slope) * eps / (by * alpha2), (alpha3 - 2 * slope) * eps**3 / 2])
    for by in (1, 2)
]
claims.correct(
    r"Section 6, first term of $\Pi_3 - \Pi_4$",
    (r"divided by $\alpha_2$", r"divided by $2\alpha_2$"),
    "derived from the $b_{ik}$",
    last,
)

# %% [markdown]
# The densities are positive and $\alpha_2$ is negative, so the orderings are a matter of signs, which sympy can decide.

# %%
s, u, v, w = sp.symbols("s u v w", positive=True)


def signs(gap: sp.Expr, direction: int) -> list[set[sp.Expr]]:
    """The signs of the k in Pi_2 - Pi_3, Pi_1 - Pi_2 and Pi_1 - Pi_4, when alpha_2' exceeds alpha_3 > 0 by `gap`."""
    case = {alpha2: -s, alpha3: u, slope: u + gap, eps: direction * w}
    return [{sp.sign(sp.expand(each.subs(case))) for each in ours[pair]} for pair in [(2, 3), (1, 2), (1, 4)]]


for gap, words in [
    (v, r"$\Pi_3 < \Pi_2 < \Pi_1 < \Pi_4$ if $\alpha_2' > \alpha_3 > 0$"),
    (0, r"$\Pi_2 = \Pi_3 < \Pi_1 < \Pi_4$ if $\alpha_2' = \alpha_3 > 0$"),
]:
    holds = [signs(gap, way) == [{way * sp.sign(gap)}, {way}, {-way}] for way in (1, -1)]
    claims.confirm("Section 6", words + r", for $\phi > \phi_0$, and the reverse below it", "symbolic signs", holds)

# %% [markdown]
# ## Against the exact power
#
# In the normal linear model $n\phi/\hat\phi$ is exactly $\chi^2_{n-p}$, so the power is known. With $p = 3$ and an
# effect of 1.5 standard errors, the error of the expansion should fall as $1/n$. Wald and score are one test here.


# %%
def exact_power(n: int, truth: float) -> Array:
    def excess(u: float, i: int) -> float:  # u is phi_0 over the estimate
        statistics = [u - 1 - np.log(u), (1 - u) ** 2 / 2, (1 - u) ** 2 / 2, (1 - u) ** 2 / (2 * u)]
        return n * statistics[i] - stats.chi2.isf(0.05, 1)

    low, high = (
        np.array([optimize.brentq(excess, *side, args=(i,)) for i in range(4)]) for side in [(0.01, 1), (1, 9)]
    )
    return stats.chi2.cdf(n * truth * low, n - 3) + stats.chi2.sf(n * truth * high, n - 3)


# %%
sizes, errors = 100 * 4 ** np.arange(6), {"first": [], "second": []}
for rows in sizes:
    design, truth = Model("~ x + I(x^2)", pd.DataFrame({"x": np.linspace(0, 1, rows)})), 1 + 1.5 * (2 / rows) ** 0.5
    with warnings.catch_warnings(action="ignore"):  # at n = 100 the correction is large enough to draw a caution
        local = design.local_power(dict.fromkeys(design.names, 0), truth, phi0=1)
    errors["first"].append(np.abs(local.first_order - exact_power(rows, truth)))
    errors["second"].append(np.abs(local.power.to_numpy() - exact_power(rows, truth)))
slopes = pd.DataFrame(
    {f"{name} order": np.polyfit(np.log(sizes[2:]), np.log(e[2:]), 1)[0] for name, e in errors.items()}, TESTS
)
show(slopes.T.rename_axis(columns="Slope of log error on log n"), 2)
claims.confirm(
    "Section 6",
    "the remainder is of order $1/n$",
    "exact power in the normal linear model",
    np.abs(slopes - [-0.5, -1]) < 0.1,
)

# %% [markdown]
# ## Against simulation
#
# The first-order power is the same for $\phi_0 + \epsilon$ and $\phi_0 - \epsilon$, and so is the term of order $1/n$.
# Half the gap between the two powers, the *tilt*, therefore isolates the second-order term. We simulate it for a proper
# model, and for the hyperbolic secant at $\phi_0 = 1$, where $\alpha_2' \ne \alpha_3$ parts the Wald test from the
# score test.


# %%
def tilt(family: str, link: str, at: float) -> pd.DataFrame:
    design, coef = Model("~ x", pd.DataFrame({"x": np.arange(n) % 2}), family, link), {"Intercept": 0.1, "x": 0.3}
    step = real("effect", effect) * 1e-3 / design.local_power(coef, at + 1e-3, phi0=at).noncentrality ** 0.5
    options = {"phi0": at, "replications": replications, "jobs": jobs, "scheduler": scheduler, "progress": False}
    up, down = (design.simulate(coef, at + way * step, seed=2 * seed + (way > 0), **options) for way in (1, -1))
    with warnings.catch_warnings(action="ignore"):  # the effect is large on purpose
        local = design.local_power(coef, at + step, phi0=at)
    columns = {
        "expansion": local.power - local.first_order,
        "simulated": (up.rejection_rate() - down.rejection_rate()) / 2,
    }
    table = 100 * pd.DataFrame(columns | {"se": np.hypot(up.standard_error(), down.standard_error()) / 2})
    return table.assign(failures=up.failures + down.failures)


replications = whole("replications", replications)
tilts = pd.concat({family: tilt(family, link, phi0), "hyperbolic_secant ": tilt("hyperbolic_secant", "identity", 1)})

# %% tags=["nbval-ignore-output"]
report.table(tilts, "precision_tilt", 2)
figure, axes = panels(1, 2, sharex=True, sharey=True)
for panel, (name, part) in zip(axes, tilts.groupby(level=0, sort=False), strict=True):
    panel.axline((0, 0), slope=1, color="0.5", linewidth=0.8, label="Equality")
    for (_, test), row in part.iterrows():
        panel.errorbar(row.expansion, row.simulated, 2 * row.se, **style(test, linestyle="", markersize=5))
    panel.set(title=name, xlabel="Tilt by the expansion (points)")
axes[0].set(ylabel="Simulated tilt, ± 2 se (points)")
legend(figure)
report.figure(figure, "precision_tilt", "Simulated against predicted tilt of the power, near the line of equality.")

# %% [markdown]
# Every tilt is within four standard errors of the expansion's. In the von Mises model Wald and score coincide, as they
# should in a proper model. In the hyperbolic secant they part, in the direction and by about the amount that the
# general formulas predict.

# %%
if standard:
    parted = tilts.xs("wald", level=1).iloc[1] - tilts.xs("score", level=1).iloc[1]
    assert abs(parted.simulated - parted.expansion) < parted.expansion / 2
    agree = (tilts.simulated - tilts.expansion).abs() < 4 * tilts.se
    claims.confirm("Section 6", "the expansion, for a proper model and another", "simulated power", agree)
report.save(claims.table, "claims_precision_tests")
