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
# # The coefficients of the expansions (Section 4)
#
# **Question.** To a first approximation the four tests have the same power. The paper's main result is the next term,
# which tells them apart. Where does it come from, and is it right?
#
# **Answer.** It comes from the log-likelihood's Taylor series, by which each statistic is distributed, to this order,
# as LR plus one cubic. It is right, in general and in every special case printed.
# The noncentrality $\lambda$ and one formula for $D_3$ have misprints.
#
# The paper offers its derivation on request. We give one: by hand for one parameter, and then in general.
# [Notebook 01](01_dispersion_models.ipynb) introduces the model, and [a table](../docs/notation.md) collects the
# symbols.

# %% tags=["parameters"]
family = "simplex"  # a further model for the numerical check
link = ""  # if empty, the family's default
predictor = "a + exp(b * x) * c"  # in the covariate x and the parameters a, b and c; c is tested
coef = [-0.5, 0.8, 0.6]  # a, b and c under the null
effect = 3.0  # in c, times the square root of phi
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
from dataclasses import replace
from functools import partial
from itertools import product
from math import factorial

import numpy as np
import pandas as pd
import sympy as sp
from scipy import stats

from replication import Regression
from replication.dispersion.families import find_family
from replication.expansions.power import without
from replication.paper.claims import Claims
from replication.paper.symbols import (
    GLM,
    GLM_REDEFINED,
    MATRICES,
    V1,
    V,
    efg,
    equal,
    general,
    mu2,
    named,
    phi,
    tr,
)
from replication.simulation.experiment import Experiment
from replication.statistics import TESTS
from replication.statistics.four_tests import coefficient_statistics
from replication.suite.display import show, show_markdown
from replication.suite.figures import legend, panels, style
from replication.suite.monte_carlo import check
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters
from replication.suite.typesetting import equations

read_parameters("02_coefficients", globals())
report = Report(output, "02_coefficients")
claims = Claims()
if len(coef) != 3:
    raise ValueError(f"coef must have three values, for a, b and c, not {len(coef)}.")
link = find_family(family).default_link if link is None else link
E, F, G, W, T, B, Z, Z1, C, P, H, J, U = MATRICES

# %% [markdown]
# ## What the expansion states
#
# We test $f$ parameters, whose true values exceed the null ones by an *effect* $\epsilon$. Any sensible test detects a
# fixed effect in a large enough sample. So we let $\epsilon$ shrink as $n^{-1/2}$, and speak of *local* power.
#
# In the limit, all four statistics are then *noncentral* $\chi^2$: a sum of $f$ squared normal variables whose squared
# means add up to $\lambda$, the squared effect in standard errors. With $G_{f,\lambda}$ for that distribution function,
# and $i = 1, \dots, 4$ for LR, Wald, score and gradient, the paper adds the next term:
#
# $$\Pr(S_i \le x) = G_{f,\lambda}(x) + \sum_{k=0}^3 b_{ik}\,G_{f+2k,\lambda}(x) + O(n^{-1}).$$
#
# The $b_{ik}$ are of order $n^{-1/2}$, and for each test they add up to zero. Weight that they move to more degrees of
# freedom makes the statistic larger, and the test more powerful.
#
# **We take two things on trust:** Edgeworth's series for the density of a sum, and that the terms which we drop change
# a probability by only $O(1/n)$. Both need a smooth model and a continuous response. The rest is algebra.
#
# ## One parameter: the Taylor series
#
# Let $\ell$ be the log-likelihood of one parameter $\beta$. At the true value, the score $U = \ell'$ has variance $K$,
# the information. Three more means, or *cumulants*, will be needed:
#
# $$\tau = \mathrm E\,\ell''', \qquad \rho = \mathrm E\,\ell'\ell'', \qquad \sigma = \mathrm E\,\ell'^3 .$$
#
# So $\tau$ is the departure from a parabola, and $\sigma$ is the score's skewness. Differentiate
# $\mathrm E\,\ell'' = -K$ and $\mathrm E\,\ell'^2 = K$ in $\beta$; the density is differentiated too, which brings a
# factor $\ell'$. That gives $K' = -(\tau + \rho)$ and $K' = 2\rho + \sigma$, and so $\tau + 3\rho + \sigma = 0$. All of
# these grow as $n$.
#
# To first order, the estimate's error is $w = U/K$, and its distance from the null is $v = w + \epsilon$. Both shrink
# as $n^{-1/2}$. The second derivative is random too, and its regression on the score is $\ell'' = -K + \rho w$. We drop
# the residual: it is uncorrelated with $w$, and so independent of it in the normal limit, and at this order it enters
# only linearly. At a step $h$ from the truth, $\ell$ has then risen by
#
# $$Kwh - \tfrac12 Kh^2 + \gamma(h), \qquad \gamma(h) = \tfrac12\rho\,wh^2 + \tfrac16\tau h^3 .$$
#
# The null is at $h = w - v$. The top is near $h = w$, and at a top a small error in the place costs nothing. So
#
# $$S_1 = Kv^2 + 2\{\gamma(w) - \gamma(w - v)\}.$$
#
# The first term is the noncentral $\chi^2$, with $\lambda = K\epsilon^2$. The second is of order $n^{-1/2}$.
#
# ## Each test is LR plus one cubic
#
# Let $d$ be the estimate's exact distance from the null; $v$ is its first-order part. With a hat for "at the estimate"
# and a tilde for "at the null", LR is $2(\hat\ell - \tilde\ell)$, Wald is $\hat Kd^2$, and the gradient statistic is
# $\tilde Ud$.
#
# By the series above, the curvature $-\ell''$ at the estimate is $K - \rho w - \tau w = K + K'w$, and that is $\hat K$.
# At a distance $x$ back towards the null, the curvature is $\hat K + \tau x$. Integrate that once for the slope at the
# null, and twice for the drop:
#
# $$\tilde U = \hat Kd + \tfrac12\tau d^2, \qquad \hat\ell - \tilde\ell = \tfrac12\hat Kd^2 + \tfrac16\tau d^3 .$$
#
# So these three statistics are $d^2$ times the curvature, each read at a different place. Their gaps from LR are
# already small, so in those we may put $v$ for $d$. We need $d$ no further than this section.
#
# | Test | Statistic | Where it reads the curvature | Less LR: $\Delta_i$ |
# |---|---|---|---|
# | Wald | $\hat Kd^2$ | At the estimate | $-\tau v^3/3$ |
# | LR | $(\hat K + \tau d/3)\,d^2$ | A third of the way to the null | $0$ |
# | Gradient | $(\hat K + \tau d/2)\,d^2$ | Half way | $+\tau v^3/6$ |

# %% tags=["hide-input"]
way = np.linspace(0, 1, 1001)  # from the estimate to the null
weight_of = {"wald": 1.0 * (way == 0), "lr": 2 * (1 - way), "gradient": np.ones_like(way)}
HEIGHTS = {"wald": r"$\hat K$", "lr": r"$\hat K + \tau d/3$", "gradient": r"$\hat K + \tau d/2$"}
centre = {test: np.average(way, weights=weight) for test, weight in weight_of.items()}
assert np.allclose(list(centre.values()), [0, 1 / 3, 1 / 2], atol=1e-3), "The centres should be those of the table."

figure, (left, right) = panels(1, 2, 3, sharex=True)
left.plot([0, 0], [0, 2.6], **style("wald", marker="", linestyle="-", linewidth=3, label=None))
left.annotate("All at the estimate", (0.03, 2.4), color=style("wald")["color"])
for test in ("lr", "gradient"):
    left.fill_between(way, weight_of[test], color=style(test)["color"], alpha=0.15, linewidth=0)
    left.plot(way, weight_of[test], **style(test, marker="", label=None))
right.plot(way, way, color="black")
for test, place in centre.items():
    left.plot(place, 0, **style(test, linestyle="", markersize=8, clip_on=False, zorder=3))
    right.plot([-0.05, place, place], [place, place, -0.2], **style(test, marker="", linewidth=0.8, label=None))
    right.plot(place, place, **style(test, linestyle="", markersize=8))
left.set(title="Each test averages the curvature", ylabel="Weight (its centre is marked)", ylim=(0, 2.7), yticks=[])
right.set(title="So it reads it at one place", ylabel="Curvature", xlim=(-0.05, 1.05), ylim=(-0.2, 1.05))
right.set_yticks([*centre.values(), 1], [*HEIGHTS.values(), r"$\hat K + \tau d$"])
right.set_xticks([0, 1 / 3, 1 / 2, 1], ["0\nestimate", "1/3", "1/2", "1\nnull"])
figure.supxlabel("Share of the way from the estimate to the null", size=9)
legend(figure)
report.figure(figure, "curvature", "Wald, LR and gradient read the curvature at 0, 1/3 and 1/2 of the way to the null.")

# %% [markdown]
# The left panel shows why. Wald looks only at the top. The gradient statistic uses the slope, which gathers curvature
# evenly along the way, so its average is that at the midpoint. LR uses the drop, in which a bend near the top acts over
# the whole distance and one near the null hardly at all. Those weights form a triangle, whose centre lies a third of the
# way along.
#
# **Wald reads a third of the distance nearer to the estimate than LR does, and gradient a sixth nearer to the null. That
# is why Wald's gap from LR is twice the gradient's, and of the other sign.**
#
# The score statistic is $\tilde U^2/\tilde K$. It differs from $2\tilde Ud - \tilde Kd^2$ only by
# $(\tilde U - \tilde Kd)^2/\tilde K$, which is of order $1/n$. With $\tilde K = \hat K + (\tau + \rho)d$, it is
# $\hat Kd^2 - \rho d^3$. So its cubic is $\Delta_3 = -(\tau/3 + \rho)v^3 = \sigma v^3/3$: skewness alone parts it from
# LR.
#
# In any one sample the dropped residual parts the tests too. To this order, only the cubics part their distributions.
#
# ## From a statistic to its distribution
#
# We find the mean of $e^{zS}$, which fixes the distribution of $S$. Write $\omega = 1/(1 - 2z)$, so that
# $z = (\omega - 1)/(2\omega)$. Suppose first that $S$ is just $Kv^2$, and that $v$ is normal, with mean $\epsilon$ and
# variance $1/K$. Multiply its density by $e^{zS}$, and complete the square in the exponent:
#
# $$zKv^2 - \frac K2(v - \epsilon)^2 = -\frac{K}{2\omega}(v - \omega\epsilon)^2 + \frac\lambda2(\omega - 1).$$
#
# The first term on the right belongs to a normal density whose standard deviation is $\omega^{1/2}$ times as large. The
# second is a constant. That shows two things.
#
# - The mean is $\omega^{f/2}e^{\lambda(\omega - 1)/2}$, with $f = 1$. One more factor $\omega$ adds two degrees of
#   freedom. So if the small terms multiply this mean by $1 + \sum b_k\omega^k$, those $b_k$ are the ones we want.
# - Weighted by $e^{zS}$, $v$ is still normal, with mean $\omega\epsilon$ and variance $\omega/K$. With
#   $u = \omega - 1$, that gives $\mathrm E\,w = u\epsilon$ and $\mathrm E\,w^3 = u^3\epsilon^3 + 3u\omega\epsilon/K$.
#
# A small addition $s$ to the statistic multiplies $e^{zS}$ by $1 + zs$, and so adds the weighted mean of $zs$. For LR
# there are four small terms. Two are the parts of $\gamma$. The third is Edgeworth's: skewness multiplies the normal
# density of $w$ by one plus that term. The last arises because the paper takes $\lambda$ at the null, and at the truth
# it is larger by $K'\epsilon^3$. Only the first two are additions to the statistic; the others multiply the mean directly.
#
# | Small term | Its weighted mean |
# |---|---|
# | $z\rho\,w(w^2 - \epsilon^2)$ | $\rho u^2\{(u - 1)\epsilon^3 + 3\epsilon/K\}/2$ |
# | $z\tau(w^3 + \epsilon^3)/3$ | $\tau u\{(u^2 - u + 1)\epsilon^3 + 3u\epsilon/K\}/6$ |
# | $\sigma(w^3 - 3w/K)/6$ | $\sigma u^2(u\epsilon^3 + 3\epsilon/K)/6$ |
# | $K'\epsilon^3u/2$ | $-(\tau + \rho)u\epsilon^3/2$ |
#
# Since $\tau + 3\rho + \sigma = 0$, the terms in $1/K$ cancel, and the sum is
# $(\omega - 1)(\sigma\omega - \tau)\epsilon^3/6$. So $b_{11} = \rho\epsilon^3/2$, $b_{12} = \sigma\epsilon^3/6$ and
# $b_{13} = 0$. Each other test adds $z$ times the weighted mean of its cubic, in which
# $\mathrm E\,v^3 = \omega^3\epsilon^3 + 3\omega^2\epsilon/K$. So the ratio of $-2$ to $1$ passes unchanged from the
# statistics to the powers.
#
# ## Any number of parameters
#
# Of $p$ coefficients, the first $q$ are a nuisance, and the other $f$ are tested. The effect is
# $\delta = (0, \epsilon)$. If we fit the null when it is false, the nuisance coefficients absorb what they can of it:
# the step from the truth to that fit is $\epsilon^* = (K_{11}^{-1}K_{12}\,\epsilon,\ -\epsilon)$. The fit scatters with
# variance $A$, which is $K_{11}^{-1}$ padded with zeros. Fitting the tested coefficients too adds the variance
# $M = K^{-1} - A$.
#
# The matrices $A$ and $M$ split the full fit's error $w = K^{-1}U$ into two random vectors, $a = AU$ and $m = MU$. These
# are uncorrelated, and their variances are $A$ and $M$. To first order the step between the two fits is $v$, where
#
# $$v = m - \epsilon^*, \qquad w = a + m = a + v + \epsilon^*,$$
#
# and every statistic is $v^\top Kv$. Each cumulant now takes three vectors. With subscripts on $\ell$ for derivatives,
#
# $$\tau(x, y, h) = \sum \mathrm E(\ell_{rst})\,x_ry_sh_t, \qquad \rho(x, y, h) = \sum \mathrm E(\ell_r\ell_{st})\,x_ry_sh_t ,$$
#
# and the identity that gave $\sigma$ has $\rho$ in three arrangements. When we take a mean, $a$ and $m$ survive only in
# pairs, and each pair leaves its variance. So the mean of $\rho(a, a, h)$ is $\sum \mathrm E(\ell_r\ell_{st})\,A_{rs}h_t$.
# The next cell teaches sympy these rules.

# %%
BASIS = w, v, delta, a, m, star = sp.symbols(r"w v \delta a m \epsilon^*")


def cumulant(name: str, fixed: int, *vectors: sp.Expr) -> sp.Expr:
    """Its mean at three vectors. It is linear in each, and symmetric in all but the first `fixed`."""
    parts = [{each: vector.diff(each) for each in BASIS if vector.has(each)} for vector in vectors]
    mean = 0
    for slots in product(*parts):
        if slots.count(a) % 2 == slots.count(m) % 2 == 0:
            weight = sp.prod(part[slot] for part, slot in zip(parts, slots, strict=True))
            mean += weight * sp.Function(name)(*slots[:fixed], *sorted(slots[fixed:], key=BASIS.index))
    return mean


tau = partial(cumulant, "tau", 0)  # three derivatives, in any order
rho = partial(cumulant, "rho", 1)  # the first vector goes with the score


def sigma(x: sp.Expr, y: sp.Expr, h: sp.Expr) -> sp.Expr:
    return -tau(x, y, h) - rho(x, y, h) - rho(y, h, x) - rho(h, x, y)


# %% [markdown]
# The Taylor series is as before, with $\gamma(h) = \frac12\rho(w, h, h) + \frac16\tau(h, h, h)$. The top is again at
# $h = w$, and the fit under the null at $h = w - v$. At either place we need the slope of $\gamma$ along $v$, and the
# change in $v^\top Kv$ when $K$ is taken there and not at the truth:
#
# $$\dot\gamma(h) = \rho(w, h, v) + \tfrac12\tau(h, h, v), \qquad \dot K(h) = -\tau(h, v, v) - \rho(h, v, v).$$
#
# At the top, that slope lengthens the step between the fits. At the null, it adds to the score. Wald uses the step twice,
# the score test uses the score twice, and gradient uses each once. Wald also takes $K$ at the top, and the score test
# takes its inverse at the null. So
#
# $$
# \begin{aligned}
# S_1 &= v^\top Kv + 2\gamma(w) - 2\gamma(w - v), \\
# S_2 &= v^\top Kv + 2\dot\gamma(w) + \dot K(w), \\
# S_3 &= v^\top Kv + 2\dot\gamma(w - v) - \dot K(w - v), \\
# S_4 &= v^\top Kv + \dot\gamma(w) + \dot\gamma(w - v).
# \end{aligned}
# $$
#
# This is the form of Wald's statistic in all the coefficients, which is [within $O(1/n)$](01_dispersion_models.ipynb) of
# the usual one. Now subtract LR from each of the others.


# %%
def small_terms(w: sp.Expr, v: sp.Expr) -> list[sp.Expr]:
    """LR, Wald, score and gradient, each less v'Kv."""
    places = [w, w - v]  # the top and the null
    gamma_top, gamma_null = (rho(w, h, h) / 2 + tau(h, h, h) / 6 for h in places)
    slope_top, slope_null = (rho(w, h, v) + tau(h, h, v) / 2 for h in places)
    more_k_top, more_k_null = (-tau(h, v, v) - rho(h, v, v) for h in places)  # the change in v'Kv
    return [
        2 * (gamma_top - gamma_null),
        2 * slope_top + more_k_top,
        2 * slope_null - more_k_null,
        slope_top + slope_null,
    ]


lr, *others = small_terms(w, v)
equations({f"S_{i} - S_1": sp.expand(other - lr) for i, other in enumerate(others, start=2)})

# %% [markdown]
# Everything in $w$ has cancelled, and the same three cubics are left: the second is $\sigma(v, v, v)/3$. Now the
# distribution. Weighted by $e^{zv^\top Kv}$, $v$ has mean $-\omega\epsilon^*$ and variance $\omega M$, so it is
# $\omega^{1/2}m - \omega\epsilon^*$, while $a$ is untouched. In Edgeworth's term, $1/K$ becomes $K^{-1}$, the variance of
# $a + m$. We add up the weighted means of the same small terms, and read off the powers of $\omega$.

# %%
omega = sp.Symbol("omega", positive=True)
z = (omega - 1) / (2 * omega)
weighted_v = sp.sqrt(omega) * m - omega * star
weighted_w = a + weighted_v + star
mean_of_w = (1 - omega) * star

edgeworth = (sigma(weighted_w, weighted_w, weighted_w) - 3 * sigma(a + m, a + m, mean_of_w)) / 6
from_lambda = -(tau(delta, star, star) + rho(delta, star, star)) * (omega - 1) / 2
series = [sp.expand(z * small + edgeworth + from_lambda) for small in small_terms(weighted_w, weighted_v)]
derived = named([[each.coeff(omega, k) for k in (1, 2, 3)] for each in series])

# %% [markdown]
# Three kinds of sum remain. Write $\tau_*$ for $\tau(\epsilon^*, \epsilon^*, \epsilon^*)$, and $\tau_A$ and $\tau_M$ for
# the means of $\tau(a, a, \epsilon^*)$ and $\tau(m, m, \epsilon^*)$; and likewise for the other cumulants. For LR,
# $b_{12} = -\sigma_*/6$, $b_{13} = 0$, and
#
# $$b_{11} = -\tfrac12(\tau + \rho)(\delta, \epsilon^*, \epsilon^*) - \tfrac12(\tau + 2\rho)_* - \tfrac12(\tau + 2\rho)_A .$$
#
# The first term is the change in $\lambda$. With one parameter $\epsilon^* = -\epsilon$, and the first two terms add up
# to the $\rho\epsilon^3/2$ that we found by hand. The last is new, and is the price of fitting the nuisance coefficients.
# With the mean of each cubic added, **the whole result** is
#
# $$\sum_k b_{ik}\,\omega^k = (\omega - 1)\left\{b_{11} - \frac{1 + \omega}{6}\sigma_* - \frac{3\omega}{2}\Delta_{iM} - \frac{\omega^2}{2}\Delta_{i*}\right\},$$
#
# where $\Delta_i$ is $0$, $-\tau/3$, $\sigma/3$ or $\tau/6$. No step used the form of the model. The paper starts
# from results of this kind by [Hayakawa, Harris and Peers, and Lemonte and Ferrari](../docs/references.md).

# %% tags=["hide-input"]
b11 = -(tau(delta, star, star) + rho(delta, star, star)) / 2
b11 -= sum(tau(each, each, star) + 2 * rho(each, each, star) for each in (star, a)) / 2
shared = b11 - (1 + omega) * sigma(star, star, star) / 6
for each, (form, factor) in zip(series, [(tau, 0), (tau, -2), (sigma, 2), (tau, 1)], strict=True):
    own = factor * (3 * omega * form(m, m, star) + omega**2 * form(star, star, star)) / 12
    assert equal(each, (omega - 1) * (shared - own)), "This is the formula above."
one_parameter = series[0].replace(lambda part: a in part.args, lambda _: 0)
by_hand = (omega - 1) * (sigma(delta, delta, delta) * omega - tau(delta, delta, delta)) / 6
signs = {
    part: (-1) ** part.args.count(star) * part.func(delta, delta, delta) for part in one_parameter.atoms(sp.Function)
}
assert equal(one_parameter, by_hand, signs), "With one parameter, A is 0 and epsilon* is -delta."

# %% [markdown]
# ## In a dispersion model
#
# The cumulants are sums over the observations. The paper writes them as traces, tr, of products of diagonal matrices,
# each with one entry for each observation. It evaluates them under the null, which changes a $b_{ik}$ by only $O(1/n)$.
# Four describe the family and the link. Primes on $\theta$ are derivatives in the predictor $\eta$, and $D_2'$ is the
# derivative of $D_2$ in $\theta$.
#
# $$W = -D_2\theta'^2, \qquad G = -D_2\theta'\theta'', \qquad F = G - D_3\theta'^3, \qquad E = -D_2'\theta'^3 .$$
#
# One observation's log-likelihood is $\phi\,t$, where $t$ depends on $\theta$, $\theta$ on $\eta$, and $\eta$ on
# $\beta$. We write each as a Taylor series, and let sympy apply the chain rule. The derivatives of $\eta$ are $x_r$,
# $x_{rs}$ and so on. Only those of $t$ are random, and their means follow as for one parameter.

# %%
br, bs, bt = sp.symbols("beta_r beta_s beta_t")
xr, xs, xt, xrs, xrt, xst, xrst = sp.symbols("x_r x_s x_t x_rs x_rt x_st x_rst")
theta1, theta2, theta3 = sp.symbols("theta1:4")  # the derivatives of theta in eta
t1, t2, t3 = sp.symbols("t1:4")  # the derivatives of t in theta


def taylor(derivatives: list[sp.Symbol], step: sp.Expr) -> sp.Expr:
    return sum(each * step**k / factorial(k) for k, each in enumerate(derivatives, 1))


eta = xr * br + xs * bs + xt * bt + xrs * br * bs + xrt * br * bt + xst * bs * bt + xrst * br * bs * bt
loglik = phi * taylor([t1, t2, t3], taylor([theta1, theta2, theta3], eta))


def ell(*by: sp.Symbol) -> sp.Expr:
    return loglik.diff(*by).subs({br: 0, bs: 0, bt: 0})


# %%
D2, D3, D2_slope = sp.symbols("D_2 D_3 D'_2")
MEANS = {t1: 0, t2: D2, t3: D3, t1**2: -D2 / phi, t1 * t2: (D2_slope - D3) / phi}
definitions = efg(theta1, theta2, D2, D3, D2_slope) | {W: -D2 * theta1**2}
(in_matrices,) = sp.solve([name - value for name, value in definitions.items()], [D2, D3, D2_slope, theta2], dict=True)


def expect(random: sp.Expr) -> sp.Expr:
    terms = sp.Poly(random, t1, t2, t3).terms()
    mean = sum(factor * MEANS[t1**i * t2**j * t3**k] for (i, j, k), factor in terms)
    return sp.expand(mean.subs(in_matrices))


kappa = {"tau": expect(ell(br, bs, bt)), "rho": expect(ell(br) * ell(bs, bt))}
equations({rf"\{name}_{{rst}}": sp.collect(value, [phi * xr * xs * xt, phi * W]) for name, value in kappa.items()})

# %% [markdown]
# Summing these against three vectors gives the paper's other matrices. Let $x$ be the vector of the $x_r$, and
# $\ddot\eta$ the matrix of the $x_{rs}$, which is zero for a linear predictor.
#
# | Matrix | Its entries | What it measures |
# |---|---|---|
# | $B$ | $x^\top\delta$ | How far the effect moves $\eta$ |
# | $T$ | $x^\top\epsilon^*$ | Minus the part of $B$ that the nuisance coefficients cannot absorb |
# | $Z_d$, $Z_{1d}$ | $\phi\,x^\top K^{-1}x$, $\phi\,x^\top Ax$ | The variance of the fitted $\eta$ in the two fits, times $\phi$ |
# | $C$, $P$ | $\epsilon^{*\top}\ddot\eta\,\epsilon^*$, $\delta^\top\ddot\eta\,\epsilon^*$ | The predictor's bend along the effect |
# | $U$, $J$ | $\phi\,\mathrm{tr}(\ddot\eta K^{-1})$, $\phi\,\mathrm{tr}(\ddot\eta A)$ | Its bend over the scatter of the two fits; this $U$ is not the score |
# | $H$ | $\phi\,x^\top M\ddot\eta\,\epsilon^*$ | Its bend between the effect and the scatter |

# %%
H1 = sp.Symbol("H_1")  # like H, with A in place of M; it will cancel
PATTERNS = [xr * xs * xt, xr * xst, xs * xrt, xt * xrs]
SUMS = {  # what each pattern becomes
    (star, star, star): [T**3, T * C, T * C, T * C],
    (delta, star, star): [B * T**2, B * C, T * P, T * P],
    (a, a, star): [Z1 * T / phi, H1 / phi, H1 / phi, J * T / phi],
    (m, m, star): [(Z - Z1) * T / phi, H / phi, H / phi, (U - J) * T / phi],
    (star, m, m): [(Z - Z1) * T / phi, (U - J) * T / phi, H / phi, H / phi],
}
in_traces = {
    sp.Function(name)(*slots): sum(value.coeff(pattern) * each for pattern, each in zip(PATTERNS, sums, strict=True))
    for (name, value), (slots, sums) in product(kappa.items(), SUMS.items())
}
ours = {name: formula.xreplace(in_traces) for name, formula in derived.items()}

# %% [markdown]
# The result equals the paper's, term for term, with $b_{i0} = -(b_{i1} + b_{i2} + b_{i3})$. Here are the paper's formulas.
# Their terms and factors stand in another order than on its page, which changes nothing, since the matrices are diagonal.

# %% tags=["hide-input"]
lead = phi / 2 * tr((E + 2 * G) * B * T**2 + (2 * E - F + 2 * G) * T**3 + W * T * (C + 2 * P))
Z2 = Z - Z1
SKEW = 3 * E - 2 * F + 2 * G
curved = W * T * (U - J) + 2 * W * H
lr_row = [lead + tr((2 * E - F + 2 * G) * Z1 * T + W * J * T) / 2, -phi / 6 * tr(SKEW * T**3), 0]
wald_row = [
    lead + tr((2 * E - F + 2 * G) * Z * T + 2 * T * (F - E) * Z2 + W * (U * T + 2 * H)) / 2,
    phi / 2 * tr((F - E) * T**3 + W * T * C) - tr((F + 2 * G) * Z2 * T + curved) / 2,
    -phi / 6 * tr((F + 2 * G) * T**3 + 3 * W * T * C),
]
score_row = [
    lead + tr((2 * E - F + 2 * G) * Z1 * T + SKEW * Z2 * T + W * T * J) / 2,
    -tr(SKEW * Z2 * T) / 2,
    -phi / 6 * tr(SKEW * T**3),
]
gradient_row = [
    lead + tr((6 * G - F + 4 * E) * Z1 * T - Z * T * (F + 2 * G) + W * T * (3 * J - U) - 2 * W * H) / 4,
    -phi / 4 * tr((2 * E - F + 2 * G) * T**3 + W * T * C) + tr((F + 2 * G) * Z2 * T + curved) / 4,
    phi / 12 * tr((F + 2 * G) * T**3 + 3 * W * T * C),
]
printed = named([lr_row, wald_row, score_row, gradient_row])
assert equal(ours, printed), "The derivation gives the printed formulas."
assert equal(ours, named([row[1:] for row in general()])), "They are those that the package computes."
equations(printed)

# %% [markdown]
# The combination $F + 2G$ comes from $\tau$, and $3E - 2F + 2G$ from $\sigma$. Every term is odd in the effect, since
# $B$, $T$ and $H$ change sign with $\epsilon$ while $C$ and $P$ do not. So to this order, what a test gains for an
# effect it loses for the opposite effect.
#
# ## Two examples
#
# Thirty controls and ten treated subjects have gamma responses with $\phi = 4$, and $\log\theta = \beta_1 + \beta_2 x$,
# where $x = 1$ for the treated. We test $\beta_2 = 0$ at the 5% level, when in truth $\beta = (0, 0.3)$. Under the null
# every $\theta$ is 1, where $D_2 = -1$, $D_3 = 4$, $D_2' = 2$ and $\theta' = \theta'' = 1$. That gives $W$, $G$, $F$
# and $E$.

# %%
treated = np.repeat([0, 1], [30, 10])
diagonals = {W: 1, G: 1, F: -3, E: -2, B: 0.3 * treated}
diagonals[T] = diagonals[B].mean() - diagonals[B]  # the intercept absorbs the mean shift
diagonals[Z] = np.where(treated, 1 / 10, 1 / 30)  # a group's mean is fitted
diagonals[Z1] = 1 / 40  # the common mean is fitted
LINEAR = dict.fromkeys([C, P, H, J, U], 0)

terms = sp.lambdify(list(diagonals), [each.subs(LINEAR).subs(phi, 4) for each in ours.values()])(*diagonals.values())
b = pd.DataFrame(np.reshape([np.sum(each) for each in terms], (4, 3)), index=TESTS, columns=[1, 2, 3])
b.insert(0, 0, -b.sum(axis=1))
show(b.rename(columns="k = {}".format), 5)

# %% [markdown]
# A power is one less the expansion at the critical value, with $\lambda = \phi\,\mathrm{tr}(WT^2)$. `Regression.local_power`
# does all this in one call. Beside this example we set a second, chosen because the second-order term is large and the
# next one small. It has the identity link, four times the subjects and half the effect, and so the same $\lambda$.


# %% tags=["nbval-ignore-output"]
def three_powers(link: str, x: np.ndarray, truth: dict[str, float]) -> pd.DataFrame:
    design = Regression(pd.DataFrame({"Intercept": 1, "x": x}), "gamma", link)
    local = design.local_power(truth, phi=4, null={"x": 0})
    study = design.simulate(truth, phi=4, null={"x": 0}, replications=40_000, seed=1, progress=False)
    return pd.DataFrame(
        {"First order": local.first_order, "Second order": local.power, "Simulated": study.rejection_rate()}
    )


small = three_powers("log", treated, {"Intercept": 0, "x": 0.3})
large = three_powers("identity", np.tile(treated, 4), {"Intercept": 1, "x": 0.15})
show(pd.concat({"Log link, n = 40": small.T, "Identity link, n = 160": large.T}))

# %% [markdown]
# The simulated powers have a standard error of about 0.002. In the first example the expansion rightly puts the score
# test ahead, but errs by about two points, does worse than the first order for Wald and gradient, and misorders
# the other three tests. In the second it clearly helps: the first order errs by up to eight points, and the second by about one.
# [Notebook 03](03_power_comparisons.ipynb) measures how far it can be trusted, and
# [notebook 13](13_next_order.ipynb) derives the next term.

# %% tags=["hide-input"]
below_critical = stats.ncx2.cdf(stats.chi2.isf(0.05, 1), [1, 3, 5, 7], 4 * np.sum(diagonals[T] ** 2))
assert np.allclose(small["Second order"], 1 - below_critical[0] - b @ below_critical), (
    "The package should give the power found by hand."
)
se = 0.5 / 40_000**0.5
assert small["Second order"].idxmax() == "score", "The expansion should put the score test ahead."
check("the score test leads", small["Simulated"]["score"] - small["Simulated"].drop("score"), se, above=0)
misses = [each.iloc[:, :2].sub(each["Simulated"], axis=0).abs() for each in (small, large)]
check("the second order is worse for Wald", misses[0].loc["wald"].diff().iloc[-1], se, above=0)
largest = np.array([misses[0]["Second order"].max(), *misses[1].max()])
check("the largest errors round to 2, 8 and 1 points", largest - [0.02, 0.08, 0.01], se, above=-0.005, below=0.005)

# %% [markdown]
# ## A check that uses none of the formulas
#
# If the expansion holds, the moments of $S_i$ are the same mixture of noncentral $\chi^2$ moments. So the first three
# moments determine $b_{i1}$, $b_{i2}$ and $b_{i3}$. Take five observations and a large, known $\phi$, which plays the
# part of $n$. *Gauss quadrature* then gives a moment almost exactly, as a weighted mean over a grid of $6^5$ possible
# samples, to each of which we fit the model.

# %%
POINTS = pd.DataFrame({"x": [0.1, 0.5, 0.9, 1.4, 2.0]})
nodes, weights = np.polynomial.hermite_e.hermegauss(6)
GRID = np.array(list(product(nodes, repeat=5))).T  # a column of five standardised responses for each sample
GRID_WEIGHT = np.prod(list(product(weights * np.exp(nodes**2 / 2), repeat=5)), axis=1)


# %% tags=["hide-input"]
def statistics_at_known_phi(setting: Experiment, y: np.ndarray) -> np.ndarray:
    """The four statistics of each column of `y`, with the true precision in place of its two estimates."""
    fits = setting.hypothesis.climb(y, setting.start)
    known = []
    for fit in (fits.restricted, fits.full):
        perfect = setting.phi * fit.loss < 1e-12  # the fitter calls this a failure, since phi has no estimate
        assert (fit.converged | perfect).all(), "a fit failed"
        known.append(replace(fit, phi=np.full(y.shape[1], setting.phi)))
    restricted, full = known
    return coefficient_statistics(setting.hypothesis.likelihood, y, restricted, full)


# %%
def moments(model: Regression, truth: dict[str, float], precision: float, null: dict[str, float]) -> np.ndarray:
    """The first three moments (rows) of the four statistics (columns)."""
    setting = model.experiment(truth, precision, null)
    theta = setting.theta
    spread = 1 / np.sqrt(-precision * setting.family.expectations(theta, np.array(precision))[0])
    y = theta + spread * GRID
    weight = GRID_WEIGHT * np.exp(setting.family.logpdf(y, theta, np.array(precision))).prod(axis=0)
    statistics = statistics_at_known_phi(setting, y)
    return np.array([np.average(statistics**power, axis=1, weights=weight) for power in (1, 2, 3)])


# %%
def implied_coefficients(observed: np.ndarray, df: int, noncentrality: float) -> np.ndarray:
    """The b_i1, b_i2 and b_i3 with which the expansion has the observed moments."""
    mean, variance, skewness = stats.ncx2.stats(df + 2 * np.arange(4), noncentrality, moments="mvs")
    third = skewness * variance**1.5 + 3 * variance * mean + mean**3
    mixed_moments = np.array([mean, variance + mean**2, third])  # a column for each k
    limiting = mixed_moments[:, :1]
    return np.linalg.solve(mixed_moments[:, 1:] - limiting, observed - limiting).T


# %% [markdown]
# With $\epsilon$ proportional to $\phi^{-1/2}$, each $\phi^{1/2} b_{ik}$ has a limit, to which we extrapolate from four
# precisions. The models have three parameters, of which one, two or three are tested.

# %% tags=["hide-input"]
PRECISIONS = 1e6 * 4 ** np.arange(4)


def measure(family: str, link: str, predictor: str, values: list[float], effects: dict[str, float]) -> tuple:
    """The limit of the scaled b_ik; and at the last precision, the formulas' result and the mean of LR."""
    at_null = dict(zip("abc", values, strict=True))
    model = Regression(POINTS, family, link, predictor=predictor, start=at_null)
    null = {name: at_null[name] for name in effects}
    scaled = []
    for precision in PRECISIONS:
        truth = at_null | {name: null[name] + size / precision**0.5 for name, size in effects.items()}
        local = model.local_power(truth, precision, null)
        observed = moments(model, truth, precision, null)
        scaled.append(precision**0.5 * implied_coefficients(observed, local.df, local.noncentrality).ravel())
    limit = np.polynomial.polynomial.polyfit(PRECISIONS**-0.5, scaled, 3)[0]
    return limit.reshape(4, 3), local, observed[0, 0]


def gap(quadrature: np.ndarray, b: pd.DataFrame) -> float:
    return np.abs(quadrature - PRECISIONS[-1] ** 0.5 * b[[1, 2, 3]].to_numpy()).max()


QUADRATIC = "a + b * x + c * x^2"
models = {
    "Gamma, log link, linear": ("gamma", "log", QUADRATIC, [0.2, 0.3, 0.1], {"c": 2}),
    "Gamma, inverse link, linear": ("gamma", "inverse", QUADRATIC, [1, 0.3, 0.1], {"a": 1, "b": -1, "c": 1}),
    "Normal, nonlinear": ("normal", "identity", "a + b * exp(c * x)", [0.2, 1.5, -1], {"c": 4}),
    "Gamma, nonlinear": ("gamma", "sqrt", "exp(a * x) + b * exp(c * x)", [0.5, 1.5, -1], {"b": 1, "c": 2}),
    "Von Mises, nonlinear": ("von_mises", "tan_half", "a * exp(b * x) + c^2 * x^2", [0.5, -1, 0.4], {"c": 2}),
    f"From the parameters, {find_family(family).name}, {link}": (family, link, predictor, coef, {"c": effect}),
}
cases = {name: measure(*model) for name, model in models.items()}
agree = pd.Series({name: gap(quadrature, local.b) < 1e-3 for name, (quadrature, local, _) in cases.items()})
sizes = [np.abs(quadrature).max() for quadrature, *_ in cases.values()]
show(pd.DataFrame({"Largest coefficient": sizes, "All twelve agree to 0.001": agree}), 2)
evidence = "derived from the Taylor series; moments by quadrature in six models"
quadrature, local, mean_of_lr = cases["Gamma, nonlinear"]
TRACE_OF = {"C": "wtc", "P": "wtp", "H": "wh", "J": "wtj", "U": "wtu"}
damage = {matrix: gap(quadrature, without(local, trace).b) for matrix, trace in TRACE_OF.items()}
claims.confirm("Section 4", "the expansion, with its general $b_{ik}$", evidence, agree, min(damage.values()) < 1e-3)

# %% [markdown]
# The formulas pass in all six. Here is the nonlinear gamma model in full. Would the check notice a wrong term? Leave
# out any one of the five nonlinear matrices, and the gap opens far beyond 0.001.

# %% tags=["hide-input"]
both = {"By quadrature": quadrature, "By the formulas": PRECISIONS[-1] ** 0.5 * local.b[[1, 2, 3]].to_numpy()}
tables = {name: pd.DataFrame(each, TESTS, ["k = 1", "k = 2", "k = 3"]) for name, each in both.items()}
report.table(pd.concat(tables, axis=1), "coefficients")
show(pd.DataFrame(damage, index=["Largest gap without it"]), 2)
assert min(damage.values()) > 0.01, "The check should notice the loss of any one matrix."

# %% [markdown]
# The same moments settle $\lambda$, because the mean of each statistic tends to $f + \lambda$. It is
# $\epsilon^\top K_{22.1}\epsilon$, where $K_{22.1}$ is the inverse of the variance of the tested estimates. The paper
# prints this times $\phi/2$. The half is no error: many authors define $G_{f,\lambda}$ to have mean $f + 2\lambda$,
# although Section 6 and SciPy do not. The $\phi$ is one too many, since $K$ already holds it. In the paper's
# convention, and at our check's deliberately huge $\phi$, which makes the gap look far larger than it is in practice:

# %% tags=["hide-input"]
excess = mean_of_lr - local.df
claims.misprint(
    "Section 4, the noncentrality",
    printed=(r"$\phi\,\mathrm{tr}(K_{22.1}\epsilon\epsilon^\top)/2$", PRECISIONS[-1] * local.noncentrality / 2),
    right=(r"$\mathrm{tr}(K_{22.1}\epsilon\epsilon^\top)/2$", local.noncentrality / 2),
    check=("half of $\\mathrm E\\,S_1 - f$, by quadrature", excess / 2),
    consequence=r"A computed power is wrong unless $\phi = 1$, but the orderings of the tests stand",
)
remark = r"the $1/2$ in $\lambda$ is the convention with mean $f + 2\lambda$; Section 6 uses $f + \lambda$"
half = local.noncentrality / 2
twice, once = np.isclose(excess, [2 * half, half], rtol=1e-3)  # the mean is f + 2 lambda, not f + lambda
claims.remark("Section 4", "the half in the noncentrality", remark, "quadrature", twice, control=once)

# %% [markdown]
# So far $\phi$ was known, but the paper's tests estimate it. It then joins the nuisance parameters, and since it
# [is orthogonal](01_dispersion_models.ipynb) to $\beta$ it enters only $A$. That adds to $b_{11}$ a term in
# $\mathrm E\,\ell_{\phi\phi r}$ and $\mathrm E\,\ell_\phi\ell_{\phi r}$. The first vanishes because $\phi\,t$ is linear
# in $\phi$, and the second by orthogonality. So the $b_{ik}$ stand, as [notebook 03](03_power_comparisons.ipynb) checks
# against an exact power.
#
# ## The paper's special cases
#
# An *exponential family* has $t = y\theta - b(\theta)$, and the paper says that then $E = F - G$. That needs $D_3 = D_2'$.
# These differ in general, since $D_2'$ takes the mean before the last derivative, and the mean of $y$ moves with
# $\theta$. Here $y$ has left the second derivative, so the order does not matter. It does for the gamma when $\theta$ is
# the mean, which is our control.

# %%
y, theta, mu = sp.symbols("y theta mu")


def e_is_f_less_g(t: sp.Expr) -> bool:
    """For a t that is linear in y."""
    (mean,) = sp.solve(t.diff(theta), y)  # the score has mean zero
    d2, d3 = (t.diff(theta, k).subs(y, mean) for k in (2, 3))
    return equal(E, F - G, efg(theta1, theta2, d2, d3, d2_slope=d2.diff(theta)))


exponential = e_is_f_less_g(y * theta - sp.Function("b")(theta))
gamma_in_mean = e_is_f_less_g(-y / theta - sp.log(theta))
claims.confirm("Section 4", "$E = F - G$ in exponential families", "derived from $t$", exponential, gamma_in_mean)
print(f"In an exponential family: {exponential}. For the gamma, in its mean: {gamma_in_mean}.")

# %% [markdown]
# A *generalised linear model* (GLM) is an exponential family with a linear predictor. For these the paper moves from
# $\theta$ to the mean $\mu$, with variance $V(\mu)/\phi$ and $\partial t/\partial\mu = (y - \mu)/V$. Two more derivatives
# give $D_3$, in which it has lost a power of $V$.

# %% tags=["hide-input"]
variance = sp.Function("V")(mu)
d3 = ((y - mu) / variance).diff(mu, 2).subs(y, mu)  # linear in y, whose mean is mu
d3 = d3.subs(variance.diff(mu), V1).subs(variance, V)
gamma_d3 = (-y / mu - sp.log(mu)).diff(mu, 3).subs({y: 2, mu: 2})
claims.misprint(
    "Section 4, $D_3$ in a GLM",
    printed=2 * V1 / V,
    right=d3,
    check=(r"the gamma's $t$, at $\mu = 2$", float(gamma_d3)),
    consequence="None, since the formulas that follow use the right $D_3$",
    at={V: 4, V1: 4},
)

# %% [markdown]
# The paper prints five further lists of coefficients, and names two cases in which all vanish. Each is the general
# result after a substitution. We type each list from the paper, and compare; as a control, the two must
# differ until the last substitution is made. In the lists for GLMs, $F$ and $G$ are redefined: the new $F$ is the old
# $G$, and the new $G$ is the old $F - E$.

# %% tags=["hide-input"]
lead = phi / 2 * tr(E * B * T**2 + (2 * E - F) * T**3 + W * T * (C + 2 * P))
b12 = -phi / 6 * tr((3 * E - 2 * F) * T**3)
b23 = -phi / 6 * tr(F * T**3 + 3 * W * T * C)
b22 = phi / 2 * tr((F - E) * T**3 + W * T * C) - tr(F * Z * T + curved) / 2
b41 = lead + tr(-F * Z * T + W * T * (3 * J - U) - 2 * W * H) / 4
b42 = -phi / 4 * tr((2 * E - F) * T**3 + W * T * C) + tr(F * Z * T + curved) / 4
simple = named(
    [
        [lead + tr(W * J * T) / 2, b12, 0],
        [lead + tr(F * Z * T + W * (U * T + 2 * H)) / 2, b22, b23],
        [lead + tr((3 * E - 2 * F) * Z * T + W * T * J) / 2, -tr((3 * E - 2 * F) * Z * T) / 2, b12],
        [b41, b42, -b23 / 2],
    ]
)
lead = phi / 2 * tr(-F * T**3 + W * T * (C + 2 * P))
b12 = phi / 3 * tr(F * T**3)
b22 = phi / 2 * tr(F * T**3 + W * T * C) - tr(F * Z * T + curved) / 2
b41 = lead + tr(-F * Z * T + W * T * (3 * J - U) - 2 * W * H) / 4
b42 = -phi / 4 * tr(-F * T**3 + W * T * C) + tr(F * Z * T + curved) / 4
log_gamma = named(
    [
        [lead + tr(W * J * T) / 2, b12, 0],
        [lead + tr(F * Z * T + W * (U * T + 2 * H)) / 2, b22, b23],
        [lead + tr(-2 * F * Z * T + W * T * J) / 2, tr(F * Z * T), b12],
        [b41, b42, -b23 / 2],
    ]
)
lead = phi / 2 * tr(W * T * (C + 2 * P))
b22 = phi / 2 * tr(W * T * C) - tr(curved) / 2
b23 = -phi / 2 * tr(W * T * C)
von_mises = named(
    [
        [lead + tr(W * J * T) / 2, 0, 0],
        [lead + tr(W * (U * T + 2 * H)) / 2, b22, b23],
        [lead + tr(W * J * T) / 2, 0, 0],
        [lead + tr(W * T * (3 * J - U) - 2 * W * H) / 4, -b22 / 2, -b23 / 2],
    ]
)
lead = phi / 2 * tr((F + G) * B * T**2 + F * T**3)
b12 = -phi / 6 * tr((F - G) * T**3)
b23 = -phi / 6 * tr((F + 2 * G) * T**3)
b41 = lead + tr((3 * F + 2 * G) * Z1 * T - Z * T * (F + 2 * G)) / 4
printed_glm = named(
    [
        [lead + tr(F * Z1 * T) / 2, b12, 0],
        [lead + tr(F * Z * T + 2 * G * Z2 * T) / 2, phi / 2 * tr(G * T**3) - tr((F + 2 * G) * Z2 * T) / 2, b23],
        [lead + tr(F * Z1 * T + (F - G) * Z2 * T) / 2, -tr((F - G) * Z2 * T) / 2, b12],
        [b41, -phi / 4 * tr(F * T**3) + tr((F + 2 * G) * Z2 * T) / 4, -b23 / 2],
    ]
)
b11 = phi / 2 * tr(G * B * T**2)
b12 = phi / 6 * tr(G * T**3)
b32 = tr(G * Z2 * T) / 2
printed_identity = named(
    [[b11, b12, 0], [b11 + 2 * b32, 3 * b12 - 2 * b32, -2 * b12], [b11 - b32, b32, b12], [b11 - b32, b32, b12]]
)

SIMPLE = {Z1: 0, G: 0}
SYMMETRIC = efg(first=1, second=0, d2=D2, d3=0, d2_slope=0)
glm = {name: formula.subs(GLM) for name, formula in ours.items()}
nothing = dict.fromkeys(ours, 0)
reductions = {  # the substitution in words, the two sides, and its steps
    "a simple null with the identity link": ("$Z_{1d} = G = 0$", ours, simple, [SIMPLE]),
    "the log-gamma model": ("Those, and $E = 0$", ours, log_gamma, [SIMPLE, {E: 0}]),
    "the von Mises model": ("Those, and $E = F = 0$", ours, von_mises, [SIMPLE, SYMMETRIC]),
    "all $b_{ik}$ vanish for linear von Mises models with the identity link": (
        r"$E = F = G = \ddot\eta = 0$",
        ours,
        nothing,
        [SYMMETRIC, LINEAR],
    ),
    "generalised linear models": (r"$D_2 = -1/V$, $\ddot\eta = 0$", glm, printed_glm, [GLM_REDEFINED]),
    "GLMs with the identity link": ("Those, and $F = 0$", glm, printed_identity, [GLM_REDEFINED, {mu2: 0}]),
    "all $b_{ik}$ vanish for the normal linear model": ("Those, and $F = G = 0$", glm, nothing, [{mu2: 0}, {V1: 0}]),
}
for statement, (_, *sides, steps) in reductions.items():
    too_early = equal(*sides, *steps[:-1])
    claims.confirm("Section 4", statement, "symbolic reduction", equal(*sides, *steps), control=too_early)
rows = [(statement, how, "Holds") for statement, (how, *_) in reductions.items()]
show_markdown(pd.DataFrame(rows, columns=["Case", "Substitution", "Verdict"]))

# %% [markdown]
# ## Verdicts

# %% tags=["hide-input"]
claims.show()
report.save(claims.table, "claims_coefficients")

# %% tags=["hide-input"]
report.remove_leftovers()
