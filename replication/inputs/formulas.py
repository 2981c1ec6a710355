"""From a formula and a table to a response and a predictor."""

import ast
import re
from collections.abc import Mapping
from math import comb
from typing import Any

import numpy as np
import pandas as pd

from replication.arrays import Array
from replication.dispersion.predictors import LinearPredictor, NonlinearPredictor, Predictor
from replication.errors import listing, name_rows, number
from replication.inputs.columns import require_finite, typed
from replication.inputs.expressions import MOST_CHARACTERS, Expression, normalise

MOST_COEFFICIENTS = 1000
MOST_PARAMETERS = 30


class Formula:
    """`response ~ terms`, or with `start`, `response ~ expression`. The response may be left out."""

    def __init__(self, text: str, start: Mapping[str, float] | None = None) -> None:
        if not isinstance(text, str):
            raise ValueError(f"The formula must be text such as 'y ~ x', not {text!r}.")
        if len(text) > MOST_CHARACTERS:
            raise ValueError(f"The formula is longer than {MOST_CHARACTERS:,} characters, which is the limit.")
        sides = re.fullmatch(r"((?:`[^`]*`|[^~`])*)~(.*)", normalise(text), re.DOTALL)
        if not sides:
            raise ValueError(f"The formula {text!r} needs a '~', as in 'y ~ x'.")
        self.left = Expression(sides[1]) if sides[1].strip() else None
        self.right = _Terms(sides[2]) if start is None else _Nonlinear(sides[2], start)
        self.columns = list(dict.fromkeys([*(self.left.names.values() if self.left else []), *self.right.columns]))
        """The columns that the formula reads."""

    def response(self, data: pd.DataFrame) -> Array | None:
        if self.left is None:
            return None
        columns = typed(data[[name for name in self.left.names.values() if name in data]], ())
        return require_finite(self.left.text, self.left.evaluate(self.left.tree, columns), data.index)


class _Terms:
    """A linear predictor. formulaic expands the terms and codes the factors, but sees only placeholders."""

    start = None

    def __init__(self, text: str) -> None:
        self.expression = Expression(text, extra_functions=("C", "offset"))
        self.columns = list(self.expression.names.values())
        self.labels: set[str] = set()
        self.names: list[str] = []
        self._variables: dict[str, ast.expr] = {}  # by label; a variable's placeholder is x<its position>
        self._offsets: list[ast.expr] = []
        self._spans: list[tuple[ast.expr, str]] = []
        self._levels: dict[str, pd.Index] = {}
        self._spec: Any = None
        self._visit(self.expression.tree, added=True)
        source = self.expression.source
        for node, placeholder in reversed(self._spans):
            source = source[: node.col_offset] + placeholder + source[node.end_col_offset :]
        self._source = source.replace("@", ":")

    def _visit(self, node: ast.expr, added: bool = False) -> int:
        """Collect the variables under `node`, and return a bound on the number of terms that it expands to."""
        label = self.expression.label
        match node:
            case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
                size = self._visit(left, added) + self._visit(right, added and isinstance(sign, ast.Add))
            case ast.BinOp(ast.BinOp(_, ast.Add()) as terms, ast.Pow(), ast.Constant(int(order))) if (
                len(self.expression.names_in(terms)) > 1 and 1 <= order <= 9
            ):
                inner = self._visit(terms)  # formulaic forms every ordered product before it drops repeats
                size = max(sum(comb(inner, k) for k in range(1, order + 1)), inner**order // 100)
            case ast.BinOp(left, sign, right) if isinstance(sign, ast.Pow) or ast.dump(left) == ast.dump(right):
                text = label(node).replace(":", " * ")
                raise ValueError(f"In a formula {label(node)!r} would not be a power. Write I({text}) for that.")
            case ast.BinOp(left, sign, right):
                a, b = self._visit(left), self._visit(right)
                size = a * b + (0 if isinstance(sign, ast.MatMult) else a + b)
            case ast.UnaryOp(_, operand):
                size = self._visit(operand)
            case ast.Constant(0 | 1):
                size = 1
            case ast.Constant():
                raise ValueError(
                    f"The number {label(node)} is not a term. Arithmetic goes inside I(), as in I(2 * x); "
                    "a nonlinear predictor needs starting values."
                )
            case ast.Call(ast.Name("offset"), [argument]):
                if not added:
                    raise ValueError(f"{label(node)} can only be added to the other terms.")
                self._offsets.append(argument)
                self._spans.append((node, "offset"))
                size = 1
            case _:
                if isinstance(node, ast.Call) and ast.unparse(node.func) == "C":
                    if not isinstance(node.args[0], ast.Name):
                        raise ValueError(f"C() takes one column, not {label(node.args[0])!r}.")
                    self.labels.add(label(node.args[0]))
                self._variables.setdefault(label(node), node)
                self._spans.append((node, f"x{list(self._variables).index(label(node))}"))
                size = 1
        if size > MOST_COEFFICIENTS:
            raise ValueError(f"The formula expands to more than {MOST_COEFFICIENTS} terms, which is the limit.")
        return size

    def _variable(self, label: str, data: pd.DataFrame, columns: Mapping[str, Any]) -> Any:
        """Numbers, or a factor coded 0, 1, ... by the levels that the model's own data have."""
        node = self._variables[label]
        forced = isinstance(node, ast.Call) and ast.unparse(node.func) == "C"
        (name, *_) = [*self.expression.names_in(node), ""]
        is_text = isinstance(node, ast.Name) and isinstance(columns.get(name), pd.Categorical)
        if self._spec is None and (forced or is_text):
            self._levels[label] = pd.Categorical(data[name]).remove_unused_categories().categories
            if len(self._levels[label]) < 2:
                raise ValueError(f"Column {name!r} has only one level, so it cannot be a factor.")
        if label not in self._levels:
            return require_finite(label, self.expression.evaluate(node, columns), data.index)
        codes = self._levels[label].get_indexer(pd.Index(data[name].astype(object)))
        if (codes < 0).any():
            raise ValueError(
                f"Column {name!r} has a level that the model has not seen in {name_rows(data.index[codes < 0])}. "
                f"Its levels are: {listing(self._levels[label])}."
            )
        return pd.Categorical.from_codes(codes, categories=pd.RangeIndex(len(self._levels[label])))

    def predictor(self, data: pd.DataFrame) -> Predictor:
        """The first call fixes the factors' levels and the coefficients' names; later calls are for new rows."""
        columns = typed(data[[name for name in self.columns if name in data]], self.labels)
        variables = {f"x{j}": self._variable(label, data, columns) for j, label in enumerate(self._variables)}
        frame = pd.DataFrame(variables, index=pd.RangeIndex(len(data)), copy=False)
        matrix = (self._spec or self._expand()).get_model_matrix(frame, context={}, output="numpy", na_action="ignore")
        if self._spec is None:
            self._spec = matrix.model_spec
            self.names = [re.sub(r"x(\d+)(?:\[(T\.)?(\d+)\])?", self._name, name) for name in self._spec.column_names]
            if not self.names or len(set(self.names)) < len(self.names):
                raise ValueError(f"The coefficients must exist and have distinct names, but they are {self.names}.")
        offsets = [
            require_finite(self.expression.label(node), self.expression.evaluate(node, columns), data.index)
            for node in self._offsets
        ]
        return LinearPredictor(np.asarray(matrix, dtype=float), np.sum(offsets, axis=0) if offsets else None)

    def _expand(self) -> Any:
        import formulaic

        try:
            terms = formulaic.Formula(self._source + " - offset" * bool(self._offsets))
        except formulaic.errors.FormulaicError:
            raise ValueError(f"{self.expression.text!r} is not a list of terms. Arithmetic goes inside I().") from None
        sizes = {f"x{j}": len(self._levels.get(label, "..")) - 1 for j, label in enumerate(self._variables)}
        if sum(np.prod([float(sizes.get(f.expr, 1)) for f in term.factors]) for term in terms) > MOST_COEFFICIENTS:
            levels = listing(f"{label} has {len(levels)} levels" for label, levels in self._levels.items())
            raise ValueError(f"The model has more than {MOST_COEFFICIENTS} coefficients, the limit: {levels}.")
        return terms

    def _name(self, match: re.Match[str]) -> str:
        label = list(self._variables)[int(match[1])]
        return label if match[3] is None else f"{label}[{match[2] or ''}{self._levels[label][int(match[3])]}]"


class _Nonlinear:
    """A nonlinear predictor. Parts without a parameter are computed as columns; sympy gets the rest."""

    labels: frozenset[str] = frozenset()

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

    def predictor(self, data: pd.DataFrame) -> Predictor:
        import sympy

        columns = typed(data[[name for name in self.columns if name in data]], ())
        parameters = sympy.symbols(f"b:{len(self.names)}")
        inputs: dict[Any, Array] = {}

        def as_input(label: str, values: Array) -> Any:
            symbol = sympy.Symbol(f"x{len(inputs)}")
            inputs[symbol] = require_finite(label, values, data.index)
            return symbol

        def convert(node: ast.expr, exponent: bool = False) -> Any:
            if not self.expression.names_in(node) & set(self.names):
                values = self.expression.evaluate(node, columns)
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
            return result

        expression = convert(self.expression.tree)
        values = np.array(list(inputs.values())).reshape(len(inputs), len(data))
        return NonlinearPredictor(expression, parameters, tuple(inputs), values)
