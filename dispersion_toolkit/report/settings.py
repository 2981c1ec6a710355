"""The values of the covariates at which a report states its effects and fitted values."""

import re
from itertools import product
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.inputs.formulas import Submodel

MOST_SETTINGS = 40  # of several covariates together
QUARTILES = (0.25, 0.75)
RANGE = (0.1, 0.5, 0.9)
UNIT_STEP_SPANS = (0.5, 1000)  # the least and the greatest range of a covariate for which 1 is a natural step
STEPS_IN_SPAN = 10  # otherwise the step is the power of ten that gives about this many
ROUNDING_ERROR = 1e-14  # relative to a covariate's size


def grid(submodel: Submodel, names: list[str], quantiles: tuple[float, ...] = QUARTILES) -> list[dict[str, Any]]:
    """Every combination of some covariates' values; none if those are too many."""
    choices = {name: values_of(submodel, name, quantiles) for name in names if name in submodel.data}
    if len(choices) > 1 and prod(map(len, choices.values())) > MOST_SETTINGS:
        return []
    return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]


def step_of(submodel: Submodel, column: str) -> tuple[list[float], str] | None:
    """Two values of a number that enters only as itself or by its logarithm, and the words for any such step."""
    label, *others = submodel.terms.ways(column)
    if others or column in submodel.levels() or submodel.columns[column].kind != "number":
        return None
    numbers = submodel.columns[column].numbers(submodel.data[column])
    least, span = numbers.min(), np.ptp(numbers)
    if re.fullmatch(rf"log(2|10)?\(`?{re.escape(column)}`?\)", label):
        data_double = span >= least
        return ([least, 2 * least], "doubled") if data_double else ([least, 1.1 * least], "higher by 10%")
    narrowest, widest = UNIT_STEP_SPANS
    step = 1.0 if narrowest <= span <= widest else 10.0 ** round(np.log10(span / STEPS_IN_SPAN))
    return ([least, least + step], f"higher by {step:g}") if label == column else None


def values_of(submodel: Submodel, name: str, quantiles: tuple[float, ...]) -> list[Any]:
    """A factor's levels, or a number's quantiles."""
    if name in submodel.levels():
        return list(submodel.levels()[name])
    numbers = submodel.columns[name].numbers(submodel.data[name])
    values = np.quantile(numbers, quantiles, method="nearest")
    values = values if np.ptp(values) else np.quantile(numbers, [0, 1])
    return list(dict.fromkeys(as_printed(submodel, name, submodel.columns[name].value(value)) for value in values))


def as_printed(submodel: Submodel, name: str, value: Any) -> Any:
    """A number is rounded before it is used, so that each row is true at the setting that it shows."""
    if not isinstance(value, float) or name in submodel.levels():
        return value
    size = np.abs(submodel.columns[name].numbers(submodel.data[name])).mean()
    is_zero = abs(value) < ROUNDING_ERROR * size  # as a centred mean is
    return 0.0 if is_zero else float(submodel.columns[name].text(value))


def outside_note(submodel: Submodel, name: str, value: Any) -> str:
    column = submodel.columns[name]
    if column.levels is not None:
        return ""
    gaps = column.numbers(submodel.data[name]) - column.numbers(pd.Series([value]))
    return " (outside this group's data)" if max(gaps.min(), -gaps.max()) > column.resolution else ""
