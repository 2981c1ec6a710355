"""A report answers with the user's model, and says when a second analysis disagrees."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from reports import Findings, Report, Verdicts, groups, normal_scores
from scipy import stats
from statsmodels.api import families

OVERDISPERSED = groups(a=[0, 1, 2, 4, 9, 20], b=[1, 3, 6, 9, 17, 36])
UNEQUAL = groups(a=normal_scores(24), b=2 + 4 * normal_scores(8))
STEADY = groups(a=[9, 12, 6] * 3, b=[30, 24, 36] * 3)


def test_a_disagreement_is_the_first_sentence_and_a_refuted_assumption_is_not_trusted():
    report = Report("y ~ g", OVERDISPERSED, "poisson")
    peer = smf.glm("y ~ g", OVERDISPERSED, family=families.Poisson()).fit()
    lr, dispersion = peer.null_deviance - peer.deviance, peer.pearson_chi2 / 10
    first, second = report.findings[0].split(". ")
    assert report.verdicts == {"g": "depends"} and "depends on assuming the Poisson variance" in first
    said = report.numbers(
        "p = # in your model, but p = # in the quasi-Poisson analysis, where the dispersion is # in place of 1, on # df"
    )
    assert said == pytest.approx([stats.chi2.sf(lr, 1), stats.f.sf(lr / dispersion, 1, 10), dispersion, 10], rel=0.03)
    assert "trust the second analysis, by which there is no clear evidence" in second


def test_a_clear_effect_has_its_size_under_each_analysis():
    report = Findings("y ~ g", STEADY, "poisson")
    said = report.numbers("is # times as large (95% interval # to #) or, in the quasi-Poisson analysis, # (# to #)")
    for scale, found in (1, said[:3]), ("X2", said[3:]):
        peer = smf.glm("y ~ g", STEADY, family=families.Poisson()).fit(scale=scale, use_t=scale == "X2")
        assert found == pytest.approx([30 / 9, *np.exp(peer.conf_int().iloc[1])], rel=0.015)
    assert report.verdicts == {"g": "clear"}


def test_a_misfit_on_few_df_points_to_a_missing_term():
    table = pd.DataFrame({"g": list("aabb"), "h": list("uvuv"), "y": [10, 40, 80, 45], "n": 100})
    report = Report("y ~ g + h", table, "binomial", {"trials": "n"})
    assert report.verdicts == {"g": "depends", "h": "none"}
    assert "on 1 df" in report.findings[0] and "missing term" in report.findings[0] and "trust" not in report.text


def test_a_table_that_fits_on_few_df_is_judged_by_its_own_model():
    table = pd.DataFrame({"g": list("aabb"), "h": list("uvuv"), "y": [22, 28, 47, 43], "n": 100})
    report = Verdicts("y ~ g + h", table, "binomial", {"trials": "n"})
    assert report.verdicts == {"g": "clear", "h": "none"} and report.analysis.second is None


def test_an_effect_that_only_the_second_analysis_finds_is_not_clear():
    report = Report("y ~ g", groups(a=[9, 10, 11] * 3, b=[11, 12, 13] * 3), "poisson")
    assert report.verdicts == {"g": "depends"} and "trust" not in report.text


def test_counts_that_their_model_fits_exactly_have_no_second_analysis():
    report = Report("y ~ g", groups(a=[4] * 6, b=[5] * 6), "poisson")
    assert report.verdicts == {"g": "none"} and report.analysis.second is None


def test_unequal_spreads_are_a_check_and_a_finding_of_their_own():
    a, b = (UNEQUAL.y[UNEQUAL.g == name] for name in "ab")
    report = Report("y ~ g", UNEQUAL)
    p = report.numbers("depends on assuming one precision: p = # in your model, but p = # in")
    assert p == pytest.approx([stats.ttest_ind(a, b, equal_var=each).pvalue for each in (True, False)], rel=0.1)
    assert report.verdicts == {"g": "depends"} and "evidence that the spread varies with g" in report.findings[1]
    assert report.tables["spreads"].estimate.tolist() == pytest.approx([a.std(ddof=0), b.std(ddof=0)])


@pytest.mark.parametrize(("sizes", "checked"), [((6, 18), True), ((12, 12), False), ((3, 18), False)])
def test_unequal_groups_are_checked_without_a_sign_if_each_has_enough_rows(sizes, checked):
    report = Report("y ~ g", groups(a=normal_scores(sizes[0]), b=normal_scores(sizes[1])))
    assert (report.analysis.second is not None) == checked and "spread varies" not in report.text


@pytest.mark.parametrize("treatments", [2, 3, 4])
def test_pairs_and_blocks_draw_no_alarm(treatments):
    rng = np.random.default_rng(treatments)
    design = pd.DataFrame([(g, block) for g in "abcd"[:treatments] for block in "stuvwxyz"], columns=["g", "block"])
    report = Verdicts(
        "y ~ g + block", design.assign(y=rng.normal(size=len(design)) * np.where(design.block == "s", 9, 1))
    )
    assert report.analysis.second is None and report.analysis.basis == ""


def test_a_hypothesis_is_judged_and_shown_under_both():
    report = Report("y ~ g", UNEQUAL, null="g[T.b] = 0")
    assert report.findings[0].startswith("Whether the hypothesis g[T.b] = 0 is rejected depends on")
    assert report.tables["tests"].loc["LR", "chi-square p"] < 0.05 < report.tables["cautious_tests"].iloc[0, 1]


def test_a_check_that_cannot_be_fitted_is_owned_up_to_first():
    opening = Report("y ~ g", pd.concat([UNEQUAL, groups(c=[1.0])], ignore_index=True)).text.splitlines()[0]
    assert "could not be fitted" in opening and "g = c" in opening and "assume one precision" in opening


@pytest.mark.parametrize("link", ["tan_half", "identity"])
def test_a_group_of_uniform_angles_has_a_spread_and_no_direction(link):
    data = groups(a=20 + 15 * normal_scores(15), b=np.r_[np.arange(0, 360, 20), 100], c=25 + 15 * normal_scores(15))
    report = Report("y ~ g", data, "von_mises", {"angles": "degrees", "link": link})
    assert report.findings[0].startswith("There is evidence that the spread varies with g")
    assert report.tables["spreads"].lower.tolist()[1] == 0
    assert "At g = b the angles have no clear direction" in report.text
    assert "b against" not in report.text and "against b" not in report.text


def test_a_bootstrap_too_small_to_reach_the_level_does_not_hide_an_effect():
    assert Verdicts("y ~ g", STEADY, "poisson", bootstrap=9).verdicts == {"g": "clear"}


def test_a_bootstrap_p_value_at_its_floor_is_a_bound():
    assert "(p at most 0.01, and" in Findings("y ~ g", STEADY, "poisson", bootstrap=99).text


def test_a_term_is_bootstrapped_only_if_that_is_quoted_or_asked_for():
    def bootstrapped(*model, **request):
        return (
            Verdicts("y ~ g", STEADY, *model, bootstrap=39, **request).analysis.stated.anova.bootstrap_pvalue
            is not None
        )

    assert [bootstrapped(), bootstrapped(every_term=True), bootstrapped("poisson")] == [False, True, True]


def test_a_bootstrap_on_the_other_side_of_the_level_is_mentioned():
    data = groups(a=normal_scores(8), b=1.07 + normal_scores(8))
    reports = [Report("y ~ g", data, bootstrap=39, every_term=True, seed=seed) for seed in range(6)]
    dissents = [each.analysis.stated.anova.bootstrap_pvalue.lr.item() > 0.05 for each in reports]
    assert all(each.verdicts == {"g": "clear"} for each in reports) and len(set(dissents)) == 2
    assert ["borderline" in each.text for each in reports] == dissents


def test_tallied_counts_have_the_conclusions_of_the_rows_that_they_stand_for():
    tally = groups(a=[0, 3, 12], b=[2, 9, 25]).assign(w=[4, 3, 2, 2, 4, 3])
    rows = tally.loc[tally.index.repeat(tally.w)].reset_index(drop=True)
    short = Report("y ~ g", tally, "poisson", {"weights": "w"})
    assert "a tally of 18 responses" in short.text
    assert short.findings == Findings("y ~ g", rows, "poisson").findings
    assert "Each row counts once" in Report("y ~ g", tally, "quasipoisson", {"weights": "w"}).text


@pytest.mark.parametrize("family", ["poisson", "quasipoisson"])
def test_a_group_with_no_events_has_a_test_and_one_limit(family):
    report = Report("y ~ g", groups(a=[2, 5, 3, 1, 4], b=[0] * 5), family, bootstrap=199)
    dispersion = 1 if family == "poisson" else (10 / 3) / 8
    critical = stats.chi2.isf(0.05, 1) if family == "poisson" else stats.f.isf(0.05, 1, 8) * dispersion
    assert report.verdicts == {"g": "clear"} and "Wald and gradient do not exist" in report.text
    statistics = np.array([30 * np.log(2), 15]) / dispersion
    assert report.numbers("LR is #, and the score test #") == pytest.approx(statistics, abs=0.01)
    assert report.numbers("is at most # times as large") == pytest.approx([np.exp(critical / 30) - 1], abs=0.001)


def test_a_group_with_no_events_does_not_dilute_the_dispersion_of_the_check():
    alone = Verdicts("y ~ g", OVERDISPERSED, "poisson")
    beside = Report("y ~ g", pd.concat([OVERDISPERSED, groups(c=[0] * 12)], ignore_index=True), "poisson")
    assert beside.analysis.basis == alone.analysis.basis


def test_a_covariate_beside_complete_separation_has_no_score_test_and_no_effect():
    data = pd.DataFrame({"x": np.arange(12), "z": np.arange(12) % 5, "y": [0] * 6 + [1] * 6})
    report = Report("y ~ x + z", data, "binomial")
    assert report.verdicts == {"x": "clear", "z": "none"} and report.text.count("score test is undefined") == 1
