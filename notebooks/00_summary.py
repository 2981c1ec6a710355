# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Which of the paper's results hold?
#
# This suite replicates A. J. Lemonte and S. L. P. Ferrari, *Local power of the LR, Wald, score and gradient tests in
# dispersion models*. Every number and formula was computed or derived afresh, and then compared with the printed one.
#
# **Most of the paper holds.** Its main result, the expansions of Sections 4 to 6, is right. The application reproduces
# to the printed digit. Its advice to prefer the score and gradient tests for coefficients stands. Against that, about a
# quarter of Table 2 does not follow from the stated design, the advice on testing the precision rests on two exchanged
# numbers, and there are misprints that someone programming from the page should know of.
#
# This page computes nothing itself: it gathers what the other notebooks found.

# %% tags=["parameters"]
output = ""  # the folder in which the other notebooks left their results; if empty, the committed results

# %%
import pandas as pd

from replication.paper.report import Report, say, show, show_markdown
from replication.paper.sources import KEY, published
from replication.paper.verdicts import CORRECTED, NO_VERDICT, NOT_REPRODUCED, tally

report = Report(output)
numbers = pd.concat([report.load("verdicts_simulation"), report.load("verdicts_periwinkles")], ignore_index=True)
PARTS = [
    "01_dispersion_models",
    "02_coefficients",
    "03_power_comparisons",
    "04_precision_tests",
    "06_table2",
    "07_periwinkles",
]
claims = pd.concat([report.load(f"claims_{name[3:]}").assign(notebook=name) for name in PARTS], ignore_index=True)

# %% [markdown]
# ## The 374 numbers of Sections 7 and 8
#
# A computed number is *reproduced* if it rounds to the printed one, and a simulated one if it lies within four standard
# deviations of our mean. `results/all_numbers.csv` lists each with the paper's value, ours and its verdict.

# %%
counts = tally(numbers, "table")
report.table(counts, "verdict_counts")
report.save(numbers.rename(columns={"printed": "paper"}), "all_numbers")
if judged := NO_VERDICT not in counts:
    assert numbers.set_index(KEY).printed.to_dict() == published().printed.to_dict(), "every number has a verdict"

# %%
if judged:
    table2 = numbers[(numbers.table == "Table 2") & (numbers.verdict == NOT_REPRODUCED)]
    worst, precision = (
        table2.loc[(table2.printed.astype(float) - table2.ours).abs().idxmax()],
        numbers[numbers.table == "Test of phi"].set_index("test").ours,
    )
    others, readings = (
        numbers[(numbers.table != "Table 2") & (numbers.verdict == NOT_REPRODUCED)],
        report.load("reading_scores"),
    )
    say(
        f"- **Table 2.** {len(table2)} of its 216 rates are not reproduced, {table2.row.str.contains('p=[678]').sum()} of them with six "
        f"or more coefficients and {(table2.test == 'lr').sum()} in the LR test. The widest gap is a printed {worst.printed}% where we "
        f"find {worst.ours:.1f}%. Of {len(readings)} readings of the design, the best matches {readings['Table 2, of 216'].max()}.\n"
        f"- **The test of the precision.** The gradient test rejects {precision['gradient']:.1f}% at the 10% level and Wald's "
        f"{precision['wald']:.1f}%. The paper has these the other way round.\n"
        + "".join(
            f"- **{row.table}.** One rate (`{row.row}`, {row.test} at {row.quantity}) is printed as {row.printed} where we find "
            f"{row.ours:.2f}, a gap of {abs(row.z):.1f} standard deviations against the 4 allowed.\n"
            for row in others.itertuples()
        )
    )
else:
    say("This run departs from the paper's design or has too few replications, so some numbers have no verdict.")

# %% [markdown]
# ## The formulas and statements
#
# Each was checked by a derivation, by quadrature, against an exact result or by simulation.
# `results/all_claims.csv` lists them all, with their evidence.

# %%
sections = claims.place.str.replace("Table 1", "Section 3").str.extract(r"(Section \d)")[0]
show(tally(claims.assign(section=sections).sort_values("section", kind="stable"), "section"))
report.save(claims, "all_claims")
claims["evidence"] = "[" + claims.evidence + "](" + claims.notebook + ".ipynb)"

# %% [markdown]
# ### Errata
#
# For each, a notebook shows that the printed form fails a check which the corrected form passes. The last column says
# whether a conclusion of the paper changes.

# %%
errata = claims[claims.verdict == CORRECTED][["place", "printed", "corrected", "evidence", "consequence"]]
show_markdown(errata.set_axis(["Place", "Printed", "Corrected", "Evidence", "Conclusion changed"], axis=1))

# %% [markdown]
# A few slips of notation need no check. Section 3 defines $D_{il}$ with $t(Y_l, \phi)$ for $t(Y_l, \theta_l)$, and puts
# a hat for a tilde on the restricted $\beta_1$. Section 7 leaves $2\pi$ out of the von Mises $c(y, \phi)$, and refers
# to Table 1 where it means Table 2.
#
# ### Statements of Section 7 that our simulation does not bear out

# %%
failed = claims[claims.verdict == NOT_REPRODUCED][["printed", "consequence", "evidence"]]
show_markdown(failed.set_axis(["The paper says that", "We find", "Evidence"], axis=1))

# %% [markdown]
# ## Where to read on
#
# | Part of the paper | Notebook |
# |---|---|
# | Sections 2 and 3, Table 1 | [Dispersion models and the four statistics](01_dispersion_models.ipynb) |
# | Section 4 | [The coefficients of the expansions](02_coefficients.ipynb) |
# | Section 5 | [Power comparisons](03_power_comparisons.ipynb) |
# | Section 6 | [Tests of the precision](04_precision_tests.ipynb) |
# | Section 7, Tables 2 to 4 | [The simulation study](05_simulation.ipynb), and [what Table 2 should say](06_table2.ipynb) |
# | Section 8, Table 5 | [The periwinkles](07_periwinkles.ipynb) |
# | Beyond the paper | [Other families](08_other_families.ipynb), and [p-values that hold their level](09_bootstrap.ipynb) |
# | For your own work | [The four tests on your data](10_your_data.ipynb), and [plan a study](11_plan_a_study.ipynb) |
