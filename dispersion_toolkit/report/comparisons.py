"""The size of an effect as a ratio or a difference: a few sentences, and a table for the rest."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dispersion_toolkit.inference.contrasts import Contrast, Term, coefficients
from dispersion_toolkit.inference.tables import level_pairs
from dispersion_toolkit.report import effects
from dispersion_toolkit.report.analysis import Answers, Effect
from dispersion_toolkit.report.parts import FEW, Draft, Finding, effect_table, plotted, remarks, with_holm
from dispersion_toolkit.report.wording import coverage, percent, rounded, with_limits


def compared(answers: Answers, term: Term, move: effects.Move, clear: bool, name: str) -> Finding:
    """One comparison, or the same one at each of a few settings. Of rivals for a term's evidence, the clearest."""
    contrasts = effects.comparisons(term, move)
    if not contrasts:
        return Finding(f"No two values of {move.column} both have a clear direction.")
    say = partial(_change, answers)
    if len(contrasts) == 1 or (len(move.values) == 2 and len(contrasts) <= FEW + 1):
        return Finding(" ".join(say(answers.effect(each)) for each in contrasts))
    text = _clearest(answers, contrasts, clear, say)
    if move.from_first and len(move.values) > 2:
        text = f"Each level of {move.column} is compared with the first alone. {text}"
    return Finding(text, _table(answers, contrasts, name))


def own_coefficients(answers: Answers, term: Term, clear: bool) -> Finding:
    """For a term that no one comparison of the data's values shows."""
    every = coefficients(term.maximum)
    contrasts = [every[j] for j in term.positions]
    say = partial(_coefficient, answers)
    if len(contrasts) == 1:
        return Finding(say(answers.effect(contrasts[0])))
    return Finding(_clearest(answers, contrasts, clear, say))


def in_pairs(answers: Answers, factor: str) -> list[Draft]:
    """The table and the plot for a factor that the user asked to have compared."""
    contrasts = effects.with_directions(level_pairs(answers.maximum, answers.spec.position, factor, {}))
    if not contrasts:
        return [f"No two levels of {factor} both have a clear direction."]
    place = list(answers.request.pairwise).index(factor)
    return _table(answers, contrasts, f"pairs_{place + 1}" if place else "pairs")


def _clearest(answers: Answers, contrasts: list[Contrast], clear: bool, say: Callable[[Effect], str]) -> str:
    """Those that Holm's adjustment confirms. Failing that, the best, with Bonferroni's interval."""
    rows = [answers.effect(each) for each in contrasts]
    order = np.argsort([row.quote.p for row in rows], kind="stable")
    adjusted = with_holm(rows)
    confirmed = [rows[j] for j in order if clear and adjusted[j].quote.p <= answers.level]
    if not confirmed:
        widened = contrasts[order[0]].interval(1 - answers.level / len(rows))
        opening = f"Here is the clearest of {len(rows)} comparisons, with an interval that allows for their number."
        return f"{opening} {say(rows[order[0]]._replace(interval=widened))}"
    verb = "stays" if len(confirmed) == 1 else "stay"
    opening = f"Of {len(rows)} comparisons, {len(confirmed)} {verb} clear when we allow for their number."
    if len(confirmed) > FEW:
        opening += " The clearest follow."
    return " ".join([opening, *map(say, confirmed[:FEW])])


def _change(answers: Answers, effect: Effect) -> str:
    units = answers.units
    interval = units.change(effect.interval)
    estimate, lower, upper = rounded(interval)
    kind = coverage(interval, answers.level)
    opening = f"With {effect.name}, the {units.quantity}{units.net} is"
    if units.measure == "odds ratio":
        opening = f"With {effect.name}, the odds of {units.response}{units.net} are"
    if units.measure != "difference":
        return f"{opening} {estimate} times as large ({kind} {lower} to {upper})."

    limits = f"{_with_way(lower)} to {_with_way(upper)}"
    if interval.lower > 0:
        limits = f"{lower} to {upper}"
    elif interval.upper < 0:
        limits = f"{upper.lstrip('-')} to {lower.lstrip('-')}"
    return f"{opening} {_with_way(estimate, units.unit)} ({kind} {limits})."


def _with_way(number: str, unit: str = "") -> str:
    if number == "unknown":
        return number
    size = number.lstrip("-").replace("infinity", "any amount")
    return f"{size}{unit} {'lower' if number.startswith('-') else 'higher'}"


def _coefficient(answers: Answers, effect: Effect) -> str:
    units = answers.units
    scale = {"difference": "", None: " on the scale of the link"}.get(units.measure, " as a ratio")
    unit = units.unit if answers.spec.in_radians else ""
    return f"The coefficient {effect.name}{scale} is {with_limits(units.change(effect.interval), answers.level, unit)}."


def _table(answers: Answers, contrasts: list[Contrast], name: str) -> list[Draft]:
    units = answers.units
    rows = with_holm([answers.effect(each) for each in contrasts])
    rows = [row._replace(interval=units.change(row.interval)) for row in rows]
    measure = units.measure or "difference on the link's scale"
    table = effect_table(name, rows, measure, adjusted=True)
    label = measure + (f" ({units.unit.strip()})" if answers.spec.in_radians else "")
    caption = f"For the {units.quantity}{units.net}, each {label} with its {percent(answers.level)} interval."
    return [caption, table, *remarks(rows), *plotted(table, label, null=1 if "ratio" in measure else 0)]
