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
# tiny groups and with many coefficients, and it usually warns when it does. As a formula for size, it supports our
# conjecture that two of the paper's rates are exchanged, but says little on the other mismatches. And at equal size, on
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
from replication.expansions.next_order import next_order
from replication.expansions.series import Expansion
from replication.paper.grid import LEVELS, PAPER_ROWS, Draw, Setting
from replication.paper.sources import KEY
from replication.statistics import TEST_NAMES, TESTS
from replication.suite.display import say, show, words
from replication.suite.figures import legend, panels, style
from replication.suite.monte_carlo import check, size_adjusted_power
from replication.suite.outputs import Report
from replication.suite.store import stored
from replication.suite.typesetting import equations

report = Report(output)
workers = {"jobs": jobs, "scheduler": scheduler}
SE = 50 / replications**0.5  # the largest standard error of a simulated rate, in points

# %% [markdown]
# ## What the paper's term cannot see
#
# Take 20 gamma responses with $\phi = 3$, the log link and three coefficients. We test at the 5% level that the last is
# zero. It belongs to a group of seven of the rows, and its true value is two standard errors (se) below zero, zero, or
# two above. To first order the four tests reject equally often: 52% of the time with the effect, and 5% without. The
# table shows, in points, how far the simulated rates are from that. Below come the paper's correction, and the one
# derived here.


# %% tags=["hide-input"]
class Design:
    """A model whose last coefficient is tested against 0, with the others at their true values."""

    def __init__(self, family: str, link: str | None, others: list[float], last: np.ndarray, phi: float) -> None:
        n = len(last)
        untested = [np.ones(n), (np.arange(n) + 0.5) / n][: len(others)]
        X = np.column_stack([*untested, last])
        self.model = Regression(X, family, link)
        self.others = others
        self.phi = phi
        self.null = {self.model.names[-1]: 0}
        self.se = 0.001 / self.model.local_power(self.coef(0.001), phi, self.null).noncentrality ** 0.5

    def coef(self, last: float) -> dict[str, float]:
        return dict(zip(self.model.names, [*self.others, last], strict=True))

    def series(self, effect: float) -> Expansion:
        """The expansion to order 1/n, for an effect in standard errors."""
        coef = self.coef(effect * self.se)
        hypothesis = self.model.hypothesis(self.null, near=coef)
        return next_order(hypothesis, np.array([*coef.values()]), self.phi)

    def statistics(self, effect: float, stream: int) -> pd.DataFrame:
        options = {"replications": replications, "seed": 1000 * seed + stream, "progress": False}
        return self.model.simulate(self.coef(effect * self.se), self.phi, self.null, **options).statistics


def all_powers(task: tuple[Design, float, int]) -> pd.DataFrame:
    """Each test's power, in percent: by simulation, by the paper's two orders, and by our three."""
    design, effect, stream = task
    with warnings.catch_warnings(action="ignore"):
        local = design.model.local_power(design.coef(effect * design.se), design.phi, design.null)
    series = design.series(effect)
    statistics = design.statistics(effect, stream)
    powers = {"simulated": (statistics > stats.chi2.isf(0.05, 1)).mean(), "first": local.first_order}
    powers |= {"paper": local.power}
    powers |= zip(["first at truth", "second at truth", "third"], series.terms(0.05).cumsum(axis=0), strict=True)
    table = 100 * pd.DataFrame(powers)
    return table.assign(cautioned=bool(series.cautions("power", 0.05)), failures=replications - len(statistics))


GAMMA, ANGLES, TINY = "Gamma, n = 20", "von Mises, n = 40", "Gamma, groups of 7 and 3"
DESIGNS = {
    GAMMA: (Design("gamma", "log", [1, 1], np.arange(20) % 3 == 0, 3), np.linspace(-3, 3, 13)),
    ANGLES: (Design("von_mises", "tan_half", [1, 1], np.arange(40) % 3 == 0, 3), np.linspace(-3, 3, 13)),
    TINY: (Design("gamma", "identity", [1], np.arange(10) > 6, 4), np.linspace(-2.5, 3, 12)),
}
cases = [(name, effect) for name, (_, effects) in DESIGNS.items() for effect in effects]
tasks = [(DESIGNS[name][0], effect, stream) for stream, (name, effect) in enumerate(cases)]
curves = pd.concat(
    dict(zip(cases, stored(all_powers, tasks, **workers), strict=True)), names=["design", "effect", "test"]
)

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
# Those are the new terms $s_2$ when there is no effect. Next comes the mean of $e^{zS}$, with $\omega = 1/(1 - 2z)$ as
# before. Two series are carried one step further. The small terms of the statistic multiply $e^{zS}$ by
#
# $$1 + zs_1 + \left(zs_2 + \tfrac12z^2s_1^2\right),$$
#
# and Edgeworth's series multiplies the normal density of $w$ by
#
# $$1 + \tfrac16\sigma H_3 + \left(\tfrac1{24}\kappa H_4 + \tfrac1{72}\sigma^2H_6\right),$$
#
# where $H_k$ is the Hermite polynomial of degree $k$ in $w$. Weighted by $e^{zv^2}$, the score is still normal, with mean
# $(\omega - 1)e$ and variance $\omega$. So we need only the normal mean of a polynomial of degree six. The result is a
# polynomial in $\omega$, and each factor $\omega$ adds two degrees of freedom. Call its coefficients $b_k$ at order
# $n^{-1/2}$, and $c_k$ at order $1/n$. With $G$ the noncentral $\chi^2$ distribution function, and $\lambda = e^2$,
#
# $$\Pr(S \le x) = G_{f,\lambda}(x) + \sum_{k=0}^6 (b_k + c_k)\,G_{f+2k,\lambda}(x) + O(n^{-3/2}).$$
#
# The paper takes the cumulants and $\lambda$ at the null, and we take them at the truth. So these $b_k$ differ from its
# $b_k$ by the term for the change in $\lambda$. We call the three partial sums the first, second and third order.

# %%
z = (omega - 1) / (2 * omega)
H = {degree: sp.hermite_prob(degree, w) for degree in (3, 4, 6)}


def weighted_mean(polynomial: sp.Expr) -> sp.Expr:
    """Its mean when w is normal, with mean (omega - 1) e and variance omega."""
    smoothed = sum(polynomial.diff(w, 2 * j) * (omega / 2) ** j / sp.factorial(j) for j in range(4))
    return sp.expand(smoothed.subs(w, (omega - 1) * e))


b = {}
c = {}
for test, statistic in statistics.items():
    s1, s2 = order(statistic, 1), order(statistic, 2)
    b[test] = weighted_mean(z * s1 + sigma * H[3] / 6)
    edgeworth = kappa * H[4] / 24 + sigma**2 * H[6] / 72
    c[test] = weighted_mean(z * s2 + z**2 * s1**2 / 2 + z * s1 * sigma * H[3] / 6 + edgeworth)

assert all(sp.expand(b[test] + b[test].subs(e, -e)) == 0 for test in TESTS), "b is odd in the effect."
assert all(sp.expand(c[test] - c[test].subs(e, -e)) == 0 for test in TESTS), "c is even in the effect."
equations({r"\textstyle\sum c_k\omega^k \text{ for LR, with no effect}": sp.factor(c["lr"].subs(e, 0))})

# %% [markdown]
# The two checks in that cell confirm what the first table showed: $b$ is odd in the effect, and $c$ is even. With no
# effect, LR's $c$ has only the powers 0 and 1 of $\omega$. So to this order LR is a $\chi^2$ variable times a constant,
# which is [Bartlett's factor](12_corrected_lr.ipynb).
#
# For $n$ waiting times, $\sigma = -2/\sqrt n$ and $\kappa = 6/n$. Their total has a gamma distribution, so the exact
# power is known. Here is the largest of the four tests' errors, in points, for an effect of 1.5 se.


# %% tags=["hide-input"]
def exact_power(n: float, null: float, shape: float) -> np.ndarray:
    """Each statistic depends only on r, the null rate over its estimate. The true rate is 1, and `null` is tested."""
    forms = [lambda r: 2 * (r - 1 - np.log(r)), lambda r: (r - 1) ** 2, lambda r: (r - 1) ** 2]
    forms.append(lambda r: (r - 1) ** 2 / r)
    powers = []
    for form in forms:
        excess = lambda r, form=form: n * form(r) - stats.chi2.isf(0.05, 1)  # noqa: E731
        limits = np.array([optimize.brentq(excess, 1e-9, 1), optimize.brentq(excess, 1, 1e3)])
        powers.append(1 - np.diff(stats.gamma.cdf(n * limits / null, shape)).item())
    return np.array(powers)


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
# In a regression the plan is the same, with five additions. We take all the parameters together, $\phi$ among them, in
# coordinates that make the information the identity matrix. $M$ projects on the tested coordinates and $A$ on the
# others. To first order, the full fit is at $w$, the restricted fit is at $a = Aw - e$, and $v = w - a$ lies between.
#
# **1. The curvature is random.** As in notebook 02, we replace each derivative by its mean given the score. Write
# $\kappa_{rs,t}$ for the covariance of $\ell_{rs}$ with $\ell_t$, and so on: a comma parts the factors of a cumulant,
# and here the score comes last. So $\tau$, $\rho$ and $\sigma$ are $\kappa_{rst}$, $\kappa_{rs,t}$ and
# $\kappa_{r,s,t}$. A repeated index is summed. The log-likelihood rises by
# $w^\top h - \frac12h^\top h + g_1(h) + g_2(h)$, where
#
# $$g_1 = \tfrac12\rho_{rs,t}\,w_t\,h_rh_s + \tfrac16\tau_{rst}\,h_rh_sh_t ,$$
#
# $$g_2 = \tfrac14(\kappa_{rs,t,u} - \rho_{rs,x}\sigma_{xtu})(w_tw_u - I_{tu})\,h_rh_s + \tfrac16\kappa_{rst,u}\,w_u\,h_rh_sh_t + \tfrac1{24}\kappa_{rstu}\,h_rh_sh_th_u .$$
#
# The first is notebook 02's $\gamma$, and the second is new.
#
# **2. Both fits move.** A fit is first at $h_0$, which is $w$ or $a$. It is free in the directions $P$: all of them, or
# $A$. The slope of $g_1$ moves it by $h_1$, and then the slope changes again:
#
# $$d_1 = \nabla g_1(h_0), \qquad h_1 = Pd_1, \qquad d_2 = \nabla^2g_1(h_0)\,h_1 + \nabla g_2(h_0).$$
#
# Its height gains $g_1(h_0)$, and then $\frac12|h_1|^2 + g_2(h_0)$. That square is the one that notebook 02 could ignore.
# The estimate's distance from the null is $v + Md_1 + Md_2$, with the full fit's slopes. The score under the null is the
# same expression, with the restricted fit's. The two heights give LR, and the distance times the score gives gradient.
#
# **3. The information moves with each fit.** At a fit it is $I + K_1(h_0 + h_1) + \frac12K_2(h_0, h_0)$, where
#
# $$K_1 = -(\tau_{rst} + \rho_{rs,t}), \qquad K_2 = -(\kappa_{rstu} + \kappa_{rst,u} + \kappa_{rsu,t} + \kappa_{rs,tu} + \kappa_{rs,t,u}).$$
#
# Wald measures the distance by the information at the full fit, and the score test measures the score by its inverse at
# the restricted fit. Multiplying out gives $s_1$ and $s_2$ for each.
#
# **4. The dropped residual returns.** Let $R$ be what the score does not predict of $\ell_{rs}$. It has mean zero, so it
# vanished from the paper's term, but its square does not. For LR it adds $w^\top Rw - a^\top Ra$ to $s_1$, and so the
# square of that to $s_1^2$. It also moves the fits, which adds $|Rw|^2 - |ARa|^2$ to $s_2$. The other tests have terms
# like these. All their means follow from the variance of $R$, which is $\kappa_{rs,tu} - \rho_{rs,x}\rho_{tu,x}$.
#
# **5. The means are taken by machine.** Each quantity above is a polynomial in $w$, which the package keeps as an array
# of coefficients. The mean of a product of normal variables is a sum over the ways to pair them. Seven values of
# $\omega$ then fix the seven $c_k$. The cumulants come from the quadrature that Bartlett's factor uses.
#
# Those five steps are `replication/expansions/next_order.py`.
#
# **We take on trust** the same two things as notebook 02, one order further: Edgeworth's series, and that the terms which
# we drop change a probability by only $O(n^{-3/2})$. Neither says how large $n$ must be, so we measure that below.
#
# To use the result, ask `local_power` for `size` and `third_order`. This is the first example, at +2 se.

# %%
X = pd.DataFrame({"Intercept": 1, "x": (np.arange(20) + 0.5) / 20, "group": np.arange(20) % 3 == 0})
local = Regression(X, "gamma", "log").local_power({"Intercept": 1, "x": 1, "group": 0.542}, phi=3, null={"group": 0})
show(100 * pd.DataFrame({"Size": local.size, "The paper's power": local.power, "To order 1/n": local.third_order}).T, 1)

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
for (test, name), axes in zip(product(TESTS, DESIGNS), grid.flat, strict=True):
    part = curves.loc[name].xs(test, level="test")
    for column, look in LINES.items():
        axes.plot(part[column], **look)
    axes.plot(part.simulated[~part.cautioned], "o", color="#56B4E9", label="Simulated", zorder=0)
    axes.plot(part.simulated[part.cautioned], "x", color="#0072B2", label="Simulated; warned", markersize=6, zorder=0)
    axes.set(ylim=(-5, 105))
for axes, name in zip(grid[0], DESIGNS, strict=True):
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
report.save(curves.drop(columns="failures").round(2), "three_orders_curves")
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
# the powers are exact: by the noncentral $F$ for a coefficient, and by $\chi^2$ for $\phi$. The effect is 1.5 se.


# %% tags=["hide-input"]
def normal_errors(n: int) -> dict[str, pd.Series]:
    design = Design("normal", None, [1, 1], np.arange(n) % 2, 1)
    critical = stats.chi2.isf(0.05, 1)
    limits = np.array([np.expm1(critical / n), critical / n, critical / (n - critical), critical / (n - critical)])
    exact = {"A coefficient": stats.ncf.sf((n - 3) * limits, 1, n - 3, 1.5**2)}
    found = {"A coefficient": design.model.local_power(design.coef(1.5 * design.se), 1, design.null)}
    # The tests of phi are those of n/2 waiting times, but the residuals have only n - 3 degrees of freedom.
    phi = 1 + 1.5 * (2 / n) ** 0.5
    exact["The precision"] = exact_power(n / 2, 1 / phi, shape=(n - 3) / 2)
    with warnings.catch_warnings(action="ignore"):  # the smallest samples draw warnings
        found["The precision"] = design.model.local_power(design.coef(0), phi, phi0=1)
        orders = {name: [local.first_order, local.power, local.third_order] for name, local in found.items()}
    return {name: pd.Series([100 * np.abs(each - exact[name]).max() for each in orders[name]], LINES) for name in exact}


SIZES = 20 * 2 ** np.arange(7)
decline = pd.concat({n: pd.DataFrame(normal_errors(n)).T for n in SIZES}).swaplevel()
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
# **When not to trust it.** `third_order` and `size` warn when the last term of the series is not small. On
# [random small designs](../docs/benchmarks.md#power-and-size-to-order-1n), that caught about nine in ten of the errors
# above two points. It was also raised for about a fifth of the sound answers.
#
# ## 2. What does theory say of Section 7?
#
# Section 7 simulates the sizes in a von Mises regression: Table 2 as the number of coefficients $p$ grows, and Table 3
# as $n$ does. With no effect the series gives the size. That checks [notebook 05](05_simulation.ipynb) without drawing
# a sample. We compute it for every row of the paper's study, and average over draws of the covariates. The simulated
# rates here are those of that notebook's committed run.


# %% tags=["hide-input"]
def by_theory(task: tuple[Setting, int, int]) -> pd.DataFrame:
    """A row's sizes, in percent, and the statistics' means and variances."""
    draw = Draw(*task, replications=1)
    series = next_order(draw.model().hypothesis(**draw.tested), np.array([*draw.truth.values()]), draw.row.phi)
    found = {name: 100 * series.terms(level).sum(axis=0) for name, level in LEVELS.items()}
    dfs = series.df + 2 * np.arange(7)
    found["mean"] = series.df + series.c @ dfs
    found["variance"] = 2 * series.df + series.c @ (dfs * (dfs + 2) - 2 * series.df * dfs)
    table = pd.DataFrame(found, TESTS).T.stack().rename("theory").to_frame()
    return table.assign(cautioned=bool(series.cautions("size", 0.05)))


rows = {(table, row.label): row for table, settings in PAPER_ROWS.items() for row in settings}
rows |= {
    ("Normal", row.label): Setting(row.n, row.p, row.phi, family="normal")
    for row in rows.values()
    if row.p <= 4 and not row.tests_phi
}
keys = [(*key, index) for key in rows for index in range(1 if key[0] == "Normal" else draws)]
found = stored(by_theory, [(rows[table, label], seed, index) for table, label, index in keys], **workers)
theory = pd.concat(dict(zip(keys, found, strict=True)), names=["table", "row", "draw", "quantity", "test"])
theory = theory.groupby(KEY, sort=False).agg(
    theory=("theory", "mean"), se=("theory", "sem"), warned=("cautioned", "mean")
)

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
    "Lines: theory. Filled points: our simulation. Open points: the paper's. Grey: the series warns.", size=9
)
figure.supylabel("Rejection rate (%)", size=9)
legend(figure)
report.figure(figure, "theory_of_size", "Sizes to order 1/n, beside our simulated rates and the printed ones.")

# %% [markdown]
# In Table 3 the lines follow the filled points, ever more closely as $n$ grows. For LR and Wald they lie under them, by
# a point or more at $n = 30$. In Table 2 the series warns from five or six coefficients on, and at $\phi = 1.5$ it
# breaks down: Wald's line climbs out of the panel, while its simulated rate falls. These are the root mean square gaps,
# in points.


# %% tags=["hide-input", "nbval-ignore-output"]
def rms(gaps: pd.Series) -> float:
    return (gaps**2).mean() ** 0.5


by_trust = rates.groupby([rates.table, np.where(rates.warned > 0.5, "warns", "does not warn")])
agreement = by_trust.apply(
    lambda part: pd.Series(
        {
            "Number of rates": str(len(part)),
            "From ours": rms(part.theory - part.ours),
            "From the paper's": rms(part.theory - part.printed),
        }
    )
)
show(agreement.rename_axis([None, "The series"]), 2)

# %% [markdown]
# Where it does not warn, theory is a little nearer to our rates than to the printed ones. Where it warns, it is far from
# both, and a little nearer to the printed ones.
#
# Notebook 05 found three places where the printed rates and ours disagree. Theory is a third witness, which uses neither.

# %% tags=["hide-input", "nbval-ignore-output"]
COLUMNS = {"printed": "Printed", "ours": "Simulated", "theory": "To order 1/n"}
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
# - **The tails.** Theory puts the gradient test's rate where we do, and under the printed one. For Wald it is under both,
#   so it gives no support to the printed excess. But it misses our own rate by nearly as much as the paper does.
# - **Many coefficients.** Theory lies above the printed rates, as ours do. This is weak evidence: the series warns
#   here, and for LR it is nearer to the printed rates than to ours.
# - **The test of $\phi$.** This is clear. Theory matches all four of our rates, and the printed ones only if Wald's and
#   gradient's are exchanged.
#
# Table 4 has the statistics' means and variances, which follow from the $c_k$ too. Theory comes close for score and
# gradient. For LR and Wald it falls short of both simulations, as it did of their sizes.

# %% tags=["hide-input", "nbval-ignore-output"]
moments = cells.query("table == 'Table 4'").set_index(["quantity", "test"])[list(COLUMNS)]
show(moments.rename(columns=COLUMNS).rename_axis([None, None]), 2)

# %% [markdown]
# Notebook 05 explained most of the distortion by the normal linear model, and left three things unexplained: the effect
# of the precision, the difference between gradient and score, and a small excess of LR and Wald at high precisions. The
# next table gives each rate's excess over the normal model's, in points, at the 5% level. It averages the rows with
# $p \le 4$ and $n \ge 40$, where the series holds best. For theory, both models are taken to order $1/n$. An entry's
# standard error is about 0.2 if printed, and under 0.1 otherwise.

# %% tags=["hide-input", "nbval-ignore-output"]
small_p = rates.query("p <= 4 and n >= 40 and quantity == '5%'").set_index(KEY)
in_normal = theory.theory.loc["Normal"].reindex(small_p.index.droplevel("table")).to_numpy()
critical = stats.chi2.isf(0.05, 2)
ratio = critical / small_p.n
limit = {"lr": np.exp(-ratio), "wald": 1 / (1 + ratio), "score": 1 - ratio, "gradient": 1 - ratio}
exact = 100 * pd.Series([limit[key[-1]][key] for key in small_p.index], small_p.index) ** ((small_p.n - small_p.p) / 2)
excess = small_p[list(COLUMNS)].sub(exact, axis=0).assign(theory=small_p.theory - in_normal)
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
    gap = excess.theory.xs("gradient", level="test") - excess.theory.xs("score", level="test")
    check("theory has gradient and score alike", gap, small_p.se.max() / 2, above=-0.1, below=0.1)

# %% [markdown]
# ## 3. Does any test keep an advantage?
#
# A test can lead in two ways that say little of its merit. It can reject true nulls too often, or it can gain for one
# sign of the effect what it loses for the other. So we give each test the critical value that makes its size exactly
# 5%, and we average its power over effects of −2 and +2 se. The average removes the paper's term, which is odd. What is
# left is of order $1/n$.
#
# We try all ten families, each with its default link and 40 rows, of which 8 form the tested group. The precisions are
# matched, so that a row holds the same information about the predictor in each.


# %% tags=["hide-input"]
def matched(family: str, n: int, share: int) -> Design:
    """One row in `share` is in the tested group. A row holds as much information about eta as a gamma's with phi = 3."""
    model = Regression(np.ones((1, 1)), family)
    eta = 0.5 + (np.arange(n) + 0.5) / n / 2
    phi = optimize.brentq(lambda phi: phi * model.kernel.weight(eta, np.array(phi)).mean() - 3, 1e-3, 1e4)
    return Design(family, None, [0.5, 0.5], np.arange(n) % share == share // 2, phi)


def at_equal_size(task: tuple[str, int]) -> pd.DataFrame:
    """Size-adjusted powers, in percent: simulated for each sign, and their mean by theory."""
    family, stream = task
    design = matched(family, 40, 5)
    under_null, down, up = (design.statistics(effect, stream + j) for j, effect in enumerate([0, -2, 2]))
    powers = {"down": size_adjusted_power(down, under_null, 0.05), "up": size_adjusted_power(up, under_null, 0.05)}
    with warnings.catch_warnings(action="ignore"):  # the simulation stands beside it
        both = [
            design.model.local_power(design.coef(effect * design.se), design.phi, design.null) for effect in (-2, 2)
        ]
        powers["theory"] = sum(local.size_adjusted for local in both) / 2
    return 100 * pd.DataFrame(powers)


found = stored(at_equal_size, [(family, 100 + 3 * j) for j, family in enumerate(FAMILIES)], **workers)
equal = pd.concat(dict(zip(FAMILIES, found, strict=True)))
equal["both"] = (equal.down + equal.up) / 2
lead = equal.sub(equal.xs("lr", level=1), level=0)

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
# summary. [Notebook 08](08_other_families.ipynb) judges each test by its worse direction, which rewards a test for
# moving power to the side where it is scarce. There the gradient test can beat LR.
