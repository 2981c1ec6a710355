"""Numbers get their right values, and labels stay apart."""

import numpy as np
import pandas as pd
import pytest

from dispersion_toolkit.files import read_file
from dispersion_toolkit.inputs.columns import QUOTED
from replication import Model


@pytest.mark.parametrize("cells", [("5%", "0.7%", "0"), ("5 %", "0,7 %", "0 %"), ("５％", "0.7％", "0％")])
def test_percentages_are_fractions(read, cells):
    with pytest.warns(UserWarning, match="'x' holds percentages"):
        assert read("x;y\n{};1\n{};2\n{};3\n".format(*cells))["x"].tolist() == [0.05, 0.007, 0]


def test_percentages_may_be_labels(read):
    assert read("x,y\n5%,1\n10%,2\n", labels=["x"])["x"].tolist() == ["5%", "10%"]


@pytest.mark.parametrize("cells", [("$1.50", "-$2"), ("1,50 €", "-2 €"), ("１．５", "－２")])
def test_currencies_and_full_width_digits(read, cells):
    assert read("x;y\n{};1\n{};2\n".format(*cells))["x"].tolist() == [1.5, -2]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("5%", "0.1", "7%"), "'5%' in row 2, but not the same percent.*row 3"),
        (("$5", "€6", "$7"), "currency sign in row 3"),
        (("5", "(6)", "7-"), "rows 3, 4.*negative"),
    ],
)
def test_mixed_signs_are_an_error(read, cells, message):
    with pytest.raises(ValueError, match=message):
        read("x,y\n{},1\n{},2\n{},3\n".format(*cells))


def groups(*labels):
    """Two rows for each label, whose means of y are 0, 10, 20 and so on."""
    return "G,y\n" + "".join(f"{label},{10 * i + error}\n" for i, label in enumerate(labels) for error in (-1, 1))


@pytest.mark.parametrize(
    "labels", [("1.1", "1.10", "1.2"), ("007", "7", "10"), ("1", "2", "10"), ("1.2", "1.2.3", "1.3")]
)
def test_declared_labels_stay_apart_and_in_order(read, tmp_path, labels):
    declared = read(groups(*labels), labels=["G"])
    for table in (declared, read_file({"formula": "y ~ C(g)", "file": tmp_path / "data"}, None)):
        expected = {"Intercept": 0, f"C(g)[T.{labels[1]}]": 10, f"C(g)[T.{labels[2]}]": 20}
        assert Model("y ~ C(g)", table).fit().coef.to_dict() == pytest.approx(expected, abs=1e-9)


def test_declared_labels_that_are_distinct_numbers_keep_their_values(read):
    assert read(groups("01", "2.50"), labels=["G"])["G"].tolist() == [1, 1, 2.5, 2.5]


def test_a_declared_whole_number_beside_its_decimal_form_draws_a_warning(read):
    with pytest.warns(UserWarning, match="kept apart: '1' and '1.0'"):
        Model("y ~ C(G)", read(groups("1", "1.0", "2"), labels=["G"]))


def test_undeclared_spellings_draw_a_warning_only_as_levels(read):
    table = read(groups("1.1", "1.10", "1.2", "1.3"))
    Model("y ~ g", table)
    Model("y ~ C(g)", table[table["G"] > 1.1])
    with pytest.warns(UserWarning, match=r"merged.*'1.1' \(row 2\) and '1.10' \(row 4\).*labels="):
        Model("y ~ C(g)", table)


@pytest.mark.parametrize(("labels", "declared"), [(("EU", "NA", "AS"), []), (("EMEA", "NA", "APAC"), ["G"])])
def test_na_among_codes_is_a_level(read, labels, declared):
    with pytest.warns(UserWarning, match="NA is read as a code"):
        assert read(groups(*labels), labels=declared)["G"].tolist()[::2] == list(labels)


@pytest.mark.parametrize(
    "text",
    [
        groups("low", "NA", "high"),
        groups("EU", "NA", "AS") + "EU,NA\n",
        groups('"EU"', "NA", '"AS"').replace("G", '"G"'),
    ],
)
def test_na_is_otherwise_missing_and_the_warning_says_so(read, text):
    table = read(text)
    with pytest.warns(UserWarning, match=r"Dropped.*text NA in g \(rows 4, 5 of the file\)"):
        assert Model("y ~ g", table).fit().n == 4


@pytest.mark.parametrize("options", [{}, {"delimiter": ","}])
@pytest.mark.parametrize("labels", [("1", "2", "10"), ("0.5", "1.5", "10.5"), ("a", "b", "c"), ('"1"', '"2"', '"3"')])
def test_declared_labels_are_a_factor_with_or_without_c(read, labels, options):
    table = read(groups(*labels), labels="G", **options)
    for term in ("G", "C(G)"):
        names = ["Intercept", *(f"{term}[T.{label}]".replace('"', "") for label in labels[1:])]
        expected = dict(zip(names, [0, 10, 20], strict=True))
        assert Model(f"y ~ {term}", table).fit().coef.to_dict() == pytest.approx(expected, abs=1e-9)


def test_a_formula_may_use_one_column_as_levels_and_as_numbers(tmp_path):
    (tmp_path / "data").write_text(groups("1", "2", "4"))
    formula = "y ~ C(G) + offset(log(G))"
    fit = Model(formula, read_file({"formula": formula, "file": tmp_path / "data"}, None)).fit()
    assert fit.coef["C(G)[T.4]"] == pytest.approx(20 - np.log(4))


@pytest.mark.parametrize(
    "text",
    [
        '"g","y"\n"1",0.5\n"2",1.5\nNA,2\n"1",3\n',
        '"";"note";"g";"y"\n"1";"a;""b";"1";0,5\n"2";"c";"2";1,5\n"3";"d";"1";2,5\n',
        '"g" "y"\n"1" "1" 5\n"2" "2" 6\n"3" "1" 7\n',
    ],
)
def test_quoted_codes_are_noted_for_the_model_unless_declared(read, text):
    table = read(text)
    assert table["g"].dropna().tolist() == [1, 2, 1]
    assert table.attrs == {QUOTED: {"g": '"1", "2"'}}
    assert read(text, labels=["g"]).attrs == {}


@pytest.mark.parametrize(
    "text", ['"g","y"\n"1","5"\n"1","6"\n', 'g,y\n"1,5",5\n"1,5",6\n', 'g,y\n"1",5\n1,6\n', 'g,y\n"1.25",5\n"2.50",6\n']
)
def test_other_quoted_numbers_are_no_codes(read, text):
    assert read(text).attrs == {}


def test_codes_that_r_quoted_warn_as_a_slope_and_are_levels_in_c(read):
    table = read(groups('"1"', '"2"', '"7"'))
    with pytest.warns(UserWarning, match=r'quoted in the file \("1", "2", "7"\).*C\(g\)'):
        Model("y ~ g", table)
    assert Model("y ~ C(g)", table).fit().coef.tolist() == pytest.approx([0, 10, 20], abs=1e-9)


def test_c_in_one_term_leaves_a_bare_name_in_another_a_slope(tmp_path):
    data = pd.DataFrame({"g": [1, 2, 4] * 3, "x": range(9), "y": [3, 1, 4, 1, 5, 9, 2, 6, 5]})
    data.to_csv(tmp_path / "data", index=False)
    formula = "y ~ g + C(g):x"
    design = np.c_[np.ones(9), data.g, pd.get_dummies(data.g).mul(data.x, axis=0)]
    fit = Model(formula, read_file({"formula": formula, "file": tmp_path / "data"}, None)).fit()
    assert fit.coef.tolist() == pytest.approx(np.linalg.lstsq(design, data.y)[0])


@pytest.mark.parametrize("spelling", [("True", "False"), ("TRUE", "FALSE"), ("true", "false")])
def test_true_and_false_give_the_same_model_from_a_file_as_from_pandas(read, tmp_path, spelling):
    ours = read("g,x,y\n" + "".join(f"{spelling[x % 2]},{x},{x * x % 7}\n" for x in range(8)))
    fits = [Model("y ~ g / x", table).fit() for table in (ours, pd.read_csv(tmp_path / "data"))]
    assert fits[0].predict().tolist() == pytest.approx(fits[1].predict().tolist())
