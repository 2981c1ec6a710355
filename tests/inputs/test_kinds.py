"""A column means one thing, however it is stored, in the fit and in all later data."""

from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from dispersion_toolkit.inputs.columns import QUOTED
from replication import Model

Y = np.array([3.1, 4.9, 8.2, 2.7, 5.6, 7.1, 3.5, 4.4, 9.0, 2.2, 5.0, 7.7])
X = np.array([1.0, 4, 2, 8, 5, 7, 3, 9, 6, 2, 1, 5])
CODES = np.array([1, 2, 7] * 4)
MEANS = Y.reshape(4, 3).mean(axis=0)
FLAG = np.array([True, False] * 6)
DATES = pd.Timestamp("2023-06-01") + pd.to_timedelta(CODES, "D")
TRUTHS = [FLAG, pd.array(FLAG, "boolean"), FLAG.astype(object), pd.Categorical(FLAG), np.where(FLAG, "TRUE", "FALSE")]


def frame(v):
    return pd.DataFrame({"y": Y, "x": X, "v": v}, index=[0, 1] * 6)


def fitted(terms, v):
    return Model(f"y ~ {terms}", frame(v)).fit()


def predicted(fit, *values):
    return fit.predict(pd.DataFrame({"v": pd.Series(values, dtype=object), "x": 2})).tolist()


@pytest.mark.parametrize("v", TRUTHS)
def test_true_and_false_give_one_model_however_they_are_stored(v):
    fit = fitted("v / x", v)
    false, true = (np.polyval(np.polyfit(X[rows], Y[rows], 1), 2) for rows in (~FLAG, FLAG))
    assert predicted(fit, False, "True") + predicted(fit, np.True_, "false") == pytest.approx(
        [false, true, true, false]
    )
    assert predicted(fit, 0, 1.0) == pytest.approx([false, true])
    assert fitted("0 + v", v).coef.tolist() == pytest.approx([Y[~FLAG].mean(), Y[FLAG].mean()])
    assert fitted("I(v * x)", v).coef.iloc[1] == pytest.approx(np.polyfit(FLAG * X, Y, 1)[0])


@pytest.mark.parametrize("terms", ["v + x", "v * x", "x + v:x", "0 + v + C(k)", "C(k) / v"])
def test_booleans_keep_the_names_of_one_and_zero_where_the_model_is_the_same(terms):
    flags, numbers = (Model(f"y ~ {terms}", frame(v).assign(k=CODES)).fit().coef for v in (FLAG, FLAG * 1))
    assert flags.to_dict() == pytest.approx(numbers.to_dict())


@pytest.mark.parametrize(
    "v",
    [
        CODES,
        CODES * 1.0,
        pd.array(CODES, "Int64"),
        CODES.astype(str),
        pd.Categorical(CODES),
        [*map(Decimal, "127" * 4)],
    ],
)
def test_a_code_is_its_level_however_it_is_written(v):
    assert predicted(fitted("C(v)", v), 1, 2.0, "7", np.int8(2)) == pytest.approx(MEANS[[0, 1, 2, 1]])


def test_a_level_in_single_precision_is_found():
    assert predicted(fitted("C(v)", (CODES / 10).astype("float32")), 0.1, 0.7) == pytest.approx(MEANS[[0, 2]])


def test_a_label_is_never_guessed():
    fit = fitted("C(v)", ["1.1", "1.10", "2.5"] * 4)
    assert predicted(fit, "1.10", 2.5) == pytest.approx(MEANS[1:])
    for value in (1.1, "2.50"):
        with pytest.raises(ValueError, match=f"not seen in row 0: {value!r}. Its levels are: '1.1', '1.10', '2.5'"):
            predicted(fit, value)


def test_a_categorical_of_numbers_is_a_factor_that_arithmetic_can_use():
    v = pd.Categorical(CODES)
    assert fitted("v", v).pairwise("v").estimates.estimate["7 - 2"] == pytest.approx(MEANS[2] - MEANS[1])
    assert predicted(fitted("log(v)", v), 3) == pytest.approx([np.polyval(np.polyfit(np.log(CODES), Y, 1), np.log(3))])
    assert Model("y ~ 1", frame(v), weights="v").fit().coef.iloc[0] == pytest.approx(np.average(Y, weights=CODES))


def test_a_factor_with_levels_that_look_like_numbers_can_be_compared():
    fit = fitted("v", pd.Categorical(["none", "5", "50"] * 4, ["none", "5", "50"]))
    assert fit.pairwise("v").estimates.estimate["5 - none"] == pytest.approx(MEANS[1] - MEANS[0])
    assert predicted(fit, "50", 5) == pytest.approx(MEANS[[2, 1]])


@pytest.mark.parametrize(
    ("v", "new"),
    [
        (DATES, "2023-06-05"),
        (DATES.date, np.datetime64("2023-06-05")),
        (DATES.as_unit("s"), date(2023, 6, 5)),
        (DATES.tz_localize("Asia/Tokyo"), pd.Timestamp("2023-06-04 15:00", tz="UTC")),
        (pd.to_timedelta(CODES, "D"), np.timedelta64(96, "h")),
    ],
)
def test_time_is_a_slope_in_days_and_says_so(v, new):
    line = np.polyfit(CODES, Y, 1)
    with pytest.warns(UserWarning, match=r"slope in days.*C\(v\) for levels"):
        fit = fitted("v", v)
    assert fit.coef["v"] == pytest.approx(line[0])
    assert predicted(fit, new) == pytest.approx([np.polyval(line, 4)])
    assert "v is counted in days" in repr(fitted("I(v)", v))
    assert predicted(fitted("C(v)", v), v[2]) == pytest.approx([MEANS[2]])
    with pytest.raises(ValueError, match="needs d.*but holds 20230605 in row 0"):
        predicted(fit, 20230605)


def test_dates_with_a_zone_and_without_do_not_mix():
    with pytest.raises(ValueError, match="needs dates with a time zone"):
        predicted(fitted("I(v)", DATES.tz_localize("UTC")), DATES[0])


@pytest.mark.parametrize("style", ["%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%d.%m.%Y", "%m/%d/%y", "%d %b %Y", "%B %d, %Y"])
def test_dates_as_text_are_levels_and_say_so(style):
    with pytest.warns(UserWarning, match=r"looks like dates.*a level for each.*I\(v\) for a slope"):
        assert fitted("v", DATES.strftime(style)).predict()[:3].tolist() == pytest.approx(MEANS)


def test_dates_as_text_give_a_slope_on_request():
    assert fitted("I(v)", DATES.strftime("%Y-%m-%d")).coef.iloc[1] == pytest.approx(np.polyfit(CODES, Y, 1)[0])


def test_quoted_codes_draw_a_warning_only_as_a_bare_slope():
    data = frame(CODES)
    data.attrs[QUOTED] = {"v": '"1", "2", "7"'}
    with pytest.warns(UserWarning, match=r'quoted in the file \("1", "2", "7"\).*C\(v\)'):
        assert Model("y ~ v", data).names == ["Intercept", "v"]
    for formula in ("y ~ C(v)", "y ~ I(v)", "v ~ y"):
        Model(formula, data)


@pytest.mark.parametrize("storage", ["int64", "float16", "string", "string_view", "date32", "dictionary", "runs"])
def test_arrow_columns(storage):
    arrow = pytest.importorskip("pyarrow")
    cells = arrow.array(DATES.date if storage == "date32" else CODES, mask=np.arange(12) == 11)
    match storage:
        case "dictionary":
            cells = cells.dictionary_encode()
        case "runs":
            cells = pytest.importorskip("pyarrow.compute").run_end_encode(cells)
        case _:
            cells = cells.cast("string" if storage == "string_view" else storage).cast(storage)
    with pytest.warns(UserWarning, match="Dropped 1 of 12"):
        fit = fitted("C(v)", pd.arrays.ArrowExtensionArray(cells))
    new = pd.DataFrame({"v": pd.arrays.ArrowExtensionArray(cells[:3])})
    assert fit.predict(new).tolist() == pytest.approx([*MEANS[:2], Y[2:11:3].mean()])


def test_an_arrow_dictionary_is_a_factor_in_its_own_order():
    arrow = pytest.importorskip("pyarrow")
    cells = arrow.DictionaryArray.from_arrays([0, 1, 2] * 4, [7, 1, 2])
    assert list(fitted("v", pd.arrays.ArrowExtensionArray(cells)).coef.index) == ["Intercept", "v[T.1]", "v[T.2]"]


def test_dropped_rows_are_counted_though_their_labels_repeat():
    with pytest.warns(UserWarning, match="Dropped 1 of"):
        model = Model("y ~ x", frame([0, None, *CODES[2:]]), weights="v")
    assert model._spec.dropped.tolist() == [0, 1]


def test_any_frame_with_to_pandas_is_taken():
    class Foreign:
        def to_pandas(self):
            return frame(CODES)

    assert Model("y ~ C(v)", Foreign()).fit().predict(Foreign())[:3].tolist() == pytest.approx(MEANS)


@pytest.mark.parametrize("term", ["C(v, Treatment(2))", "C(v, Treatment(reference='b'))", "relevel(v, 2)"])
def test_a_request_for_a_reference_level_is_told_the_way(term):
    with pytest.raises(ValueError, match="reference level.*pd.Categorical"):
        fitted(term, CODES)
