"""Linear equations in the coefficients, such as 'a - b = 0.1, c = 0'. They are parsed, and never run."""

import ast
import re
from itertools import pairwise

import numpy as np

from replication.arguments.expressions import FUNCTIONS, MOST_CHARACTERS, OPERATORS, Expression, LimitError, normalise
from replication.arrays import Array
from replication.dispersion.constraints import Constraints
from replication.errors import unknown

_ADVICE = "Write name=number or a linear equation, with commas between, as in 'a - b = 0.1, c = 0'."
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def read_constraints(text: str, names: list[str]) -> Constraints:
    """Each equation's left side less its right, as a row of multipliers and a value."""
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"The hypothesis is longer than {MOST_CHARACTERS:,} characters, which is the limit.")
    rows = []
    for equation in filter(str.strip, re.split("[,;]", with_placeholders(normalise(text), names))):
        sides = [_side(side, names, text) for side in equation.replace("==", "=").split("=")]
        if len(sides) < 2:
            raise ValueError(f"Cannot read the hypothesis {text!r}. {_ADVICE}")
        rows += [left - right for left, right in pairwise(sides)]
    if not rows:
        raise ValueError(f"The hypothesis is empty. {_ADVICE}")
    forms = np.array(rows)
    _require_independent(forms, text)
    return Constraints(forms[:, :-1], 0.0 - forms[:, -1])


def with_placeholders(text: str, names: list[str]) -> str:
    """Put `#j` for coefficient j. A name may hold any sign, so at each place the longest that fits is taken."""
    longest_first = sorted(range(len(names)), key=lambda j: -len(names[j]))
    exact = [f"(?P<e{j}>{_pattern(names[j], loose=False)})" for j in longest_first]
    loose = [f"(?P<l{j}>{_pattern(names[j], loose=True)})" for j in longest_first]
    in_turn = [each for pair in zip(exact, loose, strict=True) for each in pair]
    pieces = re.compile("|".join([*in_turn, _NUMBER, r"(?P<word>`[^`]*`|[^\W\d][\w.]*(?:\[[^\]]*\])?)(?P<call>\()?"]))

    def replace(piece: re.Match[str]) -> str:
        if piece["word"] and piece["word"] not in ("pi", *FUNCTIONS):
            raise unknown("coefficient", piece["word"].strip("`"), names)
        return piece[0] if piece["word"] or not piece.lastgroup else f" `#{piece.lastgroup[1:]}` "

    return pieces.sub(replace, text)


def _pattern(name: str, loose: bool) -> str:
    """A regular expression for a name. A `loose` one ignores spaces, backticks and the spelling of a power."""
    if re.fullmatch(_NUMBER, name):  # a name such as 2020 needs backticks, unless it is a whole left side
        return rf"`{re.escape(name)}`|(?:^|(?<=[,;]))\s*{re.escape(name)}(?=\s*=)"
    body = re.escape(name)
    if loose:
        signs = [
            r"(?:\^|\*\*)" if sign == "^" else re.escape(sign) for sign in re.sub(r"[\s`]", "", name).replace("**", "^")
        ]
        body = r"[\s`]*".join(signs) or body
    return rf"`{body}`|`?{body}(?![\w.\[(])"


def _side(side: str, names: list[str], text: str) -> Array:
    try:
        expression = Expression(side)
        with np.errstate(all="ignore"):
            form = _linear_form(expression, len(names))
    except LimitError:
        raise
    except ValueError:
        raise ValueError(f"Cannot read the hypothesis {text!r}. {_ADVICE}") from None
    if not np.isfinite(form).all():
        raise ValueError(f"The hypothesis {text!r} holds a number that is infinite or undefined.")
    return form


def _linear_form(expression: Expression, p: int) -> Array:
    """The multiplier of each coefficient, followed by the constant."""

    def is_constant(node: ast.expr) -> bool:
        return expression.names_in(node) <= {"pi"}

    def form(node: ast.expr) -> Array:
        if is_constant(node):
            return np.append(np.zeros(p), expression.evaluate(node, {}))
        match node:
            case ast.Name():
                return np.eye(1, p + 1, int(expression.label(node).removeprefix("#")))[0]
            case ast.UnaryOp(sign, operand):
                return OPERATORS[type(sign)](form(operand))
            case ast.BinOp(left, ast.Add() | ast.Sub() as operator, right):
                return OPERATORS[type(operator)](form(left), form(right))
            case ast.BinOp(left, ast.Mult() | ast.Div() as operator, right) if is_constant(right):
                return OPERATORS[type(operator)](form(left), form(right)[-1])
            case ast.BinOp(left, ast.Mult(), right) if is_constant(left):
                return form(left)[-1] * form(right)
        raise ValueError("It is not linear.")

    return form(expression.tree)


def _require_independent(forms: Array, text: str) -> None:
    """Name the first constraint that follows from the earlier ones, or contradicts them."""
    for place, form in enumerate(forms, 1):
        earlier = forms[: place - 1]
        shares = np.linalg.lstsq(earlier[:, :-1].T, form[:-1])[0]
        size = np.abs(form) + np.abs(shares).max(initial=0) * np.abs(earlier).sum(axis=0)
        unexplained = np.abs(form - shares @ earlier) > 1e-10 * size
        if unexplained[:-1].any():
            continue
        if not form[:-1].any():
            raise ValueError(f"In the hypothesis {text!r}, constraint {place} restricts no coefficient.")
        fault = "contradictory" if unexplained[-1] else "redundant"
        raise ValueError(f"The hypothesis {text!r} is {fault}: with constraint {place} it fixes one quantity twice.")
