"""Weights on counts may be trials, exposures or a tally. The fit is the same, but its dispersion is not."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from replication import Model
from replication.cli import main

TRAYS = pd.DataFrame({"soil": list("aaaabbbb"), "sown": [6, 9, 7, 8, 5, 9, 6, 10], "up": [0, 9, 0, 0, 5, 9, 0, 10]})
TRAYS = TRAYS.assign(lost=TRAYS.sown - TRAYS.up, share=TRAYS.up / TRAYS.sown)
WARDS = pd.DataFrame({"g": list("aaabbb"), "weeks": [8, 6, 9, 7, 10, 5], "rate": [1, 3, 2, 5, 2, 4]})
WARDS = WARDS.assign(falls=WARDS.rate * WARDS.weeks, days=7 * WARDS.weeks)


def pearson(peer):
    return peer.pearson_chi2 / peer.df_resid


@pytest.mark.parametrize("response", ["up / sown", "up / (up + lost)", "I(1 - lost / sown)", "up * sown^-1"])
def test_the_denominator_of_a_proportion_is_its_trials(response):
    ratio = pearson(smf.glm("up + lost ~ soil", TRAYS, family=sm.families.Binomial()).fit())
    with pytest.warns(UserWarning, match=f"vary {ratio:.1f} times as much as the binomial family allows\\. "):
        fit = Model(f"{response} ~ soil", TRAYS, "binomial", weights="sown").fit()
    assert "tally" not in repr(fit)
    assert 1 / Model(f"{response} ~ soil", TRAYS, "quasibinomial", weights="sown").fit().phi == pytest.approx(ratio)


@pytest.mark.parametrize("response", ["falls / weeks", "falls / (days / 7)"])
def test_the_denominator_of_a_rate_is_its_exposure(response):
    ratio = pearson(smf.glm("falls ~ g", WARDS, family=sm.families.Poisson(), exposure=WARDS.weeks).fit())
    with pytest.warns(UserWarning, match=f"vary {ratio:.1f} times as much as the poisson family allows\\. "):
        Model(f"{response} ~ g", WARDS, "poisson", weights="weeks").fit()


def test_where_both_readings_are_possible_the_fit_says_which_it_took():
    printed = " ".join(repr(Model("rate ~ g", WARDS, "poisson", weights="weeks").fit()).split())
    assert "taken as a tally" in printed
    assert "offset(log(weeks))" in printed
    with pytest.warns(UserWarning, match="taken as a tally.* sown as trials"):
        Model("share ~ soil", TRAYS, "binomial", weights="sown").fit()
    with pytest.raises(ValueError, match=" sown as trials"):
        Model("share ~ soil", TRAYS, "quasibinomial", weights="sown").fit()


def test_a_plain_tally_of_outcomes_draws_no_warning():
    table = pd.DataFrame({"soil": list("aabb"), "up": [0, 1, 0, 1], "seeds": [21, 9, 6, 24]})
    assert Model("up ~ soil", table, "binomial", weights="seeds").fit().predict()[0] == pytest.approx(0.3)
    words = TRAYS.assign(up=np.where(TRAYS.up, "yes", "no"))
    assert Model("up ~ soil", words, "binomial", weights="sown").fit().predict()[0] == pytest.approx(0.3)


def test_trials_that_are_also_the_weights_draw_a_warning():
    with pytest.warns(UserWarning, match="sown is both the trials and the weights"):
        Model("up ~ soil", TRAYS, "binomial", weights="sown", trials="sown")


def test_fractional_weights_keep_their_test_and_their_report(tmp_path, capsys):
    data = pd.DataFrame({"x": range(12), "y": [0, 0, 1, 0, 0, 1, 0, 1, 1, 0, 1, 1], "w": [0.6, 1.3, 2.1] * 4})
    peer = smf.glm("y ~ x", data, family=sm.families.Binomial(), var_weights=data.w).fit()
    with pytest.warns(UserWarning, match="No bootstrap samples were drawn"):
        result = Model("y ~ x", data, "binomial", weights="w").fit().test("x = 0", bootstrap=99)
    assert result.bootstrap is None
    assert result.statistic["lr"] == pytest.approx(peer.null_deviance - peer.deviance)

    data.to_csv(file := tmp_path / "survey.csv", index=False)
    options = ["--formula", "y ~ x", "--family", "binomial", "--weights", "w", "--report", str(tmp_path / "page.html")]
    main(["analyse", str(file), *options])
    assert "has no test" not in capsys.readouterr().out
    assert "they have no band" in (tmp_path / "page.html").read_text()
