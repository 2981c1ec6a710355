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
# **Answer.** [The corrected LR test](12_corrected_lr.ipynb) is the best default that we found, though it too can fail in
# extreme designs. The score test, and less often the gradient test, can miss a large effect: their power rises,
# and then falls again, even to zero. The paper speaks only of size and of small effects, and nothing here refutes it.
#
# We first see why that happens, then count how often, and then give advice.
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
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from replication import Regression
from replication.errors import count, number
from replication.paper.grid import Draw, Setting
from replication.simulation.workers import map_tasks
from replication.statistics import TESTS
from replication.suite.curves import Line, Point
from replication.suite.display import say, show, words
from replication.suite.figures import effect_axis, legend, panels, strip, style
from replication.suite.monte_carlo import check
from replication.suite.outputs import Report
from replication.suite.random_designs import Rule, usual_models
from replication.suite.seven_tests import LEVELS, SEVEN, Curves, faults, sample_sizes, scorecard, simulate_curves

report = Report(output, "08_other_families")
if not links:
    MODELS = usual_models(families)
elif len(links) in (1, len(families)):
    MODELS = list(zip(families, links * len(families), strict=False))
else:
    raise ValueError(f"Give one link, or one for each of the {len(families)} families, not {len(links)}.")
for n, p in product(n_values, p_values):
    count("Each of n_values", n, count("Each of p_values", p, 2) + 2)
RULE = Rule(n_values, p_values, [number("Each of phi_values", phi, 0) for phi in phi_values])
number("effect", effect, 0)
count("replications", replications, 40)
count("draws", draws)
workers = {"jobs": jobs, "scheduler": scheduler}
FIVE = [*TESTS, "corrected"]

# %% [markdown]
# ## 1. Why can a test miss a large effect?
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
# Here the gradient statistic lasts longer, since its factor $\hat\beta$ does grow. LR is safe, because a bad null fit is the
# very thing that it measures. In the normal linear model the pull grows just fast enough to offset $\tilde\phi$, and
# neither statistic turns down.
#
# ### Whole power curves
#
# Now with noise. The top row has the same two groups, in three families. The bottom row is the paper's own design of 50
# angles, with $p = 4$ and $\phi = 3$, for three draws of its covariates; one of its two tested slopes moves.
# The horizontal axis is stretched near zero, to leave room for the small effects.


# %% tags=["hide-input"]
def two_groups(model: Regression) -> Line:
    null = pd.Series({"Intercept": 0.0, "small": 0.0})
    return Line(model, {"null": NULL}, Point(null, 3), Point(null + (null.index == "small"), 3))


def papers_design(index: int) -> Line:
    draw = Draw(Setting(n=50, p=4, phi=3), seed, index, replications)
    null = pd.Series(draw.truth)
    return Line(draw.model(), draw.tested, Point(null, 3), Point(null + (null.index == "x4"), 3))


EXAMPLES = {
    "Angles, 16 and 4": two_groups(angles),
    "Inverse Gaussian, 16 and 4": two_groups(positive),
    "Gamma, 16 and 4": two_groups(Regression(GROUPS, "gamma", "log")),
} | {f"The paper's design, draw {index + 1}": papers_design(index) for index in range(3)}
per_effect = replications // 8


def example_curves(place: int) -> Curves:
    line = list(EXAMPLES.values())[place]
    return simulate_curves(line, dict.fromkeys([0, *line.effects()], per_effect), np.random.default_rng([seed, place]))


examples = dict(zip(EXAMPLES, map_tasks(example_curves, range(len(EXAMPLES)), **workers), strict=True))
powers = {name: 100 * found.power.loc[0.05] for name, found in examples.items()}
records = pd.concat(powers, names=["design"])[FIVE]
records["coefficient"] = [EXAMPLES[name].at(at).coef.iloc[-1] for name, at in records.index]
report.save(records, "example_curves")

# %% tags=["hide-input", "nbval-ignore-output"]
figure, axes = panels(2, 3, 4.8, sharey=True)
for panel, (name, power) in zip(axes.flat, powers.items(), strict=True):
    for test in FIVE:
        panel.plot(power[test], **style(test, markersize=2.5, linewidth=1.1))
    effect_axis(panel)
    panel.set(title=name, xlabel="", ylim=(0, 103))
    panel.tick_params(labelsize=7.5)
figure.supxlabel("Effect, in standard errors at the null", size=9)
figure.supylabel("Power at the 5% level (%)", size=9)
legend(figure)
report.figure(figure, "whole_curves", "Whole power curves. Those of score and gradient can fall back at large effects.")
POWER_SE = 50 / per_effect**0.5
turn_se, log_se, _, *slope_se = (line.at(1).coef.iloc[-1] for line in EXAMPLES.values())
say(
    f"Each point has {per_effect:,} samples, and a standard error of up to {POWER_SE:.0f} points. An effect of 8 standard "
    f"errors is a turn of {np.degrees(8 * turn_se):.0f}° in the first panel, a ratio of means of {np.exp(8 * log_se):.0f} "
    f"in the next two, and a slope of about {8 * np.mean(slope_se):.0f} in the paper's design, whose other slopes are 0 or 1."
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
def errors_of_the_expansion(line: Line, power: pd.DataFrame) -> pd.Series:
    with warnings.catch_warnings(action="ignore"):  # that it may mislead, which is what we measure
        expanded = {at: line.model.local_power(*line.at(at), **line.tested).power for at in power.index if at}
    error = (100 * pd.DataFrame(expanded).T - power[TESTS]).dropna().abs().mean(axis=1)
    bands = pd.cut(np.abs(error.index), [0, 1, 2, 4, np.inf], labels=["1 se", "2 se", "3 or 4 se", "Further"])
    return error.groupby(bands, observed=False).mean()


errors = pd.DataFrame({name: errors_of_the_expansion(EXAMPLES[name], powers[name]) for name in EXAMPLES}).T
report.table(errors.set_axis(list(errors.columns), axis=1), "reach_of_the_expansion", 0)
if standard:
    check("it is within about five points at one standard error", errors["1 se"], POWER_SE / 2, below=5)
    check("it can be twenty points out at three or four", errors["3 or 4 se"].max(), POWER_SE / 2, above=18)

# %% [markdown]
# It is a guide out to about one standard error. At two it can be ten points out, and beyond that twenty, though it
# holds longer in the gamma and for the two groups of angles. That is no fault of the paper, whose subject is local power.
#
# ## 2. How often does that matter?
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
# Two more tests join in, since a user of R can have them with no special software. With $q$ tested coefficients, both
# are referred to $F_{q,\,n-p}$, and both are exact in the normal linear model.
#
# - **LR as F** is $(e^{\mathrm{LR}/n} - 1)(n - p)/q$.
# - **Wald as F** is Wald over $q$, with Pearson's estimate of the dispersion. For one coefficient it is the $t$ test
#   that `summary(glm(...))` prints.
#
# Each test is used as it comes, with no simulated critical value, and is judged twice.
#
# - It *holds its level* if its size is at most 1.4 times the level: 7% for a test at 5%.
# - Its *shortfall* is its largest loss of power, anywhere on the curve, to a test that holds its level, or to LR with its
#   exact critical value. If at some effect it has 30% where such a rival has 90%, and nowhere does worse, that is 60 points.
#
# The curve runs to 16 standard errors each way, or nearly to the edge of the model's range. So the shortfall does not
# depend on a choice of one effect. It is a worst case, and we also look at a moderate effect below.
#
# Where a likelihood can have several peaks, a user's fit *searches* from many starts, which is slow. So at each point we
# fit a tenth of the samples both by a search and by a climb from the true values. If any differ, all are searched.


# %%
def random_design(task: tuple[int, int]) -> tuple[dict, Curves]:
    model, draw = task
    rng = np.random.default_rng([seed, model, draw])
    line, features = RULE.draw(*MODELS[model], rng)
    moderate = [at for at in (-effect, effect) if line.allows(at)]
    others = [at for at in line.effects() if not np.isclose(at, moderate, atol=0.25).any()]
    return features, simulate_curves(line, sample_sizes(line, moderate + others, replications), rng)


found = map_tasks(random_design, product(range(len(MODELS)), range(draws)), **workers)

# %% tags=["hide-input", "nbval-ignore-output"]
designs = pd.DataFrame([features for features, _ in found]).rename_axis("design")
verdicts = pd.concat(dict(enumerate(curves.verdicts for _, curves in found)), names=["design"])
samples = pd.concat(dict(enumerate(curves.samples for _, curves in found)), names=["design"])
power = pd.concat(dict(enumerate(curves.power for _, curves in found)), names=["design"])
report.save(verdicts.join(faults(verdicts)).join(designs), "test_by_design")

designs["name"] = [
    f"{number + 1}. {row.family}, {row.link}, {row.layout}, n = {row.n}, p = {row.p}, q = {row.tested}, gamma φ = {row.gamma_phi}"
    for number, row in designs.iterrows()
]
at_five = 100 * power.xs(0.05, level="level")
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
    left.axvline(1.4, color="0.5", linewidth=0.7)
    strip(left, (own["size"] / level).unstack()[SEVEN])
    right.axvline(20, color="0.5", linewidth=0.7)
    strip(right, 100 * own["shortfall"].unstack()[SEVEN])
    left.set(title=f"Size at the {100 * level:g}% level")
    right.set(title=f"Shortfall at the {100 * level:g}% level")
left.set(xlabel="Size, as a multiple of the level")
right.set(xlabel="Largest loss of power (points)")
report.figure(figure, "random_designs", "The size and the shortfall of seven tests, with a point for each design.")

totals = samples.sum()
left_out = len(samples) - len(at_five)
say(
    f"*Each point is one of {len(designs)} designs. An exact test would fall within the grey band at least 19 times in 20. A "
    f"shortfall of 10 to 50 points has a standard error of about {100 * verdicts.se[verdicts.shortfall.between(0.1, 0.5)].median():.0f}.* "
    f"Of {totals.drawn:,} samples, {totals.failed:,} had a failed fit and are left out, as are {left_out} of the "
    f"{len(samples)} points on the curves, where over a tenth failed. The correction met one of its limits, or could not be computed, in "
    f"{totals.rough:,}; where there was none, LR stood in. The fits were searched at {(samples.searched > 0).sum()} points."
)

# %% [markdown]
# The largest of many noisy losses would overstate. So half of the samples choose where a shortfall lies, and the other
# half measure it. For the same reason the table gives medians and counts, and no worst case. A test is *too liberal* in a
# design if its size passes 1.4 times the level, and *far short* if its shortfall passes 20 points, each by two standard
# errors. So a count of 0 means no clear fault: at 5%, a size of 7.5% would usually go uncounted.

# %% tags=["hide-input", "nbval-ignore-output"]
report.table(scorecard(verdicts), "which_test", 1)

# %% [markdown]
# LR and Wald often reject too many true nulls. Score and gradient are much nearer their level, as the authors found.
# But they fall far short in some designs, score more often, and both more often at 1%. Corrected LR and LR as F do well
# on both counts. A shortfall of a few points says little, since a rival may reject up to 1.4 times the level.
#
# These are the designs in which some test fell far short at 5%, with the shortfalls in points.

# %% tags=["hide-input", "nbval-ignore-output"]
flags = faults(verdicts)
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
# ## 3. Advice
#
# This is for tests of coefficients in small samples of a continuous response.
#
# 1. **Use the corrected LR test.** In these designs it held its level, and seldom fell far short.
# 2. **Without our software, refer LR to F.** It did about as well. Plain LR and plain Wald reject too often.
# 3. **Score and gradient mostly serve well at 5%, with six or more rows for each coefficient and a coefficient of
#    variation of up to a third.** Elsewhere, and at smaller levels, either can miss a plain effect. If LR is far larger
#    than they are, do not read their p-values as evidence of no effect.
# 4. **Where it fails:** with a very high dispersion, or two or fewer rows for each coefficient. There corrected LR can
#    reject too often, as in [the paper's hardest design](12_corrected_lr.ipynb), or lose much power. The package does not
#    always call it *rough* there. Try [a bootstrap](09_bootstrap.ipynb), and simulate your design.
#
# We wrote this advice from the designs above, and then tried it on [200 others](../docs/benchmarks.md#which-test-to-use),
# many of them harder. At 5%, corrected LR was too liberal in 1 of them and far short in 8, all of the kind in point 4.
# For LR as F the counts were 8 and 3, for gradient 51 and 47, and for score 35 and 78. That trial added the loss of power
# to point 4, and the word "mostly" to point 3.
#
# The corrections of score and gradient mend their size, [but not their collapse](12_corrected_lr.ipynb). All our designs
# are correctly specified: no test here protects against a wrong model.
# [Notebook 14](14_your_design.ipynb) runs the study on a design of your own.

# %% tags=["hide-input"]
report.remove_leftovers()
