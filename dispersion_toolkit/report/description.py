"""What a report holds, in order: sentences, tables and figures. The page, the terminal and notebook 10 show these."""

import pandas as pd

from dispersion_toolkit.inference.residuals import envelope_if_any
from dispersion_toolkit.inference.tables import level_pairs
from dispersion_toolkit.inference.testing import BOOTSTRAP_LR, PLAIN_LR, ROUGH_LR, TestResult
from dispersion_toolkit.report import effects
from dispersion_toolkit.report.analysis import BOOTSTRAP, SMALL_SAMPLE, Analysis, Answers
from dispersion_toolkit.report.findings import Finding, findings
from dispersion_toolkit.report.misfit import curvature_note, misfit_warning
from dispersion_toolkit.report.parts import Part, Plot, numbers_table, percent
from dispersion_toolkit.report.sizes import Sizes
from replication.errors import ConvergenceError, name_rows
from replication.printing import WORDS, Printable
from replication.statistics import TEST_NAMES

_QUOTED = {
    "corrected LR": "The corrected LR p-value is the likelihood ratio's, with a correction for the size of the sample.",
    BOOTSTRAP_LR: (
        "The bootstrap p-value is the likelihood ratio's, from samples simulated like these data. It is quoted where "
        "there is no sound correction. An interval that would contradict it takes the bootstrap's critical value."
    ),
    "F": "The F test is the likelihood ratio's, with the dispersion estimated from the data.",
    ROUGH_LR: (
        "Where a p-value is called rough, its correction cannot be relied on, and the bootstrap's should be taken "
        f"instead. To get that, ask for {BOOTSTRAP:,} bootstrap samples (--bootstrap {BOOTSTRAP}), which can be slow."
    ),
    PLAIN_LR: "A chi-square p-value rests on large-sample theory, and with few rows it tends to be too small.",
}


def describe(analysis: Analysis, figures: bool = True) -> dict[str, list[Part]]:
    """The parts of each section, by its heading."""
    stated, check, found = analysis.stated, analysis.check, findings(analysis)
    misfit = misfit_warning(analysis)
    others = [each for each in found if each.text != misfit]  # that one goes before the basis too
    sections: dict[str, list[Part]] = {
        "What the tests found": [
            [misfit] if misfit else "",
            analysis.basis,
            *(part for each in others for part in ([each.text], *each.details)),
            *(f"Take care. {doubt}" for doubt in analysis.cautions),
            _about_the_tests(found, analysis.request.level),
        ],
        "The model": [_about_the_model(stated)],
        "Levels in pairs": [part for factor in analysis.request.pairwise for part in _pairs(analysis, factor)],
        "The estimates": _estimates(stated),
        "Does the model fit?": [
            curvature_note(analysis),
            "" if check.maximum else check.evidence,
            *(_figures(stated) if figures else []),
        ],
        "The four tests": _four_tests(stated, "") + _four_intervals(stated),
        "The four tests in the second analysis": _four_tests(analysis.second, "cautious_") if analysis.second else [],
    }
    return {heading: kept for heading, parts in sections.items() if (kept := [part for part in parts if part])}


def _about_the_tests(found: list[Finding], level: float) -> str:
    used = {kind for each in found for kind in each.tests}
    said = (
        f"The tests are at the {100 * level:g}% level, and each holds the other covariates fixed. A lack of evidence "
        "does not show that there is no effect: its interval says how large that could be."
    )
    return " ".join([said, *(why for kind, why in _QUOTED.items() if kind in used)]) if used else ""


def _about_the_model(answers: Answers) -> str:
    spec, units = answers.spec, answers.units
    family, link = (WORDS.get(each.name, each.name) for each in (spec.regression.family, spec.regression.kernel.link))
    said = [f"The response, {units.left.text}, is modelled by the {family} family."]
    if spec.weighting.trials:
        said.append(f"It counts successes in {spec.weighting.trials} trials.")
    said.append(f"Its {units.theta} follows {spec.right.expression.text}, through the {link} link.")
    if submodel := spec.log_phi:
        said.append(f"The logarithm of its precision, phi, follows {' + '.join(submodel.terms.terms) or 'a constant'}.")
        said.append("Such a likelihood can be unbounded. The fit is its interior maximum, climbed from one precision.")
    if spec.weighting.weights:
        said.append(f"Each row is weighted by {spec.weighting.weights}, which multiplies its precision.")
    if contrast := next((name for name in spec.names if "[T." in name), None):
        firsts = {name: levels[0] for submodel in spec.submodels for name, levels in submodel.factors().items()}
        said.append(f"A name such as {contrast} compares a level with the first: {spec.columns.as_text(firsts)}.")
    said += [*spec.scale.sentences(), *spec.unit_notes, f"There are {answers.fit.n:,} rows used."]
    if len(spec.dropped):
        said.append(f"Left out, for a missing value or a weight of zero: {name_rows(spec.dropped, most=1000)}.")
    return " ".join(said)


def _pairs(analysis: Analysis, factor: str) -> list[Part]:
    def rows(answers: Answers) -> list[effects.Row]:
        return list(map(effects.of_change, level_pairs(answers.maximum, answers.spec.position, factor, {})))

    place = analysis.request.pairwise.index(factor)
    return Sizes(analysis.each, rows).table(f"pairs_{place + 1}" if place else "pairs", always=True)


def _estimates(answers: Answers) -> list[Part]:
    measures = answers.maximum.precision_in_words() + ("." if answers.is_quasi else f"; AIC {answers.fit.aic:.1f}.")
    if not answers.maximum.likelihood.precision.caveat:
        measures += " Maximum likelihood overstates phi, so the se are smaller than R's. The intervals allow for that."
    return [*Sizes([answers], lambda each: effects.of_coefficients(each.maximum)).table("estimates", True), measures]


def _figures(answers: Answers) -> list[Part]:
    from dispersion_toolkit.report.plots import plot_diagnostics

    fit, parts = answers.fit, list[Part]()
    if answers.maximum.separated:
        return ["There are no plots, since their limits and residuals need finite estimates."]
    try:
        parts.append(Plot("fit", fit.plot(level=1 - answers.request.level), "The data, the fit and its limits."))
        parts.append("These limits come from standard errors. Groups whose limits overlap can still differ clearly.")
        if fit.n == len(fit.coef):
            return [*parts, "The model has a coefficient for every row, so it fits exactly and cannot be checked."]
        band = envelope_if_any(answers.maximum, 199 if fit.n <= SMALL_SAMPLE else 39, answers.request.seed)
        figure = plot_diagnostics(answers.maximum, band)
    except (ValueError, ConvergenceError) as error:
        return [*parts, f"A figure could not be drawn here. {error}"]
    outside = (~band.residual.between(band.lower, band.upper)).sum()
    left = f"a good fit would have about 95% of its residuals in the grey band; here it misses {outside:,} of {fit.n:,}"
    if band.lower.isna().all():
        left = "look for residuals far from the rest; no samples can be drawn, so they have no band"
    said = (
        f"On the left, {left}. In the middle, look for a curve or a funnel, which a good fit would not have. "
        "On the right, any row that stands far above the others moves the estimates most, and is worth checking."
    )
    return [*parts, said, Plot("residuals", figure, "The residuals, and each row's influence.")]


def _four_tests(answers: Answers, prefix: str) -> list[Part]:
    """The tables that `anova` and `test` print."""
    table = answers.anova if answers.terms or not answers.in_full else answers.summary
    parts = _printed(table, f"{prefix}terms") if table.df.notna().any() else []
    for result, name in zip(answers.asked, ["tests", "tests_2"], strict=False):
        parts += _printed(result, prefix + name)
    caution = "The chi-square p-values are often too small with few rows. Do not pick a test after seeing them."
    return [*parts, caution] if parts and not prefix else parts


def _printed(result: Printable, name: str) -> list[Part]:
    heading, values, notes = result._parts()
    values = values.rename(index=TEST_NAMES) if isinstance(result, TestResult) else values
    return [f"{heading}.", numbers_table(name, values), " ".join(notes)]


def _four_intervals(answers: Answers) -> list[Part]:
    limits = {name: answers.fit.confint(name, 1 - answers.request.level) for name in answers.request.confint}
    rows = {f"{name}, {TEST_NAMES[test]}": row for name, each in limits.items() for test, row in each.iterrows()}
    said = f"These {percent(answers.request.level)} intervals invert chi-square tests, so with few rows they are short."
    return [said, numbers_table("intervals", pd.DataFrame(rows).T)] if rows else []
