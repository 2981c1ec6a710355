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
# # Which of the paper's results hold?
#
# This suite replicates A. J. Lemonte and S. L. P. Ferrari, *Local power of the LR, Wald, score and gradient tests in
# dispersion models*. It is also a short course on that paper, for a reader who knows some likelihood inference.
#
# ## Four tests of one hypothesis
#
# To test that a parameter $\beta$ equals $\beta_0$, look at the log-likelihood $\ell$. Its peak is at the estimate
# $\hat\beta$, its slope is the *score* $U$, and its expected curvature is the *information* $K$. There are four natural
# ways to measure how far $\beta_0$ lies from the peak.
#
# | Test | Statistic | What it measures |
# |---|---|---|
# | Likelihood ratio (LR) | $S_1 = 2\{\ell(\hat\beta) - \ell(\beta_0)\}$ | The drop in height |
# | Wald | $S_2 = K(\hat\beta)\,(\hat\beta - \beta_0)^2$ | The distance along the axis |
# | Score | $S_3 = U(\beta_0)^2/K(\beta_0)$ | The slope at $\beta_0$ |
# | Gradient | $S_4 = U(\beta_0)\,(\hat\beta - \beta_0)$ | The slope times the distance |
#
# If $\ell$ were a parabola, the four would be equal. In large samples it nearly is, and all four follow one $\chi^2$
# distribution. In small samples they differ: on the paper's ten sea snails, two reject at the 10% level and two do not.
#
# So which is best? The paper asks this for *dispersion models*, a wide class of regressions that includes normal, gamma
# and circular data. It compares the tests' *power*, how often they detect a real effect, by a series expansion. It
# compares their *size*, how often they reject a true hypothesis, by simulation. It finds that no test is always the
# most powerful, and that score and gradient keep closest to their nominal size.
#
# ## What we found
#
# We computed the paper's numbers and derived its formulas afresh, and then compared them with the printed ones.
#
# - **The main results hold.** The expansions of Sections 4 to 6 are right, and the application is reproduced to the
#   printed digit, once we have inferred its origin of angles and its ten animals from those digits. In the paper's
#   von Mises regression, its advice to prefer the score and gradient tests for coefficients stands.
# - **The printed simulation differs from ours in two ways.** About a quarter of Table 2 is not reproduced, mostly
#   where there are many coefficients. And where there are few, the printed Wald and gradient rates at the 1% level are
#   nearly all above ours. Two changes to the design would explain both, but we found them by looking at the tables.
# - **Two rates for the test of the precision appear to be exchanged.** In the one setting printed, Wald and score are
#   then the best, and gradient the worst.
# - **Some formulas have misprints.** None changes a conclusion, but they matter if you program from the page.
#
# We checked an undated preprint. We have not seen the journal's version, which may have mended some of these.
#
# The rest of this page has three parts: [the paper](#the-paper), what lies [beyond the paper](#beyond-the-paper), and
# [tools](#tools) for your own work. It gathers the results of the other notebooks, and simulates nothing itself.
# [The table of notation](../docs/notation.md) collects the symbols, and [the references](../docs/references.md) the
# sources.

# %% tags=["parameters"]
output = ""  # the folder in which the other notebooks left their results; if empty, the committed results

# %% tags=["hide-input"]
import json
from pathlib import Path

import pandas as pd

from replication.paper.claims import EXCHANGE, MISMATCH, MISPRINT, SLIP
from replication.paper.grid import PAPER_ROWS
from replication.paper.layout import by_setting, row_headings
from replication.paper.sources import KEY, published
from replication.paper.verdicts import NO_VERDICT, NOT_REPRODUCED, tally
from replication.suite.display import notice, say, show, show_markdown, skip, words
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
judged = NO_VERDICT not in [*numbers.verdict, *readings["Table 2, of 216"]]

runs = sorted(Path(output).glob("results/runs/*.json")) if output else []
changed = [changes(run.stem, json.loads(run.read_bytes())["parameters"]) for run in runs]
if settings := dict.fromkeys(setting for each in changed for setting in each.values()):
    notice(f"The notebooks were run with {'; '.join(settings)}. The text describes the default run, not this one.")
elif not judged:
    notice("These results come from other parameters. The text describes the default run, not this one.")

# %% [markdown]
# ## The paper
#
# | Part of the paper | Notebook |
# |---|---|
# | Sections 2 and 3, Table 1 | [01. Dispersion models and the four statistics](01_dispersion_models.ipynb) |
# | Section 4 | [02. The coefficients of the expansions](02_coefficients.ipynb) |
# | Section 5 | [03. Power comparisons](03_power_comparisons.ipynb) |
# | Section 6 | [04. Tests of the precision](04_precision_tests.ipynb) |
# | Section 7, Tables 2 to 4 | [05. The simulation study](05_simulation.ipynb), and [06. Why Table 2 differs](06_table2.ipynb) |
# | Section 8, Table 5 | [07. The periwinkles](07_periwinkles.ipynb) |
#
# Read 01 to 03 for the theory. Notebook 02 derives the expansions, taking Edgeworth's series and the order of the
# remainder on trust. To that order each test is LR plus one cubic term, and 03 reads the comparisons of power off that.
# Read 05 and 06 for the simulation. Notebook 05 also explains why LR and Wald reject too often, which the paper only
# observes: the exact sizes in the normal linear model account for most of Table 3, though not for low precisions.
#
# ### The 374 numbers of Sections 7 and 8
#
# A computed number is *reproduced* if it rounds to the printed one. A simulated one is if it lies within four standard
# deviations of our mean. `results/all_numbers.csv` lists each with the paper's value, ours and its verdict. The
# paper does not list its ten animals, so we found them from the very numbers that they then reproduce.

# %% tags=["hide-input"]
counts = tally(numbers, "table")
report.table(counts, "verdict_counts")
report.save(numbers.rename(columns={"printed": "paper"}), "all_numbers")
if judged:
    assert numbers.set_index(KEY).printed.to_dict() == published().printed.to_dict(), "every number has a verdict"
    missed = numbers[numbers.verdict == NOT_REPRODUCED]
else:
    skip("the three findings below, since this run departs from the paper's design or has too few replications")

# %% [markdown]
# ### First finding: Table 2 does not match its stated design
#
# Table 2 gives the sizes of the tests as the number of coefficients $p$ grows.

# %% tags=["hide-input"]
if judged:
    table2 = missed[missed.table == "Table 2"]
    example = numbers.set_index(KEY).loc["Table 2", "n=50 p=8 phi=4", "10%", "lr"]
    say(
        f"Of its 216 rates, {len(table2)} are not reproduced, {(by_setting(table2).p >= 6).sum()} of them with "
        f"six or more coefficients. For example, at $p = 8$ and $\\phi = 4$ the 10% LR test is printed as rejecting "
        f"{example.printed}% of true nulls, where we find {example.ours:.1f}%."
    )

# %% [markdown]
# ### Second finding: a mismatch in the tails
#
# The rule judges one number at a time, and so overlooks small gaps that lean the same way.
# [Notebook 05](05_simulation.ipynb#all-the-gaps-at-once-a-second-mismatch) draws all the gaps with their signs.

# %% tags=["hide-input"]
if judged:
    say(
        rf"In Tables 2 and 3, for $p \le 4$, the printed Wald and gradient rates at the 1% level exceed ours in "
        f"{(tails.z > 0).sum()} of {len(tails)} cells. The mean gap is {tails.z.mean():.1f} standard deviations, or "
        f"{(tails.paper - tails.ours).mean():.1f} of a percentage point."
    )
    for miss in missed[missed.table != "Table 2"].itertuples():
        among = ((tails.row == miss.row) & (tails.test == miss.test)).any() and miss.quantity == "1%"
        say(
            f"The miss in {miss.table} ({row_headings(PAPER_ROWS)[miss.row]}; {words(miss.test)} at {miss.quantity}) is "
            f"{'one' if among else 'not one'} of those cells: {miss.printed} against our {miss.ours:.2f}, a gap of "
            f"{abs(miss.z):.1f} standard deviations."
        )

# %% [markdown]
# The cells share samples and covariates, and we picked them out after seeing the gaps. So their count is not a test, and
# it changes no verdict. But the pattern recurs across the sample sizes, and is hard to put down to chance.
#
# ### What could explain the two mismatches
#
# In the stated design the regression's predictor grows with $p$, and the covariates are uniform. Our *best reading* of
# the design makes two changes. Slopes of 0 keep the predictor fixed, which mends the first mismatch. Exponential
# covariates mend most of the second.

# %% tags=["hide-input"]
if judged:
    matches, gap = readings["Table 2, of 216"], readings["RMS gap (points)"]
    best = readings.index[readings.Best].item()
    say(
        f"That reading matches {matches[best]} of Table 2's 216 rates, and slopes of 0 alone match "
        f"{matches['Slopes 0']}. Their root mean square gaps to the table are {gap[best]:.2f} and "
        f"{gap['Slopes 0']:.2f} points, against {gap['As stated']:.2f} as stated."
    )

# %% [markdown]
# We found that reading by looking at the tables, among many that were tried, so it is **exploratory**. Others fit about
# as well, and we do not know what the authors ran. It changes no verdict.
#
# Four statements about Table 2 fail for the stated design. Much depends on which maximum of the likelihood is used: the
# one reached by a *climb* from the true values, as in our verdicts, or the highest that a *wide search* finds, which we
# ran on six rows. A statement such as "Wald is the most liberal" implies many comparisons between cells of the table.
# It *fails* in those that go the other way by four standard errors. If none does it is *not contradicted*, which is
# weaker than true.

# %% tags=["hide-input"]
headings = {
    "printed": "The paper says that",
    "printed tables": "Printed table",
    "climb": "Stated design, climb",
    "wide search": "Stated design, wide search",
    "best reading": "Best reading",
}
show_markdown(claims.loc[claims.kind == MISMATCH, list(headings)].rename(columns=headings))

# %% [markdown]
# The last statement is not wholly a matter of the mismatch. For the score test, the printed rates themselves rise a
# little with $\phi$. [Notebook 06](06_table2.ipynb) has the details.
#
# ### Third finding: two rates that match if exchanged
#
# Section 7 also simulates the tests of the precision $\phi$, and concludes that score and gradient are best there too.
# The exchange is our conjecture, made after comparing the numbers, so it is exploratory.

# %% tags=["hide-input"]
if judged:
    of_phi = numbers[numbers.table == "Test of phi"].set_index("test")
    say(
        f"At the 10% level it prints {of_phi.printed['wald']}% for Wald and {of_phi.printed['gradient']}% for "
        f"gradient. We find {of_phi.ours['wald']:.1f}% and {of_phi.ours['gradient']:.1f}%, the other way round. "
        f"So in the one setting that it prints, {claims.consequence[claims.kind == EXCHANGE].item()}."
    )

# %% [markdown]
# ### Misprints
#
# Each of these gives a wrong number to someone who programs from the page. The linked notebook shows the number.

# %% tags=["hide-input"]
sections = claims.place.str.replace("Table 1", "Section 3").str.extract(r"(Section \d)")[0]
in_order = claims.assign(section=sections).sort_values("section", kind="stable")
misprints = in_order[in_order.kind == MISPRINT]
places = "[" + misprints.place + "](" + misprints.notebook + ".ipynb)"
say(f"There are {len(misprints)}.")
show_markdown(pd.DataFrame({"Place": places, "Printed": misprints.printed, "Right": misprints.corrected}))

# %% [markdown]
# A few more things are only notation, convention or a loose remark. We do not count them as errors.

# %% tags=["hide-input"]
slips = in_order[in_order.kind == SLIP]
say("\n".join(f"- [{slip.place}]({slip.notebook}.ipynb): {slip.corrected}." for slip in slips.itertuples()))

# %% [markdown]
# So are four slips of the pen that need no check. Section 3 defines $D_{il}$ with $t(Y_l, \phi)$ for
# $t(Y_l, \theta_l)$, and puts a hat for a tilde on the restricted $\beta_1$. Section 7 leaves $2\pi$ out of the von
# Mises $c(y, \phi)$, and refers to Table 1 where it means Table 2.
#
# ### All the formulas and statements
#
# Each was checked by a derivation, by numerical integration, against an exact result or by simulation. For a statement
# of Section 7, *reproduced* means only that our simulation does not contradict it. Those reproduced after a correction
# are the misprints. Those not reproduced are the four about Table 2, and the one about the test of the precision.
# `results/all_claims.csv` lists them all, with their evidence.

# %% tags=["hide-input"]
show(tally(in_order, "section"))
first = ["place", "printed", "verdict", "corrected", "evidence", "consequence", "notebook"]
report.save(claims[first + list(claims.columns.drop(first))], "all_claims")

# %% [markdown]
# ## Beyond the paper
#
# | Notebook | Finds |
# |---|---|
# | [08. Other families](08_other_families.ipynb) | In the design tried, the paper's advice carries over to gamma and simplex regression. It does not for the inverse Gaussian, where the score test's power in a small sample can fall below its level. |
# | [09. The bootstrap](09_bootstrap.ipynb) | In the smallest design of Table 3, it brings all four tests to their level. |
# | [12. A corrected LR test](12_corrected_lr.ipynb) | One factor brings LR near its level, without simulation, in five of six designs. In the three designs tried for each, it also mends intervals, and tests in which the precision varies. The authors have since published [corrections of their own](../docs/references.md). |
#
# ## Tools
#
# | Notebook | Does |
# |---|---|
# | [10. The four tests on your data](10_your_data.ipynb) | Fits a model to your file, tests it, and reports in sentences. |
# | [11. Plan a study](11_plan_a_study.ipynb) | Finds the sample size that each test needs, and checks it by simulation. |
# | [14. A study of your own design](14_your_design.ipynb) | Finds the four tests' sizes and powers for your covariates and hypothesis. |
