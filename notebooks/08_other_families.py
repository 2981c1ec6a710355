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
# # Which test, when?
#
# **Question.** This notebook goes beyond the paper. The authors prefer the score and gradient tests, for their size.
# But a test must also find an effect that is there, and above all a large one. Which test does both?
#
# **Answer.** LR does, once its p-value is mended: by [a correction](12_corrected_lr.ipynb), or where that is called
# rough, by [a bootstrap](09_bootstrap.ipynb). The paper speaks only of size and of small effects, and nothing here
# refutes it. At a moderate effect, score and gradient do as well as corrected LR, or on average a little better. With many
# rows for each coefficient and a modest dispersion, they seldom fail at all. But elsewhere the score test, and less
# often the gradient test, can miss a large effect: their power rises, and then falls again, even to zero.
#
# We first see why that happens, then count how often, and then give [our advice](#advice), with a trial of it.
# [Notebook 01](01_dispersion_models.ipynb) introduces the four tests and the families.

# %% tags=["parameters"]
families = ["von_mises", "gamma", "inverse_gaussian", "simplex"]  # of the random designs: names, or module:Class
links = ""  # one for each family, or one for all; if empty, each family's usual links
n_values = [12, 16, 24, 40, 60]  # a design's rows are drawn from these, and likewise the next two
p_values = [2, 3, 4, 6]
phi_values = [3.0, 10.0, 30.0]  # those of a gamma with the log link, to which each family's precision is matched
effect = 2.2  # a moderate effect, in standard errors, at which powers are saved; 2.2 gives one tested coefficient 60%
replications = 2_000  # under each design's null; each effect gets a sixteenth
draws = 4  # designs for each family and link
seed = 1
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
from replication.suite.parameters import read_parameters

standard = read_parameters("08_other_families", globals())

# %% tags=["hide-input"]
import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from replication import Family, Regression
from replication.errors import count, number
from replication.paper.grid import Draw, Setting
from replication.simulation import Fits, PowerCurve
from replication.simulation.workers import map_tasks
from replication.statistics import TESTS
from replication.suite.display import say, show, words
from replication.suite.figures import draw_curves, legend, panels, strip, style
from replication.suite.monte_carlo import check
from replication.suite.outputs import Report
from replication.which_test.advice import trial
from replication.which_test.designs import DesignRule, usual_models
from replication.which_test.judging import FAR_SHORT, TOLERATED, judge, scorecard, usable_effects

report = Report(output, "08_other_families")
if not links:
    MODELS = usual_models(families)
elif len(links) in (1, len(families)):
    MODELS = list(zip(families, links * len(families), strict=False))
else:
    raise ValueError(f"Give one link, or one for each of the {len(families)} families, not {len(links)}.")
for n, p in product(n_values, p_values):
    count("Each of n_values", n, count("Each of p_values", p, 2) + 2)
RULE = DesignRule(n_values, p_values, [number("Each of phi_values", phi, 0) for phi in phi_values])
number("effect", effect, 0)
count("replications", replications, 40)
count("draws", draws)
workers = {"jobs": jobs, "scheduler": scheduler}
FIVE = [*TESTS, "corrected"]
SEVEN = [*FIVE, "lr_f", "wald_f"]
LEVELS = (0.05, 0.01)

# %% [markdown]
# ## Why can a test miss a large effect?
#
# Take two groups of 16 and 4 observations, with the precision $\phi = 3$, and test that their means are equal. We use
# data without sampling noise: each group sits at evenly spaced quantiles of its distribution. Then we move the small
# group further and further from the large one. We do it twice. Angles are turned by up to 180°, and positive responses
# (inverse Gaussian) are shrunk by up to a hundred times.

# %%
GROUPS = pd.DataFrame({"Intercept": 1, "small": np.repeat([0, 1], [16, 4])})
NULL = {"small": 0}
angles = Regression(GROUPS, "von_mises", "identity")
positive = Regression(GROUPS, "inverse_gaussian", "log")

quantiles = np.concatenate([(np.arange(size) + 0.5) / size for size in (16, 4)])[:, None]
small = GROUPS[["small"]].to_numpy()
turns = np.linspace(0, 178, 90)
ratios = np.geomspace(1, 100, 90)
turned = stats.vonmises.ppf(quantiles, 3) + small * np.radians(turns)
shrunk = stats.invgauss.ppf(quantiles, ratios**-small / 3, scale=3)


# %% [markdown]
# LR compares the heights of the two fits. The score and gradient tests rely on the fit *under the null*, where one mean
# must serve both groups. Write $\tilde\phi$ for the precision estimated there, and $\tilde u$ for the small group's
# *pull*: the slope of the log-likelihood in its coefficient $\beta$, for each unit of precision. Then
#
# $$\text{score} = \tilde\phi\,\tilde u^2/\tilde k, \qquad \text{gradient} = \tilde\phi\,\tilde u\,\hat\beta,$$
#
# where $\tilde k$ is the information for each unit of precision. We follow both ingredients.


# %%
def without_noise(model: Regression, y: np.ndarray) -> pd.DataFrame:
    """The four statistics of each column of y, with the precision and the pull under the null."""
    hypothesis = model.hypothesis(NULL)
    fits = hypothesis.search(y)
    eta = hypothesis.likelihood.eta(fits.restricted.gamma)
    _, slope, _ = model.kernel.terms(model.kernel.prepare(y), eta)
    table = pd.DataFrame(fits.statistics.T, columns=TESTS)
    return table.assign(precision=fits.restricted.phi, pull=np.abs((small * slope).sum(axis=0)))


by_turn = without_noise(angles, turned).set_axis(turns)
by_ratio = without_noise(positive, shrunk).set_axis(ratios)

# %% tags=["hide-input"]
CRITICAL = stats.chi2.isf(0.05, 1)
figure, (top, bottom) = panels(2, 2, 5, sharex="col", height_ratios=[3, 2])
for upper, lower, table in zip(top, bottom, (by_turn, by_ratio), strict=True):
    for test in TESTS:
        upper.plot(table[test], **style(test, marker=""))
    upper.axhspan(0, CRITICAL, color="0.9", zorder=0, label="Not significant at 5%")
    upper.set(ylim=(0, 30))
    lower.plot(table.pull, color="0.45", linestyle="--")
    lower.plot(table.precision, color="0.2")
    lower.set(ylim=(0, 6.2))
    at = table.index[48]
    for name, label in [("pull", r"pull $|\tilde u|$"), ("precision", r"precision $\tilde\phi$")]:
        lower.annotate(label, (at, table[name][at]), xytext=(0, 9), textcoords="offset points")
top[0].set(title="Angles", ylabel="Statistic")
top[1].set(title="Positive responses")
bottom[0].set(xlabel="The small group is turned by (degrees)", xticks=range(0, 181, 45), ylabel="Under the null")
bottom[1].set(xlabel="The small group's mean is divided by", xscale="log")
bottom[1].set_xticks([1, 3, 10, 30, 100], ["1", "3", "10", "30", "100"])
legend(figure)
report.figure(figure, "turning_down", "As the effect grows, LR keeps rising, but score and gradient turn down.")

for table in (by_turn, by_ratio):
    last = table.iloc[-1]
    assert last.lr > 4 * CRITICAL > CRITICAL > max(last.score, last.gradient), "At the far end both miss what LR finds."
    assert last.precision < table.precision.iloc[0] / 2, "The precision under the null falls."
assert by_turn.pull.iloc[-1] < 0.1 * by_turn.pull.max(), "Opposite angles pull neither way."
assert by_ratio.pull.iloc[-1] < 1.2 * by_ratio.pull[by_ratio.index >= 10].iloc[0], "The pull levels off."

# %% [markdown]
# Near the null the four statistics agree. Further out, score and gradient turn down, and at the far end they call the
# plainest difference of all not significant. There are two causes, which the lower panels show.
#
# - **The null fit takes the effect for noise.** One mean fits both groups badly, so $\tilde\phi$ falls, and both
#   statistics are multiplied by it. For the positive responses it falls almost to zero.
# - **The pull does not keep growing.** A positive response cannot lie more than 100% below its mean, so its pull levels
#   off. An angle pulls by the sine of its distance, so a group that points the opposite way pulls neither left nor
#   right.
#
# Here the gradient statistic lasts longer, since its factor $\hat\beta$ does grow. LR does not turn down, because a bad null fit is the
# very thing that it measures. In the normal linear model the pull grows just fast enough to offset $\tilde\phi$, and
# neither statistic turns down. That the score test can fail so is not new: see [Freedman (2007)](../docs/references.md).
#
# ### Whole power curves
#
# Now with noise. The top row has the same two groups, in three families. The bottom row is the paper's own design of 50
# angles, with $p = 4$ and $\phi = 3$, for three draws of its covariates; one of its two tested slopes moves.
# `power_curve` simulates a design at effects of up to 16 standard errors each way, or nearly to the edge of the model's
# range. Its fits search from many starts, as a user's do, unless the likelihood has one peak.

# %%
truth = {"Intercept": 0, "small": 1}  # the curve runs from the null through these values
EXAMPLES = {
    "Angles, 16 and 4": (angles, truth, NULL),
    "Inverse Gaussian, 16 and 4": (positive, truth, NULL),
    "Gamma, 16 and 4": (Regression(GROUPS, "gamma", "log"), truth, NULL),
}
for index in range(3):
    draw = Draw(Setting(n=50, p=4, phi=3), seed, index, replications)
    EXAMPLES[f"The paper's design, draw {index + 1}"] = draw.model(), draw.truth | {"x4": 1}, draw.null

per_effect = replications // 8
options = {"replications": per_effect, "corrected": True, "progress": False} | workers
examples = {}
with warnings.catch_warnings(action="ignore"):  # of failed fits, which are counted below
    for place, (name, (model, coef, null)) in enumerate(EXAMPLES.items()):
        examples[name] = model.power_curve(coef, 3, null, seed=10 * seed + place, **options)

# %% tags=["hide-input", "nbval-ignore-output"]
powers = {name: 100 * curve.rejection_rate().loc[usable_effects(curve)] for name, curve in examples.items()}
records = pd.concat(powers, names=["design"])
records["coefficient"] = [examples[name].coef.loc[at].iloc[-1] for name, at in records.index]
report.save(records, "example_curves")

figure, axes = panels(2, 3, 4.8, sharey=True)
for panel, (name, power) in zip(axes.flat, powers.items(), strict=True):
    draw_curves(panel, power / 100)
    panel.set(title=name, xlabel="")
    panel.tick_params(labelsize=7.5)
figure.supxlabel("Effect, in standard errors at the null (the axis is stretched near zero)", size=9)
figure.supylabel("Power at the 5% level (%)", size=9)
legend(figure)
report.figure(figure, "whole_curves", "Whole power curves. Those of score and gradient can fall back at large effects.")
studies = [study for curve in examples.values() for study in curve.studies.values()]
POWER_SE = 50 / per_effect**0.5
turn_se, log_se, _, *slope_se = (curve.coef.loc[1].iloc[-1] for curve in examples.values())
say(
    f"Each point has {per_effect:,} samples, and a standard error of up to {POWER_SE:.0f} points. An effect of 8 standard "
    f"errors is a turn of {np.degrees(8 * turn_se):.0f}° in the first panel, a ratio of means of {np.exp(8 * log_se):.0f} "
    f"in the next two, and a slope of about {8 * np.mean(slope_se):.0f} in the paper's design, whose other slopes are 0 or 1. "
    f"In all, {sum(study.failures for study in studies):,} samples had a failed fit, and "
    f"{sum(study.statistics.corrected.isna().sum() for study in studies):,} more had no correction. The rates leave those out."
)
if standard:
    for name, end in [("Angles, 16 and 4", -1), ("Inverse Gaussian, 16 and 4", 0)]:
        far = powers[name].iloc[end]
        check("corrected LR finds the largest effect", far.corrected, 1, above=95)
        check("score misses it more often than not", far.score, POWER_SE, below=40)
    check("score collapses in the gamma", powers["Gamma, 16 and 4"].score.iloc[0], POWER_SE, below=20)
    fall = pd.DataFrame([power.iloc[0] for power in list(powers.values())[3:]])
    check("score falls back in the paper's design too", (fall.corrected - fall.score).max(), POWER_SE, above=25)

# %% [markdown]
# Against the largest effects the score test falls back in every panel, and gradient in all but the gamma. Those effects
# are very large in the gamma, and in the paper's design. But for the inverse Gaussian, score is far behind from two
# standard errors on. Against a large positive slope in the paper's design, *no* test does well, and corrected LR falls
# behind plain LR. Those angles crowd towards 180°, where the link is flat, so the data say little.
#
# ### How far out is the paper's expansion a guide?
#
# The paper approximates each power by [a series about the null](02_coefficients.ipynb). Far out its powers all tend to
# 100%, so it cannot show a collapse. The table gives its error in the same designs, in points: the mean over the
# four tests and the two directions. Noise alone would give up to about 2.5.


# %% tags=["hide-input", "nbval-ignore-output"]
def errors_of_the_expansion(name: str) -> pd.Series:
    (model, _, null), coef, power = EXAMPLES[name], examples[name].coef, powers[name]
    with warnings.catch_warnings(action="ignore"):  # that it may mislead, which is what we measure
        expanded = {at: model.local_power(coef.loc[at], 3, null).power for at in power.index if at}
    error = (100 * pd.DataFrame(expanded).T - power[TESTS]).dropna().abs().mean(axis=1)
    bands = pd.cut(np.abs(error.index), [0, 1, 2, 4, np.inf], labels=["1 se", "2 se", "3 or 4 se", "Further"])
    return error.groupby(bands, observed=False).mean()


errors = pd.DataFrame({name: errors_of_the_expansion(name) for name in EXAMPLES}).T
report.table(errors.set_axis(list(errors.columns), axis=1), "reach_of_the_expansion", 0)
if standard:
    check("it is within about five points at one standard error", errors["1 se"], POWER_SE / 2, below=5)
    check("it can be twenty points out at three or four", errors["3 or 4 se"].max(), POWER_SE / 2, above=18)

# %% [markdown]
# It is a guide out to about one standard error. At two it can be ten points out, and beyond that twenty, though it
# holds longer in the gamma and for the two groups of angles. That is no fault of the paper, whose subject is local power.
#
# ## How often does that matter?
#
# We chose those examples to fail. So now we draw designs at random, four for each of eight models. The models are the
# von Mises (tan-half and identity links), the gamma (log, inverse and identity), the inverse Gaussian (log and inverse)
# and the simplex (logit). Each choice below is made with equal chances.
#
# | | The rule |
# |---|---|
# | Rows $n$, and coefficients $p$ | 12, 16, 24, 40 or 60; and 2, 3, 4 or 6, with the intercept |
# | Dispersion | that of a gamma with $\phi$ = 3, 10 or 30, whose coefficient of variation is 58, 32 or 18%. Another family gets the $\phi$ that makes a row as informative |
# | Tested coefficients | one or, if $p > 2$, several: two or three. The effect is in the last of them |
# | Their covariates | equal groups; unequal groups, where each but the first has a fifth of the rows; uniform; or skewed (exponential) |
# | The other covariates | uniform. Under the null, $\eta$ runs from 0.5 to 1.5 with the first of them, on the family's default link |
#
# Two more tests join in, since a user of R can have them with no special software. Both are referred to $F_{q,n-p}$,
# where $q$ coefficients are tested, and both are exact in the normal linear model. A study takes a test of our own as a
# function, which gets the fits of many samples and returns their p-values. The first transforms LR.


# %%
def lr_as_f(fits: Fits) -> np.ndarray:
    n, p, q = len(fits.y), fits.coef.shape[1], fits.df
    return stats.f.sf(np.expm1(fits.statistic["lr"] / n) * (n - p) / q, q, n - p)


# %% [markdown]
# The second gives Wald Pearson's estimate of the dispersion, in place of $1/\hat\phi$. For one coefficient it is the $t$
# test that `summary(glm(...))` prints.


# %%
def wald_as_f(family: Family, fits: Fits) -> np.ndarray:
    n, p, q = len(fits.y), fits.coef.shape[1], fits.df
    slope = family.derivatives(fits.y, fits.theta)[0]
    curvature = -family.expectations(fits.theta, fits.phi)[0]
    pearson = np.sum(slope**2 / curvature, axis=0) / (n - p)  # in a GLM, each term is (y - mu)^2 / V
    return stats.f.sf(fits.statistic["wald"] / fits.phi / pearson / q, q, n - p)


# %% [markdown]
# Each test is used as it comes, with no simulated critical value. `judge` then looks for two faults.
#
# - A test is **too liberal** if its size exceeds 1.4 times the level: 7%, for a test at 5%.
# - Its *shortfall* is its largest loss of power, anywhere on the curve, to a test whose size is within that limit, or to
#   LR with its exact critical value. If at some effect it has 30% where such a rival has 90%, and nowhere does worse,
#   that is 60 points. It is **far short** if that exceeds 20 points.
#
# Either limit must be passed by two standard errors. The largest of many noisy losses would overstate, so half of the
# samples choose where a shortfall lies, and the other half measure it. A shortfall is a worst case, so we also look at a
# moderate effect.


# %%
def random_curve(task: tuple[int, int]) -> tuple[dict, PowerCurve]:
    rng = np.random.default_rng([seed, *task])
    model, coef, phi, null, features = RULE.draw(*MODELS[task[0]], rng)
    line = model.line(coef, phi, null)
    under_null = replications * (2 if model.likelihood.unimodal else 1)  # with no search, the fits are quick
    options = {
        "effects": line.effects_with(*filter(line.allows, [-effect, effect])),
        "replications": lambda at: max(under_null // 16, 10) if at else under_null,
        "corrected": True,
        "tests": {"lr_f": lr_as_f, "wald_f": partial(wald_as_f, model.family)},
    }
    return features, model.power_curve(coef, phi, null, seed=int(rng.integers(2**53)), progress=False, **options)


with warnings.catch_warnings(action="ignore"):  # of failed fits and missing corrections, which are counted below
    features, curves = zip(*map_tasks(random_curve, product(range(len(MODELS)), range(draws)), **workers), strict=True)
verdicts = {(design, level): judge(curve, level) for design, curve in enumerate(curves) for level in LEVELS}
verdicts = pd.concat(verdicts, names=["design", "level"])

# %% tags=["hide-input", "nbval-ignore-output"]
designs = pd.DataFrame(features).rename_axis("design")
report.save(verdicts.join(designs), "test_by_design")

designs["name"] = [
    f"{number + 1}. {row.family}, {row.link}, {row.layout}, n = {row.n}, p = {row.p}, q = {row.tested}, gamma φ = {row.gamma_phi}"
    for number, row in designs.iterrows()
]
at_five = {design: curve.rejection_rate().loc[usable_effects(curve).union([0])] for design, curve in enumerate(curves)}
at_five = 100 * pd.concat(at_five, names=["design", "effect"])
sizes = at_five.xs(0, level="effect")
moderate = at_five[np.abs(at_five.index.get_level_values("effect")) == effect].groupby("design")
worse_way = moderate.min()[moderate.size() == 2]  # empty where the effect leaves the model's range one way
for table, name in [(sizes, "size"), (worse_way.reindex(sizes.index), "power")]:
    report.table(table.rename(index=designs["name"]), f"other_families_{name}", 1, shown=False)

figure, axes = panels(2, 2, 5.2, sharey=True, sharex="col")
for (left, right), level in zip(axes, LEVELS, strict=True):
    own = verdicts.xs(level, level="level")
    noise = 2 * np.sqrt((1 - level) / (level * replications))
    left.axvspan(1 - noise, 1 + noise, color="0.9", zorder=0)
    left.axvline(TOLERATED, color="0.5", linewidth=0.7)
    strip(left, (own["size"] / level).unstack()[SEVEN])
    right.axvline(100 * FAR_SHORT, color="0.5", linewidth=0.7)
    strip(right, 100 * own["shortfall"].unstack()[SEVEN])
    left.set(title=f"Size at the {100 * level:g}% level")
    right.set(title=f"Shortfall at the {100 * level:g}% level")
left.set(xlabel="Size, as a multiple of the level")
right.set(xlabel="Largest loss of power (points)")
report.figure(figure, "random_designs", "The size and the shortfall of seven tests, with a point for each design.")

studies = [study for curve in curves for study in curve.studies.values()]
missing = sum(study.statistics.corrected.isna().sum() for study in studies)
say(
    f"*Each point is one of {len(designs)} designs. An exact test would fall within the grey band at least 19 times in 20. A "
    f"shortfall of 10 to 50 points has a standard error of about {100 * verdicts.se[verdicts.shortfall.between(0.1, 0.5)].median():.0f}.* "
    f"Of {sum(study.replications for study in studies):,} samples, {sum(study.failures for study in studies):,} had a "
    f"failed fit and are left out, as are {len(studies) - len(at_five)} of the {len(studies)} points on the curves, where "
    f"over a tenth failed. Corrected LR is taken here whether or not it is called rough. It was missing in {missing:,} "
    "samples, which its rates leave out."
)

# %% [markdown]
# The table gives medians and counts, since noise would set a worst case. A count of 0 means no clear fault: at 5%, a
# size of 7.5% would usually go uncounted.

# %% tags=["hide-input", "nbval-ignore-output"]
report.table(scorecard(verdicts), "which_test", 1)

# %% [markdown]
# LR and Wald often reject too many true nulls. Score and gradient are much nearer their level, as the authors found.
# But they fall far short in some designs, score more often, and both more often at 1%. In these designs, corrected LR and
# LR as F do well on both counts. A shortfall of a few points says little, since a rival may reject up to 1.4 times the level.
#
# These are the designs in which some test fell far short at 5%, with the shortfalls in points. One that is just over 20
# may not pass the margin of two standard errors.

# %% tags=["hide-input", "nbval-ignore-output"]
flags = verdicts[["liberal", "short"]]
far_short = flags.short.xs(0.05, level="level").groupby("design").any()
shortfall = 100 * verdicts.shortfall.xs(0.05, level="level").unstack()[SEVEN]
show(shortfall[far_short].rename(index=designs["name"]).rename_axis(index=None, columns=None), 0)

behind = worse_way.sub(worse_way.corrected, axis=0).mean()
clear = verdicts[flags.short].query("test == 'score'")
say(
    f"At a moderate effect the tests differ much less. At {effect:g} standard errors, in its worse direction and at 5%, "
    f"score's power is on average {behind.score:+.0f} points from corrected LR's, and gradient's {behind.gradient:+.0f}. "
    f"Of score's {len(clear)} large shortfalls at the two levels, {(clear.effect.abs() > 4).sum()} are at their worst beyond 4 standard errors."
)

roomy = designs.index[(designs.n >= 6 * designs.p) & (designs.gamma_phi >= 10)]
counts = flags.loc[roomy].groupby(["level", "test"]).sum()
say(
    f"In the authors' favour: {len(roomy)} designs have six or more rows for each coefficient, and φ of 10 or more. At "
    f"5%, gradient was too liberal in {counts.liberal[0.05, 'gradient']} of them, and far short in "
    f"{counts.short[0.05, 'gradient']}. For score the counts are {counts.liberal[0.05, 'score']} and "
    f"{counts.short[0.05, 'score']}."
)
if standard:
    ahead = worse_way.sub(worse_way.corrected, axis=0)[["score", "gradient"]]
    check("at a moderate effect score and gradient do as well or better", ahead.mean(), ahead.sem(), above=0)
    faulty = counts.loc[0.05].loc[["score", "gradient"]] / len(roomy)
    check("in the roomy designs they seldom fail", faulty, np.sqrt(0.05 * 0.95 / len(roomy)), below=0.05)
    share = flags.groupby(["level", "test"]).mean()
    se = np.sqrt(0.1 * 0.9 / len(designs))  # of a share of the designs near a tenth, over seeds
    safe = share.loc[:, ["corrected", "lr_f"], :]
    check("corrected LR and LR as F are seldom too liberal or far short", safe, se / 2, below=0.05)
    check("LR and Wald are often too liberal", share.liberal[0.05][["lr", "wald"]], se, above=0.35)
    check("score falls far short in many designs at 1%", share.short[0.01, "score"], se, above=0.3)
    assert share.short[0.05, "score"] > share.short[0.05, "corrected"], "Score falls far short more often."

# %% [markdown]
# ### Where Wald's trouble is only the link's
#
# Wald has two faults. Much of its excess size is the price of estimating $\phi$, which the F form removes. It can also
# lose power against large effects, as [Hauck and Donner](../docs/references.md) found for logistic regression. That
# depends on the link. For two groups the link is only a way of writing the same model, so we can try two links on the
# very same data, again without noise.

# %%
raised = stats.invgauss.ppf(quantiles, 5**small / 3, scale=3)[:, 0]  # the small group has five times the mean
on_two_links = {
    f"{words(link).capitalize()} link": Regression(GROUPS, "inverse_gaussian", link).test(raised, NULL).statistic
    for link in ("log", "inverse")
}
show(pd.DataFrame(on_two_links).T, 1)

# %% [markdown]
# LR and score do not change. Wald more than doubles, and gradient moves a little. So where Wald loses power, another
# link may restore it. No link can mend score in this way.
#
# ## Advice
#
# This is for tests of coefficients, in a small sample of a continuous response.
#
# > **Use LR. Take its corrected p-value, unless that is called rough or is missing; then take the bootstrap's.**
#
# In Python that is `corrected_pvalue`, unless `correction_note` says something, and then `bootstrap_pvalue["lr"]` from
# `test(..., bootstrap=999)`. A correction is called *rough* in two cases, and the note says which.
#
# - **Its factor is far from the normal linear model's:** under 0.8 or over 1.25 times it. This is where the correction tends
#   to cost power.
# - **The likelihood has a rival peak:** the search saw a second maximum, with or without the null, within 10 of the highest
#   in twice the log-likelihood. This is where the correction [rejects too often](09_bootstrap.ipynb).
#
# We chose that rule from among about twenty, on about a hundred designs that do not appear here.
#
# ### A trial of it
#
# We fixed the advice and the rule, and then ran them once, with 99 bootstrap samples, on two sets of designs.
#
# - **Fresh designs,** drawn by the rule above with another seed, from all ten families, with up to 8 coefficients and a
#   coefficient of variation of up to 100%. Each has 1,000 samples under the null, and 100 at effects of 3 and 6 standard
#   errors each way, or at the edge of its range. With one peak it has four times as many.
# - **The rows of the paper's Table 2,** each on one new draw of the covariates, with 1,000 samples under the null.
#
# That is too slow for a notebook, so we read [its results](../docs/benchmarks.md#which-test-to-use). The table counts the
# designs with each fault, at the 5% level. Noise raises a largest size by a point or two.

# %% tags=["hide-input"]
tried = trial()
in_fresh, in_paper = (tried.query(f"level == 0.05 and source == '{source}'") for source in ("fresh", "paper"))
card = {}
for part, name in [(in_fresh, "{} fresh designs"), (in_paper, "The paper's {} rows")]:
    by_test, heading = part.groupby("test", sort=False), name.format(part.design.nunique())
    card[heading, "Too liberal"] = by_test.liberal.sum()
    card[heading, "Largest size (%)"] = 100 * by_test["size"].max()
    if part is in_fresh:
        card[heading, "Far short"] = by_test.short.sum()
report.table(pd.DataFrame(card).loc[[*TESTS, "lr_f", "corrected", "advised"]].rename_axis(None), "advice_trial", 1)

advised, advised_in_paper = (part[part.test == "advised"] for part in (in_fresh, in_paper))
costliest = advised.loc[advised.shortfall.idxmax()]
say(
    f"As advised, the sizes ran from {100 * advised['size'].min():.1f} to {100 * advised['size'].max():.1f}% in the fresh designs, "
    f"and from {100 * advised_in_paper['size'].min():.1f} to {100 * advised_in_paper['size'].max():.1f}% in the paper's rows. "
    f"Under the null the bootstrap was needed for {advised.rough.mean():.0%} of the fresh designs' samples, and for none in "
    f"{(advised.rough == 0).sum()} of those designs. In the paper's rows it was needed for {advised_in_paper.rough.mean():.0%}. "
    f"The largest shortfall was {100 * costliest.shortfall:.0f} points (se {100 * costliest.se:.0f}), for {costliest.family} "
    f"responses with the {costliest.link} link, {costliest.n:g} rows and {costliest.p:g} coefficients."
)
assert not tried.liberal[tried.test == "advised"].any(), "The text says that the advice was never too liberal."
assert advised.short.sum() == 1 and not in_fresh.short[in_fresh.test == "corrected"].any(), "The text counts these."
assert list(in_fresh.design[in_fresh.liberal & (in_fresh.test == "corrected")]) == [costliest.design], (
    "It is one design."
)

# %% [markdown]
# - **The advice was not clearly too liberal in any design,** at 5% or at 10%. With 1,000 samples, a true size of up to
#   about 8% could have escaped that count. We did not try smaller levels.
# - **It can have little power.** It fell far short in one design, of angles with many peaks. But that loss was to LR with
#   a critical value that knows the true nuisance parameters, which [notebook 09](09_bootstrap.ipynb) finds to be no 5% test
#   there. The trial's curves are coarser than those above, so it finds fewer shortfalls, and it has none for the paper's rows.
# - **Corrected LR alone did nearly as well.** In the fresh designs it was too liberal in that one design only, and never far
#   short. The bootstrap matters where there are many peaks, as there and in the paper's hardest rows.
# - **Referring LR to F is no substitute.** It did well in the designs above, but in the paper's own rows it was too liberal
#   far more often than the authors' score test.
# - **Of the four plain tests, score was least often too liberal,** as the authors found. Gradient came next, but was too liberal in
#   many of the paper's rows, as its design is stated and with fits that search. If you use either, look at LR too. Where LR is far larger, do not read their p-values as evidence of no effect.
#
# The corrections of score and gradient mend their size, [but not their collapse](12_corrected_lr.ipynb). All our designs
# are correctly specified: no test here protects against a wrong model.
# [Notebook 14](14_your_design.ipynb) runs the study on a design of your own.

# %% tags=["hide-input"]
report.remove_leftovers()
