"""The right side of a linear formula."""

import ast
import re
from collections.abc import Sequence
from itertools import combinations
from math import comb, prod
from typing import Any

import formulaic
import numpy as np
import pandas as pd

from dispersion_toolkit.inputs.kinds import Columns
from replication.arguments.expressions import Expression
from replication.arguments.matrices import require_finite
from replication.arrays import Array
from replication.dispersion.predictors import LinearPredictor
from replication.errors import listing, warn

MOST_COEFFICIENTS = 1000


class LinearFormula:
    """The text of a linear predictor, parsed before any data are seen. Each variable gets a placeholder."""

    def __init__(self, text: str) -> None:
        if re.search(r"\b(Treatment|relevel)\s*\(", re.sub("`[^`]*`", "", text)):
            raise ValueError(
                "A formula cannot choose the reference level, which is a factor's first. Put it first in the data, as "
                "in data['g'] = pd.Categorical(data['g'], ['control', 'low', 'high']), or rename it to sort first."
            )
        self.expression = Expression(text, extra_functions=("C", "offset"))
        self.columns = list(self.expression.names.values())
        self.labels: dict[str, str] = {}  # the columns in C(), each with that variable's label
        self.bare: set[str] = set()  # those that stand in a term by their name alone
        self.variables: dict[str, ast.expr] = {}  # by label; a variable's placeholder is x<its position>
        self.offsets: list[ast.expr] = []
        self._intercept_in_r = True  # R goes by the last 0 or 1 among the terms, wherever it stands
        self._spans: list[tuple[ast.expr, str]] = []
        self._visit(self.expression.tree, added=True)
        source = self.expression.source
        for node, placeholder in reversed(self._spans):
            source = source[: node.col_offset] + placeholder + source[node.end_col_offset :]
        self._source = source.replace("@", ":")

    def _visit(self, node: ast.expr, added: bool = False, removed: bool = False) -> int:
        """Collect the variables under `node`, and return a bound on the number of terms that it expands to."""
        match node:
            case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
                minus = isinstance(sign, ast.Sub)
                size = self._visit(left, added, removed) + self._visit(right, added and not minus, removed != minus)
            case ast.BinOp():
                size = self._visit_product(node)
            case ast.UnaryOp(unary, operand):
                size = self._visit(operand, removed=removed != isinstance(unary, ast.USub))
            case ast.Constant(0 | 1 as value):
                self._intercept_in_r = bool(value) != removed
                size = 1
            case _:
                self._collect(node, added)
                size = 1
        if size > MOST_COEFFICIENTS:
            raise ValueError(f"The formula expands to more than {MOST_COEFFICIENTS} terms, which is the limit.")
        return size

    def _visit_product(self, node: ast.BinOp) -> int:
        match node:
            case ast.BinOp(ast.BinOp(_, ast.Add()) as terms, ast.Pow(), ast.Constant(int(order))) if (
                len(self.expression.names_in(terms)) > 1 and 1 <= order <= 9
            ):
                inner = self._visit(terms)  # formulaic forms every ordered product before it drops repeats
                return max(sum(comb(inner, k) for k in range(1, order + 1)), inner**order // 100)
        if isinstance(node.op, ast.Pow) or ast.dump(node.left) == ast.dump(node.right):
            label = self.expression.label(node)
            raise ValueError(
                f"In a formula {label!r} would not be a power. Write I({label.replace(':', ' * ')}) for that."
            )
        left = self._visit(node.left)
        right = self._visit(node.right)
        if isinstance(node.op, ast.MatMult):  # the colon
            return left * right
        return left + right + left * right

    def _collect(self, node: ast.expr, added: bool) -> None:
        """Note one variable or offset, and the placeholder that will stand for it."""
        label = self.expression.label(node)
        match node:
            case ast.Constant():
                raise ValueError(
                    f"The number {label} is not a term. Arithmetic goes inside I(), as in I(2 * x); "
                    "a nonlinear predictor needs starting values."
                )
            case ast.Call(ast.Name("offset"), [argument]):
                if not added:
                    raise ValueError(f"{label} can only be added to the other terms.")
                self.offsets.append(argument)
                self._spans.append((node, "offset"))
                return
            case ast.Call(ast.Name("C"), [argument]):
                if not isinstance(argument, ast.Name):
                    raise ValueError(f"C() takes one column, not {self.expression.label(argument)!r}.")
                self.labels[self.expression.label(argument)] = label
            case ast.Name():
                self.bare.add(label)
        self.variables.setdefault(label, node)
        self._spans.append((node, f"x{list(self.variables).index(label)}"))

    def columns_in(self, label: str) -> set[str]:
        return self.expression.names_in(self.variables[label])

    def factors(self, columns: Columns, truths: bool) -> dict[str, list[str]]:
        """The levels' names for each variable that is a factor; with `truths`, also for each column of booleans."""
        if absent := set(self.labels) - set(columns):
            raise ValueError(f"C() takes a column, and the data have none called {absent.pop()!r}.")
        factors = {label: columns[name] for name, label in self.labels.items()}
        for name, column in columns.items():
            if name in self.bare and (column.is_factor or (truths and column.kind == "truth")):
                factors[name] = column
        levels = {label: column.level_names() for label, column in factors.items()}
        if single := [factors[label].name for label, names in levels.items() if len(names) < 2]:
            raise ValueError(f"Column {single[0]!r} has only one level, so it cannot be a factor.")
        return levels

    def coded(self, columns: Columns, offset_unit: float = 1) -> "Terms":
        """The terms, with their factors coded by the levels of these columns, and each offset times `offset_unit`."""
        source = f"{self._source} - offset" if self.offsets else self._source
        try:
            terms = formulaic.Formula(source)
        except formulaic.errors.FormulaicError:
            raise ValueError(f"{self.expression.text!r} is not a list of terms. Arithmetic goes inside I().") from None
        has_intercept = "1" in map(str, terms)
        if has_intercept != self._intercept_in_r:
            here, in_r = ("an", "none") if has_intercept else ("no", "one")
            warn(
                f"{self.expression.text!r} has {here} intercept here, but {in_r} in R: tools differ on a 0 or 1 inside "
                "brackets. To settle it, end the formula with + 1 or - 1."
            )
        # Booleans are a factor. Where 1 and 0 give the same model they are coded so, and keep their plain name.
        codings = [self.factors(columns, truths) for truths in (False, True)]
        levels = max(codings, key=lambda levels: self._count(terms, levels))
        if self._count(terms, levels) > MOST_COEFFICIENTS:
            sizes = listing(f"{label} has {len(names)} levels" for label, names in levels.items())
            raise ValueError(f"The model has more than {MOST_COEFFICIENTS} coefficients, the limit: {sizes}.")
        return Terms(self, terms, levels, self.offsets, offset_unit)

    def _count(self, terms: Any, coding: dict[str, list[str]]) -> int:
        """The number of coefficients, before any column is built. Counting stops once it is past the limit.

        A term brings the contrasts of every subset of its factors, unless another term has brought them.
        """
        levels = {f"x{j}": len(coding[label]) for j, label in enumerate(self.variables) if label in coding}
        contrasts = {}
        for term in terms:
            variables = {factor.expr for factor in term.factors} - {"1"}
            factors = sorted(variables & set(levels))
            if (cells := prod(levels[name] for name in factors)) > MOST_COEFFICIENTS:
                return cells
            for size in range(len(factors) + 1):
                for subset in combinations(factors, size):
                    contrasts[frozenset(variables - set(factors)), subset] = prod(levels[name] - 1 for name in subset)
            if len(contrasts) > MOST_COEFFICIENTS:
                break
        return sum(contrasts.values())


class Terms:
    """A linear predictor with its coefficients named. formulaic codes the factors, but sees only placeholders."""

    start = None

    def __init__(
        self, formula: LinearFormula, terms: Any, levels: dict[str, list[str]], offsets: list[ast.expr], unit: float = 1
    ) -> None:
        """`terms` are formulaic's. `levels` names the levels of each variable that is coded as a factor."""
        self.formula = formula
        self.expression = formula.expression
        self.offsets = offsets
        self._offset_unit = unit
        self._levels = levels
        self._used = {self._spelt(factor.expr) for term in terms for factor in term.factors} & set(formula.variables)
        in_terms = set().union(*map(formula.columns_in, self._used))
        in_offsets = set().union(*map(self.expression.names_in, offsets))
        self.columns = [name for name in formula.columns if name in in_terms | in_offsets]
        self.offset_columns = set(self.columns) - in_terms  # those that stand in offsets alone

        any_row = [self._factor(label, [0]) if label in levels else [0.0] for label in formula.variables]
        self._spec = _model_matrix(terms, any_row, 1).model_spec
        self.names = [self._spelt(name) for name in self._spec.column_names]
        if not self.names or len(set(self.names)) < len(self.names):
            raise ValueError(f"The coefficients must exist and have distinct names, but they are {self.names}.")

    def matrix(self, data: pd.DataFrame, columns: Columns) -> Array:
        variables = [self._variable(label, data, columns) for label in self.formula.variables]
        return np.asarray(_model_matrix(self._spec, variables, len(data)), dtype=float)

    def predictor(self, data: pd.DataFrame, columns: Columns) -> LinearPredictor:
        offsets = [self._offset_unit * self._numbers(node, data, columns) for node in self.offsets]
        return LinearPredictor(self.matrix(data, columns), np.sum(offsets, axis=0) if offsets else None)

    def amounts(self, data: pd.DataFrame, columns: Columns) -> dict[str, Array]:
        """The values of each variable that is not a factor, such as x and log(z)."""
        labels = [label for label in self.formula.variables if label in self._used and label not in self._levels]
        return {label: self._variable(label, data, columns) for label in labels}

    def _factor(self, label: str, codes: Any) -> pd.Categorical:
        return pd.Categorical.from_codes(codes, pd.RangeIndex(len(self._levels[label])))

    def _variable(self, label: str, data: pd.DataFrame, columns: Columns) -> Any:
        if label not in self._used:
            return np.zeros(len(data))
        if label not in self._levels:
            return self._numbers(self.formula.variables[label], data, columns)
        (name,) = self.formula.columns_in(label)
        return self._factor(label, columns[name].codes(data[name]))

    def _numbers(self, node: ast.expr, data: pd.DataFrame, columns: Columns) -> Array:
        return require_finite(self.expression.label(node), columns.evaluate(self.expression, node, data), data.index)

    @property
    def terms(self) -> dict[str, Any]:
        """formulaic's terms by name, apart from the intercept."""
        return {self._spelt(str(term)): term for term in self._spec.terms if str(term) != "1"}

    def partners(self, column: str) -> list[str]:
        """The other columns that share a term with this one."""
        read_together = [set().union(*self.variables(term).values()) for term in self.terms]
        shared = {name for names in read_together if column in names for name in names - {column}}
        return [name for name in self.columns if name in shared]

    def variables(self, name: str) -> dict[str, set[str]]:
        """The variables of a term, such as log(x) and g, with the columns that each reads."""
        labels = [self._spelt(factor.expr) for factor in self.terms[name].factors]
        return {label: self.formula.columns_in(label) for label in labels}

    def ways(self, column: str) -> set[str]:
        """The variables through which a column enters, such as x and log(x)."""
        return {label for label in self._used if column in self.formula.columns_in(label)}

    def containing(self, name: str) -> list[str]:
        """The interactions of which a term is a part."""
        return [other for other, term in self.terms.items() if set(self.terms[name].factors) < set(term.factors)]

    def positions(self, name: str) -> list[int]:
        """Where a term's coefficients stand."""
        return list(self._spec.term_indices[self.terms[name]])

    def ending_with(self, name: str, columns: Columns) -> "Terms":
        """These terms without those that contain one of them, which comes last."""
        levels = self.formula.factors(columns, truths=True)
        tested = self.terms[name]
        others = [term for term in self._spec.terms if not set(tested.factors) <= set(term.factors)]
        if all(label in levels for label in self.variables(name)):
            # Even without an intercept, the question is whether the levels differ, not whether all are zero.
            others = [*formulaic.Formula("1"), *(term for term in others if str(term) != "1")]
        terms = formulaic.Formula([*others, tested], _ordering="none")
        return Terms(self.formula, terms, levels, self.offsets, self._offset_unit)

    def only(self, names: Sequence[str]) -> "Terms":
        """Some of these terms, with an intercept and no offset."""
        kept = [self.terms[name] for name in names]
        return Terms(self.formula, formulaic.Formula([*formulaic.Formula("1"), *kept]), self._levels, [])

    def interacting(self, name: str) -> list[str]:
        """The variables of a term, if it is an interaction whose lower terms are all in the model; otherwise none."""
        factors = set(self.terms[name].factors)
        present = [set(term.factors) for term in self.terms.values()]
        return list(self.variables(name)) if all(factors - {factor} in present for factor in factors) else []

    def _spelt(self, text: str) -> str:
        """formulaic's name of a term or a column, with the user's names for our placeholders."""
        return re.sub(r"x(\d+)(?:\[(T\.)?(\d+)\])?", self._name, text)

    def _name(self, match: re.Match[str]) -> str:
        label = list(self.formula.variables)[int(match[1])]
        return label if match[3] is None else f"{label}[{match[2] or ''}{self._levels[label][int(match[3])]}]"


def _model_matrix(terms: Any, variables: list[Any], rows: int) -> Any:
    frame = pd.DataFrame({f"x{j}": values for j, values in enumerate(variables)}, pd.RangeIndex(rows), copy=False)
    return terms.get_model_matrix(frame, context={}, output="numpy", na_action="ignore")
