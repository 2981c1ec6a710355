"""`power_curve`, and the line along which it runs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from replication import Model, Regression, load_study
from replication.simulation import equal_size

GROUPS = pd.DataFrame({"one": 1, "small": np.repeat([0, 1], [16, 4])})
NULL = {"small": 0}
SE = np.sqrt(1 / 16 + 1 / 4)  # of a difference between the groups, if a row's information is 1


def curve(family="normal", link=None, phi=3, small=0.1, one=1, **options):
    options = {"replications": 2, "seed": 1} | options
    return Regression(GROUPS, family, link).power_curve({"one": one, "small": small}, phi, NULL, **options)


@pytest.mark.parametrize(("family", "phi", "information"), [("gamma", 3, 3), ("poisson", 1, np.e)])
@pytest.mark.parametrize(("small", "sign"), [(0.1, 1), (-0.1, -1), (0, 1)])
def test_an_effect_is_in_standard_errors_towards_the_true_values(family, phi, information, small, sign):
    coef = curve(family, "log", phi, small, effects=[2]).coef
    assert coef.small.to_dict() == pytest.approx({0: 0, 2: sign * 2 * SE / np.sqrt(information)})


@pytest.mark.parametrize("phi", [2, 3])
def test_an_effect_on_phi_is_in_standard_errors_of_its_logarithm(phi):
    found = Regression(GROUPS).power_curve({"one": 0, "small": 0}, phi, phi0=2, effects=[-1], replications=2)
    assert found.phi.tolist() == pytest.approx([2 * np.exp(-np.sqrt(2 / 20)), 2])


def test_a_curve_ends_near_the_edge_of_the_range_or_before_half_a_turn():
    positive = curve("gamma", "identity").coef
    assert (positive.small.iloc[0], positive.index[-1]) == pytest.approx((-0.9, 16))
    assert curve("von_mises", "identity", one=0).coef.small.iloc[-1] == pytest.approx(0.9 * np.pi)


@pytest.mark.parametrize(
    ("effects", "message"), [([-9], "effect of -9 .* leaves the range"), (2, "a list"), ([np.nan], "finite")]
)
def test_a_bad_effect_is_named(effects, message):
    with pytest.raises(ValueError, match=message):
        curve("gamma", "identity", effects=effects)


def test_the_curves_of_the_normal_model_are_the_noncentral_f():
    found = curve(effects=[-3, 1.5], replications=lambda effect: 5000 if effect else 20_000)
    assert [study.replications for study in found.studies.values()] == [5000, 20_000, 5000]

    def exact(critical):
        return stats.ncf.sf(critical, 1, 18, np.square([-3, 1e-5, 1.5]))

    raw = exact(18 * np.expm1(stats.chi2.isf(0.05, 1) / 20))
    assert (abs(found.rejection_rate().lr - raw) < 4 * found.standard_error().lr).all()
    adjusted = found.size_adjusted().sub(exact(stats.f.isf(0.05, 1, 18)), axis=0)
    assert (abs(adjusted) < 4 * found.size_adjusted_se()).all(axis=None)
    left, right = found.plot().axes
    assert left.lines[0].get_ydata() == pytest.approx(100 * found.rejection_rate().lr)
    assert right.lines[0].get_ydata() == pytest.approx(100 * found.size_adjusted().lr)


def test_it_searches_unless_there_is_one_peak():
    assert "climbed" not in repr(curve("inverse_gaussian", "log", effects=[1]))
    assert "climbed" in repr(curve("inverse_gaussian", "log", effects=[1], fits="climb"))


def test_a_saved_curve_grows_and_an_effect_keeps_its_samples(tmp_path):
    model = Model("~ small", GROUPS, "gamma")
    given = {"Intercept": 0, "small": 1}, 3, NULL
    first = model.power_curve(*given, effects=[2], replications=30, seed=1, directory=tmp_path)
    wider = model.power_curve(*given, effects=[-2, 2], replications=40, seed=1, directory=tmp_path)
    pd.testing.assert_frame_equal(load_study(tmp_path / "effect+2.000000").statistics[:30], first.studies[2].statistics)
    refitted = Model("y ~ small", wider.studies[-2].sample(35), "gamma").fit().test(NULL)
    assert refitted.statistic.tolist() == pytest.approx(wider.studies[-2].statistics.loc[35].tolist())
    with pytest.raises(ValueError, match="seed"):
        model.power_curve(*given, effects=[-3], replications=30, seed=2, directory=tmp_path)
    assert len(list(tmp_path.iterdir())) == 3


def test_failed_fits_draw_one_warning_that_names_their_effects():
    with pytest.warns(UserWarning, match=r"fits failed at the effects -1.5 \(") as caught:
        curve("poisson", "identity", 1, effects=[-1.5, 3], replications=100)
    assert len(caught) == 1


def test_at_equal_size_a_test_that_moves_in_steps_gets_its_level():
    null = pd.DataFrame({"steps": np.repeat([0.0, 1.0, np.nan], [900, 100, 50])})
    assert equal_size.randomised_power(null, null, 0.05).steps == pytest.approx(0.05, abs=1e-3)
    assert equal_size.randomised_power(null[900:], null, 0.05).steps == pytest.approx(0.5, abs=1e-2)


def test_the_standard_error_at_equal_size_is_the_spread_between_runs():
    rng = np.random.default_rng(0)
    under_null = pd.DataFrame(rng.chisquare(1, (2000, 200)))
    moved = pd.DataFrame(rng.noncentral_chisquare(1, 4, (2000, 200)))
    spread = equal_size.randomised_power(moved, under_null, 0.05).std()
    assert equal_size.standard_error(moved, under_null, 0.05).mean() == pytest.approx(spread, rel=0.2)  # four se
