"""Which comparisons show the size of a term, and at which covariates fitted values and spreads are given."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from math import comb, prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.contrasts import Change, Contrast, Term, changes
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inference.predictions import has_no_direction
from dispersion_toolkit.inputs.submodels import Submodel

MOST_PAIRS = 30  # with more, each level is compared with the first alone
MOST_SETTINGS = 40
EVERYWHERE = "all rows"


class Move(NamedTuple):
    """One of a term's covariates, the values between which it moves, and where the term's other covariates stand."""

    column: str
    values: list[Any]
    settings: list[dict[str, Any]]
    words: str = ""  # for a move whose effect is the same wherever it starts

    @property
    def from_first(self) -> bool:
        return comb(len(self.values), 2) * len(self.settings) > MOST_PAIRS


def curves(side: Submodel) -> dict[str, list[str]]:
    """The covariates that enter in several ways, as in x + I(x^2), each with all the terms that read it."""
    variables = {term: side.terms.variables(term) for term in side.terms.terms}
    found = {}
    for column in side.covariates:
        ways = {term: {label for label, used in each.items() if column in used} for term, each in variables.items()}
        if len(set().union(*ways.values())) > 1:
            found[column] = [term for term in ways if ways[term]]
    return found


def moves(term: Term, anywhere: bool) -> list[Move]:
    """One for each covariate; none if the term cannot be moved alone, as x cannot beside I(x^2).

    A covariate without a term of its own comes first, as b does in a / b, and then the numbers.
    With `anywhere`, a slope gets a step such as 1, in place of two stated values.
    """
    side = term.side
    variables = side.terms.variables(term.name)
    shared = curves(side)
    if any(len(used) != 1 or min(used) in shared or min(used) not in side.data for used in variables.values()):
        return []
    labels = {min(used): label for label, used in variables.items()}
    found = []
    for column in sorted(labels, key=lambda column: (labels[column] in side.terms.terms, column in side.levels())):
        others = {other: stated_values(side, other) for other in labels if other != column}
        if prod(map(len, others.values())) <= MOST_SETTINGS:
            settings = [dict(zip(others, values, strict=True)) for values in product(*others.values())]
            values, words = _stride(side, column, labels[column]) if anywhere else ([], "")
            found.append(Move(column, values or stated_values(side, column), settings, words))
    return found


def _stride(side: Submodel, column: str, label: str) -> tuple[list[float], str]:
    """Two values of a number that enters as itself or by its logarithm, and the words for any such step."""
    if column in side.levels() or side.columns[column].kind != "number":
        return [], ""
    numbers = side.columns[column].numbers(side.data[column])
    if label == column:
        step = _step(np.ptp(numbers))
        return [0.0, step], f"{column} higher by {step:g}"
    if not re.fullmatch(rf"log(2|10)?\(`?{re.escape(column)}`?\)", label):
        return [], ""
    if numbers.max() < 2 * numbers.min():
        return [1.0, 1.1], f"{column} higher by 10%"
    return [1.0, 2.0], f"{column} doubled"


def _step(span: float) -> float:
    """1, unless that is far more or far less than the data span."""
    return 1.0 if 0.5 <= span <= 1000 else 10.0 ** round(np.log10(span / 10))


def stated_values(side: Submodel, name: str, quantiles: Sequence[float] = (0.25, 0.75)) -> list[Any]:
    """A factor's levels, or a number's quartiles."""
    if name in side.levels():
        return list(side.levels()[name])
    column = side.columns[name]
    numbers = column.numbers(side.data[name])
    values = np.unique(np.quantile(numbers, quantiles, method="nearest"))
    return [*map(column.value, values if len(values) > 1 else (numbers.min(), numbers.max()))]


def comparisons(term: Term, move: Move) -> list[Contrast]:
    found = changes(term.maximum, term.side, move.column, move.values, move.settings, move.from_first)
    if not move.words:
        return with_directions(found)
    at = [f" at {term.side.columns.as_text(change.setting)}" if change.setting else "" for change in found]
    return [replace(change.contrast, name=move.words + where) for change, where in zip(found, at, strict=True)]


def with_directions(found: list[Change]) -> list[Contrast]:
    """The contrasts, but for those with a group that has no direction."""
    kept = []
    for column, before, after, setting, contrast in found:
        ends = [setting | {column: value} for value in (before, after)]
        if not any(lacks_direction(contrast.maximum, end) for end in ends):
            kept.append(contrast)
    return kept


def lacks_direction(maximum: Maximum, setting: dict[str, Any]) -> bool:
    if maximum.looks_uniform or not maximum.directionless:
        return maximum.looks_uniform
    return bool(has_no_direction(maximum, pd.DataFrame([maximum.spec.position.stated_row() | setting]))[0])


def predictor_at(maximum: Maximum, side: Submodel, setting: dict[str, Any]) -> Contrast:
    """A linear predictor at some values, with its other covariates as `Submodel.stated_row` has them."""
    (value,), (multipliers,) = side.evaluate(pd.DataFrame([side.stated_row() | setting]), maximum.beta)
    offset = value - multipliers @ maximum.beta
    return Contrast(maximum, side.columns.as_text(setting) or EVERYWHERE, multipliers, offset)


def held(side: Submodel, setting: dict[str, Any]) -> dict[str, Any]:
    """Where `predictor_at` holds the other covariates. A term's model may have fewer than the user's."""
    used = set(side.terms.offset_columns)
    for term in side.terms.terms:
        used.update(*side.terms.variables(term).values())
    return {name: value for name, value in side.stated_row().items() if name in used and name not in setting}


def spread_settings(side: Submodel) -> list[dict[str, Any]]:
    """Each group of the precision, at its own quartiles of each number. If those are too many, at its own means."""
    groups = side.groups() or [{}]
    if len(groups) > MOST_SETTINGS:
        groups = [{name: level} for name, levels in side.factors().items() for level in levels]
    numbers = [name for name in side.covariates if name not in side.factors()]
    at_means = []
    at_quartiles = []
    for group in groups:
        own = replace(side, data=side.data[side.matches(side.data, group)])
        at_means.append(own.stated_row() | group)
        at_quartiles += [at_means[-1] | {name: value} for name in numbers for value in stated_values(own, name)]
    return at_quartiles if 0 < len(at_quartiles) <= MOST_SETTINGS else at_means
