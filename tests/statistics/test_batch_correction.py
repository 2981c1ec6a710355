import numpy as np
import pytest
from scipy import stats

from replication import Regression
from replication.statistics import interpolation

pytestmark = pytest.mark.filterwarnings("ignore:.*(fits failed|corrected)")


def design(n, p, *model):
    return Regression(np.column_stack([np.ones(n), np.random.default_rng(0).random((n, p - 1))]), *model)


def test_the_normal_model_has_its_known_factor_and_nearly_the_f_test():
    n, p, df = 20, 4, 2
    y = np.random.default_rng(1).normal(size=(n, 200))
    batch = design(n, p, "normal").test(y, {"x3": 0, "x4": 0})
    lr = batch.statistic.lr
    np.testing.assert_allclose(batch.corrected_lr, lr * (n - p + df / 2 - 1) / n, rtol=1e-5)
    f = np.expm1(lr / n) * (n - p) / df
    np.testing.assert_allclose(batch.corrected_pvalue, stats.f.sf(f, df, n - p), atol=1e-3)


def test_the_corrected_test_of_a_normal_precision_is_nearly_exact():
    model = design(20, 3, "normal")
    y = np.random.default_rng(1).normal(size=(20, 200))
    x = model.predictor.matrix
    residuals = y - x @ np.linalg.lstsq(x, y)[0]
    below = stats.chi2.cdf((residuals**2).sum(axis=0), 17)
    exact = 2 * np.minimum(below, 1 - below)
    np.testing.assert_allclose(model.test(y, phi0=1).corrected_pvalue, exact, atol=0.04)


@pytest.mark.parametrize(
    ("model", "coef", "phi"),
    [
        (design(20, 3, "gamma", "log"), [1, 1, 0], 2),
        (design(50, 8, "von_mises"), [1] * 7 + [0], 1.5),
        (design(15, 3, "gamma", "identity"), [0.02, 1, 0], 2),
        (design(20, 3, "inverse_gaussian", "log"), [1, 1, 0], 1),
    ],
    ids=["ordinary", "eta far out", "identity link near 0", "several peaks"],
)
def test_a_batch_is_corrected_as_by_direct_integration(model, coef, phi, monkeypatch):
    truth, null = dict(zip(model.names, coef, strict=True)), {model.names[-1]: 0}
    quick = model.simulate(truth, phi, null, replications=150, seed=1, corrected=True)
    monkeypatch.setattr(interpolation, "FEWEST_POINTS", np.inf)
    direct = model.simulate(truth, phi, null, replications=150, seed=1, corrected=True)
    assert direct.statistics.corrected.count() > 100
    assert not quick.statistics.corrected.equals(direct.statistics.corrected)  # so it did interpolate
    np.testing.assert_allclose(quick.statistics.corrected, direct.statistics.corrected, rtol=1e-4)
    assert quick.correction_notes.equals(direct.correction_notes)


def test_a_failed_sample_keeps_its_row_without_a_correction():
    y = np.random.default_rng(1).gamma(2, size=(10, 3))
    y[:, 1] = 1
    corrected = design(10, 2, "gamma", "log").test(y, {"x2": 0}).corrected_lr
    assert corrected.isna().tolist() == [False, True, False]
