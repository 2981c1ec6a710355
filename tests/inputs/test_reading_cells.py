"""Numbers get their right values, and labels stay apart."""

import pytest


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
