"""sin, cos and tan take radians. Warn where a formula gives one of them a column of degrees or hours."""

import ast
from collections.abc import Callable, Collection

import numpy as np

from replication.arguments.expressions import Expression
from replication.arrays import Array, is_whole
from replication.errors import warn

TURN = 1.01 * 2 * np.pi  # with room for rounding


def warn_of_unconverted_angles(
    expression: Expression, columns: Collection[str], numbers: Callable[[str], Array], unit: str = "radians"
) -> None:
    """`numbers` gives the values of each of the `columns`, and `unit` is that of the response."""
    calls: dict[str, ast.Call] = {}
    for node in ast.walk(expression.tree):
        match node:
            case ast.Call(ast.Name("sin" | "cos" | "tan"), [argument]):
                for name in _unconverted(expression, argument):
                    calls.setdefault(name, node)
    for name, call in calls.items():
        if name in columns and _unlike_radians(values := numbers(name), unit):
            written = name if name.isidentifier() else f"`{name}`"
            warn(
                f"{expression.label(call)} takes {name} as radians, but it runs from {values.min():.4g} to "
                f"{values.max():.4g}. If it is in degrees, write {written} * pi / 180 for it; if in hours, "
                f"{written} * pi / 12; and if in radians, I({written})."
            )


def _unconverted(expression: Expression, node: ast.expr) -> list[str]:
    """The names that are only shifted, or multiplied by a whole number as in a harmonic."""
    match node:
        case ast.Name():
            return [expression.label(node)]
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            return _unconverted(expression, left) + _unconverted(expression, right)
        case (
            ast.UnaryOp(_, inner)
            | ast.BinOp(ast.Constant(int()) | ast.UnaryOp(_, ast.Constant(int())), ast.Mult(), inner)
            | ast.BinOp(inner, ast.Mult(), ast.Constant(int()))
        ):
            return _unconverted(expression, inner)
    return []


def _unlike_radians(values: Array, unit: str) -> bool:
    """Radians are seldom above a turn, or whole and above half of one. Twice that, if the response suggests no unit."""
    largest, whole = np.abs(values).max(), is_whole(values).all()
    limit = TURN / 2 if whole else TURN
    return bool(largest > (2 * limit if unit == "radians" else limit))
