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
# # One order beyond the paper
#
# **Question.** The paper expands the four tests' powers to order $n^{-1/2}$. With 20 rows that can be several points
# out, and it gives no correction to their size. What does the next term, of order $1/n$, add?
#
# **Answer.** The paper's term changes sign with the effect, so it is blind to whatever is the same in both directions.
# That includes a test's excess size, and with 20 rows it is much of the error. The next term holds that part. In our
# gamma example it cuts the error to about a point for three of the tests, and halves it for the score test. It fails in
# tiny groups and with many coefficients, and it usually warns when it does. Centring the series on the normal linear
# model, whose rates are known exactly, improves its sizes in small samples, but does not mend those failures.
#
# As a formula for size, it supports our conjecture that two of the paper's rates are exchanged. Once centred, it also
# sides with our simulation on the 1% tails. It says little on the mismatch with many coefficients. And at equal size, on
# average over the sign of the effect, no test is clearly more powerful than LR in the design that we try.
#
# Expansions of this order are [known in the literature](../docs/references.md), and we claim no new theorem. We derive
# this one in the notation of [notebook 02](02_coefficients.ipynb), which should be read first. The part on
# Section 7 also draws on [notebook 05](05_simulation.ipynb).

# %% tags=["parameters"]
replications = 10_000  # for each simulated rate
draws = 8  # of Section 7's covariates, over which a size is averaged
seed = 1
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
from replication.suite.parameters import read_parameters

standard = read_parameters("13_next_order", globals())

# %% tags=["hide-input"]
import warnings
from itertools import product

import numpy as np
import pandas as pd
import sympy as sp
from scipy import optimize, stats

from replication import Regression
from replication.dispersion.families import FAMILIES
from replication.expansions import next_order, normal_model
from replication.expansions.refined import refine
from replication.expansions.series import Expansion
from replication.paper.grid import LEVELS, PAPER_ROWS, Draw, Setting
from replication.paper.sources import KEY
from replication.simulation.equal_size import size_adjusted_power
from replication.simulation.workers import map_tasks
from replication.statistics import TEST_NAMES, TESTS
from replication.suite.display import say, show, words
from replication.suite.figures import legend, panels, style
from replication.suite.monte_carlo import check
from replication.suite.outputs import Report
from replication.suite.typesetting import equations

report = Report(output, "13_next_order")
workers = {"jobs": jobs, "scheduler": scheduler}
SE = 50 / replications**0.5  # the largest standard error of a simulated rate, in points

# %% [markdown]
# ## What the paper's term cannot see
#
# Take 20 gamma responses with $\phi = 3$, the log link and three coefficients. We test at the 5% level that the last is
# zero. It belongs to a group of seven of the rows, and its true value is two standard errors (se) below zero, zero, or
# two above. An `Example` is such a model. It finds the standard error from the noncentrality of a tiny effect.


# %%
class Example:
    """A model whose last coefficient is tested against 0, with the others at their true values."""

    def __init__(self, family: str, link: str | None, others: list[float], last: np.ndarray, phi: float) -> None:
        untested = [np.ones(len(last)), (np.arange(len(last)) + 0.5) / len(last)][: len(others)]
        self.model = Regression(np.column_stack([*untested, last]), family, link)
        self.others = others
        self.phi = phi
        self.null = {self.model.names[-1]: 0}
        self.se = 0.001 / self.model.local_power(self.coef(0.001), phi, self.null).noncentrality ** 0.5

    def coef(self, last: float) -> dict[str, float]:
        return dict(zip(self.model.names, [*self.others, last], strict=True))

    def truth(self, effect: float) -> next_order.TrueValues:
        """The hypothesis and the true values, for an effect in standard errors."""
        coef = self.coef(effect * self.se)
        return next_order.TrueValues(self.model.hypothesis(self.null, near=coef), np.array([*coef.values()]), self.phi)

    def statistics(self, effect: float, stream: int) -> pd.DataFrame:
        options = {"replications": replications, "seed": 1000 * seed + stream, "progress": False}
        return self.model.simulate(self.coef(effect * self.se), self.phi, self.null, **options).statistics


# %% [markdown]
# At each effect we find the power by simulation, and by the paper's formula, which is `local_power`. We also compute the
# two formulas that this notebook goes on to derive: the `series`, which has three terms, and its `refined` form.


# %%
def all_powers(task: tuple[Example, float, int]) -> pd.DataFrame:
    """Each test's power, in percent: by simulation, by the paper's two orders, by our three, and refined."""
    example, effect, stream = task
    with warnings.catch_warnings(action="ignore"):
        local = example.model.local_power(example.coef(effect * example.se), example.phi, example.null)
    truth = example.truth(effect)
    series = truth.expansion()
    refined = refine(truth, repeats=1, series=series, level=0.05)  # the design as it is, with each row once
    statistics = example.statistics(effect, stream)
    powers = {"simulated": (statistics > stats.chi2.isf(0.05, 1)).mean(), "first": local.first_order}
    powers |= {"paper": local.power}
    powers |= zip(["first at truth", "second at truth", "third"], series.terms(0.05).cumsum(axis=0), strict=True)
    table = 100 * pd.DataFrame(powers | {"refined": refined.rates})
    return table.assign(
        cautioned=bool(series.cautions("power", 0.05)),
        refined_cautioned=bool(refined.cautions("power")),
        failures=replications - len(statistics),
    )


# %% [markdown]
# The gamma example is the first of three designs. We return to the other two once we have the new term.

# %%
GAMMA, ANGLES, TINY = "Gamma, n = 20", "von Mises, n = 40", "Gamma, groups of 7 and 3"
EXAMPLES = {
    GAMMA: (Example("gamma", "log", [1, 1], np.arange(20) % 3 == 0, 3), np.linspace(-3, 3, 13)),
    ANGLES: (Example("von_mises", "tan_half", [1, 1], np.arange(40) % 3 == 0, 3), np.linspace(-3, 3, 13)),
    TINY: (Example("gamma", "identity", [1], np.arange(10) > 6, 4), np.linspace(-2.5, 3, 12)),
}
cases = [(name, effect) for name, (_, effects) in EXAMPLES.items() for effect in effects]
tasks = [(EXAMPLES[name][0], effect, stream) for stream, (name, effect) in enumerate(cases)]
curves = pd.concat(
    dict(zip(cases, map_tasks(all_powers, tasks, **workers), strict=True)), names=["design", "effect", "test"]
)

# %% [markdown]
# To first order the four tests reject equally often: 52% of the time at 2 se, and 5% with no effect. The table shows, in
# points, how far the gamma example's simulated rates are from that. Below come the paper's correction, and the one
# derived here.

# %% tags=["hide-input", "nbval-ignore-output"]
three = curves.loc[GAMMA].loc[[-2, 0, 2]].rename(index="{:+g} se".format, level=0).rename(index={"+0 se": "No effect"})
gaps = {
    "Simulated, less the first order": three.simulated - three["first"],
    "The paper's term": three.paper - three["first"],
}
gaps["The next term"] = three.third - three["second at truth"]
show(
    pd.concat({name: gap.unstack(sort=False) for name, gap in gaps.items()}).rename_axis(
        index=[None, None], columns=None
    ),
    1,
)
say(f"Each simulated rate has {replications:,} replications, and a standard error of at most {SE:.1f} points.")

# %% [markdown]
# Read each block from top to bottom. The paper's term is *odd* in the effect: it is zero with no effect, and what it
# gives a test on one side it takes away on the other. The simulated gaps are not like that. Wald and LR reject too
# often with no effect at all, and they keep an excess in both directions. No odd term can describe that, whatever its
# size.
#
# The part that is the same on both sides is *even*, and it first appears at order $1/n$. One source of it is familiar
# from the $t$ test: $\phi$ is estimated, from residuals that the fit has made too small. The even part is "of smaller
# order", but that only says that it fades faster as $n$ grows. At $n = 20$ it is about as large as the paper's term, or
# larger. The two terms together come close to the simulation.
#
# ## One parameter
#
# Start where the algebra is shortest: one parameter $\beta$ whose second derivative $\ell''$ is not random, such as the
# rate of $n$ exponential waiting times. Measure $\beta$ in standard errors at the truth, so that the information is 1.
# The score $w$ then has variance 1, skewness $\sigma$, of order $n^{-1/2}$, and a fourth cumulant $\kappa$, of order
# $1/n$. At a step $h$ from the truth, the log-likelihood has risen by
#
# $$wh - \tfrac12 h^2 - \tfrac16\sigma h^3 - \tfrac1{24}\kappa h^4 .$$
#
# Notebook 02 stopped at the cubic. It could also ignore that the top is not quite at $h = w$, since near a top a small
# error in the place costs only its square. That square is of order $1/n$, so now it counts. Set the slope to zero, and
# solve order by order:
#
# $$\hat h = w - \tfrac12\sigma w^2 + \left(\tfrac12\sigma^2 - \tfrac16\kappa\right)w^3 .$$
#
# The null is at $h = -e$, where $e$ is the effect. We put both places into the definitions of the four statistics. A
# marker $t$ counts the powers of $n^{-1/2}$, and sorts each statistic into $S = v^2 + s_1 + s_2$, with $v = w + e$.

# %%
w, e, h, sigma, kappa, t, omega = sp.symbols("w e h sigma kappa t omega")
rise = w * h - h**2 / 2 - t * sigma * h**3 / 6 - t**2 * kappa * h**4 / 24
score = rise.diff(h)
information = -rise.diff(h, 2)
top = w - t * sigma * w**2 / 2 + t**2 * (sigma**2 / 2 - kappa / 6) * w**3

statistics = {
    "lr": 2 * (rise.subs(h, top) - rise.subs(h, -e)),
    "wald": (top + e) ** 2 * information.subs(h, top),
    "score": (score**2 / information).subs(h, -e),
    "gradient": score.subs(h, -e) * (top + e),
}


def order(expression: sp.Expr, power: int) -> sp.Expr:
    return sp.expand(expression.diff(t, power).subs(t, 0) / sp.factorial(power))


assert [order(score.subs(h, top), power) for power in range(3)] == [0, 0, 0], "The slope vanishes at the top."
equations({rf"s_2^{{\text{{{TEST_NAMES[test]}}}}}": order(statistics[test], 2).subs(e, 0) for test in TESTS})

# %% [markdown]
# Those are the new terms $s_2$ when there is no effect. Next comes the mean of $\exp(zS)$, with $\omega = 1/(1 - 2z)$ as
# before. Two series are carried one step further. The small terms of the statistic multiply $\exp(zS)$ by
#
# $$1 + zs_1 + \left(zs_2 + \tfrac12z^2s_1^2\right),$$
#
# and Edgeworth's series multiplies the normal density of $w$ by
#
# $$1 + \tfrac16\sigma\,\mathrm{He}_3 + \left(\tfrac1{24}\kappa\,\mathrm{He}_4 + \tfrac1{72}\sigma^2\,\mathrm{He}_6\right),$$
#
# where $\mathrm{He}_k$ is the Hermite polynomial of degree $k$ in $w$. Weighted by $\exp(zv^2)$, the score is still
# normal, with mean $(\omega - 1)e$ and variance $\omega$. So we need only the normal mean of a polynomial of degree six.
# The result is a polynomial in $\omega$, and each factor $\omega$ adds two degrees of freedom. Call its coefficients
# $b_k$ at order $n^{-1/2}$, and $c_k$ at order $1/n$. With $G$ the noncentral $\chi^2$ distribution function, and
# $\lambda = e^2$,
#
# $$\Pr(S \le x) = G_{f,\lambda}(x) + \sum_{k=0}^6 (b_k + c_k)\,G_{f+2k,\lambda}(x) + O(n^{-3/2}).$$
#
# The paper takes the cumulants and $\lambda$ at the null, and we take them at the truth. So these $b_k$ differ from its
# $b_k$ by the term for the change in $\lambda$. We call the three partial sums the first, second and third order.

# %%
z = (omega - 1) / (2 * omega)
He = {degree: sp.hermite_prob(degree, w) for degree in (3, 4, 6)}


def weighted_mean(polynomial: sp.Expr) -> sp.Expr:
    """Its mean when w is normal, with mean (omega - 1) e and variance omega."""
    smoothed = sum(polynomial.diff(w, 2 * j) * (omega / 2) ** j / sp.factorial(j) for j in range(4))
    return sp.expand(smoothed.subs(w, (omega - 1) * e))


b = {}
c = {}
for test, statistic in statistics.items():
    s1, s2 = order(statistic, 1), order(statistic, 2)
    b[test] = weighted_mean(z * s1 + sigma * He[3] / 6)
    edgeworth = kappa * He[4] / 24 + sigma**2 * He[6] / 72
    c[test] = weighted_mean(z * s2 + z**2 * s1**2 / 2 + z * s1 * sigma * He[3] / 6 + edgeworth)

assert all(sp.expand(b[test] + b[test].subs(e, -e)) == 0 for test in TESTS), "b is odd in the effect."
assert all(sp.expand(c[test] - c[test].subs(e, -e)) == 0 for test in TESTS), "c is even in the effect."
equations({r"\textstyle\sum c_k\omega^k \text{ for LR, with no effect}": sp.factor(c["lr"].subs(e, 0))})

# %% [markdown]
# The two assertions confirm what the first table showed: $b$ is odd in the effect, and $c$ is even. With no
# effect, LR's $c$ has only the powers 0 and 1 of $\omega$. So to this order LR is a $\chi^2$ variable times a constant,
# which is [Bartlett's factor](12_corrected_lr.ipynb).
#
# For $n$ waiting times, $\sigma = -2/\sqrt n$ and $\kappa = 6/n$. Their total has a gamma distribution, so the exact
# power is known. Each statistic is $n$ times a function of $r$, the null rate over its estimate. A test accepts between
# the two values of $r$ at which its statistic equals the critical value.


# %%
def exact_power(n: float, null: float, shape: float) -> np.ndarray:
    """Of LR, Wald, score and gradient. The true rate is 1, `null` is tested, and the total has the gamma `shape`."""
    forms = [lambda r: 2 * (r - 1 - np.log(r)), lambda r: (r - 1) ** 2, lambda r: (r - 1) ** 2]
    forms.append(lambda r: (r - 1) ** 2 / r)
    powers = []
    for form in forms:
        excess = lambda r, form=form: n * form(r) - stats.chi2.isf(0.05, 1)  # noqa: E731
        limits = np.array([optimize.brentq(excess, 1e-9, 1), optimize.brentq(excess, 1, 1e3)])
        powers.append(1 - np.diff(stats.gamma.cdf(n * limits / null, shape)).item())
    return np.array(powers)


# %% [markdown]
# We put those cumulants into $b$ and $c$. Here is the largest of the four tests' errors, in points, for an effect of 1.5 se.


# %%
def by_hand(n: int, effect: float) -> Expansion:
    values = {sigma: -2 / n**0.5, kappa: 6 / n, e: effect}
    rows = [[[float(each[test].coeff(omega, k).subs(values)) for k in range(7)] for test in TESTS] for each in (b, c)]
    return Expansion(1, effect**2, *np.array(rows))


ORDERS = ["First order", "To order n^(-1/2)", "To order 1/n"]
waiting = {}
for n in (10, 40, 160):
    partial_sums = by_hand(n, 1.5).terms(0.05).cumsum(axis=0)
    waiting[f"n = {n}"] = 100 * np.abs(partial_sums - exact_power(n, 1 - 1.5 / n**0.5, n)).max(axis=1)
waiting = pd.DataFrame(waiting, ORDERS).T
show(waiting, 3)
assert np.allclose(np.log2(waiting.iloc[1] / waiting.iloc[2]), [1, 2, 3], atol=0.35), "The rates should be these."

# %% [markdown]
# Four times the sample divides the three errors by about 2, 4 and 8, as their orders say.
#
# ## Any model
#
# In a regression the plan is the same, in five steps. We take all the parameters together, $\phi$ among them, in
# coordinates that make the information the identity matrix $I$. $M$ projects on the tested coordinates and $A$ on the
# others. The effect $e$ is $M$ times the step from the null to the truth, in these coordinates, and $\lambda = |e|^2$.
# To first order, the full fit is at $w$, the restricted fit is at $a = Aw - e$, and $v = w - a$ lies between.
# A subscript 1 marks a term of order $n^{-1/2}$, and a 2 one of order $1/n$. A repeated index is summed, and an array
# takes vectors as arguments: $\tau(h, h, h)$ is $\tau_{rst}\,h_rh_sh_t$.
#
# **1. The curvature is random.** Write $\kappa_{rs,t}$ for the covariance of $\ell_{rs}$ with $\ell_t$, and so on: a
# comma parts the factors of a cumulant, and here the score comes last. So $\tau$, $\rho$ and $\sigma$ are
# $\kappa_{rst}$, $\kappa_{rs,t}$ and $\kappa_{r,s,t}$. As in notebook 02, we replace each derivative by its mean given
# the score. That is $-I + H_1 + H_2$ for the second derivatives, and $\tau + J$ for the third, where
#
# $$(H_1)_{rs} = \rho_{rs,t}\,w_t, \qquad (H_2)_{rs} = \tfrac12(\kappa_{rs,t,u} - \rho_{rs,j}\,\sigma_{jtu})(w_tw_u - I_{tu}), \qquad J_{rst} = \kappa_{rst,u}\,w_u .$$
#
# At a step $h$, the log-likelihood has then risen by $w \cdot h - \frac12|h|^2 + g_1(h) + g_2(h)$, where
#
# $$g_1 = \tfrac12H_1(h, h) + \tfrac16\tau(h, h, h), \qquad g_2 = \tfrac12H_2(h, h) + \tfrac16J(h, h, h) + \tfrac1{24}\kappa_{rstu}\,h_rh_sh_th_u .$$
#
# The first is notebook 02's $\gamma$, and the second is new.
#
# **2. Both fits move.** A fit is first at $h_0$, which is $w$ or $a$. It is free in the directions $P$, which is $I$ or
# $A$. The slope of $g_1$ moves it by $h_1$, and then the slope changes again:
#
# $$d_1 = \nabla g_1(h_0), \qquad h_1 = Pd_1, \qquad d_2 = \nabla^2g_1(h_0)\,h_1 + \nabla g_2(h_0).$$
#
# Its height gains $L_1 + L_2$. The square in $L_2$ is the one that notebook 02 could ignore:
#
# $$L_1 = g_1(h_0), \qquad L_2 = \tfrac12|h_1|^2 + g_2(h_0).$$
#
# A hat marks the full fit's terms, and a tilde the restricted fit's. The estimate's *distance* from the null is
# $v + M\hat d_1 + M\hat d_2$, and the *score* under the null is $v + M\tilde d_1 + M\tilde d_2$.
#
# **3. The information moves with each fit.** Its first two derivatives are
#
# $$(K_1)_{rst} = -(\tau_{rst} + \rho_{rs,t}), \qquad (K_2)_{rstu} = -(\kappa_{rstu} + \kappa_{rst,u} + \kappa_{rsu,t} + \kappa_{rs,tu} + \kappa_{rs,t,u}).$$
#
# So at a fit it is $I + N_1 + N_2$, where the last indices take the step:
#
# $$N_1 = K_1(h_0), \qquad N_2 = K_1(h_1) + \tfrac12K_2(h_0, h_0).$$
#
# We now have the parts of all four statistics.
#
# - LR is twice the difference of the two heights.
# - Wald squares the distance by the information that is left for the tested coordinates. That is the Schur complement
#   $M(I + \hat N_1 + \hat N_2 - \hat N_1A\hat N_1)M$.
# - The score test squares the score by the inverse information, $I - \tilde N_1 - \tilde N_2 + \tilde N_1\tilde N_1$.
# - Gradient is the distance times the score.
#
# Multiply out, use $Mv = v$, and sort by order. Each is $|v|^2 + s_1 + s_2$:
#
# | Test | $s_1$ | $s_2$ |
# |:--|:--|:--|
# | LR | $2(\hat L_1 - \tilde L_1)$ | $2(\hat L_2 - \tilde L_2)$ |
# | Wald | $2v \cdot \hat d_1 + v \cdot \hat N_1v$ | $\lvert M\hat d_1\rvert^2 + 2v \cdot \hat d_2 + 2M\hat d_1 \cdot \hat N_1v + v \cdot \hat N_2v - \lvert A\hat N_1v\rvert^2$ |
# | Score | $2v \cdot \tilde d_1 - v \cdot \tilde N_1v$ | $\lvert M\tilde d_1\rvert^2 + 2v \cdot \tilde d_2 - 2M\tilde d_1 \cdot \tilde N_1v - v \cdot \tilde N_2v + \lvert\tilde N_1v\rvert^2$ |
# | Gradient | $v \cdot (\hat d_1 + \tilde d_1)$ | $M\hat d_1 \cdot M\tilde d_1 + v \cdot (\hat d_2 + \tilde d_2)$ |
#
# **4. The dropped residual returns.** Let $R$ be what the score does not predict of $\ell_{rs}$. It has mean zero, so it
# vanished from the paper's term, but its square does not. Put $H_1 + R$ for $H_1$ in step 2. Then $L_1$ gains
# $\frac12h_0 \cdot Rh_0$, and $d_1$ gains $Rh_0$. Of the next order we need only the squares of $R$: $L_2$ gains
# $\frac12|PRh_0|^2$, and $d_2$ gains $RPRh_0$. By the table above, $s_1$ gains $r_1$, and $s_2$ gains $r_2$:
#
# | Test | $r_1$ | $r_2$ |
# |:--|:--|:--|
# | LR | $(w + a) \cdot Rv$ | $\lvert Rw\rvert^2 - \lvert ARa\rvert^2$ |
# | Wald | $2w \cdot Rv$ | $\lvert MRw\rvert^2 + 2Rv \cdot Rw$ |
# | Score | $2a \cdot Rv$ | $\lvert MRa\rvert^2 + 2ARv \cdot ARa$ |
# | Gradient | $(w + a) \cdot Rv$ | $MRw \cdot MRa + Rv \cdot Rw + ARv \cdot ARa$ |
#
# The means of $r_1^2$ and $r_2$, given the score, follow from the variance $D$ of $R$. For $P = A$, $M$ or $I$, put
#
# $$D_{rs,tu} = \kappa_{rs,tu} - \rho_{rs,j}\,\rho_{tu,j}, \qquad (D_P)_{su} = P_{rt}\,D_{rs,tu} .$$
#
# Then $(w \cdot Rv)^2$ has the mean $D(w, v, w, v)$, and $PRv \cdot PRw$ has the mean $D_P(v, w)$. The same holds for
# any other two vectors.
#
# **5. Take the means.** Weighted by $\exp(z|v|^2)$, the score is normal with mean $(\omega - 1)e$ and variance
# $A + \omega M$. Write $\mathrm E$ for a mean under that law, and over $R$. As with one parameter,
#
# $$\sum_k b_k\omega^k = \mathrm E\left\{zs_1 + \tfrac16\mathrm{He}_3\right\},$$
#
# $$\sum_k c_k\omega^k = \mathrm E\left\{z(s_2 + r_2) + \tfrac12z^2(s_1^2 + r_1^2) + \tfrac16zs_1\mathrm{He}_3 + \tfrac1{24}\mathrm{He}_4 + \tfrac1{72}\mathrm{He}_6\right\}.$$
#
# The Hermite polynomials now include their cumulants, as in $\mathrm{He}_3 = \sigma(w, w, w) - 3\sigma_{rrt}\,w_t$. The
# leading term of $\mathrm{He}_4$ is $\kappa_{r,s,t,u}\,w_rw_sw_tw_u$, and that of $\mathrm{He}_6$ is $\sigma(w, w, w)^2$.
# Each has the mean that its leading term would have if every variance were smaller by 1.
#
# All of these are polynomials in $w$, which the package keeps as arrays of coefficients. The mean of a product of normal
# variables is a sum over the ways to pair them.
#
# The cumulants of first and second derivatives come from the quadrature that Bartlett's factor uses. Those of higher
# derivatives follow from three identities, in which $\partial_u$ is a slope in the true parameter, taken numerically:
#
# $$\tau_{rst} = -\sigma_{rst} - \rho_{rs,t} - \rho_{rt,s} - \rho_{st,r}, \qquad \kappa_{rsu,t} = \partial_u\rho_{rs,t} - \kappa_{rs,tu} - \kappa_{rs,t,u}, \qquad \kappa_{rstu} = \partial_u\tau_{rst} - \kappa_{rst,u}.$$
#
# In `replication/expansions/`, steps 1 to 4 are `small_terms.py`, with a function for each test. Step 5 is
# `next_order.py`. Both use these letters.
#
# **We take on trust** the same two things as notebook 02, one order further: Edgeworth's series, and that the terms which
# we drop change a probability by only $O(n^{-3/2})$. Neither says how large $n$ must be, so we measure that below.
#
# `local_power` gives this plain series as `size` and `third_order`. This is the first example, at +2 se.

# %%
X = pd.DataFrame({"Intercept": 1, "x": (np.arange(20) + 0.5) / 20, "group": np.arange(20) % 3 == 0})
local = Regression(X, "gamma", "log").local_power({"Intercept": 1, "x": 1, "group": 0.542}, phi=3, null={"group": 0})
show(100 * pd.DataFrame({"Size": local.size, "The paper's power": local.power, "To order 1/n": local.third_order}).T, 1)

# %% [markdown]
# ### Three devices in the code
#
# **The triangular root** gives the coordinates. Write the information as $K = Q^\top Q$, with $Q$ upper triangular
# (Cholesky's factor), and measure a step in the parameters by $Q$ times that step. Any root of $K$ would make the
# information $I$. This one also keeps the null simple. The untested coefficients come first, so a step in them alone
# leaves the tested coordinates at zero. $M$ and $A$ are therefore diagonal, with ones and zeros. The precision comes last,
# and does not disturb this, since it is orthogonal to the coefficients.
#
# In the example, the coefficients' information is $\phi X^\top X$. Only the corner of $Q$ enters the effect $e$, and
# $|e|^2$ is the paper's noncentrality.

# %%
root = np.linalg.cholesky(3 * X.T.to_numpy(float) @ X.to_numpy(float)).T
show(pd.DataFrame(root, X.columns, X.columns), 2)

effect_in_se = root[-1, -1] * 0.542
assert np.isclose(effect_in_se**2, local.noncentrality), "The squared effect is the noncentrality."
say(f"The effect is $e$ = {root[-1, -1]:.2f} × 0.542 = {effect_in_se:.2f} standard errors.")

# %% [markdown]
# **A negative $\omega$.** With one parameter we kept $\omega$ as a symbol. The package works in numbers: it takes the means
# of step 5 at seven values of $\omega$, and solves for the seven coefficients of the polynomial through them. Those values
# run from −1.5 to 2, though $\omega$ is a variance. That is sound because the sum over pairings is itself a polynomial
# in the variance. For example, the mean of $w^4$ is $m^4 + 6m^2\omega + 3\omega^2$ if $w$ has mean $m$. No normal law has
# a negative variance, but the polynomial has a value there, and any seven of its values determine it. Only 0 is
# barred, since $z$ divides by $\omega$. The Hermite polynomials' variances, "smaller by 1", are read in the same way.
#
# Values on both sides of 0 lose fewer digits in the solving. Here are the condition numbers of the seven equations, for
# the package's values and for the same values moved up by 2, which makes them all positive.

# %%
omegas = {"From −1.5 to 2": next_order.OMEGAS, "From 0.5 to 4": next_order.OMEGAS + 2}
show(pd.DataFrame({"Condition number": {name: np.linalg.cond(np.vander(at)) for name, at in omegas.items()}}), 0)

# %% [markdown]
# **`repeats`** is how many times each row of the design is taken. Cumulants add over the rows, so $m$ repeats multiply
# them all by $m$, the information among them. In the coordinates that make the information $I$ again, those of order
# $n^{-1/2}$ are divided by $\sqrt m$, those of order $1/n$ by $m$, and the effect $e$ is multiplied by $\sqrt m$. So one
# quadrature serves every sample size, whole or not, which [a plan of a study](11_plan_a_study.ipynb) needs.
#
# Here are the three terms of the example's power, in points, at 2 se with its 20 rows. Then we halve the coefficient and
# repeat the rows four times, which is 2 se again. The first term stays, the second is halved and the third is quartered.

# %%
example = EXAMPLES[GAMMA][0]
once = example.truth(2).expansion(repeats=1).terms(0.05)
four_times = example.truth(1).expansion(repeats=4).terms(0.05)
assert np.allclose(four_times, once / [[1], [2], [4]], atol=1e-6), "Each term shrinks as its order says."

terms = {"20 rows": once, "80 rows": four_times}
show(pd.concat({name: pd.DataFrame(100 * each, ["1", "n^(-1/2)", "1/n"], TESTS) for name, each in terms.items()}), 2)

# %% [markdown]
# ## 1. How much better is it?
#
# The figure has three designs: the gamma example; 40 angles, with the tan-half link, the same kind of covariates and
# the same precision; and two tiny gamma groups, with the identity link. A cross marks a simulated point at which
# `third_order` warns.

# %% tags=["hide-input"]
LINES = {
    "first": {"label": "First order", "color": "0.6", "linestyle": ":"},
    "paper": {"label": "The paper's, to order $n^{-1/2}$", "color": "#E69F00", "linestyle": "--"},
    "third": {"label": "To order $1/n$", "color": "black", "linewidth": 1.1},
}
figure, grid = panels(4, 3, 7.6, sharex=True, sharey=True)
for (test, name), axes in zip(product(TESTS, EXAMPLES), grid.flat, strict=True):
    part = curves.loc[name].xs(test, level="test")
    for column, look in LINES.items():
        axes.plot(part[column], **look)
    axes.plot(part.simulated[~part.cautioned], "o", color="#56B4E9", label="Simulated", zorder=0)
    axes.plot(part.simulated[part.cautioned], "x", color="#0072B2", label="Simulated; warned", markersize=6, zorder=0)
    axes.set(ylim=(-5, 105))
for axes, name in zip(grid[0], EXAMPLES, strict=True):
    axes.set(title=name)
for axes, test in zip(grid[:, 0], TESTS, strict=True):
    axes.set(ylabel=f"{TEST_NAMES[test]}: power (%)")
figure.supxlabel("Effect, in standard errors under the null", size=9)
legend(figure, 3)
report.figure(figure, "three_orders", "Each test's power by three orders and by simulation, in three designs.")

# %% [markdown]
# On the left the curves are close on this scale; the table below has their errors. In the middle, the power is lopsided,
# because the link flattens on one side. The paper's term catches the direction of that but not its amount, and the new
# one follows the points much more closely.
#
# **On the right it fails.** When the small group's mean falls far, the series promises the score and gradient tests a
# power above 85%, and they have about 50%. (With two groups and this link, those two statistics are equal.) There it
# warns. But it also misses Wald's power for a rise by several points, without a warning.
#
# We changed two things at once: we added a term, and we moved the cumulants to the truth. The table shows them apart.
# It gives each test's largest error over all the effects, in points.

# %% tags=["hide-input", "nbval-ignore-output"]
HEADINGS = {
    "first": ("At the null", "First order"),
    "paper": ("At the null", "The paper's"),
    "first at truth": ("At the truth", "First order"),
    "second at truth": ("At the truth", "Second order"),
    "third": ("At the truth", "To order 1/n"),
}
errors = curves[list(HEADINGS)].sub(curves.simulated, axis=0).abs()
report.save(curves.drop(columns=["refined", "refined_cautioned", "failures"]).round(2), "three_orders_curves")
worst = errors.groupby(["design", "test"], sort=False).max()
report.table(
    worst.set_axis(pd.MultiIndex.from_tuples(HEADINGS.values()), axis=1).rename_axis([None, None]), "three_orders", 1
)
say(
    f"Where there is no warning, the largest error to order 1/n is {errors.third[~curves.cautioned].max():.1f} points. "
    f"Fits that failed, and are left out: {curves.failures.sum() // 4:,}."
)

# %% [markdown]
# In the gamma example the move to the truth changes nothing, since the information does not depend on the coefficients.
# The whole gain is the new term's. For the angles the move to the truth does much of the work, and the new term the rest.
#
# A simulation cannot measure errors far below its own. For the rates of decline we use the normal linear model, where
# the powers are exact. For a coefficient, each statistic is a function of $F$, which is noncentral. The tests of $\phi$
# are those of $n/2$ waiting times, except that the residuals have only $n - 3$ degrees of freedom. The effect is 1.5 se.


# %%
def normal_errors(n: int) -> dict[str, pd.Series]:
    """The largest error of the four tests, in points, at each order."""
    example = Example("normal", None, [1, 1], np.arange(n) % 2, 1)
    critical = stats.chi2.isf(0.05, 1)
    limits = np.array([np.expm1(critical / n), critical / n, critical / (n - critical), critical / (n - critical)])
    exact = {"A coefficient": stats.ncf.sf((n - 3) * limits, 1, n - 3, 1.5**2)}
    found = {"A coefficient": example.model.local_power(example.coef(1.5 * example.se), 1, example.null)}
    phi = 1 + 1.5 * (2 / n) ** 0.5
    exact["The precision"] = exact_power(n / 2, 1 / phi, shape=(n - 3) / 2)
    with warnings.catch_warnings(action="ignore"):  # the smallest samples draw warnings
        found["The precision"] = example.model.local_power(example.coef(0), phi, phi0=1)
        orders = {name: [local.first_order, local.power, local.third_order] for name, local in found.items()}
    return {name: pd.Series([100 * np.abs(each - exact[name]).max() for each in orders[name]], LINES) for name in exact}


SIZES = 20 * 2 ** np.arange(7)
decline = pd.concat({n: pd.DataFrame(normal_errors(n)).T for n in SIZES}).swaplevel()

# %% tags=["hide-input"]
figure, pair = panels(1, 2, 3.1, sharey=True)
slopes = {}
for axes, name in zip(pair, ["A coefficient", "The precision"], strict=True):
    part = decline.loc[name]
    for column, look in LINES.items():
        axes.loglog(part[column], **look)
    slopes[name] = np.log2(part.iloc[-1] / part.iloc[-2]).set_axis(["First order", "The paper's", "To order 1/n"])
    axes.set(title=f"The test of {name.lower()}", xlabel="n", xticks=SIZES, xticklabels=SIZES)
    axes.minorticks_off()
pair[0].set(ylabel="Largest error (points)")
legend(figure)
report.figure(figure, "error_decline", "The errors of the three orders against n, in the normal linear model.")
show(pd.DataFrame(slopes).T.rename_axis(columns="The error's power of n"), 1)
assert np.allclose(pd.DataFrame(slopes).T, [[-1, -1, -2], [-0.5, -1, -1.5]], atol=0.1), "The slopes should be these."

# %% [markdown]
# For the precision each order gains a factor $n^{-1/2}$. For a normal coefficient the paper's term is zero, so its line
# lies on the first order's, and ours gains a whole factor $1/n$.
#
# **When not to trust it.** `third_order` and `size` warn when the last term of the series is not small, or when a rate
# is outside $[0, 1]$. [A benchmark](../docs/benchmarks.md#power-and-size-to-order-1n) on random small designs counts the
# errors that this catches, and the sound answers that it doubts.
#
# ## 2. Centre it on the normal model
#
# With few rows for each coefficient, much of the error is the price of estimating $\phi$. The normal linear model pays
# that price too, and there we know it exactly. Wald's statistic $S$ is $nf/(n - p)$ times the usual $F$ statistic. LR is
# $n\log(1 + S/n)$, and score and gradient are $S/(1 + S/n)$. So each rate is a tail of the noncentral $F$. We can start
# from that rate, and ask the series only how our model differs:
#
# $$\text{refined rate} = \text{normal model's exact rate} + (\text{our model's series} - \text{normal model's series}).$$
#
# The normal model gets the same $n$, $p$, $f$ and $\lambda$. Its exact rate and its series agree to order $1/n$, so the
# refined rate is still right to that order. For the normal linear model it is exact. The test of $\phi$ is treated in
# the same way, with tails of $\chi^2$. The result is `refined`; here it is for the first example, in percent. At
# this effect its power draws a warning, to which we come next.

# %%
show(100 * local.refined.T, 1)

# %% [markdown]
# Does it help? We reuse the simulations of the three designs. The table has the largest error of the four tests, in
# points: with no effect, over all the effects, and over those at which that formula does not warn.

# %% tags=["hide-input", "nbval-ignore-output"]
centred = {}
for name, column, warns in [("To order 1/n", "third", "cautioned"), ("Refined", "refined", "refined_cautioned")]:
    error = (curves[column] - curves.simulated).abs()
    parts = {"Size": error.xs(0, level="effect"), "Power": error, "Power, with no warning": error[~curves[warns]]}
    centred |= {(what, name): part.groupby("design", sort=False).max() for what, part in parts.items()}
centred = pd.DataFrame(centred)[list(parts)]
report.table(centred.rename_axis(None), "refined_errors", 1)
warned = curves.refined_cautioned.groupby(["design", "effect"]).any()
say(f"The refined formula warns at {warned.sum()} of these {len(warned)} effects.")

# %% [markdown]
# **It improves the sizes.** In all three designs the refined sizes are within half a point of the simulated ones, whose own
# standard errors are about 0.3 at most.
#
# **The large errors of power remain.** Those come from the way in which a model differs from the normal one, and there
# the refined rate has only the same series. In the tiny groups it is still over 30 points out. It has a warning of its
# own, which looks at the part of the last term that the normal model does not share. Where it is silent here, the
# errors are within about a point. But it often warns, and in [other designs](../docs/benchmarks.md#power-and-size-to-order-1n)
# it has missed errors of several points.

# %% tags=["hide-input"]
if standard:
    check("the refined sizes are within half a point", centred["Size", "Refined"], 0.6 * SE, below=0.5)
    check("the refined power fails in the tiny groups", centred["Power", "Refined"][TINY], SE, above=30)
    check("it is within a point where it is silent", centred["Power, with no warning", "Refined"], SE, below=1)

# %% [markdown]
# ## 3. What does theory say of Section 7?
#
# Section 7 simulates the sizes in a von Mises regression: Table 2 as the number of coefficients $p$ grows, and Table 3
# as $n$ does. With no effect the series gives the size. That checks [notebook 05](05_simulation.ipynb) without drawing
# a sample. The $c_k$ also give each statistic's mean and variance, since a $\chi^2$ with $d$ degrees of freedom has the
# mean $d$ and the mean square $d(d + 2)$.


# %%
def by_theory(task: tuple[Setting, int, int]) -> pd.DataFrame:
    """A row's sizes, in percent, and the statistics' means and variances."""
    draw = Draw(*task, replications=1)
    hypothesis = draw.model().hypothesis(**draw.tested)
    series = next_order.next_order(hypothesis, np.array([*draw.truth.values()]), draw.row.phi)
    found = {name: 100 * series.terms(level).sum(axis=0) for name, level in LEVELS.items()}
    dfs = series.df + 2 * np.arange(7)
    found["mean"] = series.df + series.c @ dfs
    found["variance"] = 2 * series.df + series.c @ (dfs * (dfs + 2) - 2 * series.df * dfs)
    table = pd.DataFrame(found, TESTS).T.stack().rename("theory").to_frame()
    return table.assign(cautioned=bool(series.cautions("size", 0.05)))


# %% [markdown]
# To refine a size we add the normal model's exact rate, less its series. That does not depend on the covariates.


# %%
def centring(row: Setting, level: float) -> pd.Series:
    """What centring adds to a size, in points."""
    if row.tests_phi:
        exact = normal_model.exact_rates_for_phi(row.n, row.p, 1, level)
        series = normal_model.normal_series_for_phi(row.n, row.p, 1)
    else:
        exact = normal_model.exact_rates(row.n, row.p, 2, 0, level)
        series = normal_model.normal_series(row.n, row.p, 2, 0)
    return pd.Series(100 * (exact - series.terms(level).sum(axis=0)), TESTS)


# %% [markdown]
# We compute both for every row of the paper's study, and average over draws of the covariates. Beside them go the
# printed rates, and the simulated ones of notebook 05's committed run.

# %%
rows = {(table, row.label): row for table, settings in PAPER_ROWS.items() for row in settings}
keys = [(*key, index) for key in rows for index in range(draws)]
found = map_tasks(by_theory, [(rows[table, label], seed, index) for table, label, index in keys], **workers)
theory = pd.concat(dict(zip(keys, found, strict=True)), names=["table", "row", "draw", "quantity", "test"])
theory = theory.groupby(KEY, sort=False).agg(
    theory=("theory", "mean"), se=("theory", "sem"), warned=("cautioned", "mean")
)
added = {(*key, name): centring(row, level) for key, row in rows.items() for name, level in LEVELS.items()}
theory["refined"] = theory.theory + pd.concat(added, names=KEY).reindex(theory.index)

# %% tags=["hide-input"]
cells = (
    Report("").load("verdicts_simulation").set_index(KEY)[["printed", "ours"]].astype(float).join(theory).reset_index()
)
settings = [rows[key] for key in zip(cells.table, cells.row, strict=True)]
cells = cells.assign(**{name: [getattr(each, name) for each in settings] for name in ("n", "p", "phi")})
rates = cells[cells.table.isin(["Table 2", "Table 3"])]

# %% tags=["hide-input"]
figure, (top_row, bottom_row) = panels(2, 3, 5.8)
views = [("n", f"Table 3, level {level}", f"table == 'Table 3' and quantity == '{level}'") for level in LEVELS]
views += [
    ("p", f"Table 2, 5%, φ = {phi}", f"table == 'Table 2' and quantity == '5%' and phi == {phi}")
    for phi in (4, 2.5, 1.5)
]
for axes, (across, title, which) in zip([*top_row, *bottom_row], views, strict=True):
    part = rates.query(which).set_index(across)
    for test in TESTS:
        own = part[part.test == test]
        axes.plot(own.theory, **style(test, markevery=[], linewidth=1))
        axes.plot(own.ours, **style(test, linestyle="", label=None, markersize=3))
        axes.plot(
            own.printed,
            **style(test, linestyle="", label=None, markersize=5, markerfacecolor="none", markeredgewidth=0.6),
        )
    for place in part.index[part.warned > 0.5].unique():
        axes.axvspan(
            place - 0.5 - 4.5 * (across == "n"),
            place + 0.5 + 4.5 * (across == "n"),
            color="0.92",
            linewidth=0,
            zorder=0,
        )
    axes.set(title=title, xlabel=across)
for axes in bottom_row:
    axes.set(ylim=(3, 27), xticks=range(3, 9))
figure.supxlabel(
    "Lines: the plain series. Filled points: our simulation. Open points: the paper's. Grey: the series warns.", size=9
)
figure.supylabel("Rejection rate (%)", size=9)
legend(figure)
report.figure(figure, "theory_of_size", "Sizes to order 1/n, beside our simulated rates and the printed ones.")

# %% [markdown]
# In Table 3 the lines follow the filled points, ever more closely as $n$ grows. For LR and Wald they lie under them, by
# a point or more at $n = 30$. In Table 2 the series warns from five or six coefficients on, and at $\phi = 1.5$ it
# breaks down: Wald's line climbs out of the panel, while its simulated rate falls. The figure has the plain series. The
# table has the root mean square gaps, in points, for that and for the refined rates.


# %% tags=["hide-input", "nbval-ignore-output"]
def rms(gaps: pd.Series) -> float:
    return (gaps**2).mean() ** 0.5


def root_mean_squares(part: pd.DataFrame) -> pd.Series:
    found = {("", "Rates"): str(len(part))}
    for name, column in [("To order 1/n", "theory"), ("Refined", "refined")]:
        found[name, "From ours"] = rms(part[column] - part.ours)
        found[name, "From the paper's"] = rms(part[column] - part.printed)
    return pd.Series(found)


by_trust = rates.groupby([rates.table, np.where(rates.warned > 0.5, "warns", "does not warn")])
agreement = by_trust.apply(root_mean_squares)
report.table(agreement.rename_axis([None, "The plain series"]), "theory_agreement", 2)

# %% [markdown]
# Where the plain series does not warn, it is a little nearer to our rates than to the printed ones. Where it warns, it
# is far from both, and a little nearer to the printed ones.
#
# Centring changes the picture for Table 3, where it more than halves the gap to our rates. It does little for Table 2,
# and nothing for the rows of that table in which the series warns: the normal model does not share that breakdown.
#
# Notebook 05 found three places where the printed rates and ours disagree. Theory is a third witness, which uses neither.

# %% tags=["hide-input", "nbval-ignore-output"]
COLUMNS = {"printed": "Printed", "ours": "Simulated", "theory": "To order 1/n", "refined": "Refined"}
tails = rates.query("p <= 4 and quantity == '1%' and test in ['wald', 'gradient']")
disputed = {
    ("1%, mean of the 13 rows with p ≤ 4", test): part[list(COLUMNS)].mean()
    for test, part in tails.groupby("test", sort=False)
}
for p in (6, 8):
    for cell in rates.query(f"p == {p} and phi == 4 and quantity == '10%' and test in ['lr', 'wald']").itertuples():
        disputed[f"10%, p = {p}, φ = 4", cell.test] = pd.Series(cell._asdict())[list(COLUMNS)]
for cell in cells.query("table == 'Test of phi'").itertuples():
    disputed["10%, the test of φ", cell.test] = pd.Series(cell._asdict())[list(COLUMNS)]
disputed = pd.DataFrame(disputed).T.astype(float)
report.table(disputed.rename(columns=COLUMNS), "theory_of_mismatches", 2)

# %% [markdown]
# - **The tails.** Both formulas put the gradient test's rate where we do, and under the printed one. For Wald the plain
#   series is under both, and misses our rate by nearly as much as the paper does. Here centring changes the evidence: the
#   refined rate is within a quarter of a point of ours, and over half a point under the printed one.
# - **Many coefficients.** Both lie above the printed rates, as ours do. This is weak evidence: the series warns here,
#   and for LR both go at most about halfway from the printed rates to ours.
# - **The test of $\phi$.** This is clear. Both match all four of our rates, and the printed ones only if Wald's and
#   gradient's are exchanged.
#
# Table 4 has the statistics' means and variances, which follow from the $c_k$ too. The plain series comes close for
# score and gradient. For LR and Wald it falls short of both simulations, as it did of their sizes.

# %% tags=["hide-input", "nbval-ignore-output"]
moments = cells.query("table == 'Table 4'").set_index(["quantity", "test"])[["printed", "ours", "theory"]]
show(moments.rename(columns=COLUMNS).rename_axis([None, None]), 2)

# %% [markdown]
# Notebook 05 explained most of the distortion by the normal linear model, and left three things unexplained: the effect
# of the precision, the difference between gradient and score, and a small excess of LR and Wald at high precisions. The
# next table gives each rate's excess over the normal model's, in points, at the 5% level. It averages the rows with
# $p \le 4$ and $n \ge 40$, where the series holds best. Theory's entry is the refined rate's excess. An entry's
# standard error is about 0.2 if printed, and under 0.1 otherwise.

# %% tags=["hide-input", "nbval-ignore-output"]
small_p = rates.query("p <= 4 and n >= 40 and quantity == '5%'").set_index(KEY)
exact = [
    100 * normal_model.exact_rates(cell.n, cell.p, 2, 0, 0.05)[TESTS.index(cell.Index[-1])]
    for cell in small_p.itertuples()
]
excess = small_p[["printed", "ours", "refined"]].sub(exact, axis=0)
excess = excess.groupby([small_p.phi, "test"], sort=False).mean().sort_index(level=0, sort_remaining=False)
layout = excess.rename(columns=COLUMNS).unstack(sort=False).stack(0, future_stack=True)[TESTS]
report.table(
    layout.rename(index="φ = {:g}".format, level=0).rename_axis(index=[None, None], columns=None), "beyond_normal", 2
)

# %% [markdown]
# - **The effect of the precision** is partly explained. Theory has it in the right direction, and gives about half of
#   LR's simulated excess at $\phi = 1.5$, and a third of Wald's. The rest is of still higher order.
# - **The difference between gradient and score** is not explained. Theory finds almost none in these rows, and neither
#   does our simulation. It is in the printed rates only, like the heavier tails.
# - **The smaller excess** at the higher precisions is partly explained for LR, where theory has 0.2 to 0.3 points. It has
#   next to none for Wald, and our simulation has half of Wald's printed excess at most.
#
# None of this changes a verdict.

# %% tags=["hide-input"]
if standard:
    beyond_two_terms = (three.simulated - three["first"]).unstack().loc[:, ["lr", "wald"]].iloc[[0, 2]].mean()
    check("LR and Wald have an excess that is even in the effect", beyond_two_terms, SE, above=1.5)
    check(
        "the paper's term errs by about 8 points in the gamma example", worst.paper[GAMMA].max(), SE, above=7, below=9
    )
    check("the next term brings that under 4.5 points", errors.third[GAMMA], SE, below=4.5)
    check("and to about 1 but for the score test", errors.third[GAMMA].drop("score", level="test"), SE, below=1.2)
    check("the series fails in the tiny groups", errors.third[TINY][curves.cautioned[TINY]].max(), SE, above=30)
    check("some of its misses there draw no warning", errors.third[TINY][~curves.cautioned[TINY]].max(), SE, above=3)
    of_phi = cells.query("table == 'Test of phi'")
    check("theory is within half a point of our rates for phi", of_phi.theory - of_phi.ours, 0.1, above=-0.5, below=0.5)
    check("theory is under the printed tails", tails.printed.mean() - tails.theory.mean(), tails.se.mean(), above=0.5)
    check("the refined rates for phi are too", of_phi.refined - of_phi.ours, 0.1, above=-0.5, below=0.5)
    wald_tail = disputed.xs("wald", level=1).iloc[0]
    check("the refined Wald tail is near ours", wald_tail.refined - wald_tail.ours, 0.05, above=-0.25, below=0.25)
    check("and under the printed one", wald_tail.printed - wald_tail.refined, 0.05, above=0.5)
    from_ours = agreement.xs("From ours", axis=1, level=1).astype(float)
    gain = from_ours["Refined"] / from_ours["To order 1/n"]
    check("centring more than halves the gap in Table 3", gain["Table 3"], 0.03, below=0.5)
    check("and does little for Table 2", gain["Table 2"], 0.03, above=0.75)
    gap = excess.refined.xs("gradient", level="test") - excess.refined.xs("score", level="test")
    check("theory has gradient and score alike", gap, small_p.se.max() / 2, above=-0.1, below=0.1)

# %% [markdown]
# ## 4. Does any test keep an advantage?
#
# A test can lead in two ways that say little of its merit. It can reject true nulls too often, or it can gain for one
# sign of the effect what it loses for the other. So we give each test the critical value that makes its size exactly
# 5%, and we average its power over effects of −2 and +2 se. The average removes the paper's term, which is odd. What is
# left is of order $1/n$.
#
# We try all ten families, each with its default link and 40 rows, of which 8 form the tested group. The precisions are
# matched, so that a row holds the same information about the predictor in each.


# %%
def matched(family: str, n: int, share: int) -> Example:
    """One row in `share` is in the tested group. A row holds as much information about eta as a gamma's with phi = 3."""
    model = Regression(np.ones((1, 1)), family)
    eta = 0.5 + (np.arange(n) + 0.5) / n / 2
    phi = optimize.brentq(lambda phi: phi * model.kernel.weight(eta, np.array(phi)).mean() - 3, 1e-3, 1e4)
    return Example(family, None, [0.5, 0.5], np.arange(n) % share == share // 2, phi)


# %% [markdown]
# Each test takes its critical value from its own simulated statistics with no effect. The series does the same with its
# own null distribution, in `size_adjusted`.


# %%
def at_equal_size(task: tuple[str, int]) -> pd.DataFrame:
    """Size-adjusted powers, in percent: simulated for each sign, and their mean by theory."""
    family, stream = task
    example = matched(family, 40, 5)
    under_null, down, up = (example.statistics(effect, stream + j) for j, effect in enumerate([0, -2, 2]))
    powers = {"down": size_adjusted_power(down, under_null, 0.05), "up": size_adjusted_power(up, under_null, 0.05)}
    with warnings.catch_warnings(action="ignore"):  # the simulation stands beside it
        both = [
            example.model.local_power(example.coef(effect * example.se), example.phi, example.null)
            for effect in (-2, 2)
        ]
        powers["theory"] = sum(local.size_adjusted for local in both) / 2
    return 100 * pd.DataFrame(powers)


# %% [markdown]
# A test's *lead* is its power at equal size, less LR's.

# %%
found = map_tasks(at_equal_size, [(family, 100 + 3 * j) for j, family in enumerate(FAMILIES)], **workers)
equal = pd.concat(dict(zip(FAMILIES, found, strict=True)))
equal["both"] = (equal.down + equal.up) / 2
lead = equal.sub(equal.xs("lr", level=1), level=0)

# %% tags=["hide-input"]
figure, pair = panels(1, 2, 4, sharey=True)
places = np.arange(len(FAMILIES))
for test, shift in zip(TESTS[1:], (-0.25, 0, 0.25), strict=True):
    own = lead.xs(test, level=1)
    pair[0].plot(own.down, places + shift, **style(test, linestyle=""))
    pair[0].plot(own.up, places + shift, **style(test, linestyle="", markerfacecolor="none"))
    pair[1].plot(own.both, places + shift, **style(test, linestyle=""))
    pair[1].plot(own.theory, places + shift, **style(test, linestyle="", marker="|", markersize=7, label=None))
for axes, title in zip(
    pair, ["A fall (filled), and a rise (open)", "The mean of both (ticks: to order 1/n)"], strict=True
):
    axes.axvline(0, color="0.5", linewidth=0.7)
    axes.set(title=title, yticks=places, yticklabels=map(words, FAMILIES), ylim=(len(places) - 0.5, -0.5))
figure.supxlabel("Simulated power at equal size, less LR's (points). The two scales differ.", size=9)
legend(figure)
report.figure(
    figure, "equal_size", "Each test's lead over LR at equal size, for each sign of the effect and on average."
)

if standard:
    check("a test leads LR by over 8 points in one direction", lead[["down", "up"]].max(axis=None), SE, above=8)
    check("no test leads LR by over a point on average", lead.both, SE, below=1)
    check("gradient is within 1.5 points of LR on average", lead.both.xs("gradient", level=1), SE, above=-1.5)
    check("Wald loses over 6 points somewhere", lead.both.xs("wald", level=1).min(), SE, below=-6)
    check("score loses over 2.5 points somewhere", lead.both.xs("score", level=1).min(), SE, below=-2.5)

# %% [markdown]
# For one sign of the effect a test can lead LR by several points (left). On average those leads are gone: no simulated
# one is above a point (right). But the losses do not all cancel. Wald ends as much as about 7 points behind LR, and the
# score test about 4. Gradient stays within about 2 points of LR in all ten families.
#
# So in this design no test keeps an advantage, and two keep a clear disadvantage. An average is not the only fair
# summary, and these effects are moderate. [Notebook 08](08_other_families.ipynb) judges the tests by their whole power
# curves, in random designs.

# %% tags=["hide-input"]
report.remove_leftovers()
