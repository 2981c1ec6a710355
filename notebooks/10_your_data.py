# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The four tests on your data
#
# This report fits a model to a file, tests a hypothesis in four ways, and says how far the p-values can be trusted. As
# it stands it analyses [the periwinkles](07_periwinkles.ipynb). For your own file, set the parameters below, or run
#
# ```
# replication reproduce your_data --output report -p file trial.csv \
#     -p formula "weight ~ dose" -p family gamma -p null "dose=0"
# ```

# %% tags=["parameters"]
file = ""  # CSV, TSV or xlsx; if empty, the periwinkles
formula = "direction ~ distance"
family = "von_mises"
link = ""  # if empty, the family's default
null = {"distance": 0}  # or text, as in the command above
phi0 = ""  # a value of the precision, to test in place of the null
start = ""  # starting values, written like the null, make the predictor nonlinear
angles = ""  # "radians" or "degrees"; if empty, radians for a file and degrees for the periwinkles
origin = ""  # the direction that counts as zero; if empty, 0 for a file and 180 for the periwinkles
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
from replication import Model, periwinkles
from replication.inputs.options import assignments, read_for
from replication.paper.display import show, tell, words
from replication.paper.figures import legend, panels
from replication.paper.parameters import real, whole
from replication.paper.report import Report

report = Report(output)
level = real("level", level)
start = assignments("start", start)
bootstrap = whole("bootstrap", bootstrap)
hypothesis = {"null": assignments("null", null)} if phi0 == "" else {"phi0": real("phi0", phi0)}
if file:
    data = read_for(
        formula,
        start,
        file,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        header_row=header_row,
    )
else:
    data = periwinkles()
as_in_the_paper = not file and family == "von_mises"
if angles == "":
    angles = "degrees" if as_in_the_paper else "radians"
if origin == "":
    origin = 180 if as_in_the_paper else 0
origin = real("origin", origin)

# %% [markdown]
# ## The fit
#
# The coefficients are on the scale of the link. The precision $\phi$ says how closely the responses follow the model:
# the larger, the closer. Any warning about the data appears here.

# %%
model = Model(formula, data, family, link or None, start=start, angles=angles, origin=origin)
fit = model.fit()

# %% tags=["hide-input"]
tell(
    f"{formula}, {words(family)} family: {fit.n} of {len(data)} rows used. "
    f"The precision is {fit.phi:.4g} (standard error {fit.phi_se:.3g})."
)
report.table(
    fit.coef.to_frame("estimate").assign(se=fit.se).map("{:.4g}".format), "your_data_estimates", users_rows=True
)

# %% [markdown]
# ## The tests
#
# The four tests ask the same question, and agree in large samples. The usual p-value comes from the $\chi^2$
# distribution, and in small samples is often too small. The bootstrap p-value comes from samples that are simulated
# under the hypothesis, with your covariates, and fitted as your data were; [it holds its level](09_bootstrap.ipynb)
# much better. The same samples show the *real size* of each $\chi^2$ test: how often it would reject here if the
# hypothesis were true.

# %% tags=["nbval-ignore-output"]
result = fit.test(
    **hypothesis, level=level, bootstrap=bootstrap, seed=seed, jobs=jobs, scheduler=scheduler, progress=False
)

# %% tags=["hide-input", "nbval-ignore-output"]
study = result.bootstrap
table = result.statistic.to_frame("statistic")
table["chi-square p"] = result.pvalue
if study:
    table["bootstrap p"] = result.bootstrap_pvalue
    table["real size"] = result.size
    table["se of size"] = study.standard_error(level)
    tell(f"The bootstrap drew {study.replications:,} samples, of which {study.failures:,} could not be fitted.")
report.table(table, "your_data_tests", 4)

kind = "bootstrap" if study else "chi-square"
rejecting = [words(test) for test in table.index[table[f"{kind} p"] <= level]]
opening = f"By their {kind} p-values, at the {100 * level:g}% level,"
if len(rejecting) == 4:
    tell(f"{opening} all four tests reject {result.hypothesis}. The data are hard to reconcile with it.")
elif rejecting:
    tell(
        f"{opening} the tests disagree about {result.hypothesis}, which is rejected only by: {', '.join(rejecting)}. "
        "The evidence is borderline; do not pick a test after seeing this."
    )
else:
    tell(
        f"{opening} no test rejects {result.hypothesis}. "
        "That does not show that it is true: see how wide the intervals below are."
    )
if study:
    tell(
        "If the hypothesis were true, the chi-square tests would reject it between "
        f"{result.size.min():.1%} and {result.size.max():.1%} of the time."
    )

# %% [markdown]
# ## Which values do the data allow?
#
# Each interval holds the values, around the estimate, that one $\chi^2$ test does not reject. Where that test's real
# size is above its level, the interval is too short. A warning says if an interval has no end.

# %%
for name in hypothesis.get("null") or [None]:
    limits = fit.phi_confint(1 - level) if name is None else fit.confint(name, 1 - level)
    tell(f"{100 * (1 - level):g}% intervals for {name or 'the precision'}")
    show(limits.map("{:.4g}".format))

# %% [markdown]
# ## Does the model fit?
#
# All of the above assumes that it does. If so, the quantile residuals look like a normal sample: on the left, about 95%
# of them lie inside the band, and on the right they show no trend and an even spread. A fan, such as the periwinkles
# show, means that one precision does not suit all the rows, and calls for caution with the p-values.

# %%
band = fit.envelope(seed=seed)

# %% tags=["hide-input", "nbval-ignore-output"]
figure, (left, right) = panels(1, 2, sharey=True)
left.fill_between(band.expected, band.lower, band.upper, color="0.85", label="95% band, from simulated samples")
left.plot(band.expected, band.residual, "ko", markersize=3)
left.set(xlabel="Normal quantile", ylabel="Quantile residual")
right.axhline(0, color="0.5", linewidth=0.7)
right.plot(fit.predict(), fit.residuals(), "ko", markersize=3)
right.set(xlabel="Fitted value")
legend(figure)
report.figure(figure, "your_data_residuals", "Quantile residuals in a simulated band, and against the fitted values.")
tell(f"{(~band.residual.between(band.lower, band.upper)).sum()} of the {fit.n} residuals lie outside the band.")
