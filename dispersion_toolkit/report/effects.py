"""The rows of a table of effects: each is a contrast, with the value of every covariate that it depends on."""

from dataclasses import replace
from math import comb
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.contrasts import Change, Contrast, Term, changes, coefficients
from dispersion_toolkit.inference.directions import uncut, with_identity_link
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inference.nulls import null_hypothesis
from dispersion_toolkit.inference.predictions import has_no_direction
from dispersion_toolkit.inputs.formulas import Submodel
from dispersion_toolkit.report.settings import QUARTILES, RANGE, as_printed, grid, outside_note, step_of, values_of
from dispersion_toolkit.report.units import Kind, Units

MOST_PAIRS = 30  # with more, each level is compared with the first alone


class Row(NamedTuple):
    kind: Kind
    settings: dict[str, str]
    contrast: Contrast
    lack: str = ""  # why the model has nothing to say here
    uniform: bool = False  # whether these angles may have no concentration at all


def focus(term: Term) -> str | None:
    """The covariate whose effect shows a term: one without a term of its own, as b in a / b, or else a number."""
    submodel = term.submodel
    variables = submodel.terms.variables(term.name)
    labels = {min(used): label for label, used in variables.items() if len(used) == 1 and min(used) in submodel.data}
    if len(labels) < len(variables) or any(len(submodel.terms.ways(column)) > 1 for column in labels):
        return None
    return min(labels, key=lambda column: (labels[column] in submodel.terms.terms, column in submodel.levels()))


def of_coefficients(maximum: Maximum, term: Term | None = None) -> list[Row]:
    """A term's, or else all of them on their predictors' scales."""
    every = coefficients(maximum)
    chosen = [every[j] for j in term.positions] if term else every
    return [Row("coefficient" if term else "estimate", {"coefficient": each.name}, each) for each in chosen]


def of_hypothesis(maximum: Maximum, null: Any) -> list[Row]:
    """The left side less the right, if there is one equation."""
    spec = maximum.spec
    constraints = null_hypothesis(spec, null, None, maximum.beta).likelihood.constraints
    if len(constraints.values) != 1:
        return []
    multipliers, value = constraints.matrix[0], constraints.values[0]
    is_plain = np.count_nonzero(multipliers) == 1 == multipliers.sum() and not value
    name = f"The coefficient {spec.names[multipliers.argmax()]}" if is_plain else "Its left side less its right"
    involves_phi = multipliers[spec.position.span.stop :].any()
    if spec.in_radians and not involves_phi:
        name += ", in radians,"
    return [Row("estimate", {"": name}, Contrast(maximum, name, multipliers, -value))]


def on_best_scale(maximum: Maximum, column: str) -> list[Row]:
    """A covariate's differences or ratios, if the link gives them. Otherwise the fitted values along it."""
    return comparisons(maximum, column) if Units(maximum.spec).measure else fitted_values(maximum, column)


def comparisons(maximum: Maximum, column: str) -> list[Row]:
    """A covariate's effect, at each setting of those that share a term with it."""
    submodel = maximum.spec.position
    if has_shift(maximum):
        maximum = with_identity_link(maximum)
    settings = grid(submodel, submodel.terms.partners(column))
    values, words = step_of(submodel, column) or (values_of(submodel, column, RANGE), "")
    from_first = comb(len(values), 2) * len(settings) > MOST_PAIRS
    return [of_change(each, words) for each in changes(maximum, submodel, column, values, settings, from_first)]


def has_shift(maximum: Maximum) -> bool:
    """Whether the model is just groups of angles. The identity link then gives the same fit, and their differences."""
    submodel = maximum.spec.position
    return maximum.spec.scale.family.circular and len(submodel.covariates) == len(submodel.levels()) == 1


def of_change(change: Change, words: str = "") -> Row:
    """`words` are for a step whose effect is the same wherever it starts."""
    column, before, after, setting, contrast = change
    maximum, columns = contrast.maximum, contrast.maximum.spec.columns
    moved = words or f"{columns[column].text(after)} against {columns[column].text(before)}"
    name = f"{column} {moved}" if words else f"{column} = {moved}"
    if setting:
        name += f" at {columns.as_text(setting)}"
    texts = {column: moved} | {other: columns[other].text(value) for other, value in setting.items()}
    lack = _no_direction(maximum, setting | {column: before}) or _no_direction(maximum, setting | {column: after})
    return Row("change", texts, replace(contrast, name=name), lack)


def fitted_values(maximum: Maximum, column: str | None = None, of_phi: bool = False) -> list[Row]:
    """Along a covariate and its partners, or all those of the precision. A number moves within its group's data."""
    if not of_phi:
        maximum = uncut(maximum)
    submodel = maximum.spec.submodels[of_phi]
    if column:
        varied = [column, *submodel.terms.partners(column)]
    else:
        varied = submodel.covariates if of_phi else []
    factors = [name for name in varied if name in submodel.levels()]
    numbers = [name for name in varied if name not in factors]
    rows = []
    for group in grid(submodel, factors):
        held = submodel.stated_row() | group
        in_group = submodel.matches(submodel.data, {name: held[name] for name in submodel.levels()})
        own = replace(submodel, data=submodel.data[in_group]) if in_group.any() else submodel
        for setting in grid(own, numbers, RANGE if len(numbers) == 1 else QUARTILES):
            rows.append(_predictor_at(maximum, own, held | setting))
    return rows


def _predictor_at(maximum: Maximum, submodel: Submodel, row: dict[str, Any]) -> Row:
    """Where the link gives the offset a meaning of its own, it is left out: a mean then becomes a rate."""
    row = {name: as_printed(submodel, name, value) for name, value in row.items()}
    (eta,), (multipliers,) = submodel.evaluate(pd.DataFrame([row], index=[0]), maximum.beta)
    offset = eta - multipliers @ maximum.beta
    if not submodel.of_phi and Units(maximum.spec).net:
        offset, row = 0.0, {name: value for name, value in row.items() if name not in submodel.terms.offset_columns}
    texts = {name: submodel.columns[name].text(at) + outside_note(submodel, name, at) for name, at in row.items()}
    contrast = Contrast(maximum, ", ".join(f"{name} = {text}" for name, text in texts.items()), multipliers, offset)
    if submodel.of_phi:
        uniform = any(group.items() <= row.items() for group in maximum.directionless)
        return Row("spread", texts, contrast, uniform=uniform)
    if not maximum.likelihood.kernel.inside(np.array(eta)) or not multipliers.any():
        return Row("value", texts, contrast, f"The model fits no value at {contrast.name}.")
    return Row("value", texts, contrast, _no_direction(maximum, row))


def _no_direction(maximum: Maximum, setting: dict[str, Any]) -> str:
    submodel = maximum.spec.position
    if maximum.directionless and has_no_direction(maximum, pd.DataFrame([submodel.stated_row() | setting]))[0]:
        return f"At {submodel.columns.as_text(setting)} the angles have no clear direction, so that is left out."
    return "The angles have no clear direction." if maximum.looks_uniform else ""
