"""A formula's two sides."""

import re
from collections.abc import Mapping

import pandas as pd

from dispersion_toolkit.inputs.kinds import Columns
from dispersion_toolkit.inputs.terms import LinearFormula
from replication.arguments.expressions import MOST_CHARACTERS, Expression, normalise
from replication.arguments.nonlinear import NonlinearText
from replication.dispersion.predictors import Predictor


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
