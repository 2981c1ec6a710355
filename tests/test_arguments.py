"""Nothing that is passed is taken for something else."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from dispersion_toolkit.planning import RepeatedDesign
from replication import Model, Regression, load_study, read_table
from replication.cli import _parser

RNG = np.random.default_rng(1)
X = pd.DataFrame({"one": 1.0, "x1": RNG.uniform(1, 9, 12), "x2": RNG.uniform(5, 20, 12)})
Y = 5 + 2 * X.x1 + RNG.normal(size=12)
SITES = pd.Series(pd.Categorical(np.arange(12) % 3 + 1))


def polars(table):
    return pytest.importorskip("polars").DataFrame(table.to_dict("list"))


def arrow(table):
    return pytest.importorskip("pyarrow").Table.from_pandas(table, preserve_index=False)


@pytest.mark.parametrize("convert", [polars, arrow, lambda table: table.to_records(index=False)])
def test_any_frame_keeps_its_names(convert):
    model = Regression(convert(X))
    pd.testing.assert_series_equal(model.fit(Y.set_axis(range(3, 15))).coef, Regression(X).fit(Y).coef)
    assert list(model.test(convert(Y.to_frame("a")), {"x2": 0}).pvalue.index) == ["a"]


def test_sparse_matrices_are_fitted():
    batch = Regression(sparse.csr_matrix(X)).test(sparse.csc_array(Y.to_frame()), {"x3": 0})
    assert batch.statistic.lr[0] == pytest.approx(Regression(X).test(Y, {"x2": 0}).statistic.lr)


@pytest.mark.parametrize(
    "labels", [range(12), list("aabcdefghijk"), pd.MultiIndex.from_product([list("abc"), range(4)])], ids=type
)
def test_labels_that_partly_agree_are_refused(labels):
    x, y = X.set_axis(labels), Y.set_axis(labels)
    first, second = np.arange(12) != 3, np.arange(12) != 9
    for call in (
        lambda: Regression(x[first]).fit(y[second]),
        lambda: Regression(x[first]).test(y[second].to_frame(), {"x2": 0}),
        lambda: Regression(x[first], weights=y[second]),
        lambda: Regression(x[first].to_numpy(), weights=y[first]).fit(y[second]),
    ):
        with pytest.raises(ValueError, match="only partly agree"):
            call()


def test_rows_that_are_just_numbered_are_paired_with_a_warning():
    with pytest.warns(UserWarning, match="paired by position"):
        Regression(X[1:].reset_index(drop=True)).fit(Y[1:])


def test_categories_are_not_amounts():
    for call in (
        lambda: Regression(X.assign(site=SITES)),
        lambda: Regression(X.assign(site=SITES), predictor="a * site", start={"a": 1}),
        lambda: Regression(X, weights=SITES),
        lambda: Regression(X).fit(SITES.array),
    ):
        with pytest.raises(ValueError, match="is categorical"):
            call()
    with pytest.warns(UserWarning, match="text in site"):
        Regression(X.assign(site=SITES.astype(str)))
    assert "site" in Regression(X.assign(site=pd.Categorical([0, 1] * 6))).names


@pytest.mark.parametrize("labels", [[3, 1, 2], ["a", "b", "a"], pd.MultiIndex.from_product([["a"], [1, 2, 3]])])
def test_a_batch_keeps_its_labels(labels):
    y = pd.DataFrame(np.column_stack([Y, np.ones(12), Y[::-1]]), columns=labels)
    with pytest.warns(UserWarning, match="1 of 3 fits failed"):
        batch = Regression(X).test(y, {"x1": 0})
    for each in (batch.statistic.lr, batch.pvalue.lr, batch.corrected_lr, batch.corrected_pvalue):
        assert each.index.equals(y.columns) and each.isna().tolist() == [False, True, False]
    assert list(batch.failed.index) == [labels[1]]
    assert batch.correction_notes.empty


@pytest.mark.parametrize("dtype", ["float16", "float32", "Float32"])
def test_rounding_hides_no_sum_and_spoils_no_count(dtype):
    x = X.assign(total=X.x1 + X.x2).astype(dtype)
    for call in (lambda: Regression(x), lambda: Model("y ~ x1 + x2 + total", x.assign(y=Y))):
        with pytest.raises(ValueError, match="total is collinear with x1, x2"):
            call()
    assert Regression(x.drop(columns="total")).names == list(X)

    trials = np.arange(201, 213)
    share = pd.Series(np.arange(70, 82) / trials)
    exact = Regression(X, "binomial", weights=trials)
    expected = pytest.approx(exact.fit(share).coef.tolist())
    data = X.assign(y=share.astype(dtype), n=trials)
    assert exact.fit(data.y).coef.tolist() == expected
    assert Model("y ~ x1 + x2", data, "binomial", weights="n").fit().coef.tolist() == expected
    with pytest.raises(ValueError, match="whole"):
        exact.fit((share + 0.5 / trials).astype(dtype))


@pytest.mark.parametrize(("angles", "mean", "shift"), [("degrees", 90, 7.5), ("hours", 6, 0.5)])
def test_true_values_are_said_to_be_radians(angles, mean, shift):
    design = Model("~ x", pd.DataFrame({"x": [0, 1] * 10}), "von_mises", "identity", angles=angles)
    for ask in (design.local_power, lambda *given: design.simulate(*given, replications=5, seed=1)):
        with pytest.warns(UserWarning) as said:
            ask({"Intercept": mean, "x": shift}, 2, {"x": 0})
        assert f"Intercept = {mean}" in str(said[0].message) and "as radians" in str(said[0].message)


@pytest.mark.filterwarnings("ignore:.*(test rejects|Simulation does not|may mislead)")
def test_a_plan_names_its_unit(monkeypatch):
    monkeypatch.setattr(RepeatedDesign, "fewest_repeats", lambda *_: 1)  # the search is slow, and is tested elsewhere
    design = Model("~ x", pd.DataFrame({"x": [0, 1] * 10}), "von_mises", "identity", angles="degrees")
    plan = design.sample_size({"Intercept": 1.5, "x": 0.2}, 4, {"x": 0}, replications=5, seed=1)
    assert "as radians, not in degrees" in str(plan)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    Regression(X).simulate(dict.fromkeys(X, 0), 1, {"x1": 0}, replications=5, seed=1, directory="~/study")
    assert (tmp_path / "study").is_dir() and load_study("~/study").replications == 5
    X.to_csv(tmp_path / "x.csv", index=False)
    assert read_table("~/x.csv").shape == X.shape
    analyse = _parser().parse_args(["analyse", "~/x.csv", "--formula=y~x", "--family=normal", "--report=~/r.html"])
    assert tmp_path / "x.csv" == tmp_path / analyse.file and analyse.report == tmp_path / "r.html"
    assert _parser().parse_args(["reproduce", "--output=~/runs"]).output == tmp_path / "runs"
