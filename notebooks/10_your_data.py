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
# # The four tests on your data
#
# This notebook fits a model to a file, tests each of its terms and any hypothesis that you give, and says how large
# each effect is. With no file, it analyses an example. For your own, set the parameters below, or run
#
# ```
# replication reproduce your_data --output report -p file trial.csv \
#     -p formula "weight ~ dose" -p family gamma -p null "dose=0"
# ```
#
# For the same report as one HTML file with no code, use [`replication analyse --report`](../docs/analysis.md).

# %% tags=["parameters"]
file = ""  # CSV, TSV or xlsx; if empty, the example
formula = "direction ~ distance"
family = "von_mises"
link = ""  # if empty, the family's default
null = ""  # a hypothesis, as in the command above; if empty, none for a file and a slope of 0 for the example
phi0 = ""  # a value of the precision, to test in place of the null
start = ""  # starting values, written like the null, make the predictor nonlinear
weights = ""  # the column that multiplies each row's precision
trials = ""  # for the binomial family, the column with the number of trials
precision = ""  # a formula for log(phi), such as "~ group"; if empty, one precision for all rows
angles = ""  # "radians", "degrees" or "hours"; if empty, radians for a file and degrees for the example
origin = ""  # the direction that counts as zero; if empty, 0 for a file and 180 for the example
level = 0.05
bootstrap = 1999
seed = 1
jobs = 1
scheduler = ""
delimiter = ""  # this and the next four are needed only if the file is ambiguous
decimal = ""
encoding = ""
sheet = ""
header_row = ""
output = ""  # a folder for figures/ and results/; if empty, nothing is written

# %% tags=["hide-input"]
from dispersion_toolkit.files import read_file
from dispersion_toolkit.inference.counts import SeparationError
from dispersion_toolkit.inputs.options import assignments, coefficients_in
from dispersion_toolkit.report.analysis import Analysis, Request
from dispersion_toolkit.report.as_cell import show_report
from dispersion_toolkit.report.description import describe
from replication import Model
from replication.paper.sources import example
from replication.suite.display import notice
from replication.suite.outputs import Report
from replication.suite.parameters import read_parameters

read_parameters("10_your_data", globals())
report = Report(output, "10_your_data")
start = assignments("start", start)
options = {"bootstrap": bootstrap, "level": level, "seed": seed}
workers = {"jobs": jobs, "scheduler": scheduler, "progress": False}
data = read_file(globals(), start) if file else example()
if phi0 is not None:
    null = ""
elif null is None:
    null = "distance = 0" if not file and formula == "direction ~ distance" else ""
example_angles = not file and family == "von_mises"
if angles is None:
    angles = "degrees" if example_angles else "radians"
if origin is None:
    origin = 180 if example_angles else 0

# %% [markdown]
# ## The fit
#
# Any warning about the data appears here. In your own work, go on from `fit` with `summary()`, `anova()`, `test(...)`,
# `interval(...)`, `predict(...)` and `plot()`.

# %%
model = Model(
    formula,
    data,
    family,
    link,
    start=start,
    angles=angles,
    origin=origin,
    weights=weights,
    trials=trials,
    precision=precision,
)
try:
    fit = model.fit()
except SeparationError:
    fit = None
    notice("Some estimates are infinite, as when a group has no events. The report gives the tests that exist.")
fit

# %% [markdown]
# ## The report

# %% tags=["hide-input", "nbval-ignore-output"]
if phi0 is not None:
    tested = [] if "phi" in model.names else ["phi"]
else:
    tested = coefficients_in(null, model.names)
analysis = Analysis(model, Request(null, phi0, confint=tested, in_full=True, workers=workers, **options))
show_report(describe(analysis), report, "your_data")

# %% tags=["hide-input"]
report.remove_leftovers()
