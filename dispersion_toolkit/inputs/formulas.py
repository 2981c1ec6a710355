"""A formula's two sides, and the submodels that it gives.

A model has one predictor for the position, and may have a second for log(phi). Both are read in the same way.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.inputs.kinds import Columns
from dispersion_toolkit.inputs.terms import LinearFormula, Terms
from replication.arguments.expressions import MOST_CHARACTERS, Expression, normalise
from replication.arguments.nonlinear import NonlinearText
from replication.arrays import Array
from replication.dispersion.predictors import Predictor

OF_PHI = "log(phi): "  # opens the name of a coefficient or a term of the precision, among those of the position


class Nonlinear(NonlinearText):
    """A nonlinear predictor that reads each column by its kind, as `Terms` does."""

    labels: frozenset[str] = frozenset()
    bare: frozenset[str] = frozenset()
    offsets = ()

    def coded(self, columns: Columns, offset_unit: float = 1) -> "Nonlinear":
        """Itself, since it has no factors to code, and no offset."""
        return self

    def predictor(self, data: pd.DataFrame, columns: Columns) -> Predictor:
        return self.on_rows(data.index, lambda node: columns.evaluate(self.expression, node, data))


class Formula:
    """`response ~ terms`, or with `start`, `response ~ expression`. The response may be left out.

    `precision` is a second formula, `~ terms`, for log(phi).
    """

    def __init__(self, text: str, start: Mapping[str, float] | None = None, precision: str | None = None) -> None:
        if not isinstance(text, str):
            raise ValueError(f"The formula must be text such as 'y ~ x', not {text!r}.")
        if len(text) > MOST_CHARACTERS:
            raise ValueError(f"The formula is longer than {MOST_CHARACTERS:,} characters, which is the limit.")
        sides = re.fullmatch(r"((?:`[^`]*`|[^~`])*)~(.*)", normalise(text), re.DOTALL)
        if not sides:
            raise ValueError(f"The formula {text!r} needs a '~', as in 'y ~ x'.")
        self.text = text
        self.left = Expression(sides[1]) if sides[1].strip() else None
        self.right = LinearFormula(sides[2]) if start is None else Nonlinear(sides[2], start)
        self.precision = None if precision is None else _precision_terms(precision)
        rights = [self.right, self.precision] if self.precision else [self.right]
        in_response = list(self.left.names.values()) if self.left else []
        if self.precision and in_response and set(in_response) <= set(self.precision.columns):
            raise ValueError(f"The precision cannot depend on the response, as it does in {precision!r}.")
        self.columns = list(dict.fromkeys(in_response + [name for right in rights for name in right.columns]))
        """The columns that the formula reads."""
        self.labels = {name for right in rights for name in right.labels}
        self.bare = {name for right in rights for name in right.bare}


def _precision_terms(text: str) -> LinearFormula | None:
    """None for `~ 1`, which is one precision for all rows."""
    if not isinstance(text, str) or not re.match(r"\s*~\s*\S", text):
        raise ValueError(f"precision must be a formula with no left side, such as '~ group', not {text!r}.")
    terms = Formula(text).right
    assert isinstance(terms, LinearFormula)
    if terms.columns:
        return terms
    if not re.fullmatch(r"[~\s(+]*1[\s()+1]*", text):
        raise ValueError(f"The precision's formula {text!r} reads no column. For one precision, leave it out.")
    return None


@dataclass(frozen=True, eq=False)
class Submodel:
    """One of the two, with the rows that it was built on."""

    right: Terms | Nonlinear
    data: pd.DataFrame
    columns: Columns
    first: int = 0  # where its coefficients start among the model's

    @property
    def of_phi(self) -> bool:
        return self.first > 0

    def label(self, name: str) -> str:
        return OF_PHI + name if self.of_phi else name

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + len(self.right.names))

    @property
    def terms(self) -> Terms:
        if not isinstance(self.right, Terms):
            raise ValueError("A nonlinear predictor has no terms. Use summary, or test.")
        return self.right

    @property
    def covariates(self) -> list[str]:
        return [name for name in self.right.columns if name in self.data]

    def factors(self) -> dict[str, pd.Index]:
        """The levels of each covariate that has them."""
        return {name: levels for name in self.covariates if (levels := self.columns[name].levels) is not None}

    def typical_row(self) -> dict[str, Any]:
        """Each factor's first level, and each other covariate's mean."""
        return {name: self.columns[name].typical(self.data[name]) for name in self.covariates}

    def levels(self) -> dict[str, Any]:
        """`factors`, and also the two values of each number that has only two. Nothing lies between those."""
        found = self.factors()
        for name in set(self.covariates) - set(found):
            column = self.columns[name]
            if len(values := np.unique(column.numbers(self.data[name]))) == 2:
                found[name] = [*map(column.value, values)]
        return {name: found[name] for name in self.covariates if name in found}

    def stated_row(self) -> dict[str, Any]:
        """Where a report holds the covariates that it does not vary: as `typical_row`, but at the first of `levels`."""
        return self.typical_row() | {name: levels[0] for name, levels in self.levels().items()}

    def predictor(self, rows: pd.DataFrame) -> Predictor:
        return self.right.predictor(rows, self.columns)

    def design(self, rows: pd.DataFrame, p: int) -> Array:
        """A linear predictor's matrix, with a column for each of the model's p coefficients. It reads no offset."""
        return np.pad(self.terms.matrix(rows, self.columns), [(0, 0), (self.first, p - self.span.stop)])

    def evaluate(self, rows: pd.DataFrame, beta: Array) -> tuple[Array, Array]:
        """Its value in some rows, and its derivatives in all of the model's coefficients, `beta`."""
        predictor = self.predictor(rows)
        derivatives = np.zeros((len(rows), len(beta)))
        derivatives[:, self.span] = predictor.jacobian(beta[self.span])
        return predictor.eta(beta[self.span, None])[:, 0], derivatives

    def matches(self, rows: pd.DataFrame, levels: dict[str, Any]) -> Array:
        """Which rows have these levels of some factors."""
        found = np.ones(len(rows), dtype=bool)
        for name, level in levels.items():
            column = self.columns[name]
            read = column.numbers if column.levels is None else column.codes
            found &= read(rows[name]) == read(pd.Series([level]))[0]
        return found

    def groups(self) -> list[dict[str, Any]]:
        """The combinations of its factors' levels that occur; none if it has no factor."""
        if not (factors := self.factors()):
            return []
        codes = np.unique([self.columns[name].codes(self.data[name]) for name in factors], axis=1)
        return [{name: factors[name][code] for name, code in zip(factors, row, strict=True)} for row in codes.T]
