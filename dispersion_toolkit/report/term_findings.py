"""What a report says of each term: one that stands alone, one inside an interaction, and one that has no test."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from dispersion_toolkit.inference.contrasts import Term
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.report import effects
from dispersion_toolkit.report.analysis import Analysis, Answers, verdict
from dispersion_toolkit.report.parts import Part
from dispersion_toolkit.report.sizes import Sizes
from dispersion_toolkit.report.verdicts import Finding, Wording, judge, p_values, sentences
from replication.errors import ConvergenceError, listing

Rows = Callable[[Maximum, str], list[effects.Row]]


class TermFindings:
    """It remembers the tables of effects that it has shown, so that none is shown twice."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.units = analysis.stated.units
        self.terms = analysis.stated.terms
        self._shown: dict[tuple[frozenset[str], str], str] = {}  # by a model's terms and a covariate: under what

    def tested(self) -> list[Finding]:
        """A term inside an interaction follows that interaction."""
        modifiers = {label: self._modifiers(self.terms[label]) for label in self.analysis.terms}
        alone = [self._alone(self.terms[label]) for label, above in modifiers.items() if not above]
        inside = [self._inside(self.terms[label], above) for label, above in modifiers.items() if above]
        return alone + inside

    def untested(self) -> list[Finding]:
        """Each term's reason is given once, by the first analysis that has no test of it."""
        found = []
        for label, term in self.terms.items():
            for answers in self.analysis.each:
                if reason := _why_untested(answers, label):
                    is_stated = answers is self.analysis.stated
                    elsewhere = Finding(f"In the {answers.title} analysis, {reason}")
                    found.append(self._without_test(term, reason) if is_stated else elsewhere)
                    break
        return found

    def _alone(self, term: Term) -> Finding:
        """Its effect is one and the same, as far as the data show, at every setting of the other covariates."""
        results = self.analysis.terms[term.label]
        wording = self._wording(term)
        if term.in_whole.of_phi:
            return judge(self.analysis, results, wording)
        outcome = verdict(results)
        size, table = self._size_and_table(term, outcome)
        # Several coefficients of an interaction only compare levels with the first, so they may miss what is clear.
        left_to_table = _is_interaction(term) and table is not size and len(size.rows) > 1
        sentence = "" if left_to_table else size.sentence(found=outcome == "clear")
        parts = table.table(self._table_name(term), always=outcome == "depends" or table is not size)
        can_be_cited = outcome != "none" and table.kind == "change" and len(table.rows) > 1
        if can_be_cited and (column := effects.focus(term)):
            self._shown[_model_of(term), column] = _subject(term, "the")
        return judge(self.analysis, results, wording, sentence, parts)

    def _size_and_table(self, term: Term, outcome: str) -> tuple[Sizes, Sizes]:
        """The rows from which one is quoted, and those that are shown. Coefficients serve where nothing else does."""
        analyses, label = self.analysis.terms[term.label], term.label
        coefficients = Sizes(
            analyses, lambda each: effects.of_coefficients(each.terms[label].maximum, each.terms[label])
        )
        column = effects.focus(term)
        if not column or (_is_interaction(term) and outcome == "none"):
            return coefficients, coefficients
        table = _effects_of(column, term, analyses, effects.on_best_scale) or coefficients
        if _is_interaction(term):
            return coefficients, table
        # Fitted values do not say how large an effect could be, nor how far apart two directions are.
        if not self.units.measure and (outcome == "none" or effects.has_shift(term.maximum)):
            return _effects_of(column, term, analyses, effects.comparisons) or coefficients, table
        return table, table

    def _modifiers(self, term: Term) -> list[Term]:
        """The terms by which, under either analysis, this one's effect depends on other variables."""
        terms, factors = term.in_whole.terms, term.in_whole.factors()
        # Beside x, g:x tests whether the slopes differ. Beside g it is nested, and tests whether they are all 0.
        is_slope = not set().union(*terms.variables(term.name).values()) & set(factors)
        labels = [term.in_whole.label(name) for name in terms.containing(term.name)]
        above = [self.terms[label] for label in labels if label in self.analysis.terms]
        return [each for each in above if (is_slope or _is_interaction(each)) and self._verdict(each) != "none"]

    def _inside(self, term: Term, modifiers: list[Term]) -> Finding:
        """Its effects at the other variables' settings come first, and then the test that pools them."""
        clear = [each for each in modifiers if self._verdict(each) == "clear"]
        others = dict.fromkeys(name for each in clear or modifiers for name in _variables(each))
        partners = " and ".join(name for name in others if name not in _variables(term))
        depends = "depends" if clear else "may depend"
        text = f"{_subject(term, 'The')} {self._response(term)} {depends} on {partners}."
        size, table = self._effects_by_setting(term, max(modifiers, key=lambda each: len(_variables(each))))
        pooled = self._pooled_test(term)
        return Finding(sentences(text, size), [*table, pooled.text, *pooled.details], pooled.tests, minor=False)

    def _effects_by_setting(self, term: Term, highest: Term) -> tuple[str, list[Part]]:
        """The clearest and the table, in the model in which the `highest` of the term's modifiers was tested."""
        column = None if term.in_whole.of_phi else effects.focus(term)
        if not column:  # the table of the spread shows it, or that of its whole curve
            return "", []
        sizes = _effects_of(column, highest, self.analysis.terms[highest.label], effects.comparisons)
        if not sizes:
            return "", ["Its effects are not listed: the settings are too many, or the model has no value at them."]
        size = "" if _is_interaction(term) else sizes.sentence()
        if subject := self._shown.get((_model_of(highest), column)):
            return size, [f"The table for {subject}, above, has the effect of {column} at each setting."]
        self._shown[_model_of(highest), column] = _subject(term, "the")
        table = sizes.table(self._table_name(term), always=True)
        table += _same_at_each_level(highest, column)
        if without := _without(highest):
            table.append(f"These effects are those {without}.")
        return size, table

    def _pooled_test(self, term: Term) -> Finding:
        """Effects of opposite signs cancel in this test, so where it finds none it gets no verdict in words."""
        results = self.analysis.terms[term.label]
        finding = judge(self.analysis, results, self._wording(term))
        if verdict(results) == "clear":
            return finding
        p = p_values(self.analysis, results)
        return finding._replace(text=f"Pooled over the settings, {_without(term)}, {term.name} has {p}.")

    def _without_test(self, term: Term, reason: str) -> Finding:
        """It still has a size, as the rate of a line through the origin does."""
        with suppress(ValueError, ConvergenceError):  # the fit for its test may be what failed
            column = None if term.in_whole.of_phi else effects.focus(term)
            if column:
                sizes = Sizes(self.analysis.each, lambda each: effects.on_best_scale(each.maximum, column))
                size = sizes.sentence() if len(sizes.rows) == 1 else ""
                return Finding(sentences(size, reason), sizes.table(self._table_name(term)))
        return Finding(reason)

    def _wording(self, term: Term) -> Wording:
        subject = _subject(term, "an")
        if not (_is_interaction(term) or effects.focus(term)):
            subject += ", beyond that of the other terms,"
        subject += f" {self._response(term)}"
        if without := _without(term):
            subject += f", {without}"
        return Wording.of_evidence(subject)

    def _response(self, term: Term) -> str:
        return f"on the spread of {self.units.left.text}" if term.in_whole.of_phi else f"on the {self.units.quantity}"

    def _verdict(self, term: Term) -> str:
        return verdict(self.analysis.terms[term.label])

    def _table_name(self, term: Term) -> str:
        return f"effects_{list(self.terms).index(term.label) + 1}"


def _effects_of(column: str, term: Term, analyses: Iterable[Answers], rows: Rows) -> Sizes | None:
    """A covariate's rows in the model in which a term is tested, if there are any."""
    try:
        sizes = Sizes(analyses, lambda each: rows(each.terms[term.label].maximum, column))
    except (ValueError, ConvergenceError):  # as when 1/x is held at 0
        return None
    return sizes if sizes.rows or sizes.notes else None


def _same_at_each_level(term: Term, column: str) -> list[str]:
    """A factor that interacts with a table's settings, but not with its covariate, may seem to be missing from it."""
    submodel = term.submodel
    settings = submodel.terms.partners(column)
    nearby = {name for setting in settings for name in submodel.terms.partners(setting)} - {column, *settings}
    factors = {name: levels for name, levels in submodel.levels().items() if name in nearby}
    return [
        f"The model takes these effects to be the same at {name} = {listing(map(submodel.columns[name].text, levels))}."
        for name, levels in factors.items()
    ]


def _why_untested(answers: Answers, label: str) -> str:
    return next((note for note in answers.anova.notes if note.startswith(f"{label} has no test")), "")


def _variables(term: Term) -> list[str]:
    return list(term.in_whole.terms.variables(term.name))


def _is_interaction(term: Term) -> bool:
    return bool(term.in_whole.terms.interacting(term.name))


def _subject(term: Term, article: str) -> str:
    if _is_interaction(term):
        return f"{article} interaction of {' and '.join(_variables(term))}"
    return f"{article} effect of {term.name}"


def _model_of(term: Term) -> frozenset[str]:
    """The terms of the model in which it is tested."""
    terms = term.in_whole.terms
    return frozenset(terms.terms) - set(terms.containing(term.name))


def _without(term: Term) -> str:
    """The words for that model, if it is not the user's."""
    containing = term.in_whole.terms.containing(term.name)
    return f"in the model without {' or '.join(containing)}" if containing else ""
