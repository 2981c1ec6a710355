"""When a correction is called rough, and the advice as a study follows it."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

from replication import Model, Regression
from replication.which_test.advice import as_advised

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X = pd.DataFrame(np.random.default_rng(0).random((12, 3)), columns=["u", "v", "w"]).assign(Intercept=1.0)
ZERO = dict.fromkeys(X, 0)


def test_a_factor_far_from_the_normal_models_either_way_is_rough_and_says_so():
    responses = np.random.default_rng(1).gamma(0.5, 1, (12, 200))
    batch = Regression(X, "gamma", "inverse").test(responses, {"w": 0})
    ratio = batch.corrected_lr / batch.statistic.lr / (1 - (2 * 4 - 1 + 2) / (2 * 12))
    far = batch.correction_notes.reindex(ratio.index).str.contains("far from the normal", na=False)
    low, high = ratio.between(0.501, 0.8), ratio.between(1.25, 3.19)  # beyond these lie the floor and the ceiling
    assert low.any() and high.any() and not far.all()
    assert far.equals(low | high)
    assert Regression(X).test(responses, {"w": 0}).correction_notes.empty


def test_a_rival_peak_is_one_within_ten_of_the_highest():
    """With one slope and the tan-half link, a grid finds every peak."""
    x = np.array([-3, -1, -0.3, 0.1, 0.2, 1, 4, 9.0])
    responses = np.random.default_rng(2).vonmises(2 * np.arctan(x[:, None] / 2), 2, (8, 40))
    slopes = np.tan(np.linspace(-np.pi, np.pi, 20_001)[1:-1] / 2)

    def twice_loglik(length):
        phi = optimize.brentq(lambda phi: special.i1e(phi) / special.i0e(phi) - length, 1e-9, 1e6)
        return 16 * (phi * length - np.log(special.i0(phi)))

    leads = []
    for y in responses.T:
        length = np.cos(y[:, None] - 2 * np.arctan(x[:, None] * slopes)).mean(axis=0)
        is_peak = (np.diff(length)[:-1] > 0) & (np.diff(length)[1:] < 0) & (length[1:-1] > 0)
        highest, *others = sorted(map(twice_loglik, length[1:-1][is_peak]), reverse=True)
        leads.append(highest - max(others, default=-np.inf))
    model = Regression(x[:, None], "von_mises", "tan_half")
    notes = model.test(responses, phi0=2).correction_notes
    assert 3 < len(notes) < 37 and notes.str.contains("rival peak").all()
    within_ten = pd.Series(leads).loc[lambda lead: lead < 10]
    assert notes.index.isin(within_ten.index).all()
    assert len(notes) >= 0.9 * len(within_ten), "a search may miss a lower peak, but seldom"
    assert within_ten[notes.index].max() > 8
    assert model.test(responses[:, notes.index[0]], phi0=2).correction_note == notes.iloc[0]


def test_a_rival_peak_under_the_null_counts_too():
    """With 7 coefficients in 12 rows, the full fit can be so close that its own next peak is far below."""
    rng = np.random.default_rng(3)
    model = Regression(np.c_[np.ones(12), rng.random((12, 6))], "von_mises", "identity")
    responses = rng.vonmises(0, 1.6, (12, 60))
    in_full_fit = model.test(responses, phi0=2).correction_notes
    in_either = model.test(responses, {"x7": 0}).correction_notes
    assert len(in_full_fit) + 5 <= len(in_either)
    assert in_either.drop(in_full_fit.index, errors="ignore").str.contains("rival peak").any()


def test_a_study_of_a_nonlinear_model_calls_rough_what_its_fit_does():
    rows = pd.DataFrame({"x": np.linspace(0, 6, 10)})
    truth = {"a": 1, "b": 2}
    design = Model("~ a * sin(b * x)", rows, start=truth)
    study = design.simulate(truth, 0.7, {"a": 1}, replications=2, seed=1, fits="search", corrected=True)
    notes = [
        Model("y ~ a * sin(b * x)", study.sample(j), start=truth).fit().test("a = 1").correction_note for j in (0, 1)
    ]
    assert study.correction_notes.reindex([0, 1], fill_value="").tolist() == notes
    assert any("rival peak" in note for note in notes)


def test_the_advice_takes_the_bootstrap_just_where_the_correction_is_rough_and_holds_its_level():
    tests = {"advised": partial(as_advised, bootstrap=19)}
    model = Regression(X, "von_mises", "identity")
    study = model.simulate(ZERO, 1.6, {"w": 0}, replications=250, seed=1, fits="search", corrected=True, tests=tests)
    pvalues = special.chdtrc(1, study.statistics)
    rough = pvalues.index.isin(study.correction_notes.index)
    assert 0.5 < rough.mean() < 1
    assert pvalues.advised[~rough].tolist() == pytest.approx(pvalues.corrected[~rough].tolist())
    assert pvalues.advised[rough].min() == pytest.approx(1 / 20)
    rates = study.rejection_rate(0.05)
    assert rates["advised"] < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 250) < rates["corrected"]
