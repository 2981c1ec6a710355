"""The rows of a table of effects: each is a contrast, with the value of every covariate that it depends on."""

import re
from dataclasses import replace
from itertools import product
from math import comb, prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.contrasts import Change, Contrast, Term, changes, coefficients
from dispersion_toolkit.inference.maximum import Maximum, find_maximum
from dispersion_toolkit.inference.nulls import null_hypothesis
from dispersion_toolkit.inference.predictions import has_no_direction
from dispersion_toolkit.inputs.formulas import Submodel
from dispersion_toolkit.report.units import Kind, Units
from replication.dispersion.kernels import make_kernel
from replication.dispersion.links import Identity

MOST_PAIRS = 30  # with more, each level is compared with the first alone
MOST_SETTINGS = 40  # of several covariates together
QUARTILES = (0.25, 0.75)
RANGE = (0.1, 0.5, 0.9)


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
    multipliers, value = constraints.matrix[0], constraints.values[0]
    is_plain = np.count_nonzero(multipliers) == 1 == multipliers.sum() and not value
    name = f"The coefficient {spec.names[multipliers.argmax()]}" if is_plain else "Its left side less its right"
    name += ", in radians," if spec.in_radians and not multipliers[spec.position.span.stop :].any() else ""
    return [Row("estimate", {"": name}, Contrast(maximum, name, multipliers, -value))] * (len(constraints.values) == 1)


def comparisons(maximum: Maximum, column: str) -> list[Row]:
    """A covariate's effect, at each setting of those that share a term with it."""
    spec, submodel = maximum.spec, maximum.spec.position
    if has_shift(maximum):
        kernel = make_kernel(spec.scale.family, Identity())
        maximum = find_maximum(replace(spec, regression=spec.regression.replace(kernel=kernel)))
    settings = _grid(submodel, submodel.terms.partners(column))
    values, words = _step(submodel, column) or (_values(submodel, column, RANGE), "")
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
    name = f"{column}{' ' if words else ' = '}{moved}" + (f" at {columns.as_text(setting)}" if setting else "")
    texts = {column: moved} | {other: columns[other].text(value) for other, value in setting.items()}
    lack = _no_direction(maximum, setting | {column: before}) or _no_direction(maximum, setting | {column: after})
    return Row("change", texts, replace(contrast, name=name), lack)


def fitted_values(maximum: Maximum, column: str | None = None, of_phi: bool = False) -> list[Row]:
    """Along a covariate and its partners, or all those of the precision. A number moves within its group's data."""
    submodel = maximum.spec.submodels[of_phi]
    varied = [column, *submodel.terms.partners(column)] if column else submodel.covariates * of_phi
    factors = [name for name in varied if name in submodel.levels()]
    numbers = [name for name in varied if name not in factors]
    rows = []
    for group in _grid(submodel, factors):
        held = submodel.stated_row() | group
        in_group = submodel.matches(submodel.data, {name: held[name] for name in submodel.levels()})
        own = replace(submodel, data=submodel.data[in_group]) if in_group.any() else submodel
        for setting in _grid(own, numbers, RANGE if len(numbers) == 1 else QUARTILES):
            rows.append(_predictor_at(maximum, own, held | setting))
    return rows


def _predictor_at(maximum: Maximum, submodel: Submodel, row: dict[str, Any]) -> Row:
    """Where the link gives the offset a meaning of its own, it is left out: a mean then becomes a rate."""
    row = {name: _as_printed(submodel, name, value) for name, value in row.items()}
    (eta,), (multipliers,) = submodel.evaluate(pd.DataFrame([row], index=[0]), maximum.beta)
    offset = eta - multipliers @ maximum.beta
    if not submodel.of_phi and Units(maximum.spec).net:
        offset, row = 0.0, {name: value for name, value in row.items() if name not in submodel.terms.offset_columns}
    texts = {name: submodel.columns[name].text(at) + _if_outside(submodel, name, at) for name, at in row.items()}
    contrast = Contrast(maximum, ", ".join(f"{name} = {text}" for name, text in texts.items()), multipliers, offset)
    if submodel.of_phi:
        return Row("spread", texts, contrast, "", any(own.items() <= row.items() for own in maximum.directionless))
    if not maximum.likelihood.kernel.inside(np.array(eta)) or not multipliers.any():
        return Row("value", texts, contrast, f"The model fits no value at {contrast.name}.")
    return Row("value", texts, contrast, _no_direction(maximum, row))


def _if_outside(submodel: Submodel, name: str, value: Any) -> str:
    column = submodel.columns[name]
    if column.levels is not None:
        return ""
    gaps = column.numbers(submodel.data[name]) - column.numbers(pd.Series([value]))
    return " (outside this group's data)" if max(gaps.min(), -gaps.max()) > column.resolution else ""


def _no_direction(maximum: Maximum, setting: dict[str, Any]) -> str:
    submodel = maximum.spec.position
    if maximum.directionless and has_no_direction(maximum, pd.DataFrame([submodel.stated_row() | setting]))[0]:
        return f"At {submodel.columns.as_text(setting)} the angles have no clear direction, so that is left out."
    return "The angles have no clear direction." if maximum.looks_uniform else ""


def _grid(submodel: Submodel, names: list[str], quantiles: tuple[float, ...] = QUARTILES) -> list[dict[str, Any]]:
    """Every combination of some covariates' values; none if those are too many."""
    choices = {name: _values(submodel, name, quantiles) for name in names if name in submodel.data}
    if len(choices) > 1 and prod(map(len, choices.values())) > MOST_SETTINGS:
        return []
    return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]


def _step(submodel: Submodel, column: str) -> tuple[list[float], str] | None:
    """Two values of a number that enters only as itself or by its logarithm, and the words for any such step."""
    label, *others = submodel.terms.ways(column)
    if others or column in submodel.levels() or submodel.columns[column].kind != "number":
        return None
    numbers = submodel.columns[column].numbers(submodel.data[column])
    least, span = numbers.min(), np.ptp(numbers)
    if re.fullmatch(rf"log(2|10)?\(`?{re.escape(column)}`?\)", label):
        return ([least, 2 * least], "doubled") if span >= least else ([least, 1.1 * least], "higher by 10%")
    step = 1.0 if 0.5 <= span <= 1000 else 10.0 ** round(np.log10(span / 10))
    return ([least, least + step], f"higher by {step:g}") if label == column else None


def _values(submodel: Submodel, name: str, quantiles: tuple[float, ...]) -> list[Any]:
    """A factor's levels, or a number's quantiles."""
    if name in submodel.levels():
        return list(submodel.levels()[name])
    numbers = submodel.columns[name].numbers(submodel.data[name])
    values = np.quantile(numbers, quantiles, method="nearest")
    values = values if np.ptp(values) else np.quantile(numbers, [0, 1])
    return list(dict.fromkeys(_as_printed(submodel, name, submodel.columns[name].value(value)) for value in values))


def _as_printed(submodel: Submodel, name: str, value: Any) -> Any:
    """A number is rounded before it is used, so that each row is true at the setting that it shows."""
    if not isinstance(value, float) or name in submodel.levels():
        return value
    size = np.abs(submodel.columns[name].numbers(submodel.data[name])).mean()
    is_zero = abs(value) < 1e-14 * size  # as a centred mean is
    return 0.0 if is_zero else float(submodel.columns[name].text(value))
