"""A precision whose logarithm is linear in covariates, against direct optimisation and exact results."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import THETA, LogNormal, example, slope, winkles
from scipy import optimize, special, stats

from dispersion_toolkit.model import regression_of
from replication import ConvergenceError, Model, ProperFamily, periwinkles
from replication.dispersion.families import FAMILIES
from replication.dispersion.links import find_link


def groups(sizes=(18, 6), means=(0, 1), sds=(1, 2), seed=0):
    which = np.repeat(np.arange(len(sizes)), sizes)
    y = np.random.default_rng(seed).normal(np.take(means, which), np.take(sds, which))
    return pd.DataFrame({"g": np.take(list("abcd"), which), "y": y})


def by_group(data, family="normal", link=None):
    return Model("y ~ g", data, family, link, precision="~ g")


TWO = groups()
A, B = TWO.y[:18], TWO.y[18:]
ROWS = example("gamma", n=24).assign(g=list("abc") * 8)


def by_definition(family, theta, data, start, tested, value):
    """The estimate, its standard errors, the log-likelihood and the four statistics, from the log density alone.

    The parameters are the two of `theta`, and then the intercept and the slope in z of log(phi).
    """
    z = np.column_stack([np.ones(len(data)), data.z])
    w = data.w.to_numpy()

    def phi(x):
        return w * np.exp(z @ x[2:])

    def loglik(x):
        return family.logpdf(y, theta(x[:2]), phi(x)).sum()

    def about_log_phi(at, precision):
        if isinstance(family, ProperFamily):  # the second derivative in phi is then free of y
            return -(precision**2) * slope(
                lambda u: slope(lambda v: family.logpdf(at, at, v), u, 0.01), precision, 0.01
            )
        y = np.linspace(-25, 25, 1001)
        return -(precision**2) * np.trapezoid(family.c(y, precision, 2) * np.exp(family.logpdf(y, at, precision)), y)

    def variances(x):
        jacobian = np.array([slope(lambda h, e=e: theta(x[:2] + h * e), 0.0) for e in np.eye(2)])
        about_theta = -phi(x) * family.expectations(theta(x[:2]), phi(x))[0]
        distinct, back = np.unique(np.column_stack([theta(x[:2]), phi(x)]), axis=0, return_inverse=True)
        about_zeta = np.array([about_log_phi(*row) for row in distinct])[back.ravel()]
        blocks = (jacobian * about_theta) @ jacobian.T, (z.T * about_zeta) @ z
        return np.concatenate([np.diag(np.linalg.inv(block)) for block in blocks])

    def climb(function, start):
        return optimize.minimize(lambda x: -function(x), start, jac="3-point", method="SLSQP", tol=1e-13).x

    y = data.y.to_numpy()
    full = climb(loglik, start)
    rest = climb(lambda x: loglik(np.insert(x, tested, value)), np.delete(full, tested))
    null = np.insert(rest, tested, value)
    score = slope(lambda b: loglik(np.insert(rest, tested, b)), value)
    shift = full[tested] - value
    at_full = variances(full)
    four = [2 * (loglik(full) - loglik(null)), shift**2 / at_full[tested], score**2 * variances(null)[tested]]
    return full, np.sqrt(at_full), loglik(full), [*four, score * shift]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # SciPy's trial steps may overflow
@pytest.mark.parametrize("name", [*FAMILIES, "a user's", "nonlinear"])
def test_a_weighted_fit_and_its_tests_are_those_of_the_definition(name):
    family = {**FAMILIES, "a user's": LogNormal(), "nonlinear": FAMILIES["gamma"]}[name]
    link = find_link(family.default_link)
    data = pd.DataFrame({"x": [0, 1] * 18, "z": [0, 0, 1, 1, 2, 2] * 6, "w": [1, 1, 1, 1, 3, 3] * 6})
    truth = np.array([link.eta(np.array(THETA.get(name, 1.3))), 0.1, 2.5, -0.5])
    x = data.x.to_numpy()

    def theta(beta):
        return link.theta(beta[0] + (np.exp(beta[0] * beta[1] * x) - 1 if name == "nonlinear" else beta[1] * x))

    rng = np.random.default_rng(1)
    phi = data.w * np.exp(truth[2] + truth[3] * data.z)
    data["y"] = [family.sample(rng, np.array([at]), each)[0] for at, each in zip(theta(truth), phi, strict=True)]
    if name == "nonlinear":
        model = Model("y ~ a + exp(a*b*x) - 1", data, family, start={"a": 1, "b": 0}, weights="w", precision="~ z")
    else:
        model = Model("y ~ x", data, family, weights="w", precision="~ z")
    fit = model.fit()

    for tested, result in [(1, fit.test({model.names[1]: 0.05})), (3, fit.test(precision={"z": 0.05}))]:
        full, se, loglik, statistics = by_definition(family, theta, data, truth, tested, 0.05)
        assert result.statistic.tolist() == pytest.approx(statistics, rel=1e-4, abs=1e-6)
    assert [*fit.coef, *fit.precision_coef] == pytest.approx(full, abs=1e-5)
    assert [*fit.se, *fit.precision_se] == pytest.approx(se, rel=1e-4)
    assert (fit.loglik, fit.aic) == pytest.approx((loglik, 8 - 2 * loglik))
    assert fit.phi.tolist() == pytest.approx(np.exp(full[2] + full[3] * data.z).tolist(), rel=1e-4)


def test_a_users_lognormal_answers_as_the_normal_does_for_the_logarithms():
    ours = by_group(TWO.assign(y=np.exp(TWO.y)), LogNormal()).fit()
    normal = by_group(TWO).fit()
    pd.testing.assert_series_equal(ours.anova().corrected_lr, normal.anova().corrected_lr, rtol=1e-4)
    pd.testing.assert_series_equal(ours.residuals(), normal.residuals(), atol=1e-6)
    lr = [fit.test("g[T.b] = 0", bootstrap=500, seed=1).bootstrap.statistics.lr for fit in (ours, normal)]
    assert stats.ks_2samp(*lr).pvalue > 0.001


def test_normal_groups_have_their_own_means_and_variances():
    fit = by_group(TWO).fit()
    variances = np.array([A.var(ddof=0), B.var(ddof=0)])
    assert fit.coef.tolist() == pytest.approx([A.mean(), B.mean() - A.mean()])
    assert fit.precision_coef.cumsum().tolist() == pytest.approx(-np.log(variances))
    assert fit.precision_se.tolist() == pytest.approx(np.sqrt([2 / 18, 2 / 18 + 2 / 6]))
    assert fit.vcov.iloc[1, 1] == pytest.approx(variances @ [1 / 18, 1 / 6])
    assert fit.phi_se.iloc[[0, -1]].tolist() == pytest.approx(np.sqrt([2 / 18, 2 / 6]) / variances)
    assert fit.deviance == pytest.approx(variances @ [18, 6])
    assert fit.residuals().tolist() == pytest.approx([*stats.zscore(A), *stats.zscore(B)], abs=1e-6)
    assert "log(phi): g[T.b]" in repr(fit) and "precision ~ g" in repr(by_group(TWO))


def test_a_joint_hypothesis_and_an_offset():
    fit = by_group(TWO).fit()
    joint = fit.test("g[T.b] = 0", precision="g[T.b] = 0")
    assert (joint.df, joint.statistic["lr"]) == pytest.approx((2, 2 * (fit.loglik - Model("y ~ 1", TWO).fit().loglik)))
    data = ROWS.assign(w=1 + 3 * ROWS.z)
    offset = Model("y ~ x", data, "gamma", precision="~ offset(log(w))").fit()
    weighted = Model("y ~ x", data, "gamma", weights="w").fit()
    assert offset.precision_coef.tolist() == pytest.approx(weighted.precision_coef.tolist())
    assert offset.interval("x").tolist() == pytest.approx(weighted.interval("x").tolist())


def test_the_factor_for_equal_variances_is_that_of_lrs_exact_mean():
    sizes = np.array([180, 60])
    result = by_group(groups(sizes)).fit().test(precision="g[T.b] = 0")
    b = 1 - result.corrected_lr / result.statistic["lr"]

    def mean_log_variance(n, df):
        return n * (special.digamma(df / 2) + np.log(2 / n))

    exact = mean_log_variance(240, 238) - mean_log_variance(sizes, sizes - 1).sum()
    assert b == pytest.approx(11 / 6 * np.sum(1 / sizes) - 13 / 3 / 240, rel=1e-4)  # its expansion to order 1/n
    assert (b, exact - 1) == pytest.approx((0.0227, 0.0232), abs=5e-5)


@pytest.mark.parametrize("family", ["gamma", "simplex", "von_mises"])
def test_separate_groups_have_the_correction_of_one_group_alone(family):
    data = example(family, n=24).assign(g=list("ab") * 12)
    both = Model("y ~ g * x", data, family, precision="~ g").fit()
    alone = Model("y ~ x", data[data.g == "a"], family).fit()
    assert both.test("x = 0").corrected_lr == pytest.approx(alone.test("x = 0").corrected_lr, rel=1e-5)


def test_the_bootstrap_of_equal_variances_has_the_exact_distribution():
    def lr(share):  # of the two groups' sum of squares, that the first has
        return 18 * np.log(0.75 / share) + 6 * np.log(0.25 / (1 - share))

    result = by_group(TWO).fit().test(precision="g[T.b] = 0", bootstrap=2000, seed=1)
    assert result.statistic["lr"] == pytest.approx(lr(17 * A.var() / (17 * A.var() + 5 * B.var())))
    exact = lr(stats.beta(17 / 2, 5 / 2).ppf(np.linspace(0, 1, 20_001)[1:-1]))
    assert result.bootstrap.failures == 0
    assert stats.ks_2samp(result.bootstrap.statistics.lr, exact).pvalue > 0.001


def lr_of_equal_means(first, second):
    """Behrens and Fisher's problem, on a grid of the common mean. It can have two maxima."""
    common = np.linspace(first.mean(), second.mean(), 2001)
    return sum(len(y) * np.log1p((y.mean() - common) ** 2 / np.var(y)) for y in (first, second)).min()


@pytest.mark.parametrize(("sizes", "sds"), [((18, 6), (1, 2)), ((8, 5), (1, 0.01)), ((4, 9), (0.3, 3))])
def test_equal_means_are_tested_at_the_higher_of_two_maxima(sizes, sds):
    data = groups(sizes, (0, 8), sds)
    fit = by_group(data).fit()
    wanted = lr_of_equal_means(data.y[data.g == "a"], data.y[data.g == "b"])
    assert fit.test("g[T.b] = 0").statistic["lr"] == pytest.approx(wanted, rel=1e-3)
    lower = fit.interval("g[T.b]", 0.999)["lower"]
    outside, inside = (fit.test({"g[T.b]": lower + step}).corrected_pvalue for step in (-0.001, 0.001))
    assert outside < 0.001 < inside


def test_the_bootstrap_of_equal_means_draws_each_group_with_its_own_spread():
    data = groups((18, 4), (0, 0), (1, 10))
    found = by_group(data).fit().test("g[T.b] = 0", bootstrap=1500, seed=1).bootstrap.statistics.wald
    rng = np.random.default_rng(2)
    first, second = rng.normal(0, 1, (18, 20_000)), rng.normal(0, 10, (4, 20_000))
    wald = (first.mean(0) - second.mean(0)) ** 2 / (first.var(0) / 18 + second.var(0) / 4)
    assert stats.ks_2samp(found, wald).pvalue > 0.001


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x", {"family": "gamma"}),
        ("y ~ x", {"family": "von_mises", "precision": "~ z"}),
        ("y ~ a * exp(x * z)", {"precision": "~ g", "start": {"a": 1, "x": 0}, "weights": "w"}),
    ],
)
def test_a_batch_equals_one_at_a_time(formula, options):
    data = ROWS.assign(w=[1, 2] * 12).drop(columns=["x"] if "start" in options else [])
    y = np.random.default_rng(0).gamma(12, 1 / 12, (24, 3))
    model = regression_of(Model(formula, data, **options))
    tested = model.test(y, "x = 0")
    batch = tested.statistic.assign(corrected=tested.corrected_lr)
    for j, column in enumerate(y.T):
        result = Model(formula, data.assign(y=column), **options).fit().test("x = 0")
        assert batch.iloc[j, :5].tolist() == pytest.approx([*result.statistic, result.corrected_lr], rel=1e-5)


def test_intervals_for_normal_groups_are_close_to_the_exact_ones():
    fit = by_group(TWO).fit()
    t = stats.ttest_1samp(A, 0).confidence_interval()
    assert fit.interval("Intercept").tolist()[1:] == pytest.approx(t, abs=0.005 * np.ptp(t))
    f = np.log(A.var() / B.var() * stats.f.ppf([0.025, 0.975], 5, 17))
    found = fit.interval(precision="g[T.b]")
    assert found.name.startswith("log(phi): g[T.b]")
    assert np.ptp(found[1:]) == pytest.approx(np.ptp(f), rel=0.05)
    at_limits = [fit.test(precision={"g[T.b]": limit}).corrected_pvalue for limit in found[1:]]
    assert at_limits == pytest.approx([0.05, 0.05], abs=1e-6)
    for test, limits in fit.confint("g[T.b]").iterrows():
        assert [fit.test({"g[T.b]": limit}).pvalue[test] for limit in limits] == pytest.approx([0.05, 0.05])


def test_tables_hold_the_single_tests_of_both_parts():
    fit = Model("y ~ x + g", ROWS, "gamma", precision="~ g + z").fit()
    summary = fit.summary()
    assert summary.estimates.estimate.tolist() == pytest.approx([*fit.coef, *fit.precision_coef])
    assert summary.corrected_lr["log(phi): z"] == pytest.approx(fit.test(precision="z = 0").corrected_lr)

    smaller = {"x": ("g", "g + z"), "g": ("x", "g + z"), "log(phi): g": ("x + g", "z"), "log(phi): z": ("x + g", "g")}
    lr = fit.anova().statistic.lr
    assert lr.index.tolist() == list(smaller)
    for term, (position, precision) in smaller.items():
        without = Model(f"y ~ {position}", ROWS, "gamma", precision=f"~ {precision}").fit()
        assert lr[term] == pytest.approx(2 * (fit.loglik - without.loglik), abs=1e-7)

    pair = "g[T.c] - g[T.b]"
    assert fit.pairwise("g").intervals.loc["c - b"].tolist() == pytest.approx(fit.interval(pair).tolist())
    of_phi = fit.pairwise("g", precision=True).intervals.loc["c - b"]
    assert of_phi.tolist() == pytest.approx(fit.interval(precision=pair).tolist())


def test_predictions_for_a_normal_group_are_those_of_that_group_alone():
    fit = by_group(TWO).fit()
    new = pd.DataFrame({"g": ["b"]})
    exact = smf.ols("y ~ 1", TWO[18:]).fit().get_prediction(new)
    assert fit.predict(new, "confidence").iloc[0, 1:].tolist() == pytest.approx(exact.conf_int()[0])
    wanted = exact.conf_int(obs=True)[0]
    assert fit.predict(new, "prediction").iloc[0, 1:].tolist() == pytest.approx(wanted, abs=0.02 * np.ptp(wanted))


def test_the_envelope_and_the_plots_allow_for_the_spreads():
    data = groups((30, 30), sds=(1, 20))
    fit = by_group(data).fit()
    one, varying = (
        each.envelope(99, seed=1).eval("lower < residual < upper") for each in (Model("y ~ g", data).fit(), fit)
    )
    assert one.mean() < 0.6 and varying.mean() > 0.85
    (bars,) = fit.plot().axes[0].containers
    drawn = [segment[:, 1] for segment in bars.lines[2][0].get_segments()]
    assert np.ptp(drawn[1]) > 10 * np.ptp(drawn[0])
    assert len(fit.plot_diagnostics(19, seed=1).axes) == 3


@pytest.mark.filterwarnings("ignore:The tan-half link")
def test_the_periwinkles_get_the_interior_maximum_though_the_likelihood_is_unbounded():
    fit = winkles(origin=0, precision="~ distance").fit()
    assert fit.loglik == pytest.approx(-19.22367, abs=1e-5)  # as VGAM 1.1-14 finds
    data = periwinkles()
    angle = np.radians(data.direction)
    phi = np.exp(200 + 20 * (data.distance - data.distance.max()))
    assert stats.vonmises.logpdf(angle, phi, angle[data.distance.idxmax()]).sum() > fit.loglik + 20


@pytest.mark.parametrize("family", ["normal", "gamma", "von_mises"])
def test_a_group_that_is_fitted_exactly_is_named(family):
    with pytest.raises(ConvergenceError, match=r"fits the group g = b \(rows 1, 4, .*\) exactly"):
        by_group(ROWS.assign(y=ROWS.y.where(ROWS.g != "b", 1.0)), family).fit()


def test_other_runaways_are_named_and_nothing_else_is_called_one():
    data = example("normal", n=24).assign(g=list("abc") * 8)
    with pytest.raises(ConvergenceError, match="fits row 1 exactly"):
        Model("y ~ x", data.head(4), precision="~ x").fit()
    with pytest.warns(UserWarning, match="Other coefficients fit the group g = a .* exactly"):
        Model("y ~ x", data.assign(y=data.y.where(data.g != "a", 1 + data.x)), precision="~ g").fit()
    with pytest.raises(ConvergenceError, match="undefined"):
        by_group(TWO).fit().test(precision={"Intercept": 800})
    assert by_group(groups(sds=(1, 1e-6))).fit().precision_coef.iloc[1] == pytest.approx(2 * np.log(1e6), abs=2)


def angles(jitter):
    """One group has a direction, and the other goes evenly round the circle, but for the jitter."""
    rng = np.random.default_rng(0)
    y = [*rng.vonmises(1, 4, 12), *(np.arange(12) * np.pi / 6 + jitter * rng.standard_normal(12) - 3)]
    return pd.DataFrame({"g": np.repeat(["a", "b"], 12), "y": y})


@pytest.mark.parametrize(("jitter", "link"), [(0.02, "identity"), (0.5, "identity"), (0.5, "tan_half")])
def test_a_nearly_uniform_group_has_no_direction_and_no_least_precision(jitter, link):
    data = angles(jitter)
    with pytest.warns(UserWarning, match="angles at g = b show no preferred direction"):
        fit = by_group(data, "von_mises", link).fit()
    length = abs(np.exp(1j * data.y[12:]).mean())
    assert special.i1(fit.phi[12]) / special.i0(fit.phi[12]) == pytest.approx(length, rel=1e-3)
    with pytest.warns(UserWarning, match="no lower limit.*no upper limit"):
        assert fit.interval("g[T.b]").tolist()[1:] == [-np.inf, np.inf]
    with pytest.warns(UserWarning, match="no lower limit"):
        _, lower, upper = fit.interval(precision="g[T.b]")
    assert lower == -np.inf and fit.test(precision={"g[T.b]": upper}).corrected_pvalue == pytest.approx(0.05, abs=1e-6)
    arcs = fit.predict(data.iloc[[0, 12]], "confidence").eval("(upper - lower) % 6.283185307179586")
    assert arcs[0] < 1 and arcs[12] == pytest.approx(2 * np.pi)


@pytest.mark.filterwarnings("ignore:Under this model the angles")
def test_an_exactly_uniform_group_adds_nothing_and_cannot_have_a_direction_of_its_own():
    data = angles(0)
    with pytest.raises(ConvergenceError, match="precision falls to 0 in the group g = b"):
        by_group(data, "von_mises", "identity").fit()
    with pytest.warns(UserWarning, match="about 0 in the group g = b"):
        fit = Model("y ~ 1", data, "von_mises", "identity", precision="~ g").fit()
    alone = Model("y ~ 1", data[:12], "von_mises", "identity").fit()
    assert fit.loglik == pytest.approx(alone.loglik - 12 * np.log(2 * np.pi), abs=1e-3)
    with pytest.warns(UserWarning, match="no lower limit"):
        assert fit.interval(precision="g[T.b]")["lower"] == -np.inf


def test_a_row_that_lacks_only_the_precisions_column_is_dropped_and_named():
    with pytest.warns(UserWarning, match="Dropped 1 of 24 rows for missing values in z: row 3"):
        fit = Model("y ~ x", ROWS.assign(z=ROWS.z.drop(3)), precision="~ z").fit()
    pd.testing.assert_series_equal(fit.phi, Model("y ~ x", ROWS.drop(3), precision="~ z").fit().phi)
    new = pd.DataFrame({"x": [0.5, 0.5], "z": [0.5, np.nan]})
    assert fit.predict(new[["x"]], "confidence").notna().all(axis=None)
    with pytest.warns(UserWarning, match="missing values in z: row 1"):
        assert fit.predict(new, "prediction").lower.isna().tolist() == [False, True]


@pytest.mark.parametrize("precision", ["~ 1", "~(1)", " ~ 1 + 1"])
def test_an_intercept_alone_is_the_one_precision(precision):
    fit = Model("y ~ x", ROWS, precision=precision).fit()
    assert fit.phi == Model("y ~ x", ROWS).fit().phi
    assert fit.precision_coef.to_dict() == pytest.approx({"Intercept": np.log(24 / fit.deviance)})
    assert fit.precision_se.to_dict() == pytest.approx({"Intercept": np.sqrt(2 / 24)})
    with pytest.raises(ValueError, match=r"one precision, phi = exp\(Intercept\)\. Test it with phi0"):
        fit.test(precision={"Intercept": 0})


@pytest.mark.parametrize(
    ("precision", "message"),
    [
        *[(each, "must be a formula with no left side") for each in ["g", "y ~ g", "~", "", 3, ["g"]]],
        *[(each, "reads no column") for each in ["~ 0", "~ -1", "~ 1 - 1"]],
        *[(each, "cannot depend on the response") for each in ["~ y", "~ g + log(y)"]],
        ("~ gg", "Unknown column 'gg'"),
        ("~ x + I(2 * x)", "precision's coefficients cannot all be estimated"),
        ("~ log(x - 5)", "infinite or undefined"),
        ("~ lone", r"One row cannot .* the group lone = b \(row 23\)"),
    ],
)
def test_a_bad_formula_is_refused(precision, message):
    with pytest.raises(ValueError, match=message):
        Model("y ~ x", ROWS.assign(lone=["a"] * 23 + ["b"]), precision=precision)


@pytest.mark.parametrize("family", ["poisson", "quasipoisson"])
def test_counts_have_no_model_for_the_precision(family):
    data = ROWS.assign(y=(3 * ROWS.y).round())
    with pytest.raises(ValueError, match="phi cannot vary"):
        Model("y ~ x", data, family, precision="~ g")
    with pytest.raises(ValueError, match=f"{family} family .* no coefficients"):
        Model("y ~ x", data, family).fit().test(precision="Intercept = 0")


def test_what_assumes_one_precision_refuses():
    model = Model("y ~ x", ROWS, precision="~ g")
    fit = model.fit()
    for method in (model.local_power, model.sample_size, model.simulate):
        with pytest.raises(ValueError, match=r"precision varies .* assume one precision"):
            method(fit.coef, 2, "x = 0")
    for call in (lambda: fit.test(phi0=2), lambda: fit.interval("phi"), fit.phi_confint, fit.test_constant_precision):
        with pytest.raises(ValueError, match="precision varies"):
            call()
    with pytest.raises(ValueError, match="add precision=True"):
        fit.pairwise("g")
    with pytest.raises(ValueError, match="cannot hold coefficients of both"):
        fit.test("x = log(phi): g[T.b]")


def two_groups():
    rng = np.random.default_rng(3)
    return pd.DataFrame({"g": ["a", "b"] * 10, "x": rng.random(20), "y": rng.normal(size=20) * np.tile([1, 4], 10)})


def test_some_rows_of_a_varying_precision_have_the_likelihood_of_those_rows():
    data = two_groups()
    maximum = Model("y ~ x", data, "normal", precision="~ g").fit()._maximum
    rows = np.array([7, 2, 3, 3, 10, 19])
    intercept, slope, log_phi, step = maximum.beta
    sd = np.exp(-(log_phi + step * (data.g == "b")) / 2)
    expected = stats.norm.logpdf(data.y, intercept + slope * data.x, sd)[rows].sum()
    for part in (maximum.likelihood.take(rows), maximum.spec.regression.take(rows).likelihood):
        loss = part.derivatives(part.prepare(maximum.y[rows]), part.to_working(maximum.beta[:, None]), part.p).loss
        assert -loss[0] == pytest.approx(expected)


def test_the_maximum_holds_the_precision_of_each_row():
    data = two_groups()
    maximum = Model("y ~ g", data, "normal", precision="~ g").fit()._maximum
    assert maximum.phi.to_numpy() == pytest.approx(1 / data.groupby("g").y.transform("var", ddof=0).to_numpy())


def test_the_regression_of_a_varying_precision_reports_no_single_phi():
    data = two_groups()
    with pytest.raises(ValueError, match="no one phi"):
        regression_of(Model("y ~ g", data, "normal", precision="~ g")).fit(data.y)


def test_many_groups_need_no_array_for_every_pair_of_columns():
    data = pd.DataFrame({"g": np.repeat(range(80), 6), "y": np.random.default_rng(1).normal(size=480)})
    model = Model("y ~ C(g)", data, precision="~ C(g)")
    tracemalloc.start()
    fit = model.fit()
    limits = fit.predict(interval="confidence")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 480 * 80 * 80 / 2
    own = data.groupby("g").y
    assert fit.phi.to_numpy() == pytest.approx(1 / own.transform("var", ddof=0))
    assert limits.upper.to_numpy() == pytest.approx(
        own.transform("mean") + stats.t.ppf(0.975, 5) * own.transform("sem")
    )
