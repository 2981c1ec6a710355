"""Read arithmetic on named columns without ever running it as Python.

The text is split into tokens here, every name is replaced by a placeholder, and Python's parser only supplies the
tree. `Expression.evaluate` walks that tree with a fixed table of functions.
"""

import ast
import operator
import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from replication.errors import unknown

MOST_CHARACTERS = 10_000
MOST_NESTING = 25
MOST_OPERATORS = 400

FUNCTIONS: dict[str, Callable[[Any, Any], Any]] = {
    # Each takes the library that does the work (NumPy or sympy) and the argument.
    "log": lambda lib, x: lib.log(x),
    "log2": lambda lib, x: lib.log(x) / lib.log(2),
    "log10": lambda lib, x: lib.log(x) / lib.log(10),
    "exp": lambda lib, x: lib.exp(x),
    "sqrt": lambda lib, x: lib.sqrt(x),
    "sin": lambda lib, x: lib.sin(x),
    "cos": lambda lib, x: lib.cos(x),
    "tan": lambda lib, x: lib.tan(x),
    "atan": lambda lib, x: lib.atan(x),
    "arctan": lambda lib, x: lib.atan(x),
    "tanh": lambda lib, x: lib.tanh(x),
    "I": lambda lib, x: x,
}
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_CHAINS = [{ast.Add, ast.Sub}, {ast.Mult, ast.Div, ast.MatMult}]  # each is read from left to right, without brackets
_TOKEN = re.compile(
    r"""\s*(?:
        `(?P<quoted>[^`]+)`
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[^\W\d][\w.]*)(?P<call>\s*\()?
      | (?P<sign>\*\*|[-+*/^():])
      | (?P<other>\S)
    )""",
    re.VERBOSE,
)


class LimitError(ValueError):
    """An expression is well formed, but too long or too deep."""


def normalise(text: object) -> str:
    """One spelling for text that looks the same: composed accents and an ASCII minus."""
    return unicodedata.normalize("NFC", str(text)).replace("\N{MINUS SIGN}", "-")


class Expression:
    """One side of a formula. `names` maps each placeholder in `source` and `tree` to the name that it stands for."""

    def __init__(self, text: str, extra_functions: tuple[str, ...] = ()) -> None:
        self.text = text.strip()
        self.names: dict[str, str] = {}
        pieces = [self._translate(token, extra_functions) for token in _TOKEN.finditer(self.text)]
        if sum(piece in {"+", "-", "*", "/", "**", "@"} for piece in pieces) > MOST_OPERATORS:
            raise LimitError(f"An expression has more than {MOST_OPERATORS} operators, which is the limit.")
        too_deep = LimitError(f"An expression is nested more than {MOST_NESTING} deep, which is the limit.")
        if np.cumsum([0, *(piece.endswith("(") - (piece == ")") for piece in pieces)]).max() > MOST_NESTING:
            raise too_deep
        self.source = " ".join(pieces)
        try:
            self.tree = ast.parse(self.source, mode="eval").body
        except (SyntaxError, RecursionError):  # the latter for thousands of brackets with no operator between
            raise ValueError(
                f"Cannot read {self.text!r}: an operator, a term or a bracket is missing. "
                "A column name with spaces goes in backticks, as in `wind speed`."
            ) from None
        if self._depth(self.tree) > MOST_NESTING:
            raise too_deep

    def _translate(self, token: re.Match[str], extra_functions: tuple[str, ...]) -> str:
        if token["other"]:
            raise ValueError(
                f"A formula cannot hold {token['other']!r}, only columns, parameters, numbers, arithmetic and "
                f"the functions {', '.join(FUNCTIONS)}. An unusual column name goes in backticks."
            )
        if token["call"]:
            if token["name"] not in (*FUNCTIONS, *extra_functions):
                raise unknown("function", token["name"], (*FUNCTIONS, *extra_functions))
            return token["name"] + "("
        if name := token["quoted"] or token["name"]:
            key = next((key for key, known in self.names.items() if known == name), f"v{len(self.names)}")
            self.names[key] = name
            return key
        if token["number"] and not np.isfinite(float(token["number"])):
            raise ValueError(f"The formula holds a number that is too large: {token['number'][:20]}.")
        return token["number"] or {"^": "**", ":": "@"}.get(token["sign"], token["sign"])

    def _depth(self, node: ast.expr) -> int:
        """How deep the tree is, counting a + b + c as one level. Anything but arithmetic is refused."""
        match node:
            case ast.Name() | ast.Constant():
                return 0
            case ast.BinOp():
                return max(self._depth(node.left), 1 + self._depth(node.right))
            case ast.UnaryOp():
                return 1 + self._depth(node.operand)
            case ast.Call(ast.Name(name), [argument], []) if name not in self.names:
                return 1 + self._depth(argument)
        raise ValueError(f"Cannot read {self.text!r}: an operator or a function's argument is missing.")

    def label(self, node: ast.expr) -> str:
        """The part of the expression at `node`, spelt as formulaic would name it."""
        if isinstance(node, ast.Name):
            return self.names[node.id]
        quoted = {key: name if re.fullmatch(r"[\w.]+", name) else f"`{name}`" for key, name in self.names.items()}
        return re.sub(r"\bv\d+\b", lambda key: quoted[key[0]], self._unparse(node).replace(" @ ", ":"))

    def _unparse(self, node: ast.expr) -> str:
        """The node as text. A chain a + b + ... goes one link at a time, or `ast.unparse` would run out of stack."""
        copy = ast.parse(self.source[node.col_offset : node.end_col_offset], mode="eval")
        for part in reversed(list(ast.walk(copy))):
            match part:
                case ast.BinOp(ast.BinOp(_, inner), outer) if any({type(inner), type(outer)} <= c for c in _CHAINS):
                    part.left = ast.Name(ast.unparse(part.left))
        return ast.unparse(copy)

    def names_in(self, node: ast.expr) -> set[str]:
        return {self.names[part.id] for part in ast.walk(node) if isinstance(part, ast.Name) and part.id in self.names}

    def split(self, node: ast.expr) -> tuple[Callable[..., Any], list[ast.expr]]:
        """A node's operation, as a function of a library and the operands, and the operands."""
        match node:
            case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
                return lambda lib, a, b: OPERATORS[type(sign)](a, b), [left, right]
            case ast.UnaryOp(unary, operand):
                return lambda lib, a: OPERATORS[type(unary)](a), [operand]
            case ast.Call(ast.Name(name), [argument]) if name in FUNCTIONS:
                return FUNCTIONS[name], [argument]
        raise ValueError(f"{self.label(node)!r} cannot be used in arithmetic.")

    def evaluate(self, node: ast.expr, columns: Mapping[str, Any]) -> Any:
        """The numerical value of `node`. `pi` is the constant unless a column has that name."""
        if isinstance(node, ast.Constant):
            return np.float64(node.value)  # type: ignore[arg-type]
        if isinstance(node, ast.Name):
            return columns.get(self.names[node.id], np.float64(np.pi))
        operation, operands = self.split(node)
        values = []
        for operand in operands:  # a comprehension would double the depth of recursion
            values.append(self.evaluate(operand, columns))
        with np.errstate(all="ignore"):
            return operation(np, *values)
