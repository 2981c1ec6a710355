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
# # The bootstrap, where a formula fails
#
# **Question.** This notebook goes beyond the paper. [Correcting LR](12_corrected_lr.ipynb) mends its size in most
# designs, but not in all, and it can cost power. Why? And does the parametric bootstrap do better there?
#
# **Answer.** The correction describes one peak of the likelihood, and fails where there are many. The bootstrap stays
# within about two points of its level in all three of our designs, the paper's hardest among them. It can win back part of the power that the
# correction loses. But where the peaks are very many it has far less power than LR would have at its exact size. In our
# example that is the price of not knowing the other parameters.
#
# [Notebook 08](08_other_families.ipynb#advice) draws our advice from this.

# %% tags=["parameters"]
family = "von_mises"  # this and the next four give the first design of the table of sizes
link = ""  # if empty, the family's default
n = 20
p = 4
phi = 3.0
replications = 2000  # data sets for a size, shared among the draws; the slowest design gets half, and a power a tenth
draws = 10  # of the covariates
bootstrap = 19  # samples for each data set, for a size; at least 19, and one more than this should be a multiple of 20
seed = 1
jobs = -1
scheduler = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
import warnings
from functools import partial
from math import ceil

import numpy as np
import pandas as pd
from scipy import integrate, stats

from replication import Regression
from replication.errors import count
from replication.paper.grid import Draw, Setting, with_intercept
from replication.simulation import Study
from replication.simulation.study import undecided
from replication.simulation.workers import map_tasks
from replication.suite.display import notice, say, show
from replication.suite.figures import legend, panels, style
from replication.suite.monte_carlo import check
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters
from replication.which_test.advice import fresh_design, trial

standard = read_parameters("09_bootstrap", globals())
report = Report(output, "09_bootstrap")
if bootstrap < 19:
    raise ValueError(f"bootstrap must be at least 19, not {bootstrap}: fewer samples cannot give a p-value of 5%.")
if (bootstrap + 1) % 20:
    notice(f"With {bootstrap} samples an exact test has level {(bootstrap + 1) // 20 / (bootstrap + 1):.2%}, not 5%.")
per_draw = ceil(count("replications", replications) / count("draws", draws, 2))
row = Setting(n, p, phi, family=family, link=link)
workers = {"jobs": jobs, "scheduler": scheduler}

# %% [markdown]
# ## One data set on which the formula fails
#
# Take twelve angles with a low precision, whose mean direction is linear in three covariates. All the slopes are truly
# 0, and we test the last. We pick the first sample that corrected LR rejects at 5%.

# %%
rng = np.random.default_rng(0)
X = with_intercept(pd.DataFrame(rng.random((12, 3)), columns=["x2", "x3", "x4"]))
angles = Regression(X, "von_mises", "identity")
responses = rng.vonmises(0, 1.6, (12, 50))
with warnings.catch_warnings(action="ignore"):  # that the corrections are rough, which is our subject
    rejected = angles.test(responses, {"x4": 0}).corrected_pvalue <= 0.05
y = responses[:, rejected.idxmax()]

# %% [markdown]
# The *parametric bootstrap* does not assume a $\chi^2$ distribution. It draws $B$ samples from the fit under the null,
# and analyses each as the data were. If $b$ of their statistics reach the observed one, the p-value is $(b+1)/(B+1)$.
# On your own data that is one more argument to `test`.

# %% tags=["nbval-ignore-output"]
angles.test(y, {"x4": 0}, bootstrap=999, seed=1, progress=False)

# %% [markdown]
# To see what went wrong, we test many other values of that slope. Were the log-likelihood a parabola, LR would be one too.

# %% tags=["hide-input", "nbval-ignore-output"]
fit = angles.fit(y)
slopes = np.linspace(-15, 15, 61)
with warnings.catch_warnings(action="ignore"):  # of other maxima, which the figure shows
    profile = [angles.test(y, {"x4": slope}).statistic["lr"] for slope in slopes]
figure, axes = panels(height=3)
axes.plot(slopes, profile, **style("lr", marker=""))
axes.plot(
    slopes, ((slopes - fit.coef["x4"]) / fit.se["x4"]) ** 2, ":", color="0.3", label="The parabola at the estimate"
)
axes.axvline(0, color="0.7", linewidth=0.8, label="The true slope")
axes.set(xlabel="Null value of the slope (radians)", ylabel="Statistic", ylim=(0, 1.5 * max(profile)))
legend(figure)
report.figure(figure, "bootstrap_peaks", "LR against the null slope has many dips, and is far from a parabola.")
say(
    f"The estimated slopes are {', '.join(map('{:.1f}'.format, fit.coef.iloc[1:]))} radians, and φ is estimated as {fit.phi:.1f}."
)

# %% [markdown]
# Each deep dip is another peak of the likelihood. With steep slopes the fitted direction winds round the circle, and some
# winding passes near all twelve angles by chance. The full model has one more slope to wind with, so LR is large. The
# correction is an expansion about one peak, and knows nothing of this choice among many. The bootstrap samples go through
# the same search as the data, and so they meet the same choice.
#
# ## Size
#
# Does the bootstrap reject a true null just 5% of the time? `simulate(bootstrap=B)` studies the very test above. We take
# three designs, each over several draws of its covariates:
#
# - Table 3's smallest, which is mild;
# - the twelve angles above;
# - *the paper's hardest row*, where LR is most liberal: $p = 8$ and $\phi = 1.5$ in Table 2. We run its design as stated,
#   [which may not be what the authors ran](06_table2.ipynb), and our fits search as a user's do.
#
# Were LR's distribution free of the parameters, the size would be exactly 5% for $B = 19$, as for $B = 1999$. So a small
# $B$ is enough to measure a size.

# %%
DESIGNS = {  # the setting, the data sets for each draw, and whether the true coefficients are all 0
    "Mild": (row, per_draw, False),
    "Twelve angles": (Setting(12, 4, 1.6, link="identity"), per_draw, True),
    "The paper's hardest row": (Setting(50, 8, 1.5), ceil(per_draw / 2), False),
}


def under_null(name: str, index: int) -> Study:
    setting, size, is_flat = DESIGNS[name]
    draw = Draw(setting, seed, index, size)
    truth, null = (dict.fromkeys(draw.truth, 0), {"x4": 0}) if is_flat else (draw.truth, draw.null)
    options = {"fits": "search", "corrected": True, "bootstrap": bootstrap, "progress": False}
    return draw.model().simulate(truth, setting.phi, null, replications=size, seed=draw.seed, **options)


with warnings.catch_warnings(action="ignore"):  # of failed fits, which are counted below
    studies = {name: map_tasks(partial(under_null, name), range(draws), **workers) for name in DESIGNS}


# %% [markdown]
# The table has the rejection rates at the 5% level, in percent. *As advised* takes the corrected p-value unless it is
# called rough or is missing, and then the bootstrap's.


# %%
def rejections(study: Study) -> pd.DataFrame:
    """Whether each test rejects each data set, and whether its correction is rough."""
    rejected = study.statistics >= stats.chi2.isf(0.05, study.df)  # a p-value equal to the level rejects
    rough = rejected.index.isin(study.correction_notes.index)
    return rejected.assign(advised=np.where(rough, rejected.bootstrap, rejected.corrected), Rough=rough)


# %% tags=["hide-input", "nbval-ignore-output"]
found = {name: pd.concat(map(rejections, each)) for name, each in studies.items()}
SHOWN = ["lr", "score", "gradient", "corrected", "bootstrap", "advised"]
sizes = pd.DataFrame({name: 100 * table[[*SHOWN, "Rough"]].mean() for name, table in found.items()}).T
errors = np.sqrt(sizes * (100 - sizes)).div([len(table) ** 0.5 for table in found.values()], axis=0)
report.table(sizes.assign(**{"se of the bootstrap's": errors.bootstrap}), "bootstrap_size", 1)
every = [study for each in studies.values() for study in each]
lacking = sum(undecided(study, 0.05).sum() for study in every)
say(
    f"Of {sum(study.replications for study in every):,} data sets, {sum(study.failures for study in every):,} could not be "
    f"fitted, and are left out. In {lacking} more, failed bootstrap fits left too few samples to reach 5%. "
    "As in a user's test, those are not rejected."
)
if standard:
    mended = ["bootstrap", "advised"]
    check("the bootstrap is near 5%, and so is our advice", sizes[mended], errors[mended], above=3.5, below=6.5)
    check("corrected LR fails for the twelve angles", sizes.corrected.iloc[1], errors.corrected.iloc[1], above=12)
    check("nearly all its p-values are called rough in both", sizes.Rough.iloc[1:], errors.Rough.iloc[1:], above=85)
    check("corrected LR is near 5% in the mild design", sizes.corrected.iloc[0], errors.corrected.iloc[0], 4.5, 5.5)
    level_pegging = sizes.score.iloc[2] - sizes.corrected.iloc[2]
    check("score and corrected LR are alike in the paper's row", level_pegging, 1.4 * errors.score.iloc[2], 0, 0)

figure, row_of_axes = panels(1, 3, 2.7, sharey=True)
for axes, name in zip(row_of_axes, DESIGNS, strict=True):
    axes.axvline(5, color="0.5", linewidth=0.7)
    for place, test in enumerate(SHOWN):
        axes.errorbar(sizes.loc[name, test], place, xerr=2 * errors.loc[name, test], **style(test, linestyle=""))
    axes.set(title=name, xlim=(0, None))
axes.set_yticks(range(len(SHOWN)), [style(test)["label"] for test in SHOWN])
axes.invert_yaxis()
figure.supxlabel("True nulls rejected at the 5% level (%), ± 2 se", size=9)
report.figure(figure, "bootstrap_size", "The sizes of six tests in three designs. The bootstrap's is near 5% in all.")

# %% [markdown]
# The bootstrap is within about two points of 5% in all three, and so is our advice. It is not exact, since it draws from
# an estimated null: for the twelve angles it tends to run a little high. Corrected LR does as well in the mild design. It rejects
# far too often for the twelve angles, and somewhat too often in the paper's row, but in both it is nearly always called
# rough. The authors' plain score test is much less liberal than LR, and in their hardest row it is about as near to its
# level as corrected LR.
#
# ## Power, where corrected LR loses most
#
# [Our trial](08_other_families.ipynb#advice) of fresh designs measured how far each test falls short of others, at effects of
# 3 and 6 standard errors. We take the two designs where corrected LR lost most to LR itself, and then the one where our
# advice did. Each gets new samples, at its worst effect. *Exact LR* is LR with the critical value that gives it a size of
# 5% at the true values of the untested parameters. No user knows those. The designs are named by their
# [family and link](../docs/families.md).

# %%
losses = trial().query("source == 'fresh' and level == 0.05 and rival in ['lr', 'LR at its exact size']")
losses = losses.sort_values("shortfall", ascending=False)
worst = pd.concat([losses[losses.test == "corrected"].head(2), losses[losses.test == "advised"].head(1)])


def at_worst_effect(case: tuple[int, float]) -> tuple[Study, Study]:
    """The studies under the null and at the effect. Only the second needs the bootstrap."""
    number, effect = case
    model, coef, phi, null, _ = fresh_design(number)
    truth = dict(zip(model.names, model.line(coef, phi, null).at(effect).beta, strict=True))
    simulate = partial(model.simulate, phi=phi, null=null, fits="search", seed=1000 * seed + number, progress=False)
    moved = simulate(truth, replications=max(replications // 10, 10), corrected=True, bootstrap=99)
    return simulate(truth | null, replications=max(replications, 40)), moved


cases = list(zip(worst.design, worst.effect, strict=True))
with warnings.catch_warnings(action="ignore"):  # of failed fits, which are counted below
    pairs = map_tasks(at_worst_effect, cases, **workers)

# %% tags=["hide-input", "nbval-ignore-output"]
names = [f"{each.family}, {each.link}, n = {each.n:g}, p = {each.p:g}" for each in worst.itertuples()]
critical = pd.Series([null.statistics.lr.quantile(0.95) for null, _ in pairs], names)
powers = pd.DataFrame([rejections(moved)[["corrected", "advised", "bootstrap"]].mean() for _, moved in pairs], names)
powers["Exact LR"] = [(moved.statistics.lr > c).mean() for (_, moved), c in zip(pairs, critical, strict=True)]
powers["Corrected LR's size, in the trial"] = (
    trial()
    .query("source == 'fresh' and level == 0.05 and test == 'corrected'")
    .set_index("design")["size"][worst.design]
    .to_numpy()
)
powers = 100 * powers
report.table(powers, "bootstrap_power", 0)
POWER_SE = 50 / pairs[0][1].replications ** 0.5
say(
    f"Power at the 5% level, in percent, with 99 bootstrap samples. Each row has {pairs[0][1].replications} data sets, so a "
    f"standard error is up to {POWER_SE:.1f}. In all, {sum(moved.failures for _, moved in pairs)} could not be fitted."
)
if standard:
    first, second, third = (powers.iloc[j] for j in range(3))
    check(
        "in the first the bootstrap lies between", first.bootstrap, POWER_SE, first.corrected + 5, first["Exact LR"] - 5
    )
    check("in the second there is little to win", second["Exact LR"] - second.corrected, POWER_SE, below=10)
    check("in the third it is far below exact LR", third["Exact LR"] - third.bootstrap, POWER_SE, above=30)

# %% [markdown]
# In the first design the bootstrap wins back part of what the correction loses to exact LR. In the second there is
# little to win: we chose it for a large measured loss, and part of that was chance. The third is
# another case of many peaks. Corrected LR rejects most there, but it also rejects too many true nulls. The bootstrap, and
# with it our advice, has about half the power of exact LR.
#
# ### Why is a gap left?
#
# A test must hold its level at *every* point of the null, and exact LR is tuned to one. When the effect is large, the data
# may resemble quite another point of the null, one where the effect has become noise. We find that *look-alike* null by
# fitting the null model to a hundred samples at once. Then we simulate LR there. The table is in percent.


# %%
def at_lookalike(number: int, moved: Study) -> tuple[float, pd.Series]:
    """The look-alike's precision, as a share of the true one, and LR's values under it."""
    model, _, phi, null, _ = fresh_design(number)
    rows = pd.concat([moved.sample(j) for j in moved.statistics.index[:100]], ignore_index=True)
    fit = Regression(rows.drop(columns=["y", *null]), model.family, model.kernel.link).fit(rows.y)
    options = {"replications": max(replications, 40), "fits": "search", "seed": seed, "progress": False}
    return fit.phi / phi, model.simulate(dict(fit.coef) | null, fit.phi, null, **options).statistics.lr


with warnings.catch_warnings(action="ignore"):  # of failed fits
    lookalikes = [at_lookalike(number, moved) for (number, _), (_, moved) in zip(cases, pairs, strict=True)]

# %% tags=["hide-input", "nbval-ignore-output"]
gap = {}
for name, (share, lr), (_, moved) in zip(names, lookalikes, pairs, strict=True):
    gap[name] = {
        "The look-alike's φ, over the true φ": 100 * share,
        "Exact LR's size there": 100 * (lr > critical[name]).mean(),
        "LR's power, with the critical value there": 100 * (moved.statistics.lr > lr.quantile(0.95)).mean(),
        "The bootstrap's power": powers.bootstrap[name],
    }
gap = pd.DataFrame(gap).T
report.table(gap, "bootstrap_gap", 0)
if standard:
    _, size_there, honest_power, its_power = gap.iloc[2]
    check("exact LR is far too liberal at the third look-alike", size_there, 1.5, above=20)
    check("the critical value there gives about the bootstrap's power", honest_power - its_power, POWER_SE, 0, 0)
    check("the other two look-alikes are near the true null", gap.iloc[:2, 1], 0.7, above=5, below=8)

# %% [markdown]
# In the third design this explains the whole gap. The look-alike is far more dispersed than the true null, and exact LR
# would reject it far more often than 5%. So exact LR is no 5% test at all. With a critical value that is right for the
# look-alike, LR has about the bootstrap's power. No one critical value for LR can do better and hold its level, though
# another statistic might.
#
# In the first design the look-alike is close to the true null, and accounts for only part of a smaller gap. Using just 99
# samples accounts for a little more, as we now see. What is left is within the simulation's error.
#
# ## What few samples cost
#
# A small $B$ keeps the level, but makes the critical value noisy, and that costs power. Where LR's distribution is free
# of the parameters, the cost can be computed. If a data set's exact p-value is $u$, each bootstrap sample reaches its
# statistic with probability $u$, so $b$ is binomial. Here the statistic is $\chi^2_1$, and the level is 5%.


# %%
def bootstrap_power(B: int, effect: float) -> float:
    def rejects_at(z: float) -> float:
        u = 2 * stats.norm.sf(abs(z))
        return stats.binom.cdf((B + 1) // 20 - 1, B, u) * stats.norm.pdf(z - effect)

    return integrate.quad(rejects_at, -10, 15, points=[-2, 2])[0]


effects = {"No effect": 0, "2 se": 2, "2.8 se": 2.8, "4 se": 4}
cost = {f"B = {B}": [bootstrap_power(B, at) for at in effects.values()] for B in (19, 99, 999)}
cost["Exact"] = [stats.norm.sf(1.96 - at) + stats.norm.sf(1.96 + at) for at in effects.values()]
cost = 100 * pd.DataFrame(cost, effects).T
show(cost, 1)

# %% [markdown]
# Where the exact test has 80%, 19 samples lose 7.5 points, 99 lose 1.4, and 999 lose next to nothing. So the bootstrap
# powers above are a little lower than a user would get. On your own data, take 999 or more.

# %% tags=["hide-input"]
lost = cost["2.8 se"]["Exact"] - cost["2.8 se"]
assert np.allclose(lost, [7.5, 1.4, 0.1, 0], atol=0.1), "The text misquotes what few samples cost."
assert np.allclose(cost["No effect"], 5, atol=0.01), "Every B should keep the level."
report.remove_leftovers()
