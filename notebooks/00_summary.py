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
# # Four tests in dispersion models: a replication
#
# *A replication of A. J. Lemonte and S. L. P. Ferrari, "Local power of the LR, Wald, score and gradient tests in
# dispersion models". We checked an undated preprint, and have not seen the journal's version. The authors have not been
# contacted.*
#
# **Abstract.** Lemonte and Ferrari compare four tests in a wide class of regression models. They show by a series
# expansion that none is always the most powerful, and they recommend the score and gradient tests on the evidence of a
# simulation. We derived their formulas again, and recomputed their 374 published numbers, 312 of them simulated. The
# theory is right, apart from twelve misprints, and the example with real data is reproduced to the last digit. The
# simulation is reproduced in part: about 50 rates in its largest table do not follow from the stated design, and two
# other rates appear to be printed in each other's place. As a statement about how often a true hypothesis is rejected,
# the recommendation stands for tests of coefficients, and at moderate effects those two tests are also powerful. But they
# can miss very large effects, which the paper does not study. So we advise the likelihood ratio test, with Bartlett's
# correction or, where that is unreliable, a bootstrap. We also carry the expansion one term further.

# %% tags=["parameters"]
output = ""  # the folder in which the other notebooks left their results; if empty, the committed results

# %% tags=["hide-input"]
import json
from pathlib import Path

import numpy as np
import pandas as pd

from replication.paper.claims import MISPRINT
from replication.paper.layout import by_setting
from replication.paper.sources import KEY, published
from replication.paper.verdicts import NO_VERDICT, NOT_REPRODUCED, tally
from replication.statistics import TEST_NAMES, TESTS
from replication.suite.display import notice, say, show, show_markdown, skip, words
from replication.suite.figures import legend, panels, strip, style
from replication.suite.outputs import Report
from replication.suite.parameters import changes, read_parameters
from replication.which_test.advice import trial

PARTS = [
    "01_dispersion_models",
    "02_coefficients",
    "03_power_comparisons",
    "04_precision_tests",
    "06_table2",
    "07_periwinkles",
]
read_parameters("00_summary", globals())
report = Report(output, "00_summary")
numbers = pd.concat([report.load("verdicts_simulation"), report.load("verdicts_periwinkles")], ignore_index=True)
claims = pd.concat([report.load(f"claims_{name[3:]}").assign(notebook=name) for name in PARTS], ignore_index=True)
readings = report.load("reading_scores").set_index("reading")
tails = report.load("tail_gaps")
curves = report.load("three_orders_curves")
by_design = report.load("test_by_design")
examples = report.load("example_curves")

judged = NO_VERDICT not in numbers.verdict.tolist() and NO_VERDICT not in readings["Table 2, of 216"].tolist()
runs = sorted(Path(output).glob("results/runs/*.json")) if output else []
changed = [changes(run.stem, json.loads(run.read_bytes())["parameters"]) for run in runs]
if settings := dict.fromkeys(setting for each in changed for setting in each.values()):
    notice(f"The notebooks were run with {'; '.join(settings)}. The text describes the default run, not this one.")
elif not judged:
    notice("These results come from other parameters. The text describes the default run, not this one.")
NO_VERDICTS = "this run departs from the paper's design, or has too few replications for verdicts"
if judged:
    assert numbers.set_index(KEY).printed.to_dict() == published().printed.to_dict(), "Every number has a verdict."
report.save(numbers.rename(columns={"printed": "paper"}), "all_numbers")
first = ["place", "printed", "verdict", "corrected", "evidence", "consequence", "notebook"]
report.save(claims[first + list(claims.columns.drop(first))], "all_claims")

# %% [markdown]
# ## The question
#
# To test that a parameter $\beta$ equals $\beta_0$, look at the log-likelihood $\ell$. Its peak is at the estimate
# $\hat\beta$, its slope is the *score* $U$, and its expected curvature is the *information* $K$. There are four natural
# ways to measure how far $\beta_0$ lies from the peak.
#
# | Test | Statistic | What it measures |
# |---|---|---|
# | Likelihood ratio (LR) | $2\{\ell(\hat\beta) - \ell(\beta_0)\}$ | The drop in height |
# | Wald | $K(\hat\beta)\,(\hat\beta - \beta_0)^2$ | The distance along the axis |
# | Score | $U(\beta_0)^2/K(\beta_0)$ | The slope at $\beta_0$ |
# | Gradient | $U(\beta_0)\,(\hat\beta - \beta_0)$ | The slope times the distance |
#
# If $\ell$ were a parabola, the four would be equal. In large samples it nearly is. In small samples they differ: on
# ten periwinkles, the sea snails of the paper's example, two tests reject at the 10% level and two do not. So which
# should one use?
#
# The paper asks this for *dispersion models*, which include normal, gamma and circular regression. Such a model has $p$
# coefficients, fitted to $n$ observations, and a *precision* $\phi$, which is large when the responses vary little. A
# test is judged in two ways. Its *size* is how often it rejects a true hypothesis, which should equal its nominal
# level. Its *power* is how often it rejects a false one, and depends on the *effect*: how far $\beta$ really is from
# $\beta_0$.
#
# The paper studies power by a series in $n^{-1/2}$. It studies size by simulating angles whose mean is
# $2\arctan(x^\top\beta)$. The covariates $x$ are uniform, the two tested coefficients are 0, and the others are 1.
#
# ## What we did
#
# We wrote our own code, and checked each formula by a derivation, by numerical integration or against an exact result.
# We ran each setting of the simulation 100,000 times, ten times as often as the paper did. The paper does not list its
# covariates, so we drew 40 sets of them. Nor does it say where its fits start, so we start ours at the true values.
#
# A simulated number counts as *reproduced* if it lies within four standard deviations of ours. That standard deviation
# allows for both simulations' errors, and for the unknown covariates. Any other number must agree to its last digit.
# [The page on verdicts](../docs/verdicts.md) has the details.

# %% tags=["hide-input"]
report.table(tally(numbers, "table"), "verdict_counts")

# %% [markdown]
# The first four rows are the paper's simulation. Table 2 has the sizes as $p$ grows, Table 3 has them as $n$ grows, and
# Table 4 has the statistics' means and variances. The other rows are its example. The counts for Tables 2 and 3 move by
# a few with our random seed.
#
# ## What holds
#
# **The expansions of power are correctly derived.** The paper offers their derivation on request, and [we give
# one](02_coefficients.ipynb). The term that tells the tests apart changes sign with the effect. So what a test gains
# against an increase, it loses against a decrease, and [no test is always the most
# powerful](03_power_comparisons.ipynb), as the paper says. Its results for [the test of the
# precision](04_precision_tests.ipynb) are right too.
#
# **The example is reproduced.** [All 62 of its numbers](07_periwinkles.ipynb) follow from the data on 31 periwinkles.
# The paper does not say which direction is zero, or which ten periwinkles it chose for its last test. We found both by
# matching its numbers. So the four statistics and four p-values for those ten are a weaker check than the rest.
#
# **LR and Wald reject too often in small samples, and score and gradient do better.** [Our
# simulation](05_simulation.ipynb) agrees, and with few coefficients it follows the printed rates closely. Much of the
# excess is not peculiar to angles. It is the price of estimating $\phi$, and the normal linear model pays it too.

# %% tags=["hide-input"]
if judged:
    rates = by_setting(numbers.query("table in ['Table 2', 'Table 3']").set_index(KEY))
    rates = rates.astype({"printed": float, "ours": float})
    at_ten = rates[rates.quantity == "10%"]
    figure, pair = panels(1, 2, 3.3, sharey=True)
    views = {
        "n": ("Table 3, where p = 4", "Observations n", "table == 'Table 3'"),
        "p": ("Table 2, where n = 50 and φ = 4", "Coefficients p", "table == 'Table 2' and phi == 4"),
    }
    for axes, (across, (title, label, which)) in zip(pair, views.items(), strict=True):
        axes.axhline(10, color="0.5", linewidth=0.7)
        for test in TESTS:
            own = at_ten.query(f"{which} and test == '{test}'").set_index(across)
            axes.plot(own.ours, **style(test, markevery=[]))
            axes.plot(own.printed, **style(test, linestyle="", label=None))
        axes.set(title=title, xlabel=label)
    pair[0].set(ylabel="Size at the 10% level (%)")
    pair[0].text(0.97, 0.97, "Lines: ours\nPoints: the paper's", ha="right", va="top", transform=pair[0].transAxes)
    legend(figure)
    report.figure(figure, "summary_sizes", "Our sizes follow the printed ones as n grows, and leave them as p grows.")
else:
    skip(NO_VERDICTS)

# %% [markdown]
# *Figure 1. The sizes of the four tests. Lines are ours, and points are the paper's. A perfect test would lie on the grey
# line.*
#
# ## What does not
#
# ### Table 2 does not follow from its stated design
#
# The right half of Figure 1 shows the trouble. At this precision, our LR and Wald rates climb much faster than the
# printed ones as coefficients are added.

# %% tags=["hide-input"]
if judged:
    missed = rates[(rates.table == "Table 2") & (rates.verdict == NOT_REPRODUCED)]
    example = at_ten.query("p == 8 and phi == 4 and test == 'lr'").iloc[0]
    say(
        f"Of the table's 216 rates, {len(missed)} are not reproduced, {(missed.p >= 6).sum()} of them with six or more "
        f"coefficients. With eight, the LR test in the figure is printed as rejecting {example.printed:.0f}% of true "
        f"hypotheses, and we find {example.ours:.0f}%. The paper's own fitting method, where it converges, agrees with ours."
    )

# %% [markdown]
# In the stated design, each added coefficient moves the mean angle towards 180°. There the arctangent is flat, and the
# data say little about $\beta$. The printed rates behave as if that did not happen. Some of the paper's remarks on this
# table therefore fail for the stated design. For example, Wald is not always the test that rejects most often.
#
# With many coefficients the likelihood often has several peaks, so our rates depend on where the fits start. A search
# for the highest peak does not bring back the printed rates. [Notebook 06](06_table2.ipynb) judges each remark under
# both ways of fitting.
#
# ### At the 1% level, the printed Wald and gradient rates are higher than ours
#
# A second mismatch is small, and shows only when the gaps are seen together. It is there even with few coefficients.

# %% tags=["hide-input"]
if judged:
    figure, axes = panels(height=2.9)
    few = rates[rates.p <= 4]
    matches = readings["Table 2, of 216"]
    axes.axhline(0, color="0.5", linewidth=0.7)
    for place, level in enumerate(["10%", "5%", "1%"]):
        for test, shift in zip(TESTS, (-0.27, -0.09, 0.09, 0.27), strict=True):
            gaps = few.z[(few.quantity == level) & (few.test == test)].astype(float)
            across = place + shift + np.linspace(-0.05, 0.05, len(gaps))
            axes.plot(across, gaps, **style(test, linestyle="", markersize=3.5))
    axes.set(xticks=range(3), xticklabels=["10% level", "5% level", "1% level"])
    axes.set(ylabel="Printed rate minus ours\n(standard deviations)")
    legend(figure)
    report.figure(figure, "summary_tails", "At the 1% level the printed Wald and gradient rates lie above ours.")
else:
    skip(NO_VERDICTS)

# %% [markdown]
# *Figure 2. The gaps in the 13 settings with three or four coefficients.*
#
# At the 1% level, the printed Wald and gradient rates are nearly all above ours, though by less than a percentage point
# on average. We picked these cases after seeing the gaps, and they are not independent, so we attach no p-value to that.

# %% tags=["hide-input"]
if judged:
    say(
        f"Those two tests have {len(tails)} rates there. In this run the printed one is the higher in {(tails.z > 0).sum()}, "
        f"by {(tails.paper - tails.ours).mean():.1f} of a point on average."
    )

# %% [markdown]
# ### Another design would explain most of both mismatches
#
# Suppose that the untested slopes were 0, and not 1. Then about 200 of Table 2's 216 rates match. If the covariates are
# also exponential, nearly all do, and most of the gap at the 1% level closes. So we need suppose no error in the authors'
# statistics. But we found these changes by looking at the tables, and others fit about as well. They are exploratory,
# and we do not know what the authors ran.

# %% tags=["hide-input"]
if judged:
    say(f"In this run those two designs match {matches['Slopes 0']} and {matches[readings.Best].item()} rates.")

# %% [markdown]
# ### Two rates appear to be exchanged
#
# The paper also simulates the tests of the precision, and prints one setting as an example. These are its sizes at the
# 10% level, in percent.

# %% tags=["hide-input"]
if judged:
    of_phi = numbers[numbers.table == "Test of phi"].set_index("test")
    show(pd.DataFrame({"Printed": of_phi.printed, "Ours": of_phi.ours}).astype(float).T.rename_axis(columns=None), 1)
else:
    skip(NO_VERDICTS)

# %% [markdown]
# The Wald and gradient rates match ours only if they change places. The paper concludes that score and gradient are best
# here too. In this setting we find that Wald and score are best, and gradient the worst.
#
# The exchange is our conjecture, but it is better supported than our guess at the design. It has nothing to tune. And
# [a formula that uses no simulation](13_next_order.ipynb) also gives about 10% for Wald and 14% for gradient. So we
# count these two rates as reproduced after a correction.
#
# ## What we add
#
# **The next term of the expansion.** The paper's term is zero when the hypothesis is true, so it says nothing about
# size. With 20 observations, its powers can also be several points out. [The next term](13_next_order.ipynb), of order
# $1/n$, gives the size and improves the power.

# %% tags=["hide-input"]
gamma = curves[curves.design == curves.design[0]].set_index("effect")
ORDERS = {
    "first": {"label": "First order, the same for all four tests", "color": "0.6", "linestyle": ":"},
    "paper": {"label": "The paper's expansion", "color": "#E69F00", "linestyle": "--"},
    "third": {"label": "With the next term", "color": "black"},
}
figure, row = panels(1, 4, 2.7, sharey=True)
for test, axes in zip(TESTS, row, strict=True):
    own = gamma[gamma.test == test]
    axes.axhline(0, color="0.5", linewidth=0.7)
    for column, look in ORDERS.items():
        axes.plot(own[column] - own.simulated, **look)
    axes.set(title=TEST_NAMES[test])
row[0].set(ylabel="Error in power (points)")
figure.supxlabel("True effect, in standard errors", size=9)
legend(figure)
report.figure(figure, "summary_orders", "The errors of three approximations to each test's power.")

# %% [markdown]
# *Figure 3. Three approximations to the power, minus the simulated power, in a gamma regression with 20 observations.*
#
# In this example the new term removes most of the error, though less for the score test. It also helps in a regression
# of 40 angles, out to effects of three standard errors. That far from the null the paper claims nothing for its series.
#
# The new term has limits too. It fails with a group of three observations, and with many coefficients at a low
# precision; our code warns of most such failures. Expansions of this order are not new in themselves, but ours is
# computed for any continuous dispersion model.
#
# **Two ways to mend LR's size.** [Corrected LR](12_corrected_lr.ipynb) multiplies LR by Bartlett's factor, which
# [Cordeiro, Paula and Botter](../docs/references.md) studied for these models. It is quick, and comes close to its level
# in most designs. But it fails where the likelihood has several peaks, and it can cost power. Our code then calls it
# *rough*. [The bootstrap](09_bootstrap.ipynb) simulates LR's distribution instead, and stayed near its level in the
# designs where we saw the correction fail.
#
# **Whole power curves.** The paper studies size, and effects near the null. [We follow each test out to very large
# effects](08_other_families.ipynb). At a moderate effect, the score and gradient tests do as well as corrected LR, or
# on average a little better. With many observations for each coefficient and a modest dispersion, they seldom fail at all.
# But elsewhere, at a very large effect, the fit under the null takes the effect for noise, and its estimate of
# $\phi$ falls. Both statistics are multiplied by that estimate, so they can shrink as the effect grows.
# [Freedman](../docs/references.md) warned that the score test can fail far from the null.

# %% tags=["hide-input"]
SHOWN = [*TESTS, "corrected"]
falls = examples[examples.design.str.startswith("Inverse Gaussian") & (examples.effect <= 0)]
at_five = by_design[by_design.level == 0.05].set_index(["design", "test"])
figure, (curve, size, loss) = panels(1, 3, 2.8, width_ratios=[1.35, 1, 1])
for test, at in {"score": -6, "gradient": -9, "corrected": -9}.items():
    curve.plot(np.exp(-falls.coefficient), falls[test], **style(test, markersize=3))
    row = falls[falls.effect == at].iloc[0]
    name = {"text": words(test), "color": style(test)["color"], "xytext": (5, 4), "textcoords": "offset points"}
    curve.annotate(xy=(np.exp(-row.coefficient), row[test]), **name)
curve.set(title="One design", xscale="log", xlabel="Ratio of the two means", ylabel="Power (%)", ylim=(-2, 112))
curve.set_xticks([1, 3, 10, 30, 100], ["1", "3", "10", "30", "100"])
size.axvline(5, color="0.5", linewidth=0.7)
strip(size, 100 * at_five["size"].unstack()[SHOWN])
strip(loss, 100 * at_five.shortfall.astype(float).unstack()[SHOWN])
size.set(title="Random designs: size", xlabel="True nulls rejected (%)", xlim=(0, None))
loss.set(title="and lost power", xlabel="Largest loss (points)", yticklabels=[])
report.figure(
    figure, "summary_which_test", "Score and gradient can lose all their power. LR and Wald reject too often."
)

# %% [markdown]
# *Figure 4. Tests at the 5% level. Left: groups of 16 and 4 inverse Gaussian responses. We chose this design to fail, and
# show its worse direction, in which the small group has the smaller mean. Against a moderate rise it is corrected LR that
# falls behind, by 10 points or more. Right: each point is one of 32 designs, drawn at random from four families. A loss is
# the largest at any effect, against the best test that holds its level.*
#
# The authors have since published [corrected score and gradient tests](../docs/references.md). We [computed such
# corrections](12_corrected_lr.ipynb) from our own series, in four designs. They hold their level well, and at some
# effects have more power than corrected LR. But in three of the four they still miss the very largest effects.
#
# ## Which test to use
#
# For tests of coefficients in a small sample of a continuous response:
#
# > **Use LR. Take its corrected p-value, unless that is called rough or is missing; then take the bootstrap's.**
#
# We fixed that advice, and then tried it once on fresh designs and on the 18 rows of the paper's Table 2. We count a test
# as *too liberal* in a design if, at the 5% level, its size passes 7% by two standard errors.

# %% tags=["hide-input"]
tried = trial().query("level == 0.05").groupby(["test", "source"])
liberal, short, total = tried.liberal.sum(), tried.short.sum(), tried.size()
say(
    f"The advice was too liberal in {liberal['advised', 'fresh']} of the {total['advised', 'fresh']} fresh "
    f"designs, and in {liberal['advised', 'paper']} of the paper's rows. For the score test those counts are "
    f"{liberal['score', 'fresh']} and {liberal['score', 'paper']}, and for the gradient test {liberal['gradient', 'fresh']} and "
    f"{liberal['gradient', 'paper']}. The advice clearly lost over 20 points of power in "
    f"{short['advised', 'fresh']} of the fresh designs, and the score test in {short['score', 'fresh']}."
)

# %% [markdown]
# So the advice held its level as far as that trial could tell, though a size of up to about 8% could have gone unnoticed, and
# we tried no level below 5%. Where the likelihood has very many peaks it has little power, which in the case that we studied
# was the price of holding its level. [Notebook 08](08_other_families.ipynb#advice) has the details.
#
# [Notebook 14](14_your_design.ipynb) runs the same study on your own design. [Notebook 10](10_your_data.ipynb) tests
# your data, and [notebook 11](11_plan_a_study.ipynb) plans a sample size.

# %% tags=["hide-input"]
if judged and not settings:
    angles = curves[curves.design.str.contains("von Mises")]
    errors = angles[["paper", "third"]].sub(angles.simulated, axis=0).abs().max()
    assert errors["third"] < errors["paper"] / 2, "The new term should help for 40 angles."
    assert 195 < matches["Slopes 0"] < matches[readings.Best].item(), "The text misquotes the other designs' matches."
    assert by_design.design.nunique() == 32, "The text counts 32 designs."

# %% [markdown]
# ## Errata
#
# Each misprint gives a wrong number to someone who programs from the page. The link leads to the notebook that shows it.
# The symbols are the paper's, and [our table of notation](../docs/notation.md) explains them.

# %% tags=["hide-input"]
sections = claims.place.str.replace("Table 1", "Section 3").str.extract(r"(Section \d)")[0]
in_order = claims.assign(section=sections).sort_values("section", kind="stable")
misprints = in_order[in_order.kind == MISPRINT]
places = misprints.place.str.partition(", ")  # GitHub shows no formula inside a link
errata = {
    "Place": "[" + places[0] + "](" + misprints.notebook + ".ipynb)" + places[1] + places[2],
    "Printed": misprints.printed,
    "Right": misprints.corrected,
    "Consequence": misprints.consequence,
}
show_markdown(pd.DataFrame(errata))
assert len(misprints) == 12, "The abstract counts twelve misprints."

# %% [markdown]
# `results/all_numbers.csv` lists every number with its verdict, and `results/all_claims.csv` every formula and
# statement. [The page on verdicts](../docs/verdicts.md#slips-that-are-not-errors) adds a few slips of notation.
# [Notebook 01](01_dispersion_models.ipynb) begins a longer course on the paper, and [the
# references](../docs/references.md) credit our sources.

# %% tags=["hide-input"]
report.remove_leftovers()
