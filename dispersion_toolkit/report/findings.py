"""A report's first section. A finding is a verdict and the size that matters most, and then its table."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from dispersion_toolkit.inference.contrasts import all_zero
from dispersion_toolkit.inference.intervals import corrected_interval
from dispersion_toolkit.inference.profiles import PhiProfile
from dispersion_toolkit.inference.testing import quoted, usable_bootstrap
from dispersion_toolkit.report import effects
from dispersion_toolkit.report.analysis import Analysis, Results, verdict
from dispersion_toolkit.report.parts import Part, p_clause, with_limits
from dispersion_toolkit.report.sizes import Sizes
from replication.errors import ConvergenceError

_NO_WALD = "Wald and gradient do not exist: both are built on the estimate, which is infinite on the link's scale."


class Finding(NamedTuple):
    text: str
    details: Sequence[Part] = ()
    tests: Sequence[str] = ()  # the kinds of p-value that it quotes
    minor: bool = True


def findings(analysis: Analysis) -> list[Finding]:
    """What was asked comes first, then what is clear or in doubt, then the rest."""
    stated, level = analysis.stated, analysis.request.level
    asked, found = [], []
    if results := {each: each.hypothesis for each in analysis.each if each.hypothesis}:
        sizes = Sizes(results, lambda each: effects.of_hypothesis(each.maximum, analysis.request.null))
        asked.append(_finding(analysis, results, "", "hypothesis", sizes))
    if stated.test_of_phi:
        said = _finding(analysis, {stated: stated.test_of_phi}, "")
        interval = corrected_interval(PhiProfile(stated.maximum).unbiased(), 1 - level)
        asked.append(said._replace(text=f"{said.text} The precision is {with_limits(interval, level)}."))
    if stated.in_full:
        found = [*_beyond_terms(analysis), *(_term(analysis, label) for label in analysis.terms), *_spread(analysis)]
        found += [Finding(note) for each in analysis.each for note in each.anova.notes]
    return asked + sorted(found, key=lambda each: each.minor)


def _finding(analysis: Analysis, results: Results, subject: str, name: str = "", *sizes: Sizes) -> Finding:
    """Without a `subject`, the question is a hypothesis. The first of the `sizes` is quoted, and the last is shown."""
    first, check, outcome = results[analysis.stated], analysis.check, verdict(results)
    yes, no = f"there is evidence of {subject}", f"there is no clear evidence of {subject}"
    if not subject:
        yes, no = (f"the hypothesis {first.hypothesis} is {fate}" for fate in ("rejected", "not rejected"))
    quotes = [quoted(result) for result in results.values()]
    p = [p_clause(quote.p, quote.at_floor) for quote in quotes]
    if sizes:
        sizes[0].results = results
    if outcome == "depends":
        text = f"whether {yes} depends on assuming {check.assumption}: {p[0]} in your model, but {p[1]} in the "
        text += f"{check.title} analysis, where {check.evidence}. "
        text += check.advice(f", by which {yes if quotes[1].p <= first.level else no}")
    else:
        both = ", and ".join(p) + f" in the {check.title} analysis" * (len(p) > 1)
        text = f"{yes if outcome == 'clear' else no} ({both}). {sizes[0].sentence(outcome == 'clear') if sizes else ''}"
    details = sizes[-1].table(name, outcome == "depends" or sizes[0] is not sizes[-1]) if sizes else []
    lr, wald, score, _ = first.statistic
    if np.isnan(wald):
        exist = f"LR is {lr:.2f}, and the score test {'is undefined' if np.isnan(score) else f'{score:.2f}'}."
        details.append(f"The data are separated, as when a group has no events. {exist} {_NO_WALD}")
    if (other := usable_bootstrap(first)) is not None and (other["lr"] <= first.level) != (quotes[0].p <= first.level):
        details.append(f"That is borderline: the bootstrap has {p_clause(other['lr'])}, on the level's other side.")
    return Finding(text[0].upper() + text[1:].rstrip(), details, [each.kind for each in quotes], outcome == "none")


def _term(analysis: Analysis, label: str) -> Finding:
    results, term, units = analysis.terms[label], analysis.stated.terms[label], analysis.stated.units
    terms, is_none = term.in_whole.terms, verdict(results) == "none"
    variables, containing, column = terms.interacting(term.name), terms.containing(term.name), effects.focus(term)
    subject = f"an interaction of {' and '.join(variables)}" if variables else f"an effect of {term.name}"
    subject += ", beyond that of the other terms," if not (variables or column) else ""
    subject += f" on the spread of {units.left.text}" if term.in_whole.of_phi else f" on the {units.quantity}"
    subject += f", in the model without {' or '.join(containing)}" if containing else ""
    if term.in_whole.of_phi:
        return _finding(analysis, results, subject)
    above = [analysis.terms[each] for each in containing if each in analysis.terms and terms.interacting(each)]
    if "clear" in map(verdict, above):
        said = _finding(analysis, results, subject)
        return said._replace(details=[*said.details, "It has no one size: see its interaction."], minor=True)

    size = table = Sizes(results, lambda each: effects.of_coefficients(each.terms[label].maximum, each.terms[label]))
    if column and not (variables and is_none):
        with suppress(ValueError, ConvergenceError):  # as when 1/x is held at 0; the coefficients then serve
            rows = effects.comparisons if units.measure else effects.fitted_values
            found = Sizes(results, lambda each: rows(each.terms[label].maximum, column))
            table = found if found.rows or found.notes else table
            if not (variables or units.measure) and (is_none or effects.has_shift(term.maximum)):
                size = Sizes(results, lambda each: effects.comparisons(each.terms[label].maximum, column))
            elif not variables:
                size = table
    return _finding(analysis, results, subject, f"effects_{list(analysis.terms).index(label) + 1}", size, table)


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
    terms = [term for term in position.terms.terms if position.terms.ways(column) & set(position.terms.variables(term))]
    positions = [j for term in terms for j in position.terms.positions(term)]
    rows = effects.comparisons if units.measure else effects.fitted_values
    try:
        results = {each: each.to_quote(partial(all_zero, each.maximum, positions, column)) for each in analysis.each}
        sizes = Sizes(results, lambda each: rows(each.maximum, column))
    except (ValueError, ConvergenceError) as error:
        return Finding(f"The terms in {column} cannot be judged together. {error}")
    subject = f"an effect of {column}, through {' and '.join(terms)} together, on the {units.quantity}"
    return _finding(analysis, results, subject, f"curve_{position.covariates.index(column) + 1}", sizes)


def _spread(analysis: Analysis) -> list[Finding]:
    """That of a precision which the user or the data say varies; or a normal fit's residual standard deviation."""
    answers, p, fit = analysis.each[-1], analysis.check.p, analysis.stated.fit
    if (submodel := answers.spec.log_phi) and (answers is analysis.stated or p <= analysis.request.level):
        sizes = Sizes([answers], lambda each: effects.fitted_values(each.maximum, of_phi=True))
        said = f"There is evidence that the spread varies with {' + '.join(submodel.terms.terms)} ({p_clause(p)}), "
        said += "though long tails can look the same. "
        return [Finding(said * (answers is analysis.second) + sizes.sentence(), sizes.table("spreads"), minor=False)]
    if answers.spec.regression.family.name != "normal":
        return []
    df = fit.n - len(fit.coef)
    return [Finding(f"The residual {answers.units.spread} is {np.sqrt(fit.deviance / df):.4g}, on {df:,} df.")]
