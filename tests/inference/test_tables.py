import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import example
from scipy import stats
from statsmodels.stats.multitest import multipletests

from dispersion_toolkit.inference.tables import holm
from replication import Model

DATA = example("normal", n=37).assign(g=(list("abc") * 13)[:37], h=(list("uvvuv") * 8)[:37])


def rss(terms):
    return smf.ols(f"y ~ {terms}", DATA).fit().ssr


def test_the_summary_is_a_function_of_the_t_statistics():
    peer = smf.ols("y ~ g + x", DATA).fit()
    table = Model("y ~ g + x", DATA).fit().summary()
    assert table.statistic["lr"].to_dict() == pytest.approx((37 * np.log1p(peer.tvalues**2 / 33)).to_dict())
    assert table.estimates.estimate.to_dict() == pytest.approx(peer.params.to_dict())


@pytest.mark.parametrize(
    ("terms", "term", "smaller", "larger", "df"),
    [
        ("g * h + x", "g", "h + x", "g + h + x", 2),
        ("g * h + x", "x", "g * h", "g * h + x", 1),
        ("g * h + x", "g:h", "g + h + x", "g * h + x", 2),
        ("0 + g + h", "g", "h", "g + h", 2),
        ("0 + g + x", "g", "x", "g + x", 2),
        ("g / x", "g:x", "g", "g * x", 3),
        ("0 + x", "x", "0", "0 + x", 1),
    ],
)
def test_a_term_is_tested_without_the_terms_that_contain_it(terms, term, smaller, larger, df):
    table = Model(f"y ~ {terms}", DATA).fit().anova()
    before = np.sum(DATA.y**2) if smaller == "0" else rss(smaller)
    assert table.statistic.loc[term, "lr"] == pytest.approx(37 * np.log(before / rss(larger)))
    assert table.df[term] == df


def test_term_tests_ignore_order_and_reference_levels():
    first = Model("y ~ g * x + h + offset(z)", DATA, "gamma").fit().anova().statistic
    relabelled = DATA.assign(g=DATA.g.replace("a", "d"))
    second = Model("y ~ offset(z) + h + x * g", relabelled, "gamma").fit().anova().statistic
    assert second.rename({"x:g": "g:x"}).loc[first.index].to_numpy() == pytest.approx(first.to_numpy())


def test_a_coefficient_that_cannot_be_zero_leaves_a_note_and_spares_the_others():
    fit = Model(
        "y ~ a + b * exp(c * x)", DATA.assign(y=DATA.y + np.exp(3 * DATA.x)), start={"a": 1, "b": 1, "c": 3}
    ).fit()
    table = fit.summary()
    assert table.statistic.lr.isna().to_dict() == {"a": False, "b": True, "c": True}
    assert "b has no test. A parameter cannot be identified" in repr(table)
    with pytest.raises(ValueError, match="no terms"):
        fit.anova()


def test_pairs_in_an_interaction_say_where_and_have_holms_adjustment():
    fit = Model("y ~ g * h + g * x + z", DATA, "gamma").fit()
    table = fit.pairwise("g")
    assert len(table.statistic) == 6
    mean = DATA.x.mean()
    null = f"g[T.c] - g[T.b] + g[T.c]:h[T.v] - g[T.b]:h[T.v] + {mean} * (g[T.c]:x - g[T.b]:x) = 0"
    row = table.statistic.loc[f"c - b at h = v, x = {mean:.4g}"]
    assert row.to_numpy() == pytest.approx(fit.test(null).statistic.to_numpy())
    assert table.pvalue.wald.to_numpy() == pytest.approx(
        multipletests(stats.chi2.sf(table.statistic.wald, 1), method="holm")[1]
    )
    at_zero = fit.pairwise("g", at={"h": "u", "x": 0}).estimates.loc["b - a at h = u, x = 0"]
    assert at_zero.tolist() == pytest.approx([fit.coef["g[T.b]"], fit.se["g[T.b]"]])
    with pytest.raises(ValueError, match="Unknown factor 'x'"):
        fit.pairwise("x")


def test_holm_on_small_pvalues():
    pvalues = pd.Series([0.04, 0.001, 0.03, 0.012])
    assert holm(pvalues).to_numpy() == pytest.approx(multipletests(pvalues, method="holm")[1])


def test_a_column_of_true_and_false_has_two_levels():
    flagged = Model("y ~ g * h", DATA.assign(h=DATA.h == "v")).fit()
    labelled = Model("y ~ g * h", DATA).fit()
    for factor in ("g", "h"):
        assert flagged.pairwise(factor).statistic.to_numpy() == pytest.approx(
            labelled.pairwise(factor).statistic.to_numpy()
        )


@pytest.mark.parametrize("codes", [(31001.0, 31002.0), (0.123451, 0.123452), (0.3, 0.1 + 0.2)])
def test_levels_that_round_alike_have_their_own_pairs(codes):
    data = DATA.assign(k=np.where(DATA.h == "u", *codes))
    means = data.groupby(["k", "g"]).y.mean()
    table = Model("y ~ g * C(k)", data).fit().pairwise("g").estimates
    assert len(table) == 6
    for k in codes:
        assert table.estimate[f"b - a at k = {str(k).removesuffix('.0')}"] == pytest.approx(
            means[k, "b"] - means[k, "a"]
        )


def test_levels_that_read_like_pairs_are_quoted():
    levels = ["c", "b - c", "a", "a - b"]
    data = DATA.assign(g=pd.Categorical((levels * 10)[:37], levels))
    means = data.groupby("g", observed=True).y.mean()
    table = Model("y ~ g", data).fit().pairwise("g").estimates
    assert len(table) == 6
    assert table.estimate["'a - b' - 'c'"] == pytest.approx(means["a - b"] - means["c"])


def test_at_is_read_as_the_column_was():
    fit = Model("y ~ g * C(k)", DATA.assign(k=np.where(DATA.h == "u", 5, 6))).fit()
    for value in (5, 5.0, "5", np.float32(5)):
        assert fit.pairwise("g", {"k": value}).estimates.estimate["b - a at k = 5"] == pytest.approx(fit.coef["g[T.b]"])
    for value in (4, None, pd.NA, [5, 6]):
        with pytest.raises(ValueError, match="'k'.*given by at"):
            fit.pairwise("g", {"k": value})


def test_a_setting_keeps_the_digits_that_tell_it_from_another():
    fit = Model("y ~ h * year", DATA.assign(year=2024 + DATA.x / 2)).fit()
    for year in (2024.04, 2024.0401):
        assert list(fit.pairwise("h", at={"year": year}).df.index) == [f"v - u at year = {year}"]
    (at_the_mean,) = fit.pairwise("h").df.index
    assert float(at_the_mean.split(" = ")[1]) == pytest.approx(2024 + DATA.x.mean() / 2, abs=0.002)
