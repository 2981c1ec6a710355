"""A nonlinear predictor that is given as text."""

import ast
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from replication.arguments.angles import warn_of_unconverted_angles
from replication.arguments.expressions import MOST_CHARACTERS, Expression, normalise
from replication.arguments.matrices import require_finite
from replication.arrays import Array
from replication.dispersion.predictors import NonlinearPredictor, Predictor
from replication.errors import listing, number, unknown

MOST_PARAMETERS = 30
MOST_FACTORS = 50  # with a parameter, in one product: its second derivative grows as the cube of their number


class NonlinearText:
    """A nonlinear predictor. Parts without a parameter are computed as columns; sympy gets the rest."""

    def __init__(self, text: Any, start: Any) -> None:
        if not isinstance(start, Mapping | pd.Series) or not 0 < len(start) <= MOST_PARAMETERS:
            raise ValueError(f"start must give values to between 1 and {MOST_PARAMETERS} parameters, by name.")
        if not isinstance(text, str) or len(text) > MOST_CHARACTERS:
            raise ValueError(f"predictor must be text like 'a * x^b', of at most {MOST_CHARACTERS:,} characters.")
        self.expression = Expression(normalise(text))
        self.names = [normalise(name) for name, _ in start.items()]
        self.start = np.array([number(f"The starting value of {name}", value) for name, value in start.items()])
        used = list(self.expression.names.values())
        if absent := [name for name in self.names if name not in used]:
            raise ValueError(f"start names {listing(absent)}, which the predictor {self.expression.text!r} lacks.")
        self.columns = [name for name in used if name not in self.names]

    def on_table(self, table: pd.DataFrame) -> Predictor:
        """The predictor on a table of numbers."""
        columns = {normalise(name): column.to_numpy() for name, column in table.items()}
        if absent := [name for name in self.columns if name not in columns and name != "pi"]:
            raise unknown("column", absent[0], columns)
        if clash := [name for name in self.names if name in columns]:
            raise ValueError(f"{listing(clash)} names both a parameter and a column. Rename one of them.")
        warn_of_unconverted_angles(self.expression, columns, columns.__getitem__)
        return self.on_rows(table.index, lambda node: self.expression.evaluate(node, columns))

    def on_rows(self, rows: pd.Index, evaluate: Callable[[ast.expr], Any]) -> Predictor:
        """`evaluate` gives the values in those rows of a part without a parameter."""
        import sympy

        parameters = sympy.symbols(f"b:{len(self.names)}")
        inputs: dict[Any, Array] = {}

        def as_input(label: str, values: Array) -> Any:
            symbol = sympy.Symbol(f"x{len(inputs)}")
            # An infinite part may still give a finite predictor, as log(dose) does in a logistic curve at dose 0.
            require_finite(label, np.where(np.isinf(values), 0, values), rows)
            inputs[symbol] = np.broadcast_to(values, len(rows))
            return symbol

        def convert(node: ast.expr, exponent: bool = False) -> Any:
            if not self.expression.names_in(node) & set(self.names):
                values = evaluate(node)
                if exponent and np.ndim(values) == 0 and abs(values) <= 100:
                    return sympy.Float(float(values), 17)  # as a number, so that b^2 has a derivative at zero
                return as_input(self.expression.label(node), values)
            if isinstance(node, ast.Name):
                return parameters[self.names.index(self.expression.label(node))]
            operation, operands = self.expression.split(node)
            power = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow)
            result = operation(sympy, *map(convert, operands, (False, power)))
            if result.is_number:
                raise ValueError(f"The parameters cancel in {self.expression.label(node)!r}.")
            if result.is_Mul and sum(factor.has(*parameters) for factor in result.args) > MOST_FACTORS:
                raise ValueError(f"A product has more than {MOST_FACTORS} factors with a parameter, the limit.")
            return result

        expression = convert(self.expression.tree)
        values = np.array(list(inputs.values())).reshape(len(inputs), len(rows))
        return NonlinearPredictor(expression, parameters, tuple(inputs), values)
