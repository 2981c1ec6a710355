"""What a row, a sentence or `Fit.interval` is about: a combination of a fit's coefficients, or a term."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.intervals import Interval, agreeing, corrected_interval, explained
from dispersion_toolkit.inference.maximum import Maximum, maximum_or_limit
from dispersion_toolkit.inference.nulls import precision_submodel
from dispersion_toolkit.inference.profiles import CombinationProfile, PhiProfile
from dispersion_toolkit.inference.testing import TestResult, run_tests
from dispersion_toolkit.inputs.formulas import Submodel
from dispersion_toolkit.inputs.options import coverage
from replication.arguments.equations import read_constraints, with_placeholders
from replication.arguments.expressions import normalise
from replication.arguments.nulls import linear_hypothesis
from replication.arguments.options import TestOptions
from replication.arrays import Array
from replication.dispersion.constraints import Constraints

CovariateValues = dict[str, Any]  # a value for each of some covariates


@dataclass(frozen=True, eq=False)
class Contrast:
    """`multipliers` times the coefficients, plus `shift`. Its interval inverts its test against 0."""

    maximum: Maximum
    name: str
    multipliers: Array
    shift: float = 0.0

    @property
    def estimate(self) -> float:
        """With separated counts it may be infinite, or NaN if the data bound it on neither side."""
        infinite = sum(sign * np.inf for sign in self.maximum.unbounded(self.multipliers))
        return float(self.multipliers @ self.maximum.beta + self.shift + infinite)

    @property
    def se(self) -> float:
        return float(self.maximum.se_of(self.multipliers)) if np.isfinite(self.estimate) else np.nan

    def wrap_angle(self) -> "Contrast":
        """A difference of directions, less its whole turns."""
        turns = round(self.estimate / (2 * np.pi))
        return replace(self, shift=self.shift - 2 * np.pi * turns)

    def test(self, options: TestOptions) -> TestResult:
        constraints = Constraints(self.multipliers[None], np.array([0.0 - self.shift]))
        return _test(self.maximum, constraints, f"{self.name} = 0", options)

    def interval(self, level: float, tests: Sequence[tuple[float, TestResult]] = ()) -> Interval:
        """It agrees with the quoted p-values of `tests`, each of one value of this contrast."""
        profile = CombinationProfile(self.maximum, self.name, self.multipliers)
        unshifted = [(profile.nearest(value - self.shift), result) for value, result in tests]
        found = agreeing(corrected_interval(profile, level), profile, unshifted)
        return found._replace(estimate=self.estimate, lower=found.lower + self.shift, upper=found.upper + self.shift)

    def value_if_zero(self, other: "Contrast") -> float | None:
        """Its value under the hypothesis that `other` is 0; None if that does not fix it.

        They may belong to two fits of one model: with other columns, or for groups of angles with another link.
        """
        mine, theirs = self.maximum, other.maximum
        same_link = mine.likelihood.kernel.link.name == theirs.likelihood.kernel.link.name
        same_fit = len(mine.beta) == len(theirs.beta) and np.isclose(mine.deviance, theirs.deviance)
        if not same_fit or (other.shift and not same_link):
            return None
        ratio = self._on_rows @ other._on_rows / (other._on_rows @ other._on_rows)
        if np.abs(self._on_rows - ratio * other._on_rows).max() >= 1e-8 * np.abs(self._on_rows).max():
            return None
        return float(self.shift - ratio * other.shift)

    @cached_property
    def _on_rows(self) -> Array:
        """The contrast as one of the rows' predictors, which does not depend on how the columns are coded."""
        return self.multipliers @ self.maximum.from_rows


def _test(maximum: Maximum, constraints: Constraints, text: str, options: TestOptions) -> TestResult:
    return run_tests(maximum, linear_hypothesis(maximum.spec.regression, constraints, text, maximum.beta), options)


def all_zero(maximum: Maximum, positions: list[int], text: str, options: TestOptions) -> TestResult:
    return _test(maximum, Constraints.fixing(dict.fromkeys(positions, 0.0), len(maximum.beta)), text, options)


def coefficients(maximum: Maximum) -> list[Contrast]:
    return [Contrast(maximum, *each) for each in zip(maximum.spec.names, np.eye(len(maximum.beta)), strict=True)]


class Change(NamedTuple):
    """One covariate goes from one value to another, while those that it interacts with stay at `setting`."""

    column: str
    before: Any
    after: Any
    setting: CovariateValues
    contrast: Contrast


def changes(
    maximum: Maximum,
    submodel: Submodel,
    column: str,
    values: list,
    settings: list[CovariateValues],
    from_first: bool = False,
) -> list[Change]:
    """An unnamed contrast between each pair of `values`, or only from the first of them, at each setting."""
    found = []
    typical = submodel.typical_row()
    pairs = [pair for pair in combinations(range(len(values)), 2) if pair[0] == 0 or not from_first]
    for setting in settings:
        x = submodel.design(pd.DataFrame([typical | setting | {column: value} for value in values]), len(maximum.beta))
        for i, j in pairs:
            contrast = Contrast(maximum, column, x[j] - x[i])
            if maximum.spec.in_radians and not submodel.of_phi and column in submodel.levels():
                contrast = contrast.wrap_angle()
            if contrast.multipliers.any():  # a level may have no effect of its own at some values
                found.append(Change(column, values[i], values[j], setting, contrast))
    return found


@dataclass(frozen=True, eq=False)
class Term:
    """A term of a fit, as a type II test judges it: in the model without the terms that contain it."""

    whole: Maximum
    in_whole: Submodel
    name: str

    @property
    def label(self) -> str:
        return self.in_whole.label(self.name)

    @cached_property
    def maximum(self) -> Maximum:
        """The fit of that model. If it only has the same columns in another order, that is the user's own fit."""
        spec = self.whole.spec.for_term(self.in_whole, self.name)
        if self._columns(spec.submodels[self.in_whole.of_phi]) == self._columns(self.in_whole):
            return self.whole
        return maximum_or_limit(spec, f"The fit for the test of {self.label}")

    def _columns(self, submodel: Submodel) -> set[tuple[bool, bytes]]:
        tested = submodel.terms.positions(self.name)
        matrix = submodel.terms.matrix(submodel.data, submodel.columns)
        return {(j in tested, column.tobytes()) for j, column in enumerate(matrix.T)}

    @property
    def submodel(self) -> Submodel:
        return self.maximum.spec.submodels[self.in_whole.of_phi]

    @property
    def positions(self) -> list[int]:
        """Where its coefficients stand among those of `maximum`."""
        return [self.submodel.first + j for j in self.submodel.terms.positions(self.name)]

    def test(self, options: TestOptions) -> TestResult:
        return all_zero(self.maximum, self.positions, f"no effect of {self.label}", options)


def terms(maximum: Maximum) -> list[Term]:
    """The terms of each linear predictor: the position's, unless it is nonlinear, and the precision's."""
    submodels = maximum.spec.submodels if maximum.likelihood.linear else maximum.spec.submodels[-1:]
    return [Term(maximum, submodel, name) for submodel in submodels for name in submodel.terms.terms]


def interval(maximum: Maximum, what: Any, precision: Any, level: float) -> pd.Series:
    level = coverage(level)
    found = _find(maximum, what, precision, level)
    name = what or precision_submodel(maximum.spec).label(str(precision))
    limits = pd.Series(found.limits, name=f"{name}: {100 * level:g}% interval, by the {found.test} test")
    limits.attrs["notes"] = explained([found], level)
    return limits


def _find(maximum: Maximum, what: Any, precision: Any, level: float) -> Interval:
    names = maximum.spec.names
    if (what is None) == (precision is None):
        raise ValueError("Name one quantity: either as what, or as precision for the coefficients of log(phi).")
    if what == "phi" and what not in names:
        return corrected_interval(PhiProfile(maximum).unbiased(), level)
    if precision is not None:
        submodel = precision_submodel(maximum.spec)
        multipliers, constant = _read_combination(precision, submodel.right.names)
        multipliers = np.pad(multipliers, (submodel.first, 0))
        return Contrast(maximum, submodel.label(precision), multipliers, constant).interval(level)
    contrast = Contrast(maximum, what, *_read_combination(what, names))
    return (contrast.wrap_angle() if _is_angle_difference(maximum, contrast.multipliers) else contrast).interval(level)


def _is_angle_difference(maximum: Maximum, multipliers: Array) -> bool:
    """Whether a combination is the difference between two directions."""
    axes = np.eye(len(multipliers))[multipliers != 0]
    is_difference = sorted(multipliers[multipliers != 0]) == [-1, 1]
    return is_difference and all(maximum.spec.regression.periodic(maximum.beta, axis) for axis in axes)


def _read_combination(text: str, names: list[str]) -> tuple[Array, float]:
    """The multipliers and the constant of a linear combination, such as 'a - b'."""
    if not isinstance(text, str) or re.search("[=,;]", with_placeholders(normalise(text), names)):
        raise ValueError(f"Name one coefficient, or one linear combination such as 'a - b', not {text!r}.")
    constraints = read_constraints(f"{text} = 0", names)
    return constraints.matrix[0], -float(constraints.values[0])
