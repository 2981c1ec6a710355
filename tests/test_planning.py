import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.power import FTestAnovaPower, TTestIndPower

from replication import Model


def test_sample_size_is_the_textbook_one_and_simulation_confirms_it():
    design, truth = Model("~ x", pd.DataFrame({"x": [0, 1]})), {"Intercept": 0, "x": 0.3}
    plan = design.sample_size(truth, 1, {"x": 0}, seed=1)
    assert (plan.n == 2 * np.ceil(TTestIndPower().solve_power(0.3, power=0.8, alpha=0.05))).all()
    assert plan.table.simulated_power.to_numpy() == pytest.approx(0.8, abs=0.02)
    with pytest.raises(ValueError, match="no effect"):
        design.sample_size(truth, 1, {"x": 0.3})


@pytest.mark.parametrize(("groups", "effect"), [(2, 0.8), (2, 1.8), (2, 3), (4, 1.5)])
def test_a_small_plan_is_that_of_the_exact_f_test(groups, effect):
    design = Model("~ C(g)", pd.DataFrame({"g": range(groups)}))
    truth = dict.fromkeys(design.names, 0) | {design.names[-1]: effect}
    plan = design.sample_size(truth, 1, dict.fromkeys(design.names[1:], 0), replications=0)
    spread = np.std(list(truth.values()))
    exact = next(n for n in range(2 * groups, 99, groups) if FTestAnovaPower().power(spread, n, 0.05, groups) >= 0.8)
    assert plan.n.tolist() == [exact] * 4


@pytest.mark.filterwarnings("ignore:The expansion may mislead")
@pytest.mark.parametrize("phi", [0.75, 1.3])
def test_a_plan_for_the_precision_gives_the_exact_lr_test_about_its_power(phi):
    design = Model("~ C(g)", pd.DataFrame({"g": range(12)}))
    spare = design.sample_size(dict.fromkeys(design.names, 0), phi, phi0=1, replications=0).n["lr"] - 12
    under_null = stats.chi2.ppf(np.linspace(0, 1, 20_001)[1:-1], spare) / spare

    def lr(ratio):
        return ratio - np.log(ratio)

    assert np.mean(lr(under_null / phi) > np.quantile(lr(under_null), 0.95)) == pytest.approx(0.8, abs=0.02)


def test_a_plan_is_the_first_repeat_of_the_design_that_reaches_the_power():
    design = Model("~ x", pd.DataFrame({"x": [0, 0, 1]}), "gamma")
    setting = ({"Intercept": 0, "x": 0.3}, 2, {"x": 0})
    table = design.sample_size(*setting, replications=0).table
    for test, row in table.iterrows():
        assert 0.8 <= row.power < 0.81
        assert design.sample_size(*setting, power=row.power + 1e-9, replications=0).n[test] == row.n + 3


@pytest.mark.parametrize(
    ("family", "x", "effect", "phi", "test"),
    [
        ("gamma", [0, 1], np.log(10), 2, "score"),
        ("gamma", [0, 0, 0, 1], -1.6, 4, "score"),
        ("hyperbolic_secant", [0, 1], 1.3, 4, "gradient"),
        ("normal", [0, 1, 2], 15, 1, "gradient"),
    ],
)
def test_a_plan_by_formula_that_simulation_refutes_has_a_caution(family, x, effect, phi, test):
    setting = ({"Intercept": 0, "x": effect}, phi, {"x": 0})
    with pytest.warns(UserWarning, match=f"^The expansion may mislead.*{test}.*Check the plan by simulation"):
        plan = Model("~ x", pd.DataFrame({"x": x}), family).sample_size(*setting, replications=0)
    planned = Model("~ x", pd.DataFrame({"x": x * plan.table.repeats[test]}), family)
    assert planned.simulate(*setting, replications=2000, seed=1).rejection_rate()[test] < 0.75


def test_a_plan_with_too_many_coefficients_to_check_is_made_and_says_so():
    groups = pd.DataFrame({"g": range(32)})
    normal = Model("~ C(g)", groups)
    last = normal.names[-1]
    setting = (dict.fromkeys(normal.names, 0) | {last: 0.3}, 1, {last: 0})
    assert not normal.sample_size(*setting, replications=0).cautions  # its power is known exactly
    with pytest.warns(UserWarning, match="no term of order 1/n to check this plan by"):
        plan = Model("~ C(g)", groups, "gamma").sample_size(*setting, replications=0)
    assert plan.table.power.between(0.8, 0.81).all()


@pytest.mark.filterwarnings("ignore:.*(may mislead|Simulation does not|flatters)")
def test_the_corrected_tests_plan_is_the_f_tests_in_the_normal_model():
    design = Model("~ g", pd.DataFrame({"g": [0, 1]}))
    plan = design.sample_size({"Intercept": 0, "g": 1.5}, 1, {"g": 0}, replications=0, corrected=True)
    n = plan.n["corrected"]
    assert n == 2 * np.ceil(TTestIndPower().solve_power(1.5, alpha=0.05, power=0.8))
    exact = stats.ncf.sf(stats.f.isf(0.05, 1, n - 2), 1, n - 2, 1.5**2 * n / 4)
    assert plan.table.power["corrected"] == pytest.approx(exact, abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*(may mislead|Simulation does not|flatters)")
@pytest.mark.parametrize("tested", [{"null": {"x": 0}}, {"phi0": 0.2}])
def test_the_corrected_tests_plan_has_its_power_in_fresh_samples(tested):
    rows = pd.DataFrame({"x": [0, 0.1, 0.5, 1], "z": [0.3, 0.9, 0.1, 0.6]})
    truth = {"Intercept": 0, "x": 2.5, "z": 0}
    plan = Model("~ x + z", rows, "gamma").sample_size(truth, 0.4, **tested, replications=3000, seed=1, corrected=True)
    larger = Model("~ x + z", pd.concat([rows] * plan.table.repeats["corrected"], ignore_index=True), "gamma")
    fresh = larger.simulate(truth, 0.4, **tested, replications=5000, seed=2, corrected=True)
    assert 0.775 < fresh.rejection_rate()["corrected"] < 0.88


def test_a_corrected_plan_that_simulation_finds_short_is_enlarged(monkeypatch):
    monkeypatch.setattr("dispersion_toolkit.planning.corrected_power", lambda local: 0.99)
    design = Model("~ g", pd.DataFrame({"g": [0, 1]}))
    with pytest.warns(UserWarning, match="flatters"):
        plan = design.sample_size({"Intercept": 0, "g": 1.5}, 1, {"g": 0}, replications=2000, seed=1, corrected=True)
    assert 16 <= plan.n["corrected"] <= 22
