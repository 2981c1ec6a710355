"""The right side of a nonlinear formula."""

import ast
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.inputs.columns import require_finite
from dispersion_toolkit.inputs.expressions import Expression, normalise
from dispersion_toolkit.inputs.kinds import Columns
from replication.arrays import Array
from replication.dispersion.nonlinear import NonlinearPredictor
from replication.dispersion.predictors import Predictor
from replication.errors import listing, number

MOST_PARAMETERS = 30
MOST_FACTORS = 50  # with a parameter, in one product: its second derivative grows as the cube of their number


class Nonlinear:
    """A nonlinear predictor. Parts without a parameter are computed as columns; sympy gets the rest."""

    labels: frozenset[str] = frozenset()
    bare: frozenset[str] = frozenset()

    def __init__(self, text: str, start: Mapping[str, float]) -> None:
        if not isinstance(start, Mapping | pd.Series) or not 0 < len(start) <= MOST_PARAMETERS:
            raise ValueError(f"start must give values to between 1 and {MOST_PARAMETERS} parameters, by name.")
        self.expression = Expression(text)
        self.names = [normalise(name) for name, _ in start.items()]
        self.start = np.array([number(f"The starting value of {name}", value) for name, value in start.items()])
        used = list(self.expression.names.values())
        if absent := [name for name in self.names if name not in used]:
            raise ValueError(f"start names {listing(absent)}, which the predictor {self.expression.text!r} lacks.")
        self.columns = [name for name in used if name not in self.names]

    def predictor(self, data: pd.DataFrame, columns: Columns) -> Predictor:
        import sympy

        parameters = sympy.symbols(f"b:{len(self.names)}")
        inputs: dict[Any, Array] = {}

        def as_input(label: str, values: Array) -> Any:
            symbol = sympy.Symbol(f"x{len(inputs)}")
            # An infinite part may still give a finite predictor, as log(dose) does in a logistic curve at dose 0.
            require_finite(label, np.where(np.isinf(values), 0, values), data.index)
            inputs[symbol] = np.broadcast_to(values, len(data))
            return symbol

        def convert(node: ast.expr, exponent: bool = False) -> Any:
            if not self.expression.names_in(node) & set(self.names):
                values = columns.evaluate(self.expression, node, data)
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
        values = np.array(list(inputs.values())).reshape(len(inputs), len(data))
        return NonlinearPredictor(expression, parameters, tuple(inputs), values)
