"""Linear equations in the coefficients, such as 'a - b = 0.1, c = 0'. They are parsed, and never run."""

import ast
import re
from itertools import pairwise

import numpy as np

from replication.arguments.coefficients import Coefficients, factors_of
from replication.arguments.expressions import FUNCTIONS, MOST_CHARACTERS, OPERATORS, Expression, LimitError, normalise
from replication.arrays import Array
from replication.dispersion.constraints import Constraints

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
    word = r"(?P<word>`[^`]*`|[^\W\d][\w.]*(?:\[[^\]]*\])?)(?P<call>\()?"
    pieces = re.compile("|".join([f"(?P<interaction>{_any_interaction(names)})", *in_turn, _NUMBER, word]))

    def replace(piece: re.Match[str]) -> str:
        if piece["word"] in ("pi", *FUNCTIONS) or not piece.lastgroup:
            return piece[0]
        if name := piece["interaction"] or piece["word"]:
            return f" `#{Coefficients(names).position(name.strip('`'))}` "
        return f" `#{piece.lastgroup[1:]}` "

    return pieces.sub(replace, text)


def _any_interaction(names: list[str]) -> str:
    """A regular expression for factors of these names, in any order, with colons between them."""
    factors = sorted({factor for name in names for factor in factors_of(name) if factor}, key=len, reverse=True)
    factor = f"(?>{'|'.join(dict.fromkeys(map(_loosely, factors)))})"
    return rf"`?{factor}(?:[\s`]*:[\s`]*{factor})++`?(?![\w.\[(:])"


def _pattern(name: str, loose: bool) -> str:
    """A regular expression for a name."""
    if re.fullmatch(_NUMBER, name):  # a name such as 2020 needs backticks, unless it is a whole left side
        return rf"`{re.escape(name)}`|(?:^|(?<=[,;]))\s*{re.escape(name)}(?=\s*=)"
    body = _loosely(name) if loose else re.escape(name)
    return rf"`{body}`|`?{body}(?![\w.\[(])"


def _loosely(name: str) -> str:
    """A regular expression that ignores spaces, backticks and the spelling of a power."""
    signs = re.sub(r"[\s`]", "", name).replace("**", "^")
    return r"[\s`]*".join(r"(?:\^|\*\*)" if sign == "^" else re.escape(sign) for sign in signs) or re.escape(name)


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
