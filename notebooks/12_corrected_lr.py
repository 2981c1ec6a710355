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
# # A likelihood ratio test that holds its level
#
# **Question.** This notebook goes beyond the paper, which shows that the LR test rejects too often in small samples.
# [The bootstrap](09_bootstrap.ipynb) repairs that with thousands of fits, and gives a random p-value. Can a formula
# repair it too? Would the authors' later corrections of score and gradient serve better? And does it mend confidence
# intervals, and models in which the precision varies?
#
# **Answer.** In five of our six designs, multiplying LR by one factor brings it close to its level. In the other the
# likelihood is far from a parabola, and the corrected test is still liberal. The package calls it *rough* there, and the
# authors' plain score test does at least as well.
#
# In four more designs the corrected score and gradient tests hold their level as well as corrected LR does. For the
# inverse Gaussian they can have more power against a rise. But in three of the four they can still miss a very large
# effect, which corrected LR finds. So we keep corrected LR as the default.
#
# Its 95% intervals cover close to 95% of the time in three small designs. With a varying precision it comes close to
# its level in six normal and gamma cases; we simulated no other family.
#
# [The table of notation](../docs/notation.md) collects the symbols.

# %% tags=["parameters"]
replications = 2000  # for each design and hypothesis, shared among the draws; some parts take a multiple
draws = 10  # of the covariates
level = 0.1  # of the first table of sizes
effect = 1.4  # in standard errors: where the tests are compared at equal size
seed = 12
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
import warnings
from collections.abc import Callable
from functools import partial
from math import ceil

import numpy as np
import pandas as pd
from scipy import interpolate, linalg, special, stats

from dispersion_toolkit import Model
from dispersion_toolkit.model import regression_of
from replication import ProperFamily, Regression
from replication.errors import count, number
from replication.expansions.next_order import next_order
from replication.paper.grid import Draw, Setting, with_intercept
from replication.simulation import Fits, PowerCurve, Study
from replication.simulation.workers import map_tasks
from replication.statistics import TESTS
from replication.statistics.hypotheses import Hypothesis
from replication.suite.display import say, show
from replication.suite.figures import effect_axis, legend, panels, style
from replication.suite.monte_carlo import check
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters
from replication.which_test.judging import judge

standard = read_parameters("12_corrected_lr", globals())
report = Report(output, "12_corrected_lr")
per_draw = ceil(count("replications", replications, 10 * count("draws", draws)) / draws)
number("level", level, 0, 1)
effect = number("effect", abs(effect), 0)  # it is taken both ways
drawn = per_draw * draws
workers = {"jobs": jobs, "scheduler": scheduler}

# %% [markdown]
# ## Why LR is too large
#
# A test of $f$ coefficients refers LR to $\chi^2_f$, whose mean is $f$. Take the normal linear model, with $n$ rows and
# $p$ coefficients. There LR is $n\log(\mathrm{RSS}_0/\mathrm{RSS}_1)$, for the residual sums of squares with and
# without the null. Each tested coefficient lowers the RSS by about one error variance, but $\mathrm{RSS}_1$ holds only
# $n - p$ of those, not $n$. So the mean of LR is about $f(1 + b)$, with
#
# $$b = \frac{2p - f + 2}{2n}.$$
#
# With 15 rows, 4 coefficients and 2 of them tested, $b$ is 0.27. The whole distribution is stretched by about that
# much.

# %%
covariates = pd.DataFrame(np.random.default_rng(0).random((15, 3)), columns=["x2", "x3", "x4"])
truth = {"Intercept": 1, "x2": 1, "x3": 0, "x4": 0}
study = Model("~ x2 + x3 + x4", covariates).simulate(
    truth, 2, "x3 = x4 = 0", replications=20_000, seed=1, progress=False
)
lr = study.statistics.lr
b = (2 * 4 - 2 + 2) / (2 * 15)

# %% tags=["hide-input"]
figure, axes = panels(height=3.2)
shares = np.linspace(0.02, 0.99, 40)
chi_square = stats.chi2.ppf(shares, 2)
axes.axline((0, 0), slope=1, color="0.5", linewidth=0.8, label="Equality")
axes.plot(chi_square, lr.quantile(shares), **style("lr", linestyle=""))
axes.plot(chi_square, (1 - b) * lr.quantile(shares), "k+", label="LR times 1 − b")
axes.set(xlabel="Quantile of chi-square with 2 df", ylabel="Simulated quantile")
legend(figure)
report.figure(
    figure, "corrected_quantiles", "The quantiles of LR lie above those of chi-square; corrected, they lie on them."
)
check("LR is too large on average", lr.mean(), lr.sem(), above=2.5)
check("the corrected mean is 2", (1 - b) * lr.mean(), (1 - b) * lr.sem(), above=2, below=2)

# %% [markdown]
# The quantiles of LR lie on a straight line that is too steep, so one factor mends them all. This is *Bartlett's
# correction*. We multiply by $1 - b$. The textbook's $1/(1 + b)$ is the same to order $1/n$, but with two tested
# coefficients only $1 - b$ gives exactly the F test.
#
# ## The factor in any dispersion model
#
# In general $b$ depends on the family, the link and the design. Write $\varepsilon_j$ for the amount by which twice the
# rise of the log-likelihood, from the truth to its maximum over $j$ coefficients and $\phi$, exceeds $j + 1$ on
# average. LR is the difference of two such rises, so
#
# $$b = (\varepsilon_p - \varepsilon_{p-f})/f .$$
#
# [Cordeiro, Paula and Botter (1994)](../docs/references.md) wrote on this correction for dispersion models. We have not
# seen their formulas, and find the factor by numerical integration.
#
# **Lawley's formula** gives $\varepsilon$ to order $1/n$. Let $u_r$ be one row's score for parameter $r$, and $h_{rs}$
# its second derivatives. Choose the parameters' coordinates so that the information of the whole sample is the
# identity. With $\sum$ for a sum over the rows, the formula needs five things:
#
# | | What it measures |
# |---|---|
# | $K_{rst} = \sum E(u_r u_s u_t)$ | the skewness of the score |
# | $C_{rst} = \sum E(h_{rs} u_t)$ | how the curvature moves with the score |
# | $D = \sum \operatorname{var}(h_{rs})$, added over $r$ and $s$ | how much the curvature varies |
# | $V_{rs} = E(u_r u_s)$ | one row's share of the information |
# | $N = u_r^2 + h_{rr}$, added over $r$ | the gap between a row's two estimates of that share |
#
# Let $T_t$ be $K_{rrt} + C_{rrt}$, added over $r$, and write $|\cdot|^2$ for the sum of an array's squares. Then
#
# $$\varepsilon = \frac{|T|^2}{4} + \frac{|K|^2}{6} - \frac{|C|^2}{2} + \frac{D}{2}
#   + \sum\left\{\frac{|V|^2}{2} - \frac{\operatorname{var}(N)}{4}\right\}.$$
#
# Each mean is an integral over one row's response. So in code it is a weighted sum over a grid of responses.


# %%
def lawley(u: np.ndarray, h: np.ndarray, weight: np.ndarray) -> float:
    """Epsilon. The axes of u and h are the row (i), the point of the grid (y), and the parameters (r, s, t)."""
    whiten = np.linalg.inv(np.linalg.cholesky(np.einsum("y,iyr,iys->rs", weight, u, u))).T
    u, h = u @ whiten, whiten.T @ h @ whiten
    K = np.einsum("y,iyr,iys,iyt->rst", weight, u, u, u)
    C = np.einsum("y,iyrs,iyt->rst", weight, h, u)
    V = np.einsum("y,iyr,iys->irs", weight, u, u)
    D = np.einsum("y,iyrs->", weight, (h + V[:, None]) ** 2)  # the mean of h is -V
    N = np.einsum("iyr->iy", u**2) + np.einsum("iyrr->iy", h)  # its mean is 0
    T = np.einsum("rrt->t", K + C)
    by_row = np.sum(V**2) / 2 - np.sum(N**2 @ weight) / 4
    return np.sum(T**2) / 4 + np.sum(K**2) / 6 - np.sum(C**2) / 2 + D / 2 + by_row


# %% [markdown]
# The package does this at the fit under the null, so no family needs a formula of its own. Every test shows the result.
# Here is one for a gamma response.

# %%
sample = covariates.assign(y=np.random.default_rng(3).gamma(2, np.exp(1 + covariates.x2) / 2))
result = Model("y ~ x2 + x3 + x4", sample, family="gamma").fit().test("x3 = x4 = 0")
result

# %% [markdown]
# We can get its factor by hand. With the log link, $u$ and $h$ depend on the response only through $z = y/\theta$, a
# gamma variable with mean 1 and shape $\phi$.


# %%
def gamma_epsilon(X: np.ndarray, phi: float) -> float:
    z = np.exp(np.linspace(-20, 4, 200))
    weight = z * stats.gamma.pdf(z, phi, scale=1 / phi)
    u = np.array([phi * (z - 1), np.log(phi * z) - z + 1 - special.digamma(phi)])  # in eta and phi
    h = np.array([[-phi * z, z - 1], [z - 1, np.full_like(z, 1 / phi - special.polygamma(1, phi))]])
    J = np.array([linalg.block_diag(x, 1) for x in X])  # the chain rule, from there to beta and phi
    return lawley(u.T @ J, np.einsum("aby,iar,ibs->iyrs", h, J, J), weight / weight.sum())


X = with_intercept(covariates).to_numpy()
null_phi = Model("y ~ x2", sample, family="gamma").fit().phi
by_hand = 1 - (gamma_epsilon(X, null_phi) - gamma_epsilon(X[:, :2], null_phi)) / 2
of_package = result.corrected_lr / result.statistic["lr"]
assert np.isclose(by_hand, of_package), "Lawley's formula should give the package's factor."
say(f"The factor $1 - b$ is {by_hand:.5f} by hand, and {of_package:.5f} in the package.")

# %% [markdown]
# The corrected values are `result.corrected_lr` and `result.corrected_pvalue`. Three more things should be known.
#
# - **The factor has a floor,** at half of its value in the normal linear model, and a ceiling of 2. This is our own
#   rule, not the literature's. A strong effect can ruin the fit under the null, and $b$ then explodes.
# - **The package calls the p-value *rough*** if the factor is far from the normal model's, or if the likelihood has a
#   rival peak. [Notebook 08](08_other_families.ipynb#advice) gives the rule.
# - **A test of $\phi$ is corrected in another way.** The estimate of $\phi$ is biased upward, so the signed root $r$ of
#   LR is shifted, not stretched. It is replaced by a modified root, $r^*$.
#
# ## Size
#
# We take four rows of the paper's Tables 2 and 3, and [their design](05_simulation.ipynb) with two other families. The
# covariates are fresh, and every sample is fitted as a user's data are, by the wide search.

# %%
DESIGNS = [
    Setting(n=20, p=4, phi=3),
    Setting(n=50, p=4, phi=1.5),
    Setting(n=50, p=8, phi=4),
    Setting(n=50, p=8, phi=1.5),
    Setting(n=15, p=4, phi=2, family="gamma"),
    Setting(n=15, p=4, phi=10, family="inverse_gaussian"),
]


# %%
def study_of(row: Setting, null: dict | None, index: int) -> Study:
    """On one draw of the covariates. By default the null is the paper's."""
    draw = Draw(row, seed, index, per_draw)
    options = {"replications": per_draw, "seed": draw.seed, "fits": "search", "corrected": True, "progress": False}
    return draw.model().simulate(draw.truth, row.phi, null or draw.null, **options)


def over_draws(row: Setting, null: dict | None = None) -> list[Study]:
    with warnings.catch_warnings(action="ignore"):  # of failed fits, which are counted below
        return map_tasks(partial(study_of, row, null), range(draws), **workers)


under_null = {row: over_draws(row) for row in DESIGNS}

# %% [markdown]
# First, how often each test rejects a true null, in percent. The level is 10% by default. Beside LR stand the two tests
# that the paper recommends, with no correction. The table also gives how often the correction was rough.


# %% tags=["hide-input", "nbval-ignore-output"]
def by_design(studies: dict[Setting, list[Study]], level: float) -> pd.DataFrame:
    """The rejection rates in percent, averaged over the draws."""
    rates = {
        (row.family, row.heading): np.mean([study.rejection_rate(level) for study in each], axis=0)
        for row, each in studies.items()
    }
    return 100 * pd.DataFrame(rates, [*TESTS, "Corrected LR"]).T


def standard_error(rate: float, samples: int) -> float:
    return 100 * (rate * (1 - rate) / samples) ** 0.5


def about(pvalues: list[pd.DataFrame], rate: float, samples: int) -> str:
    """`pvalues` has a row for each fitted sample of each design. Statistics will do as well."""
    return (
        f"Each row has {samples:,} samples, so a rate near {100 * rate:g}% has a standard error of "
        f"{standard_error(rate, samples):.1f}. In all, {sum(samples - len(table) for table in pvalues):,} samples could not "
        f"be fitted, and {sum(table.corrected.isna().sum() for table in pvalues):,} more had no correction. The rates leave those out."
    )


def pooled(studies: dict[Setting, list[Study]]) -> list[pd.DataFrame]:
    return [pd.concat(study.statistics for study in each) for each in studies.values()]


HARDEST = DESIGNS[3]
sizes = by_design(under_null, level)[["lr", "Corrected LR", "score", "gradient"]]
sizes["Rough"] = [100 * sum(len(study.correction_notes) for study in each) / drawn for each in under_null.values()]
report.table(sizes, "corrected_size", 1)
say(about(pooled(under_null), level, drawn))
if standard:
    hardest = (HARDEST.family, HARDEST.heading)
    se = standard_error(sizes / 100, drawn)
    corrected, its_se = sizes["Corrected LR"], se["Corrected LR"]
    check("LR rejects too often", sizes.lr, se.lr, above=13)
    check("corrected, it is within a point in five designs", corrected.drop(hardest), its_se.drop(hardest), 9, 11)
    half_way = 10 + (sizes.lr[hardest] - 10) / 2
    check("in the fourth it keeps part of its excess", corrected[hardest], its_se[hardest], above=13, below=half_way)
    check("nearly all are rough there", sizes.Rough[hardest], se.Rough[hardest], above=90)
    lead, lead_se = corrected - sizes.score, np.hypot(its_se, se.score)
    rows = sizes.index
    check("the score test is at least as near to its level there", lead[hardest], lead_se[hardest], above=0)
    check("it matches ours in two more", lead[rows[[1, 5]]], lead_se[rows[[1, 5]]], above=-1, below=1)
    check("it is more liberal in the rest", lead[rows[[0, 2, 4]]], lead_se[rows[[0, 2, 4]]], above=-3, below=-2)
    check("gradient lies between score and LR", sizes.gradient, se.gradient, above=sizes.score, below=sizes.lr)

# %% [markdown]
# LR rejects too often in every design. In five of the six, the corrected test is close to its level, though the
# simulation error could hide an excess of a point or two.
#
# The exception is the fourth, with $p = 8$ and $\phi = 1.5$. There [the link is nearly flat](06_table2.ipynb), the
# likelihood has many peaks, and no expansion about one peak can describe it. The correction still removes most of the
# excess, but not all of it, and nearly every sample is called rough. [Notebook 09](09_bootstrap.ipynb) tries the
# bootstrap there.
#
# **The authors' plain score test is a strong rival.** In that design and at this level it is at least as near to its
# level as our corrected test, though the difference is too small to be sure of. It needs only the fit under the null. It
# also matches ours at $p = 4$, $\phi = 1.5$, and for the inverse Gaussian. In the other three designs it is more liberal
# than ours, by a point or more. The gradient test lies between score and the uncorrected LR.
#
# ## The authors' corrected score and gradient tests
#
# Score and gradient can be corrected too. Cordeiro and Ferrari (1991) did so for score, and Vargas, Ferrari and Lemonte
# (2013) for gradient. We get such statistics from [our series](13_next_order.ipynb). Under the null it says that
#
# $$\Pr(S \le x) = G_f(x) + \sum_{k=0}^{3} c_k\,G_{f+2k}(x),$$
#
# to order $1/n$, where $G_f$ is the $\chi^2_f$ distribution function, and the $c_k$ add up to 0. With $g_f$ for the
# density,
#
# $$G_{f+2j}(x) = G_{f+2j-2}(x) - \frac{2g_f(x)\,x^j}{f(f+2)\cdots(f+2j-2)}.$$
#
# So the right side is $G_f(x) - g_f(x)P(x)$, where
#
# $$P(x) = a_1x + a_2x^2 + a_3x^3, \qquad a_j = \frac{2(c_j + \dots + c_3)}{f(f+2)\cdots(f+2j-2)}.$$
#
# To the same order that is $G_f\{x - P(x)\}$. So $S - P(S)$ is $\chi^2_f$. This is the *polynomial* form. For LR only
# $a_1$ is left, and it is our $b$.
#
# A cubic can turn down, so that a very large $S$ is corrected to a small one. The *monotone* form, after Kakizawa
# (1996), is $\int_0^S \{1 - P'(x)/2\}^2\,dx$. It never falls, and differs only at order $1/n^2$.


# %%
def a_of(hypothesis: Hypothesis, beta: np.ndarray, phi: float) -> np.ndarray:
    """a_1, a_2 and a_3, with a row for each of the four tests."""
    c, f = next_order(hypothesis, beta, phi).c, hypothesis.df
    return np.column_stack([2 * c[:, j:4].sum(axis=1) / np.prod(f + 2 * np.arange(j)) for j in (1, 2, 3)])


def polynomial(S: np.ndarray, a1: np.ndarray, a2: np.ndarray, a3: np.ndarray) -> np.ndarray:
    return S - a1 * S - a2 * S**2 - a3 * S**3


def monotone(S: np.ndarray, a1: np.ndarray, a2: np.ndarray, a3: np.ndarray) -> np.ndarray:
    nodes, weights = special.roots_sh_legendre(3)  # exact, since the integrand is a quartic
    x = np.outer(nodes, S)
    return S * (weights @ (1 - (a1 + 2 * a2 * x + 3 * a3 * x**2) / 2) ** 2)


# %% [markdown]
# Are these the published statistics? Medeiros and Ferrari (2017) give closed forms for linear models with symmetric
# errors, and R's SLRMss implements them. One such model is a dispersion model, with $t = -(y - \theta)^4/2$. We take
# the columns $1$, $j$, $j^2$ and $\cos j$, for $j = 1$ to 12, and test the last two.


# %% tags=["hide-input"]
class Quartic(ProperFamily):
    def t(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return -((y - theta) ** 4) / 2

    def derivatives(self, y: np.ndarray, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return 2 * (y - theta) ** 3, -6 * (y - theta) ** 2

    def expectations(self, theta: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        d2 = np.zeros_like(theta) - 6 * stats.gennorm.var(4) * np.sqrt(2 / phi)
        return d2, 0 * d2, 0 * d2

    def base(self, y: np.ndarray) -> np.ndarray:
        return np.full_like(y, stats.gennorm.logpdf(0, 4, scale=2**0.25))

    def a2(self, phi: np.ndarray, order: int) -> np.ndarray:
        return (np.log(phi), 1 / phi, -1 / phi**2, 2 / phi**3)[order] / 4

    def sample(self, rng: np.random.Generator, theta: np.ndarray, phi: float) -> np.ndarray:
        return stats.gennorm.rvs(4, theta, (2 / phi) ** 0.25, theta.shape, random_state=rng)


j = np.arange(1.0, 13)
quartic = Regression(np.column_stack([j**0, j, j**2, np.cos(j)]), Quartic()).hypothesis({"x3": 0, "x4": 0})
ours = pd.DataFrame(a_of(quartic, np.zeros(4), 1.0), TESTS, ["a₁", "a₂", "a₃"]).drop("wald")
OF_SLRMSS = [[0.4534543, 0, 0], [0.2008408, -0.0747170, 0], [0.4534543, -0.0626154, 0]]  # from its formulas
published = pd.DataFrame(OF_SLRMSS, ours.index, ours.columns, dtype=float)
show(pd.concat({"Our series": ours, "The closed forms": published}, axis=1), 5)
assert np.allclose(ours, published, rtol=0, atol=1e-6), "The series should give the published closed forms."

# %% [markdown]
# They agree. This model has no skewness, so it does not test $a_3$. We have not seen the closed forms that Medeiros,
# Ferrari and Lemonte (2017) give for all dispersion models.
#
# ## Which corrected test?
#
# We take four designs, and follow each from the null out to very large effects, both ways. In three, the null says that
# the groups are alike, and the last group moves. In the gamma regression two of four coefficients are tested, and the
# last moves. An effect is measured in standard errors at the null. The numbers in a design's name are those of its rows:
# 5 × 6 is five groups of six.


# %%
def groups(*rows: int) -> pd.DataFrame:
    return with_intercept(pd.get_dummies(np.repeat(range(len(rows)), rows), "g", drop_first=True, dtype=float))


RIVALS = {  # the model, how many of its last coefficients are tested, and phi; under the null all coefficients are 0
    "Inverse Gaussian, 16 and 4": (Regression(groups(16, 4), "inverse_gaussian", "log"), 1, 3.0),
    "Inverse Gaussian, 5 × 6": (Regression(groups(6, 6, 6, 6, 6), "inverse_gaussian", "log"), 4, 3.0),
    "Angles, 16 and 4": (Regression(groups(16, 4), "von_mises", "identity"), 1, 3.0),
    "Gamma regression, 15 rows": (Regression(with_intercept(covariates), "gamma", "log"), 2, 2.0),
}

# %% [markdown]
# A user knows no true values, so the $a_j$ must be taken at each sample's fit under the null. One series for each
# sample would be slow. But in these designs the $a_j$ depend on that fit through one number: $\phi$, or for the inverse
# Gaussian $\phi$ over the common mean. So we interpolate in its logarithm, and check one sample of each batch directly.
# The paper's own regression has no such shortcut, and is not among the four.


# %%
def a_at_null_fits(hypothesis: Hypothesis, known: dict, fits: Fits) -> np.ndarray:
    """The axes are the test, j and the sample. `known[k]` keeps the a_j at coefficients of 0 and log(phi) = k / 6."""
    is_skewed = hypothesis.likelihood.family.name == "inverse_gaussian"
    position = 6 * np.log(fits.null_phi / (fits.null_theta[0] if is_skewed else 1))
    knots = [position.min(), *np.arange(np.ceil(position.min() + 0.3), np.ceil(position.max()) + 4)]
    for knot in set(knots) - set(known):
        known[knot] = a_of(hypothesis, np.zeros(fits.coef.shape[1]), np.exp(knot / 6))
    a = interpolate.CubicSpline(knots, [known[knot] for knot in knots])(position)
    direct = a_of(hypothesis, fits.null_coef.iloc[0].to_numpy(), fits.null_phi[0])
    assert np.allclose(a[0], direct, rtol=1e-3, atol=1e-4), "The interpolated a_j should be the sample's own."
    return a.transpose(1, 2, 0)


# %%
def corrected_tests(model: Regression, null: dict) -> dict[str, Callable]:
    """Score and gradient in both forms, as tests for a study."""
    hypothesis = model.hypothesis(null)
    known = {}

    def pvalues(test: str, form: Callable) -> Callable:
        def of_fits(fits: Fits) -> np.ndarray:
            a = a_at_null_fits(hypothesis, known, fits)[TESTS.index(test)]
            return stats.chi2.sf(form(fits.statistic[test].to_numpy(), *a), fits.df)

        return of_fits

    return {f"{S}, {form.__name__}": pvalues(S, form) for S in ("score", "gradient") for form in (polynomial, monotone)}


# %%
def curve_of(name: str) -> PowerCurve:
    model, df, phi = RIVALS[name]
    null = dict.fromkeys(model.names[-df:], 0.0)
    coef = dict.fromkeys(model.names, 0.0) | {model.names[-1]: 0.1}
    options = {
        "effects": [-effect, effect, *model.line(coef, phi, null).effects()],
        "replications": lambda at: {0: 5 * drawn, effect: drawn // 2}.get(abs(at), ceil(drawn / 4)),
        "fits": "search" if model.family.circular else "climb",  # the others have one peak, such as a group's mean
        "corrected": True,
        "tests": corrected_tests(model, null),
    }
    return model.power_curve(coef, phi, null, seed=10 * seed + list(RIVALS).index(name), progress=False, **options)


along = dict(zip(RIVALS, map_tasks(curve_of, RIVALS, **workers), strict=True))

# %% [markdown]
# First the size, in percent, at the 5% level.

# %% tags=["hide-input", "nbval-ignore-output"]
FORMS = ["score, polynomial", "score, monotone", "gradient, polynomial", "gradient, monotone"]
COMPARED = ["corrected", "score", *FORMS[:2], "gradient", *FORMS[2:]]
verdicts = pd.concat({name: judge(curve, 0.05) for name, curve in along.items()}, axis=1)
unfitted = [study.failures for curve in along.values() for study in curve.studies.values()]


def of_verdicts(column: str) -> pd.DataFrame:
    return 100 * verdicts.xs(column, axis=1, level=1).loc[COMPARED].rename_axis(None)


rival_size, rival_size_se = of_verdicts("size"), of_verdicts("size_se")
report.table(rival_size, "corrected_rivals_size", 1)
say(
    f"Each design has {5 * drawn:,} samples, so a rate near 5% has a standard error of "
    f"{standard_error(0.05, 5 * drawn):.1f}. Here and on the curves below, {sum(unfitted):,} could not be fitted."
)
if standard:
    mended = ["corrected", *FORMS]
    check("each corrected test is within a point of 5%", rival_size.loc[mended], rival_size_se.loc[mended], 4, 6)

# %% [markdown]
# Every corrected test is within about a point of 5%, in either form. So size gives no reason to choose among them.
#
# Now the power at that level. Score is on the left and gradient on the right, each beside corrected LR.

# %% tags=["hide-input", "nbval-ignore-output"]
curves = {name: 100 * curve.rejection_rate(0.05) for name, curve in along.items()}
LINES = {"": ":", ", polynomial": "--", ", monotone": "-"}
figure, axes = panels(4, 2, 8, sharex=True, sharey=True)
for (name, curve), pair in zip(curves.items(), axes, strict=True):
    for panel, test in zip(pair, ["score", "gradient"], strict=True):
        panel.plot(curve["corrected"], **style("corrected", marker=""))
        for form, dashes in LINES.items():
            panel.plot(curve[test + form], **style(test, linestyle=dashes, marker="", label=None))
        panel.set(title=f"{name}: {test}")
    pair[0].set(ylabel="Power (%)")
for panel in axes[-1]:
    effect_axis(panel)
for name, dashes in zip(["Plain", "Polynomial form", "Monotone form"], LINES.values(), strict=True):
    axes[0, 0].plot([], color="0.5", linestyle=dashes, label=name)
legend(figure)
report.figure(figure, "corrected_rivals", "Power curves of corrected LR, and of score and gradient in three forms.")
TWO_GROUPS, FIVE_GROUPS, ANGLES, REGRESSION = RIVALS
SKEWED, GROUPED = [TWO_GROUPS, FIVE_GROUPS], [TWO_GROUPS, FIVE_GROUPS, ANGLES]
last = {name: along[name].coef.iloc[-1, -1] for name in GROUPED}
far_left = pd.DataFrame({name: curve.iloc[0] for name, curve in curves.items()})
point_se = standard_error(0.5, ceil(drawn / 4))
say(
    f"A point has {ceil(drawn / 4):,} samples or more, so its standard error is at most {point_se:.1f}. The curves "
    f"go very far: the inverse Gaussian means end up {np.exp(last[TWO_GROUPS]):.0f} and "
    f"{np.exp(last[FIVE_GROUPS]):.0f} times apart, and the angles {np.degrees(last[ANGLES]):.0f} degrees. "
    "At the left ends, the least power of corrected LR is "
    f"{far_left.loc['corrected'].min():.0f}%."
)

# %% [markdown]
# A test's *shortfall* sums up its curve. It is the largest loss of power, in points, to any of these tests whose size
# is at most 7%, or to LR with the critical value that makes its size exact. [Notebook 08](08_other_families.ipynb) says
# how it is measured.

# %% tags=["hide-input", "nbval-ignore-output"]
shortfall, shortfall_se = of_verdicts("shortfall"), of_verdicts("se")
report.table(shortfall, "corrected_rivals_shortfall", 0)
say(f"The standard errors are at most {shortfall_se.max(axis=None):.1f}.")
if standard:
    check("corrected LR finds the largest effects", far_left.loc["corrected"], 0.5, above=99)
    check("the other corrected tests miss the largest falls", far_left.loc[FORMS, SKEWED], 0.5, below=1)
    check("and lose 30 points or more for the angles", shortfall.loc[FORMS, ANGLES], point_se, above=30)
    for name in SKEWED:
        curve, its_se = curves[name], shortfall_se.loc["corrected", name]
        check("corrected gradient holds out to -9", curve.loc[-9, "gradient, monotone"], point_se, above=80)
        check("plain gradient does not", curve.loc[-9, "gradient"], point_se, below=55)
        rise = curve.loc[9]
        check("the polynomial score misses a rise", rise["score, polynomial"], point_se, below=50)
        check("the monotone one finds it", rise["score, monotone"], point_se, above=95)
        check("corrected LR falls 10 to 20 points short", shortfall.loc["corrected", name], its_se, 10, 20)
        assert verdicts.loc["corrected", (name, "effect")] > 0, "Corrected LR should lose most against a rise."
    close = ["corrected", *FORMS[2:]], REGRESSION
    check("in the regression LR and gradient lose little", shortfall.loc[close], shortfall_se.loc[close], below=5)
    score = FORMS[:2], REGRESSION
    check("and score 5 to 10 points", shortfall.loc[score], shortfall_se.loc[score], 5, 10)

# %% [markdown]
# - **The corrections do not cure the collapse.** In the three designs with groups, score and gradient lose power at the
#   largest effects, in every form. Such an effect ruins the fit under the null, and the statistic itself shrinks
#   ([notebook 08](08_other_families.ipynb) shows why). A correction of order $1/n$ is not made for that.
# - **They can put it off.** For the inverse Gaussian, corrected gradient still finds most falls of 9 standard errors.
#   Plain gradient misses about half of them, or more.
# - **The form matters.** The polynomial score statistic turns down, and misses large rises that the monotone one finds.
# - **Corrected LR is not best everywhere.** Against a moderate rise in an inverse Gaussian mean, it falls about 10 to
#   20 points short. In the gamma regression nothing collapses. Corrected gradient is as good as corrected LR there, and
#   corrected score falls about 5 to 10 points short.
#
# Last, a small effect, of 1.4 standard errors by default. Here a difference in size would blur the comparison, so the
# power is *size-adjusted*: each test gets the threshold at which it rejects just 5% of the simulated true nulls. A test
# can gain in one direction what it loses in the other, so we show both. Its *worse direction* is the one with the lower
# power.

# %% tags=["hide-input", "nbval-ignore-output"]
powers = pd.DataFrame(
    {
        (name, way): 100 * along[name].size_adjusted(0.05).loc[at, ["lr", "corrected", *FORMS[1::2]]]
        for name in RIVALS
        for way, at in {"down": -effect, "up": effect}.items()
    }
).T
report.table(powers, "corrected_power", 1)
say(
    f"Each row has {drawn // 2:,} samples, so a rate near 20% has a standard error of "
    f"{standard_error(0.2, drawn // 2):.1f}, and a little more for the simulated threshold."
)
if standard:
    se = standard_error(0.25, drawn // 2)
    check("the correction costs LR no power", powers.corrected, se, above=powers.lr)
    gain = powers[FORMS[1::2]].sub(powers.corrected, axis=0)
    check("score and gradient gain against a rise", gain.loc[TWO_GROUPS, "up"], se, above=5)
    check("and lose against a fall", gain.loc[TWO_GROUPS, "down"], se, below=-5)
    check("elsewhere they are within a few points", gain.drop(TWO_GROUPS, level=0), se, -4, 4)

# %% [markdown]
# At equal size the correction costs LR next to no power. With inverse Gaussian groups of 16 and 4, score and gradient
# gain against a rise and lose against a fall, so corrected LR has the most power in the worse direction. In the other
# designs the tests are within a few points of each other.
#
# ## Intervals
#
# `fit.interval` gives the values of a coefficient that the corrected test accepts, and `fit.confint` does the same for
# each of the four chi-square tests. So an interval covers the true value when its test accepts that value, and one test
# for each sample measures the coverage. From the first table of sizes we take the three designs with the fewest rows,
# and 95% intervals for the slope of `x2`, which is 1.

# %%
SMALLEST = [row for row in DESIGNS if row.n <= 20]
at_truth = {row: over_draws(row, {"x2": 1}) for row in SMALLEST}
coverage = 100 - by_design(at_truth, 0.05)

# %% tags=["hide-input", "nbval-ignore-output"]
report.table(coverage, "corrected_coverage", 1)
say(about(pooled(at_truth), 0.95, drawn))

# %% [markdown]
# The corrected intervals cover within about two points of 95% in all three families. The LR and Wald intervals cover
# too seldom in each. Score and gradient come closer, but still fall short for the angles.
#
# An interval is only the accepted stretch around the estimate, so a test might accept a value outside it. As a check we
# compute the intervals of three samples in each family, from the first draw: the two whose corrected LR is nearest to
# the critical value, and the one where it is largest.


# %%
def inverted(row: Setting) -> pd.DataFrame:
    """Whether each interval covers the true value just when its test accepts that."""
    study = at_truth[row][0]
    beyond = study.statistics - stats.chi2.isf(0.05, 1)
    agree = []
    for j in [*beyond.corrected.abs().nsmallest(2).index, beyond.corrected.idxmax()]:
        with warnings.catch_warnings(action="ignore"):  # of rival maxima, and of infinite limits
            fit = Model("y ~ x2 + x3 + x4", study.sample(j), row.family).fit()
            limits = fit.confint("x2")
            limits.loc["corrected"] = fit.interval("x2")
        agree.append(((limits.lower <= 1) & (limits.upper >= 1)) == (beyond.loc[j] <= 0))
    return pd.DataFrame(agree)


agreement = pd.concat(map(inverted, SMALLEST))

# %% tags=["hide-input", "nbval-ignore-output"]
counts = agreement.sum().rename({"corrected": "Corrected LR"})
show(counts.to_frame(f"Samples of {len(agreement)} in which interval and test agree").T)
if standard:
    assert agreement.corrected.all(), "The corrected interval should cover just when its test accepts."
    se = standard_error(coverage / 100, drawn)
    check("the corrected intervals cover 95%", coverage["Corrected LR"], se["Corrected LR"], above=95, below=95)
    check("LR and Wald cover too seldom", coverage[["lr", "wald"]], se[["lr", "wald"]], below=92)
    angles = ("von_mises", ["score", "gradient"])
    check("score and gradient fall short for the angles", coverage.loc[angles], se.loc[angles], below=94)

# %% [markdown]
# They agree for the corrected interval. Another statistic can fall again far from the estimate, and accept a value
# outside its interval. To that extent the table flatters such an interval.
#
# ## When the precision varies
#
# With `precision="~ group"`, $\log\phi$ has a linear predictor of its own. That gives LR more parameters to estimate,
# and so more to correct. Lawley's formula carries over, with the coefficients of $\log\phi$ in place of $\phi$. Here
# are three designs, normal and gamma, each with a true null on the position and one on the precision. The level is now
# 5%.

# %%
two = pd.DataFrame({"group": np.repeat(["a", "b"], [18, 6])})
four = pd.DataFrame({"group": np.repeat(["a", "b", "c", "d"], 6)})
line = pd.DataFrame(np.random.default_rng(seed).random((25, 2)), columns=["x2", "x3"])  # one draw serves all
TWO = ("normal", "~ group", "~ group", two)  # the family, the two formulas, and the rows
FOUR = ("gamma", "~ group", "~ group", four)
LINE = ("gamma", "~ x2 + x3", "~ x2", line)
ALIKE = "group[T.b] = group[T.c] = group[T.d] = 0"
ALIKE_PHI = ALIKE.replace("group", "log(phi): group")
rising = np.exp(1 + line.x2.to_numpy())
unequal = np.repeat([1, 1 / 4], [18, 6])  # so the standard deviations are 1 and 2

# %%
CASES = {  # the design, the true means and precisions, and the hypothesis
    ("Normal groups of 18 and 6", "equal means"): (TWO, 0, unequal, "group[T.b] = 0"),
    ("Normal groups of 18 and 6", "equal precisions"): (TWO, 0, 1, "log(phi): group[T.b] = 0"),
    ("Four gamma groups of 6", "equal means"): (FOUR, 1, np.repeat([2, 4, 8, 16], 6), ALIKE),
    ("Four gamma groups of 6", "equal precisions"): (FOUR, 1, 5, ALIKE_PHI),
    ("Gamma regression, 25 rows", "a slope of the mean"): (LINE, rising, rising, "x3 = 0"),
    ("Gamma regression, 25 rows", "the slope of log φ"): (LINE, rising, 5, "log(phi): x2 = 0"),
}
IGNORED = ("The first, fitted with one precision", "equal means")
CASES[IGNORED] = (("normal", "~ group", None, two), 0, unequal, "group[T.b] = 0")


# %% [markdown]
# `simulate` has one precision, so here we draw the responses ourselves, and test them as one batch.


# %%
def with_spreads(case: tuple[str, str]) -> pd.DataFrame:
    """The p-values of the samples that could be fitted."""
    (family, formula, precision, rows), mean, phi, hypothesis = CASES[case]
    rng = np.random.default_rng([seed, list(CASES).index(case)])
    shape = (2 * drawn, len(rows))  # these fits are quick, so there are twice as many
    y = rng.normal(mean, phi**-0.5, shape) if family == "normal" else rng.gamma(phi, mean / phi, shape)
    batch = regression_of(Model(formula, rows, family, precision=precision)).test(y.T, hypothesis)
    return batch.pvalue.assign(corrected=batch.corrected_pvalue).drop(batch.failed.index)


with warnings.catch_warnings(action="ignore"):  # of failed fits, which are counted below, and of rough corrections
    pvalues = map_tasks(with_spreads, CASES, **workers)

# %% tags=["hide-input", "nbval-ignore-output"]
varying = pd.DataFrame([100 * (table <= 0.05).sum() / table.count() for table in pvalues], pd.Index(CASES))
varying = varying[["lr", "corrected", "score", "gradient"]]
varying = varying.rename(columns={"corrected": "Corrected LR"})
report.table(varying, "corrected_varying", 1)
say(about(pvalues, 0.05, 2 * drawn))
if standard:
    se = standard_error(varying / 100, 2 * drawn)
    check("LR rejects too often", varying.lr, se.lr, above=6.5)
    corrected, its_se = varying["Corrected LR"], se["Corrected LR"]
    check("the corrected test is near 5%, or a little under", corrected.drop(IGNORED), its_se.drop(IGNORED), 4, 5.5)
    six = varying.drop(IGNORED)
    check("score tends to reject too seldom", six.score.mean(), se.score.max() / 6**0.5, below=4.5)
    check("gradient is too liberal in one case", six.gradient.max(), se.gradient.drop(IGNORED).max(), above=7)
    check("and too cautious in another", six.gradient.min(), se.gradient.min(), below=3)
    check("with one precision it rejects three times too often", corrected[IGNORED], its_se[IGNORED], 13, 17)

# %% [markdown]
# LR rejects too often in all six cases, and the corrected test is close to 5% in each, or a little under. Score
# tends to reject too seldom, and gradient errs both ways.
#
# The last row is a warning. The correction mends a small sample, not a wrong model: here the spreads differ but the
# model says that they do not, and the corrected test rejects about three times as often as it should.
#
# We have not simulated a varying precision in the other families, so confirm a result there by the bootstrap. For the
# periwinkles' angles, in [notebook 10](10_your_data.ipynb), its p-value is several times the corrected one.
#
# ## What follows
#
# [Notebook 08](08_other_families.ipynb#advice) gives our advice on which p-value to quote, and tries it on other designs.
#
# The corrected score and gradient tests do what they were made for: they hold the level. But they can miss a very large
# effect, so the package leaves them out. If you use one, take the monotone form, and look at LR too before you report
# that nothing was found. We compared them in four designs only, at 5%, and not in the paper's own regression.
#
# The package's tests check the correction against the exact results for the normal model, and against Lawley's formula
# worked symbolically. The sources are in [the references](../docs/references.md), with R's mdscore and SLRMss, which
# compute such corrections for generalized linear models and for symmetric linear models.

# %% tags=["hide-input"]
report.remove_leftovers()
