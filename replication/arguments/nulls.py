"""Coefficients by name, and from a null hypothesis about them to a `Hypothesis`.

A null in words, such as 'a - b = 0.1, c = 0', is parsed and never run.
"""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from replication.arguments.expressions import FUNCTIONS, MOST_CHARACTERS, OPERATORS, Expression, LimitError, normalise
from replication.arrays import Array, wrap_angle
from replication.dispersion.constraints import Constraints
from replication.dispersion.model import DispersionModel
from replication.errors import listing, number, unknown
from replication.statistics.hypotheses import Hypothesis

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


@dataclass(frozen=True)
class Coefficients:
    """The names of a model's coefficients, in order."""

    names: list[str]

    def position(self, name: str) -> int:
        """Where a coefficient stands. Spaces, backticks and the spelling of a power need not match."""
        matches = [j for j, known in enumerate(self.names) if known == name]
        matches = matches or [j for j, known in enumerate(self.names) if _plain(known) == _plain(name)]
        if len(matches) != 1:
            raise unknown("coefficient", name, self.names)
        return matches[0]

    def values(self, what: str, named: Any) -> dict[int, float]:
        """Values by coefficient name, as values by position."""
        if not isinstance(named, Mapping | pd.Series) or not len(named):
            raise ValueError(f"{what} must give values by name, as in {{{self.names[-1]!r}: 0}}, not {named!r}.")
        values = {self.position(str(name)): number(f"{name} in {what}", value) for name, value in named.items()}
        if len(values) < len(named):
            raise ValueError(f"{what} names a coefficient twice.")
        return values

    def vector(self, coef: Any) -> Array:
        """A value for every coefficient."""
        values = self.values("coef", coef)
        if absent := [name for j, name in enumerate(self.names) if j not in values]:
            raise ValueError(f"coef lacks a value for {listing(absent)}.")
        return np.array([values[j] for j in range(len(self.names))])


def _plain(name: object) -> str:
    return "".join(normalise(name).replace("^", "**").replace("`", "").split())


def null_hypothesis(model: DispersionModel, null: Any, phi0: float | None, near: Array) -> Hypothesis:
    """The hypothesis on the coefficients, or else on phi. `near` is as in `linear_hypothesis`."""
    if phi0 is not None:
        model.precision.require_one_phi("phi0 cannot be tested.")
    if (null is None) == (phi0 is None):
        raise ValueError("Give either null, to test coefficients, or phi0, to test the precision.")
    if phi0 is None:
        return linear_hypothesis(model, *read_null("null", null, model.names), near)
    phi0 = number("phi0", phi0, 0)
    return Hypothesis(model.likelihood, phi0, model.start, f"phi = {phi0:g}")


def read_null(what: str, null: Any, names: list[str]) -> tuple[Constraints, str]:
    """A hypothesis in either of its forms, and its text."""
    if isinstance(null, str):
        constraints = read_constraints(null, names)
        return constraints, _in_words(constraints, names) or " ".join(null.split())
    values = Coefficients(names).values(what, null)
    return Constraints.fixing(values, len(names)), ", ".join(f"{names[j]} = {value:g}" for j, value in values.items())


def _in_words(constraints: Constraints, names: list[str]) -> str:
    """The usual spelling of a hypothesis that only gives values to coefficients; empty for any other."""
    positions = constraints.matrix.argmax(axis=1)
    if not np.array_equal(constraints.matrix, np.eye(len(names))[positions]):
        return ""
    return ", ".join(f"{names[j]} = {value:g}" for j, value in zip(positions, constraints.values, strict=True))


def linear_hypothesis(model: DispersionModel, constraints: Constraints, text: str, near: Array) -> Hypothesis:
    """`near` holds the estimates or the true values. A null angle is written within half a turn of them."""
    turns = _turns(model, constraints, near)
    gaps = constraints.values - constraints.matrix @ near
    values = constraints.values + turns.any(axis=1) * (wrap_angle(gaps) - gaps)
    return Hypothesis(model.under(replace(constraints, values=values)), None, model.start, text, turns)


def _turns(model: DispersionModel, constraints: Constraints, near: Array) -> Array:
    """For each equation that is about an angle, a periodic move of beta that adds 1 to it alone; for others, zeros."""
    turns = np.zeros_like(constraints.matrix)
    if model.start is None and not model.family.circular:
        return turns
    axes = np.eye(len(near))[constraints.matrix.any(axis=0)]
    angles = np.array([sign * axis for axis in axes if model.periodic(near, axis) for sign in (1, -1)])
    for i, one_more in enumerate(np.eye(len(turns))):
        if model.periodic(near, constraints.directions[i]):
            turns[i] = constraints.directions[i]
        elif len(angles):  # a move of a few angles may do
            steps, miss = nnls(constraints.matrix @ angles.T, one_more)
            if miss < 1e-9 and model.periodic(near, steps @ angles):
                turns[i] = steps @ angles
    return turns
