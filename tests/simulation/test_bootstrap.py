"""The bootstrap, for one response and in a study."""

import numpy as np
import pandas as pd
import pytest
from helpers import LogNormal
from scipy import special, stats

from replication import Model, Regression
from replication.fitting.estimate import Status
from replication.simulation import bootstrap

X = pd.DataFrame({"Intercept": 1.0, "x": np.linspace(0, 1, 8), "z": np.arange(8) * 3 % 8 / 8})
TRUTH = {"Intercept": 0.5, "x": 1, "z": 0}
NULL = {"z": 0}


def pvalues(study):
    return special.chdtrc(study.df, study.statistics["bootstrap"])


def test_one_normal_response_gets_the_f_tests_pvalue_and_models_samples():
    y = X.z + np.random.default_rng(0).normal(0, 0.5, 8)
    small, large = (np.linalg.lstsq(columns, y)[1][0] for columns in (X[["Intercept", "x"]], X))
    exact = stats.f.sf((small - large) / (large / 5), 1, 5)
    result = Regression(X).test(y, NULL, bootstrap=4999, seed=2)
    assert result.bootstrap_pvalue.tolist() == pytest.approx([exact] * 4, abs=4 * np.sqrt(exact / 4999))
    assert result.size["lr"] == pytest.approx(stats.f.sf(5 * np.expm1(3.841459 / 8), 1, 5), abs=0.02)
    by_formula = Model("y ~ x + z", X.assign(y=y)).fit().test(NULL, bootstrap=4999, seed=2)
    pd.testing.assert_frame_equal(result.bootstrap.statistics, by_formula.bootstrap.statistics, atol=1e-8)
    assert "4,999 samples" in repr(result)
    with pytest.raises(ValueError, match="one response"):
        Regression(X).test(np.c_[y, y], NULL, bootstrap=19)


@pytest.mark.parametrize(
    ("model", "tested"),
    [
        (Regression(X, weights=np.arange(1.0, 9) ** 2), {"null": NULL}),
        (Regression(X), {"phi0": 2}),
        (Regression(X, LogNormal()), {"null": NULL}),
    ],
    ids=["weights", "phi", "a sampler for one precision"],
)
def test_it_is_exact_where_lr_is_a_pivot(model, tested):
    study = model.simulate(TRUTH, 2, **tested, replications=2500, seed=1, bootstrap=19)
    for level in (0.1, 0.05):
        assert study.rejection_rate(level)["bootstrap"] == pytest.approx(level, abs=4 * np.sqrt(level / 2500))


def test_its_power_is_that_of_a_monte_carlo_f_test():
    """With the exact p-value u, the number of samples that reach the statistic is binomial."""
    study = Regression(X).simulate(TRUTH | {"z": 2}, 3, NULL, replications=4000, seed=1, bootstrap=39)
    u = stats.f.sf(5 * np.expm1(study.statistics.lr / 8), 1, 5)
    for level, most in {0.1: 3, 0.05: 1}.items():
        chance = stats.binom.cdf(most, 39, u)
        se = np.sqrt(np.sum(chance * (1 - chance))) / 4000
        assert study.rejection_rate(level)["bootstrap"] == pytest.approx(chance.mean(), abs=4 * se)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("model", "coef", "phi", "null"),
    [
        (Regression(X, "gamma"), TRUTH, 1, NULL),
        (Regression(X, "poisson"), TRUTH, 1, NULL),
        (Regression(X, "inverse_gaussian", "log"), TRUTH, 0.5, NULL),
        (Regression(X, predictor="a * sin(b * x)", start={"a": 1, "b": 3}), {"a": 1, "b": 3}, 6, {"a": 1}),
    ],
    ids=["one peak", "counts", "several peaks", "nonlinear"],
)
def test_a_study_gives_the_pvalue_that_test_gives_on_the_same_bootstrap_samples(model, coef, phi, null, monkeypatch):
    """The sampler is replaced by a function of theta and phi, so that both routes draw the same nine samples."""
    data = model.simulate(coef, phi, null, replications=6, seed=1)
    responses = np.column_stack([data.sample(number).y for number in range(6)])
    noise = np.random.default_rng(0).normal(size=(8, 9))

    def sample(self, rng, theta, phi):
        shift = np.tile(noise, (len(theta) // 8, theta.shape[1]))[:, : theta.shape[1]] / np.sqrt(1 + phi)
        y = theta + shift if model.family.name == "normal" else theta * np.exp(shift)
        return y.round() if model.family.name == "poisson" else y

    monkeypatch.setattr(type(model.family), "sample", sample)
    right = [model.test(y, null, bootstrap=9, seed=1).bootstrap_pvalue["lr"] for y in responses.T]
    monkeypatch.setattr(bootstrap, "_rounds", lambda samples: [samples])
    monkeypatch.setattr("replication.simulation.experiment.Experiment.draw", lambda *_: responses)
    found = pvalues(model.simulate(coef, phi, null, replications=6, seed=1, bootstrap=9))
    assert len(set(right)) > 2
    assert found.tolist() == pytest.approx(right)


def test_a_longer_study_extends_a_shorter_one_and_the_four_statistics_stay():
    def run(replications, **options):
        return Regression(X, "gamma").simulate(TRUTH, 2, NULL, replications=replications, seed=1, **options).statistics

    longer = run(180, bootstrap=59)
    pd.testing.assert_frame_equal(run(70, bootstrap=59), longer[:70])
    pd.testing.assert_frame_equal(run(180), longer.drop(columns="bootstrap"))


def test_a_level_that_it_cannot_measure_is_refused_or_named():
    study = Regression(X).simulate(TRUTH, 2, NULL, replications=100, seed=1, bootstrap=19)
    for measure in (study.rejection_rate, study.standard_error):
        with pytest.raises(ValueError, match="levels of up to 10%"):
            measure(0.11)
    with pytest.warns(UserWarning, match="cannot reach the 1% level.*at least 99"):
        study.rejection_rate(0.01)


def test_failed_fits_that_leave_too_few_samples_are_counted_aloud(monkeypatch):
    refit = bootstrap._refit

    def with_failures(*arguments):
        outcomes = refit(*arguments)
        outcomes.status[::10] = Status.SLOW
        return outcomes

    monkeypatch.setattr(bootstrap, "_refit", with_failures)
    with pytest.warns(UserWarning, match="too few samples to reach the 5% level.*as high as 1.000"):
        study = Regression(X).simulate(TRUTH | {"z": 1e3}, 2, NULL, replications=40, seed=1, bootstrap=19)
    with pytest.warns(UserWarning, match="too few samples"):
        rate = study.rejection_rate(0.05)["bootstrap"]
    assert rate < 0.5
    assert f"In {round(40 * (1 - rate))} of 40 data sets" in repr(study)
    assert study.rejection_rate(0.1)["bootstrap"] == 1
