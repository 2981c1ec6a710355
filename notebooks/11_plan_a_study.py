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
# # Plan a study
#
# This report finds how many observations a test needs to detect an effect: each of the four, and
# [the corrected LR test](12_corrected_lr.ipynb). You give a design (a few
# rows of covariates, which the study repeats), the values that you believe to be true, and the hypothesis to reject.
#
# As it stands it plans a trial with two controls for each treated subject, and a gamma response whose mean the
# treatment raises by half. For your own, set the parameters below, or run
#
# ```
# replication reproduce plan_a_study --output plan -p file doses.csv -p formula "~ dose" \
#     -p coef "Intercept=0, dose=0.2" -p phi 4 -p null "dose=0"
# ```

# %% tags=["parameters"]
file = ""  # the rows of the design, as CSV, TSV or xlsx; if empty, two controls and one treated
formula = "~ treated"
family = "gamma"
link = ""  # if empty, the family's default
coef = {"Intercept": 0, "treated": 0.405}  # the true coefficients, on the scale of the link
nonlinear = 0  # 1 if the formula is an expression in the parameters of coef
phi = 2.0  # the true precision
weights = ""  # the column that multiplies each row's precision
null = {"treated": 0}  # this and coef may be text, as in the command above
phi0 = ""  # a value of the precision, to test in place of the null
power = 0.8
level = 0.05
replications = 10_000  # to confirm each answer
seed = 1
jobs = -1
scheduler = ""
delimiter = ""  # this and the next four are needed only if the file is ambiguous
decimal = ""
encoding = ""
sheet = ""
header_row = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
import warnings

import numpy as np
import pandas as pd

from dispersion_toolkit.files import read_file
from dispersion_toolkit.inputs.options import assignments
from replication import Model
from replication.errors import count
from replication.suite.display import percent, tell
from replication.suite.figures import legend, panels, style
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters

read_parameters("11_plan_a_study", globals())
report = Report(output, "11_plan_a_study")
coef = assignments("coef", coef)
start = coef if nonlinear else None
hypothesis = {"null": null} if phi0 is None else {"phi0": phi0}
count("replications", replications)
running = {"replications": replications, "seed": seed, "jobs": jobs, "scheduler": scheduler, "progress": False}
rows = read_file(globals(), start) if file else pd.DataFrame({"treated": [0, 0, 1]})

# %% [markdown]
# ## How many rows?
#
# For each test, `n` is the smallest sample, in whole repeats of the design, at which the paper's
# [second-order expansion](03_power_comparisons.ipynb) gives the wanted `power`, less what a test gives up to hold its
# level. The corrected test is planned by [a finer series](13_next_order.ipynb). Studies of that size are then simulated, with the effect (`simulated power`) and without it (`simulated size`).
# Trust the simulation where the two disagree; a warning says if they do. If the corrected test's simulated power
# falls short, its `n` is raised until it does not.

# %% tags=["nbval-ignore-output"]
design = Model(formula, rows, family, link, start=start, weights=weights)
plan = design.sample_size(coef, phi, **hypothesis, power=power, level=level, corrected=True, **running)

# %% tags=["hide-input", "nbval-ignore-output"]
table = plan.table
report.table(table.rename(columns=lambda name: name.replace("_", " ")), "plan")
tell(
    f"For a power of {100 * power:.10g}% at the {100 * level:g}% level, the tests need between {plan.n.min()} and {plan.n.max()} rows. "
    f"With those, the simulated powers lie between {percent(table.simulated_power.min())} and {percent(table.simulated_power.max())}."
)
tell(
    f"They rejected a true null between {percent(table.simulated_size.min())} and {percent(table.simulated_size.max())} of the time. "
    f"The corrected LR test needs {plan.n['corrected']} rows. If the test is not yet chosen, plan for {plan.n.max()}."
)

# %% [markdown]
# ## What if the study is smaller, or larger?
#
# The lines repeat the plan for other powers, so they show the same `power` as the table, and pass through its values.
# They are least reliable on the left. The points are the simulated powers, with bars of two standard errors, which
# a point may hide. Each test is used as it comes, so one that rejects true nulls too often tends to lie
# above its line.

# %% tags=["hide-input"]
targets = [*np.linspace(level + 0.4 * (power - level), power, 6), *np.linspace(power, 1, 6)[1:-1]]
with warnings.catch_warnings(action="ignore"):  # those that concern the answer are shown above
    plans = [
        design.sample_size(coef, phi, **hypothesis, power=each, level=level, replications=0, corrected=True)
        for each in targets
    ]
curves = {test: pd.DataFrame([each.table.loc[test] for each in plans]) for test in table.index}
figure, axes = panels()
axes.axhline(power, color="0.5", linewidth=0.7, label="Wanted")
for test in table.index:
    axes.plot(curves[test].n, curves[test].power, **style(test, markevery=[]))
    axes.errorbar(
        plan.n[test], table.simulated_power[test], 2 * table.se[test], **style(test, linestyle="", label=None)
    )
axes.set(xlabel="Number of rows", ylabel="Power")
legend(figure)
report.figure(figure, "plan_power", "Power against the number of rows for the five tests.")

# %% [markdown]
# The answer is only as good as the effect and the precision that went in. Halving the effect needs about four times the
# rows, so try a smaller effect and a lower precision before you settle.

# %% tags=["hide-input"]
report.remove_leftovers()
