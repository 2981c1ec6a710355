"""A report's first section: for each finding, which way, how much and how surely."""

from functools import partial

import numpy as np
from scipy import stats

from dispersion_toolkit.inference.contrasts import Term, all_zero, coefficients
from dispersion_toolkit.inference.intervals import corrected_interval
from dispersion_toolkit.inference.profiles import PhiProfile
from dispersion_toolkit.inference.results import TestResult, telling_bootstrap
from dispersion_toolkit.inference.testing import quoted
from dispersion_toolkit.report import effects
from dispersion_toolkit.report.analysis import Analysis, Answers
from dispersion_toolkit.report.comparisons import compared, own_coefficients
from dispersion_toolkit.report.parts import Finding, joined
from dispersion_toolkit.report.values import fitted_values, spreads
from dispersion_toolkit.report.wording import p_clause, with_limits
from replication.errors import ConvergenceError


def findings(analysis: Analysis) -> list[Finding]:
    """What was asked comes first, then what has evidence, then the rest."""
    answers = analysis.trusted
    asked = [_hypothesis(answers, answers.hypothesis)] if answers.hypothesis else []
    if test_of_phi := analysis.stated.test_of_phi:
        asked.append(_value_of_phi(analysis.stated, test_of_phi))

    found = _without_terms(answers) if answers.in_full else []
    if answers.in_full and answers.maximum.likelihood.linear:
        found += [_curve(answers, *each) for each in effects.curves(answers.spec.position).items()]
    found += _of_terms(answers, added_precision=analysis.basis.cautious is not None)
    return asked + sorted((each for each in found if each.text), key=lambda each: not each.clear)


def _of_terms(answers: Answers, added_precision: bool) -> list[Finding]:
    """One for each term of the position, one for the spread, and one for each term that has no test.

    A term of the precision that the report itself added is mentioned only if it has evidence.
    """
    of_position = []
    of_spread = []
    for term in answers.term_results:
        if _is_part_of_a_clear_interaction(answers, term):
            continue
        evidence = _evidence(answers, term)
        if not term.side.of_phi:
            of_position.append(joined([evidence, *_sizes(answers, term, evidence.clear)]))
        elif evidence.clear or not added_precision:
            of_spread.append(evidence)
    untested = answers.term_table.notes if answers.term_table else []
    return [*of_position, joined([*of_spread, spreads(answers)]), *map(Finding, untested)]


def _verdict(result: TestResult) -> Finding:
    quote = quoted(result)
    verdict = "rejected" if quote.p <= result.level else "not rejected"
    text = f"The hypothesis {result.hypothesis} is {verdict} ({p_clause(quote.p, quote.at_floor)})."
    return Finding(text + _dissent(result, quote.p), kinds=[quote.kind])


def _dissent(result: TestResult, p: float) -> str:
    """A bootstrap that was run, and that does not bear out the quoted p-value."""
    if result.bootstrap is None or (pvalues := telling_bootstrap(result)) is None:
        return ""
    other = pvalues["lr"]
    if (other <= result.level) != (p <= result.level):
        return f" That is borderline: the bootstrap has {p_clause(other)}, on the other side of the level."
    samples = len(result.bootstrap.statistics)
    reached = round(other * (samples + 1)) - 1
    if other > 2 * p and stats.binom.sf(reached - 1, samples, p) < 0.001:
        return f" The bootstrap has {p_clause(other)}, so the evidence may be weaker than that."
    return ""


def _hypothesis(answers: Answers, result: TestResult) -> Finding:
    contrast = answers.hypothesis_contrast
    if contrast is None:
        return _verdict(result)
    interval = answers.effect(contrast).interval
    subject = "Its left side less its right"
    if np.count_nonzero(contrast.multipliers) == 1 == contrast.multipliers.sum():
        subject = f"The coefficient {answers.spec.names[contrast.multipliers.argmax()]}"
        interval = interval.moved(-contrast.shift)
    of_position = not contrast.multipliers[answers.spec.position.span.stop :].any()
    unit = " radians" if answers.spec.in_radians and of_position else ""
    return joined([_verdict(result), Finding(f"{subject} is {with_limits(interval, answers.level, unit)}.")])


def _value_of_phi(answers: Answers, result: TestResult) -> Finding:
    interval = corrected_interval(PhiProfile(answers.maximum).unbiased(), 1 - answers.level)
    size = f"Taken as the same in all rows, the precision is {with_limits(interval, answers.level)}."
    return joined([_verdict(result), Finding(size)])


def _without_terms(answers: Answers) -> list[Finding]:
    """A nonlinear predictor's parameters, for which 0 is seldom the question; or the one value of a constant."""
    position = answers.spec.position
    if answers.maximum.likelihood.linear:
        return [] if position.terms.terms else [fitted_values(answers, answers.maximum, [{}], "overall")]
    parameters = coefficients(answers.maximum)[position.span]
    return [Finding(f"{each.name} is {with_limits(answers.interval(each), answers.level)}.") for each in parameters]


def _interacting(term: Term) -> list[str]:
    return term.in_whole.terms.interacting(term.name)


def _is_part_of_a_curve(term: Term) -> bool:
    return any(term.name in terms for terms in effects.curves(term.in_whole).values()) and not _interacting(term)


def _is_part_of_a_clear_interaction(answers: Answers, term: Term) -> bool:
    """It then has no one effect, and the interaction's finding gives its effect at each setting."""
    containing = term.in_whole.terms.containing(term.name)
    above = [each for each in answers.term_results if each.in_whole is term.in_whole and each.name in containing]
    return any(_interacting(each) and _evidence(answers, each).clear for each in above)


def _evidence(answers: Answers, term: Term) -> Finding:
    variables = _interacting(term)
    subject = f"an interaction of {' and '.join(variables)}" if variables else f"an effect of {term.name}"
    if _is_part_of_a_curve(term):
        subject += ", beyond that of the covariate's other terms,"
    target = f"spread of {answers.units.response}" if term.side.of_phi else answers.units.quantity + answers.units.net
    found = _weighed(answers.term_results[term], f"{subject} on the {target}")
    if containing := term.in_whole.terms.containing(term.name):
        return joined([found, Finding(f"That is in the model without {' or '.join(containing)}.")])
    return found


def _weighed(result: TestResult, subject: str) -> Finding:
    quote = quoted(result)
    clear = quote.p <= result.level
    text = f"There is {'' if clear else 'no clear '}evidence of {subject} ({p_clause(quote.p, quote.at_floor)})."
    return Finding(text + _dissent(result, quote.p), kinds=[quote.kind], clear=clear)


def _curve(answers: Answers, column: str, terms: list[str]) -> Finding:
    """Such terms can stand in for one another, so each may look idle though together they are not."""
    side = answers.spec.position
    positions = [j for term in terms for j in side.terms.positions(term)]
    units = answers.units
    subject = f"an effect of {column}, through {' and '.join(terms)} together, on the {units.quantity}{units.net}"
    try:
        result = answers.to_quote(partial(all_zero, answers.maximum, positions, f"no effect of {column}"))
    except (ValueError, ConvergenceError) as error:
        return Finding(f"The terms in {column} cannot be tested together. {error}")
    settings = [{column: value} for value in effects.stated_values(side, column, (0.1, 0.5, 0.9))]
    name = f"curve_{side.covariates.index(column) + 1}"
    return joined([_weighed(result, subject), fitted_values(answers, answers.maximum, settings, name)])


def _sizes(answers: Answers, term: Term, clear: bool) -> list[Finding]:
    if _is_part_of_a_curve(term):  # whose own finding gives the size
        return []
    name = f"effects_{answers.terms.index(term) + 1}"
    has_measure = answers.units.measure is not None
    moves = effects.moves(term, anywhere=has_measure)
    if not moves or (_interacting(term) and not clear):
        return [own_coefficients(answers, term, clear)]
    if not has_measure:
        first = moves[0]
        settings = [{first.column: value} | setting for setting in first.settings for value in first.values]
        return [fitted_values(answers, term.maximum, settings, name)]
    if not _interacting(term):
        return [compared(answers, term, moves[0], clear, name)]
    return [compared(answers, term, move, clear, f"{name}_{place + 1}") for place, move in enumerate(moves)]
