"""polars' frames give the answers of the same data in pandas, with pyarrow and without it."""

import subprocess
import sys
from datetime import date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from replication import Model, Regression

pl = pytest.importorskip("polars")

Y = np.tile([1, 2, 4.0], 4) + np.random.default_rng(0).normal(0, 0.1, 12)
MEANS = Y.reshape(4, 3).mean(axis=0)
DOSES = ["placebo", "low", "high"]


def test_all_of_these_pass_without_pyarrow():
    """In another process, since pandas and polars look for pyarrow when they are imported."""
    code = "import sys; sys.modules['pyarrow'] = None; import pytest; sys.exit(pytest.main(sys.argv[1:]))"
    options = [__file__, "-q", "-p", "no:cacheprovider", "-k", "not without_pyarrow"]
    done = subprocess.run([sys.executable, "-c", code, *options], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("form", [pl.DataFrame, pl.LazyFrame])
def test_an_enum_keeps_its_order(form):
    data = form({"dose": pl.Series(DOSES * 4, dtype=pl.Enum(["unused", *DOSES])), "y": Y})
    fit = Model("y ~ dose", data).fit()
    assert fit.coef[["dose[T.low]", "dose[T.high]"]].tolist() == pytest.approx(MEANS[1:] - MEANS[0])
    assert fit.predict(form({"dose": pl.Series(DOSES, dtype=pl.Categorical)})).tolist() == pytest.approx(MEANS)


@pytest.mark.parametrize("dtype", [pl.Categorical, pl.String])
def test_other_levels_are_sorted_whatever_the_order_of_the_rows(dtype):
    data = pl.DataFrame({"dose": pl.Series(DOSES * 4, dtype=dtype), "y": Y})
    for rows in (data, data.reverse(), data[1:]):
        assert Model("y ~ dose", rows).names == ["Intercept", "dose[T.low]", "dose[T.placebo]"]


@pytest.mark.parametrize(
    ("values", "dtype"),
    [
        (DOSES, pl.Enum(DOSES)),
        (DOSES, pl.Categorical),
        (DOSES, pl.String),
        ([2**60, 2**60 + 1, 2**60 + 2], pl.Int64),
        ([1, 2, 3], pl.Int128),
        ([0.1, 0.2, 0.3], pl.Float32),
        ([Decimal("1.5"), Decimal("2.5"), Decimal("3.5")], pl.Decimal(4, 1)),
        ([date(2024, 1, day) for day in (1, 2, 3)], pl.Date),
        ([datetime(2024, 1, 1, hour) for hour in (1, 2, 3)], pl.Datetime("ns", "Asia/Tokyo")),
        ([timedelta(days) for days in (1, 2, 3)], pl.Duration),
    ],
    ids=str,
)
def test_a_null_drops_its_row(values, dtype):
    data = pl.DataFrame({"v": pl.Series([*values * 4, None], dtype=dtype), "y": [*Y, 99], "unused": [{"a": [1]}] * 13})
    with pytest.warns(UserWarning, match="Dropped 1 of 13 .* row 12"):
        fit = Model("y ~ C(v)", data).fit()
    assert fit.predict(data[:3]).tolist() == pytest.approx(MEANS)


def test_booleans_with_a_null():
    with pytest.warns(UserWarning, match="Dropped 4 of 12"):
        fit = Model("y ~ v", pl.DataFrame({"v": [False, True, None] * 4, "y": Y})).fit()
    assert fit.coef["v"] == pytest.approx(MEANS[1] - MEANS[0])


@pytest.mark.parametrize(
    ("origin", "days"),
    [
        (date(1970, 1, 1), 0),
        (datetime(1970, 1, 1, 12), 0.5),
        (datetime(1970, 1, 1, tzinfo=ZoneInfo("Asia/Tokyo")), -9 / 24),
        (timedelta(0), 0),
    ],
)
def test_time_is_counted_in_days(origin, days):
    times = [origin + timedelta(day) for day in range(12)]
    fit = Model("y ~ I(t)", pl.DataFrame({"t": times, "y": Y})).fit()
    assert fit.coef.tolist() == pytest.approx(np.polyfit(np.arange(12) + days, Y, 1)[::-1])
    assert fit.predict(pd.DataFrame({"t": times})).tolist() == pytest.approx(fit.predict().tolist())


def test_a_series_is_not_a_models_data():
    with pytest.raises(ValueError, match=r"not polars.*Series"):
        Model("y ~ 1", pl.Series("y", Y))


@pytest.mark.parametrize("form", [pl.DataFrame, pl.LazyFrame])
def test_a_regression_takes_frames_and_series(form):
    x, w = np.arange(12), np.arange(1, 13)
    model = Regression(form({"one": [True] * 12, "x": x}), weights=pl.Series(w))
    assert model.fit(pl.Series(Y)).coef[["x", "one"]].tolist() == pytest.approx(np.polyfit(x, Y, 1, w=np.sqrt(w)))
    assert list(model.test(form({"a": Y, "b": -Y}), {"x": 0}).pvalue.index) == ["a", "b"]
    for missing in (pl.Series([None, *Y[1:]]), pl.Series([None, *range(11)])):
        with pytest.raises(ValueError, match="undefined in row 0"):
            model.fit(missing)


@pytest.mark.parametrize("dtype", [pl.Categorical, pl.Enum(["1", "2", "3"])], ids=str)
def test_a_regression_takes_no_categories_for_amounts(dtype):
    codes, ones = pl.Series("site", ["1", "2", "3"] * 4, dtype=dtype), np.ones((12, 1))
    for call in (
        lambda: Regression(ones).fit(codes),
        lambda: Regression(ones, weights=codes),
        lambda: Regression(codes.to_frame().lazy()),
    ):
        with pytest.raises(ValueError, match="is categorical"):
            call()
