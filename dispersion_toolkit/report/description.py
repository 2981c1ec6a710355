"""What a report holds, in order: sentences, tables and figures. The page, the terminal and notebook 10 show these."""

from functools import partial

import pandas as pd

from dispersion_toolkit.inference.contrasts import coefficients
from dispersion_toolkit.inference.residuals import best_band
from dispersion_toolkit.inference.results import TestResult, about_correction
from dispersion_toolkit.inference.tables import EACH_ALONE, TestTable, rows_at_floor
from dispersion_toolkit.inference.testing import at_floor
from dispersion_toolkit.report import sentences
from dispersion_toolkit.report.analysis import SMALL_SAMPLE, Analysis, Answers
from dispersion_toolkit.report.comparisons import in_pairs
from dispersion_toolkit.report.findings import findings
from dispersion_toolkit.report.parts import Draft, Finding, Illustration, Part, Plot, Table, effect_table, remarks
from dispersion_toolkit.report.wording import percent
from replication.errors import ConvergenceError
from replication.statistics import TEST_NAMES


def describe(analysis: Analysis, figures: bool = True) -> dict[str, list[Part]]:
    """The parts of each section, by its heading."""
    answers = analysis.trusted
    found = findings(analysis)
    drafts: dict[str, list[Draft]] = {
        "What the tests found": [
            analysis.basis.reason,
            [each.text for each in found],
            *(f"Take care. {doubt}" for doubt in answers.doubts),
            sentences.about_quoting({kind for each in found for kind in each.kinds}, answers.level),
        ],
        "The model": [
            sentences.about_the_model(answers.spec),
            sentences.about_the_rows(answers.spec),
            Illustration(partial(_fit_plot, answers)),
        ],
        "The effects in full": _effects_in_full(answers, found),
        "The estimates": _estimates(answers),
        "Does the model fit?": [Illustration(partial(_diagnostics, answers)), analysis.basis.reassurance],
        "The four tests": _four_tests(analysis),
    }
    sections = {heading: _finished(parts, figures) for heading, parts in drafts.items()}
    return {heading: parts for heading, parts in sections.items() if parts}


def _effects_in_full(answers: Answers, found: list[Finding]) -> list[Draft]:
    """The findings' tables, and those of the factors that the user named unless a finding has the same."""
    parts = [detail for each in found for detail in each.details]
    for factor in answers.request.pairwise:
        asked = in_pairs(answers, factor)
        if not any(table.equals(other) for table in _tables(asked) for other in _tables(parts)):
            parts += asked
    has_holm = any(name.startswith("Holm") for table in _tables(parts) for name in table.columns)
    return [EACH_ALONE, *parts] if has_holm else parts


def _tables(parts: list[Draft]) -> list[pd.DataFrame]:
    return [part.values for part in parts if isinstance(part, Table)]


def _finished(drafts: list[Draft], figures: bool) -> list[Part]:
    parts: list[Part] = []
    for draft in drafts:
        if not isinstance(draft, Illustration):
            parts += [draft] if draft else []
        elif figures:
            try:
                parts += draft.draw()
            except (ValueError, ConvergenceError) as error:
                parts.append(f"A figure could not be drawn here. {error}")
    return parts


def _fit_plot(answers: Answers) -> list[Part]:
    return [
        Plot("fit", answers.fit.plot(level=1 - answers.level), "The data, with the fitted values and their limits."),
        "The plot's limits are for the fitted value, and lie a multiple of its standard error to each side, on the "
        "scale of the link. The intervals in the text and the tables invert the test, so with few rows they differ a "
        "little. Two groups whose limits overlap can still differ clearly.",
    ]


def _estimates(answers: Answers) -> list[Draft]:
    maximum = answers.maximum
    measures = sentences.about_the_fit(answers)
    if not answers.in_full:
        return [
            Table("estimates", pd.DataFrame({"estimate": maximum.beta, "se": maximum.se}, answers.spec.names)),
            measures,
        ]
    effects = [answers.effect(each) for each in coefficients(maximum)]
    table = effect_table("estimates", effects)
    table.values.insert(1, "se", maximum.se)
    said = (
        f"Each coefficient on the scale of the link, with its standard error (se), its {percent(answers.level)} "
        "interval and its test against 0."
    )
    if any(each.quote.kind == "chi-square LR" for each in effects):
        said += " A chi-square p-value and its interval rest on large-sample theory, so read them as a rough guide."
    return [said, table, *remarks(effects), measures]


def _diagnostics(answers: Answers) -> list[Part]:
    from dispersion_toolkit.report.plots import plot_diagnostics

    fit = answers.fit
    if fit.n == len(fit.coef):
        return ["The model has a coefficient for every row, so it fits exactly and cannot be checked."]
    band = best_band(answers.maximum, 199 if fit.n <= SMALL_SAMPLE else 39, answers.request.seed)
    outside = (~band.residual.between(band.lower, band.upper)).sum()
    left = f"about 95% of the residuals lie in the grey band on the left; here it misses {outside:,} of {fit.n:,}"
    if band.lower.isna().all():
        left = "no residual on the left stands far from the rest; no samples can be drawn, so they have no band"
    return [
        f"All of the above assumes that it does. If so, {left}. In the middle they show no trend and an even spread. "
        "On the right, a row that stands far above the others moves the estimates most, and is worth checking.",
        Plot("residuals", plot_diagnostics(answers.maximum, band), "The residuals, and each row's influence."),
    ]


def _four_tests(analysis: Analysis) -> list[Draft]:
    answers = analysis.trusted
    parts: list[Draft] = []
    if answers.term_table:
        parts.append("Each term is tested after all the others, except the interactions that contain it.")
    table = answers.term_table or answers.summary
    if table and table.df.notna().any():
        parts += _table_of_tests(table, answers)
    stated = analysis.stated
    if answers is not stated and answers.hypothesis:
        parts += _one_test(answers.hypothesis, "cautious_tests")
        parts.append("For comparison, here is your model as you wrote it. The verdict above does not rest on it.")
    asked = [test for test in (stated.hypothesis, stated.test_of_phi) if test]
    for test, name in zip(asked, ["tests", "tests_2"], strict=False):
        parts += _one_test(test, name)
    parts += _four_intervals(analysis)
    opening = (
        "Four tests ask each question: likelihood ratio (LR), Wald, score and gradient. Their chi-square p-values "
        "agree in large samples, and are often too small in small ones. The conclusions name the p-value that they use."
    )
    return [opening, *parts] if parts else []


def _table_of_tests(table: TestTable, answers: Answers) -> list[Draft]:
    values = pd.DataFrame({"df": table.df, "LR statistic": table.statistic["lr"]})
    for test, name in TEST_NAMES.items():
        values[f"{name} p"] = table.pvalue[test]
    corrected = table.corrected_lr.notna().any()
    if corrected:
        values["F p" if answers.is_quasi else "corrected LR p"] = table.corrected_pvalue
    floors = None
    if table.bootstrap_pvalue is not None:
        values["bootstrap LR p"] = table.bootstrap_pvalue["lr"]
        floors = pd.DataFrame({"bootstrap LR p": rows_at_floor(table)})
    return [Table("terms", values, floors), *(table.correction_notes if corrected else [])]


def _one_test(result: TestResult, name: str) -> list[Draft]:
    values = result.statistic.to_frame("statistic")
    values["chi-square p"] = result.pvalue
    said = f"The test of {result.hypothesis} has {result.df} df."
    floors = None
    if study := result.bootstrap:
        values["bootstrap p"] = result.bootstrap_pvalue
        values["real size"] = study.rejection_rate(result.level)
        values["se of size"] = study.standard_error(result.level)
        floors = pd.DataFrame({"bootstrap p": at_floor(result)})
        said += (
            f" Bootstrap: {study.replications:,} samples, {study.failures:,} failed, seed {study.seed}. The real size "
            "is how often each chi-square test would reject the hypothesis here if it were true."
        )
    table = Table(name, values.rename(index=TEST_NAMES), floors)
    return [said, table, f"{about_correction(result)} {sentences.about_agreement(result)}".strip()]


def _four_intervals(analysis: Analysis) -> list[Draft]:
    values: dict[str, pd.Series] = {}
    for name in analysis.stated.request.confint:
        answers = analysis.trusted if name != "phi" else analysis.stated
        values |= {f"{name}, {TEST_NAMES[test]}": row for test, row in answers.confint(name).iterrows()}
    said = (
        f"Each of these {percent(analysis.stated.level)} intervals inverts one chi-square test. With few "
        "rows they tend to be too short, unlike the corrected ones."
    )
    return [said, Table("intervals", pd.DataFrame(values).T)] if values else []
