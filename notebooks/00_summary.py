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
# simulation. We derived their formulas again, and recomputed their 374 published numbers. The theory is right, apart from
# twelve misprints, and the example with real data is reproduced to the last digit. The simulation is reproduced in part:
# about 50 rates in its largest table do not follow from the stated design, and two other rates appear to be exchanged.
# The recommendation stands for the regression coefficients. We also carry the expansion one term further, and compare the
# tests in other families. The gradient test does well there, unless there are many coefficients for the sample.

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
from replication.suite.display import notice, say, show, show_markdown, skip
from replication.suite.figures import legend, panels, style
from replication.suite.outputs import Report
from replication.suite.parameters import changes, read_parameters

PARTS = [
    "01_dispersion_models",
    "02_coefficients",
    "03_power_comparisons",
    "04_precision_tests",
    "06_table2",
    "07_periwinkles",
]
read_parameters("00_summary", globals())
report = Report(output)
numbers = pd.concat([report.load("verdicts_simulation"), report.load("verdicts_periwinkles")], ignore_index=True)
claims = pd.concat([report.load(f"claims_{name[3:]}").assign(notebook=name) for name in PARTS], ignore_index=True)
readings = report.load("reading_scores").set_index("reading")
tails = report.load("tail_gaps")
curves = report.load("three_orders_curves")
by_design = report.load("test_by_design")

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
# If $\ell$ were a parabola, the four would be equal. In large samples it nearly is. In small samples they differ: on ten
# sea snails in the paper's example, two tests reject at the 10% level and two do not. So which should one use?
#
# The paper asks this for *dispersion models*, which include normal, gamma and circular regression. Such a model has $p$
# coefficients, fitted to $n$ observations, and a *precision* $\phi$, which is large when the responses vary little. A
# test is judged in two ways. Its *size* is how often it rejects a true hypothesis, which should equal its nominal
# level. Its *power* is how often it rejects a false one. The paper studies power by a series in $n^{-1/2}$, and size by
# simulating a regression of angles.
#
# ## What we did
#
# We wrote our own code, and checked each formula by a derivation, by numerical integration or against an exact result.
# We ran each setting of the simulation 100,000 times, ten times as often as the paper did. The paper does not list its
# covariates, so we drew 40 sets of them.
#
# A simulated number counts as *reproduced* if it lies within four standard deviations of ours. That standard deviation
# allows for both simulations' errors, and for the unknown covariates. Any other number must agree to its last digit.
# [The page on verdicts](../docs/verdicts.md) has the details.

# %% tags=["hide-input"]
report.table(tally(numbers, "table"), "verdict_counts")

# %% [markdown]
# Tables 2 to 4 and the test of $\phi$ are the paper's simulation. The other rows are its example. The counts for Tables 2
# and 3 move by a few with our random seed.
#
# ## What holds
#
# **The expansions of power are right.** The paper gives them without their derivation, and
# [we supply one](02_coefficients.ipynb). It shows that, to the paper's order, each statistic is LR plus a single cubic
# term. A cubic changes sign with the effect. So a test that gains power against an increase loses it against a decrease,
# and [no test is always the most powerful](03_power_comparisons.ipynb), as the paper says. Its results for
# [the test of the precision](04_precision_tests.ipynb) are right too.
#
# **The example is reproduced.** [All 62 of its numbers](07_periwinkles.ipynb) follow from the data on 31 periwinkles. The
# paper does not say from where it measured the angles, or which ten animals it chose for its last test. We found both by
# matching its numbers, so the eight numbers for those ten are a weaker check.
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
# The right half of Figure 1 shows the trouble. As coefficients are added, our LR and Wald rates climb much faster than
# the printed ones.

# %% tags=["hide-input"]
if judged:
    missed = rates[(rates.table == "Table 2") & (rates.verdict == NOT_REPRODUCED)]
    example = at_ten.query("p == 8 and phi == 4 and test == 'lr'").iloc[0]
    say(
        f"Of the table's 216 rates, {len(missed)} are not reproduced, {(missed.p >= 6).sum()} of them with six or more "
        f"coefficients. With eight, the LR test in the figure is printed as rejecting {example.printed:.0f}% of true "
        f"hypotheses, and we find {example.ours:.0f}%. An unrelated optimiser finds our rates too."
    )

# %% [markdown]
# In the stated design, each added coefficient pushes the mean direction towards a limit, where the data say little
# about it. The printed rates behave as if that did not happen. Some of the paper's remarks on this table therefore fail
# for the stated design. For example, Wald is not always the test that rejects most often. [Notebook
# 06](06_table2.ipynb) judges each remark.
#
# ### The printed tails are too heavy
#
# A second mismatch is small, and shows only when the gaps are seen together. It is there even with few coefficients.

# %% tags=["hide-input"]
if judged:
    figure, axes = panels(height=2.9)
    few = rates[rates.p <= 4]
    axes.axhline(0, color="0.5", linewidth=0.7)
    for place, level in enumerate(["10%", "5%", "1%"]):
        for test, shift in zip(TESTS, (-0.27, -0.09, 0.09, 0.27), strict=True):
            gaps = few.z[(few.quantity == level) & (few.test == test)].astype(float)
            across = place + shift + np.linspace(-0.05, 0.05, len(gaps))
            axes.plot(across, gaps, **style(test, linestyle="", markersize=3.5))
    axes.set(xticks=range(3), xticklabels=["10% level", "5% level", "1% level"])
    axes.set(ylabel="Printed rate less ours\n(standard deviations)")
    legend(figure)
    report.figure(figure, "summary_tails", "At the 1% level the printed Wald and gradient rates lie above ours.")
    say(
        "*Figure 2. The gaps in the 13 settings with three or four coefficients.*\n\n"
        f"At the 1% level, the printed Wald or gradient rate is above ours in {(tails.z > 0).sum()} of {len(tails)} cases, "
        f"by {(tails.paper - tails.ours).mean():.1f} of a percentage point on average. We picked these cases after seeing "
        "the gaps, and they are not independent, so that count is not a test.\n\n"
        "Two changes to the design would mend both mismatches: slopes of 0 in place of 1, and exponential covariates in "
        f"place of uniform ones. With them, {readings['Table 2, of 216'][readings.Best].item()} of Table 2's 216 rates match. "
        "We found these changes by looking at the tables, and others fit about as well. So they are exploratory, and we "
        "do not know what the authors ran."
    )
else:
    skip(NO_VERDICTS)

# %% [markdown]
# ### Two rates appear to be exchanged
#
# The paper also simulates the tests of the precision, in one setting. These are their sizes at the 10% level, in percent.

# %% tags=["hide-input"]
if judged:
    of_phi = numbers[numbers.table == "Test of phi"].set_index("test")
    show(pd.DataFrame({"Printed": of_phi.printed, "Ours": of_phi.ours}).astype(float).T.rename_axis(columns=None), 1)
else:
    skip(NO_VERDICTS)

# %% [markdown]
# The Wald and gradient rates match ours only if they change places. The paper concludes that score and gradient are best
# here too. We find instead that Wald and score are, and that gradient is the worst.
#
# The exchange is our conjecture. We still count the two rates as *reproduced after a correction*, while the changes to
# the design earn no such verdict. The reason is that an exchange leaves nothing to tune, and that
# [a formula for the size](13_next_order.ipynb) gives the exchanged rates without any simulation.
#
# ## What we add
#
# **The next term of the expansion.** The paper's term changes sign with the effect, so it cannot describe an error that
# is the same in both directions, such as an excess of size. [The next term](13_next_order.ipynb), of order $1/n$, can.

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
# *Figure 3. Three approximations to the power, less the simulated power, in a gamma regression with 20 observations.*
#
# In this example the new term removes most of the error, though less for the score test. It fails in tiny groups and with
# many coefficients, and our code usually warns when it does. Expansions of this order are not new in themselves. Ours is
# computed for any continuous dispersion model.
#
# **A comparison that counts power as well as size.** A test that rejects too often also seems more powerful, so [we
# compare the powers at equal size](08_other_families.ipynb). And since the sign of an effect is seldom known in
# advance, we judge each test by its worse direction. We also include [LR with Bartlett's
# correction](12_corrected_lr.ipynb), a factor that shrinks the statistic.

# %% tags=["hide-input"]
shown = by_design[(by_design.test != "corrected") | by_design.simulated]
crowded = shown["rows for each coefficient"] < 5
STRIPS = [
    ("Size (%), with few\ncoefficients for the sample", shown[~crowded], "size", 5),
    ("Size (%), with many\ncoefficients for the sample", shown[crowded], "size", 5),
    ("Power in the worse direction,\nless the best test's (points)", shown, "behind", 0),
]
figure, row = panels(1, 3, 2.7, sharey=True)
row[1].sharex(row[0])
for axes, (title, part, column, ideal) in zip(row, STRIPS, strict=True):
    axes.axvline(ideal, color="0.5", linewidth=0.7)
    for place, test in enumerate([*TESTS, "corrected"]):
        values = part[column][part.test == test]
        look = style(test) if test in TESTS else {"color": "black", "marker": "o"}
        jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(values))
        axes.plot(values, place + jitter, **look | {"linestyle": "", "markersize": 3, "alpha": 0.6})
    axes.set(title=title)
    axes.locator_params(axis="x", steps=[1, 5, 10], nbins=5)
row[0].set(yticks=range(5), yticklabels=[*TEST_NAMES.values(), "Corrected LR"], ylim=(4.6, -0.6))
report.figure(
    figure, "summary_which_test", "The size of five tests at the 5% level, and their loss of power, by design."
)

# %% [markdown]
# *Figure 4. Each point is one of 64 designs that compare two groups, in four families. The level is 5%. "Many" means 8
# coefficients for 20 observations, and "few" at least 6 observations for each. Most points with few coefficients come
# from the new expansion, and the others from simulation. Corrected LR is shown where it was simulated.*
#
# ## Which test to use
#
# - **With few coefficients for the sample, use the gradient test,** as the authors advise. Its size was at most about 7%,
#   and its power was never far behind the best.
# - **With many, use the corrected LR test, or [a bootstrap](09_bootstrap.ipynb).** All four plain tests then reject far
#   too often. In the paper's hardest design even the corrected test does so, and the bootstrap is safer.
# - **The score test keeps its size as well as gradient does, or better,** but it can lose more power.
# - **Avoid Wald.** It usually has the worst size, and it can lose the most power.
#
# This advice rests on the designs that we tried. [Notebook 14](14_your_design.ipynb) runs the same study on yours,
# [notebook 10](10_your_data.ipynb) tests your data, and [notebook 11](11_plan_a_study.ipynb) plans a sample size.
#
# ## Errata
#
# Each misprint gives a wrong number to someone who programs from the page. The link leads to the notebook that shows it.
# The symbols are the paper's, and [our table of notation](../docs/notation.md) explains them.

# %% tags=["hide-input"]
sections = claims.place.str.replace("Table 1", "Section 3").str.extract(r"(Section \d)")[0]
in_order = claims.assign(section=sections).sort_values("section", kind="stable")
misprints = in_order[in_order.kind == MISPRINT]
errata = {
    "Place": "[" + misprints.place + "](" + misprints.notebook + ".ipynb)",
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
