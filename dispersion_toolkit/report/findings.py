"""A report's first section: its findings in their order, and those that are not about one term."""

from functools import partial
from typing import cast

import numpy as np

from dispersion_toolkit.inference.contrasts import all_zero
from dispersion_toolkit.inference.intervals import agreeing, corrected_interval
from dispersion_toolkit.inference.profiles import PhiProfile
from dispersion_toolkit.report import effects
from dispersion_toolkit.report.analysis import Analysis, Results, verdict
from dispersion_toolkit.report.misfit import misfit_warning
from dispersion_toolkit.report.parts import p_clause, with_limits
from dispersion_toolkit.report.sizes import Sizes
from dispersion_toolkit.report.term_findings import TermFindings
from dispersion_toolkit.report.verdicts import Finding, Wording, judge, sentences
from replication.errors import ConvergenceError

__all__ = ["Finding", "findings"]


def findings(analysis: Analysis) -> list[Finding]:
    """A misfit comes first, then what was asked, then what is clear or in doubt, then the rest."""
    warning = misfit_warning(analysis)
    first = [Finding(warning, minor=False)] if warning else []
    first += _asked(analysis)
    if not analysis.stated.in_full:
        return first
    terms = TermFindings(analysis)
    found = [*_beyond_terms(analysis), *terms.tested(), *terms.untested(), *_spread(analysis)]
    return first + sorted(found, key=lambda each: each.minor)


def _asked(analysis: Analysis) -> list[Finding]:
    """The user's hypothesis on the coefficients, and that on the precision."""
    stated, request = analysis.stated, analysis.request
    asked = []
    if results := {each: each.hypothesis for each in analysis.each if each.hypothesis}:
        sizes = Sizes(results, lambda each: effects.of_hypothesis(each.maximum, request.null))
        asked.append(_with_sizes(analysis, results, Wording.of_hypothesis(results[stated]), sizes, "hypothesis"))
    if test := stated.test_of_phi:
        profile = PhiProfile(stated.maximum)
        interval = corrected_interval(profile.unbiased(), 1 - request.level)
        interval = agreeing(interval, profile, [(cast(float, request.phi0), test)])
        size = f"The precision is {with_limits(interval, request.level)}."
        asked.append(judge(analysis, {stated: test}, Wording.of_hypothesis(test), size))
    return asked


def _with_sizes(analysis: Analysis, results: Results, wording: Wording, sizes: Sizes, table_name: str) -> Finding:
    outcome = verdict(results)
    size = sizes.sentence(found=outcome == "clear")
    return judge(analysis, results, wording, size, sizes.table(table_name, always=outcome == "depends"))


def _beyond_terms(analysis: Analysis) -> list[Finding]:
    """A nonlinear predictor's parameters, for which 0 is seldom the question; a constant; or whole curves."""
    position = analysis.stated.spec.position
    if not analysis.stated.maximum.likelihood.linear:
        sizes = Sizes(analysis.each, lambda each: effects.of_coefficients(each.maximum)[position.span])
        return [Finding("A nonlinear predictor's parameters get no verdict.", sizes.table("parameters", always=True))]
    if not position.terms.terms:
        sizes = Sizes(analysis.each, lambda each: effects.fitted_values(each.maximum))
        return [Finding(sizes.sentence() or sizes.notes[0])]
    return [_curve(analysis, column) for column in position.covariates if len(position.terms.ways(column)) > 1]


def _curve(analysis: Analysis, column: str) -> Finding:
    """Terms in one covariate can stand in for one another, so each may look idle though together they are not."""
    position, units = analysis.stated.spec.position, analysis.stated.units
    ways = position.terms.ways(column)
    terms = [term for term in position.terms.terms if ways & set(position.terms.variables(term))]
    positions = [j for term in terms for j in position.terms.positions(term)]
    try:
        results = {each: each.to_quote(partial(all_zero, each.maximum, positions, column)) for each in analysis.each}
        sizes = Sizes(results, lambda each: effects.on_best_scale(each.maximum, column))
    except (ValueError, ConvergenceError) as error:
        return Finding(f"The terms in {column} cannot be judged together. {error}")
    subject = f"an effect of {column}, through {' and '.join(terms)} together, on the {units.quantity}"
    table_name = f"curve_{position.covariates.index(column) + 1}"
    return _with_sizes(analysis, results, Wording.of_evidence(subject), sizes, table_name)


def _spread(analysis: Analysis) -> list[Finding]:
    """That of a precision which the user or the data say varies; or a normal fit's residual standard deviation."""
    answers, p, fit = analysis.each[-1], analysis.check.p, analysis.stated.fit
    is_stated = answers is analysis.stated
    if (submodel := answers.spec.log_phi) and (is_stated or p <= analysis.request.level):
        sizes = Sizes([answers], lambda each: effects.fitted_values(each.maximum, of_phi=True))
        evidence = (
            f"There is evidence that the spread varies with {' + '.join(submodel.terms.terms)} ({p_clause(p)}), "
            "though long tails can look the same."
        )
        text = sizes.sentence() if is_stated else sentences(evidence, sizes.sentence())
        return [Finding(text, sizes.table("spreads"), minor=False)]
    if answers.spec.regression.family.name != "normal":
        return []
    df = fit.n - len(fit.coef)
    return [Finding(f"The residual {answers.units.spread} is {np.sqrt(fit.deviance / df):.4g}, on {df:,} df.")]
