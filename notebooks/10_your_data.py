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

# %%
from replication import Model, periwinkles
from replication.analysis import assignments, read_for
from replication.paper.parameters import real, whole
from replication.paper.report import Report, legend, panels, show, tell
from replication.statistics import TEST_NAMES

report, level, start = Report(output), real("level", level), assignments("start", start)
data = read_for(formula, start, file, globals()) if file else periwinkles()
usual = ("degrees", 180) if not file and family == "von_mises" else ("radians", 0)
scale = {"angles": angles or usual[0], "origin": real("origin", usual[1] if origin == "" else origin)}

# %% [markdown]
# ## The fit
#
# The coefficients are on the scale of the link. The precision $\phi$ says how closely the responses follow the model:
# the larger, the closer. Any warning about the data appears here.

# %%
fit = Model(formula, data, family, link or None, start=start, **scale).fit()
tell(
    f"{formula}, {family} family: {fit.n} of {len(data)} rows used. The precision is {fit.phi:.4g} (standard error {fit.phi_se:.3g})."
)
report.table(fit.coef.to_frame("estimate").assign(se=fit.se).map("{:.4g}".format), "your_data_estimates")

# %% [markdown]
# ## The tests
#
# The four tests ask the same question, and agree in large samples. The usual p-value comes from the $\chi^2$
# distribution, and in small samples is often too small. The bootstrap p-value comes from samples that are simulated
# under the hypothesis, with your covariates, and fitted as your data were; [it holds its level](09_bootstrap.ipynb)
# much better. The same samples show the *real size* of each $\chi^2$ test: how often it would reject here if the
# hypothesis were true.

# %% tags=["nbval-ignore-output"]
hypothesis = {"null": assignments("null", null)} if phi0 == "" else {"phi0": real("phi0", phi0)}
options = {
    "bootstrap": whole("bootstrap", bootstrap),
    "seed": seed,
    "jobs": jobs,
    "scheduler": scheduler,
    "progress": False,
}
result = fit.test(**hypothesis, level=level, **options)
table = result.statistic.to_frame("statistic").assign(**{"chi-square p": result.pvalue})
if study := result.bootstrap:
    table = table.assign(
        **{"bootstrap p": result.bootstrap_pvalue, "real size": result.size, "se of size": study.standard_error(level)}
    )
    tell(f"The bootstrap drew {study.replications:,} samples, of which {study.failures:,} could not be fitted.")
report.table(table, "your_data_tests", 4)

# %% tags=["nbval-ignore-output"]
kind, pvalue = ("bootstrap", result.bootstrap_pvalue) if study else ("chi-square", result.pvalue)
rejecting, opening = (
    [TEST_NAMES[test] for test in pvalue.index[pvalue <= level]],
    f"By their {kind} p-values, at the {100 * level:g}% level,",
)
if len(rejecting) == 4:
    tell(f"{opening} all four tests reject {result.hypothesis}. The data are hard to reconcile with it.")
elif rejecting:
    tell(
        f"{opening} the tests disagree about {result.hypothesis}, which is rejected only by: {', '.join(rejecting)}. The evidence is borderline; do not pick a test after seeing this."
    )
else:
    tell(
        f"{opening} no test rejects {result.hypothesis}. That does not show that it is true: see how wide the intervals below are."
    )
if study:
    tell(
        f"If the hypothesis were true, the chi-square tests would reject it between {result.size.min():.1%} and {result.size.max():.1%} of the time."
    )

# %% [markdown]
# ## Which values do the data allow?
#
# Each interval holds the values, around the estimate, that one $\chi^2$ test does not reject. Where that test's real
# size is above its level, the interval is too short. A warning says if an interval has no end, or if the test also
# accepts values far from it, as the score and gradient tests can when the link flattens out.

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

# %% tags=["nbval-ignore-output"]
band = fit.envelope(seed=seed)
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
