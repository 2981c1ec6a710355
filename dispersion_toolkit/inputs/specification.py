"""What the user wrote, and the checked arrays that it stands for."""

import ast
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from dispersion_toolkit.inputs.columns import as_frame, complete_rows, rounding_by_name, select
from dispersion_toolkit.inputs.formulas import OF_PHI, Formula, Nonlinear, Submodel
from dispersion_toolkit.inputs.kinds import UNITS, Columns, decide
from dispersion_toolkit.inputs.responses import counts_inward, with_outcomes
from dispersion_toolkit.inputs.scales import FULL_TURN, Scale
from dispersion_toolkit.inputs.terms import Terms
from dispersion_toolkit.inputs.weighting import Weighting
from dispersion_toolkit.varying import Varying, VaryingRegression
from replication.arguments.angles import warn_of_unconverted_angles
from replication.arguments.expressions import Expression
from replication.arguments.matrices import require_finite
from replication.arguments.rounding import with_exact_sums, with_whole_counts
from replication.arrays import Array, is_whole
from replication.dispersion.families.counts import Binomial, Discrete, Quasi
from replication.dispersion.kernels import Kernel
from replication.dispersion.model import dependent_columns
from replication.dispersion.precision import precision_of
from replication.errors import listing, name_rows, warn
from replication.regression import Regression


@dataclass(frozen=True, eq=False)
class Specification:
    """The core needs only `regression` and `y`. The rest puts its answers and its errors in the user's terms."""

    formula: Formula  # as the user wrote it
    right: Terms | Nonlinear
    phi_terms: Terms | None
    data: pd.DataFrame  # the rows used
    dropped: pd.Index  # the labels of the others
    columns: Columns
    scale: Scale
    weighting: Weighting
    regression: Regression
    y: Array | None  # a column, or None for a design

    @property
    def position(self) -> Submodel:
        return Submodel(self.right, self.data, self.columns)

    @property
    def log_phi(self) -> Submodel | None:
        terms = self.phi_terms
        return Submodel(terms, self.data, self.columns, len(self.right.names)) if terms else None

    @property
    def submodels(self) -> list[Submodel]:
        return [self.position, self.log_phi] if self.log_phi else [self.position]

    @property
    def names(self) -> list[str]:
        """Those of all the coefficients, with a varying precision's last."""
        return self.regression.names

    def at(self, rows: pd.DataFrame) -> Regression:
        """The regression of the position on new rows, without weights."""
        return self.regression.replace(predictor=self.position.predictor(rows), rows=rows.index, weights=None)

    def with_formulas(self, right: Terms | Nonlinear, precision: Terms | None) -> "Specification":
        """The same rows and columns, with other predictors."""
        regression = _regression(self.regression.kernel, replace(self.position, right=right), precision, self.weighting)
        if not precision:  # Pearson's dispersion and the start stay those of the user's fit
            regression = regression.replace(precision=self.regression.precision)
        regression = regression.replace(start=self.regression.start)
        return replace(self, right=right, phi_terms=precision, regression=regression)

    def for_term(self, submodel: Submodel, term: str) -> "Specification":
        """The model in which a type II test judges a term. See `Terms.ending_with`."""
        fewer = submodel.terms.ending_with(term, self.columns)
        if submodel.of_phi:
            return self.with_formulas(self.right, fewer)
        return self.with_formulas(fewer, self.phi_terms)

    def name_rows(self, which: Array) -> str:
        """Some rows, and the groups of the precision if they are just those."""
        rows = name_rows(self.data.index[which])
        submodel = self.log_phi or self.position
        whole = [group for group in submodel.groups() if which[submodel.matches(self.data, group)].all()]
        if sum(submodel.matches(self.data, group).sum() for group in whole) != which.sum():
            return rows
        return f"the group {' and the group '.join(map(self.columns.as_text, whole))} ({rows})"

    @property
    def unit_notes(self) -> list[str]:
        """What to say wherever coefficients are shown: of units other than the data's, and of how weights are read."""
        timed = [each for each in self.columns.values() if each.kind in UNITS and each.levels is None]
        notes = [f"{each.name} is counted in {UNITS[each.kind]}." for each in timed]
        if self.scale.angles != "radians" and self.in_radians:
            origin = f"{self.scale.origin:g} {self.scale.angles}"
            notes.append(f"Coefficients and null values are in radians, with the origin at {origin}.")
            if self.right.offsets:
                notes.append(f"The offset is read in {self.scale.angles}, as the response is, and turns the direction.")
            elif isinstance(self.right, Nonlinear):
                notes.append("So is the predictor: a column of angles in it is not converted.")
        if self.tally and not (self.weighting.trials or isinstance(self.scale.family, Quasi)):
            notes.append(self.tally_note)
        return notes

    @cached_property
    def weights_divide(self) -> bool:
        """Whether the weights are the response's own denominator, as eggs are of hatched/eggs."""
        left, name = self.formula.left, self.weighting.weights
        if not (left and name):
            return False
        divisions = [node for node in ast.walk(left.tree) if isinstance(node, ast.BinOp) and type(node.op) is ast.Div]
        divisors = [self.columns.evaluate(left, node.right, self.data) for node in divisions]
        weights = self.columns[name].numbers(self.data[name])
        return name in left.names.values() or any(np.allclose(each, weights) for each in divisors)

    @cached_property
    def tally(self) -> int:
        """The number of responses, if the weights are taken to say how often each row's count was seen; else 0."""
        name = self.weighting.weights
        if not (name and isinstance(self.scale.family, Discrete)) or self.y is None or self.weights_divide:
            return 0
        times = self.columns[name].numbers(self.data[name])
        counts = self.y[:, 0] * self.weighting.trial_counts(self.data)
        return round(times.sum()) if is_whole(times).all() and is_whole(counts).all() and times.max() > 1 else 0

    @property
    def tally_note(self) -> str:
        name = self.weighting.weights
        other = f"exposure behind a rate, give the count of events as the response, and offset(log({name}))"
        if isinstance(self.scale.family, Binomial):
            other = f"number of trials behind a proportion, give the successes as the response, and {name} as trials"
        return (
            f"The weights are taken as a tally: {name} says how often each row's response was seen. If it is the "
            f"{other} in place of weights."
        )

    @property
    def in_radians(self) -> bool:
        """Whether the predictor is itself a direction."""
        return self.scale.family.circular and self.regression.kernel.link.name == "identity"


def specify(formula: Formula, table: pd.DataFrame, kernel: Kernel, scale: Scale, weighting: Weighting) -> Specification:
    """Check a model against its data, and build its arrays."""
    family = kernel.family
    table = as_frame(table)
    data = select(table, dict.fromkeys(formula.columns + weighting.columns))
    kept = complete_rows(data, "Dropped")
    kept[kept] = weighting.counted_rows(data[kept])
    if not kept.any():
        raise ValueError("The data have no complete rows.")
    data = data if kept.all() else data[kept]
    if formula.left is not None and isinstance(family, Binomial):
        data = with_outcomes(data, formula.left.names.values())
    rounding = rounding_by_name(table, data.columns)
    data = _with_exact_sums(formula, data, rounding)
    columns = Columns({name: decide(name, data[name], name in formula.labels, name in formula.bare) for name in data})

    radians = 2 * np.pi / FULL_TURN[scale.angles]  # in one unit of the response; 1 unless it is an angle
    right = formula.right.coded(columns, offset_unit=radians if kernel.link.name == "identity" else 1)
    phi_terms = formula.precision.coded(columns) if formula.precision else None
    regression = _regression(kernel, Submodel(right, data, columns), phi_terms, weighting)
    regression.require_rows(to_fit=formula.left is not None)
    y = _response(formula.left, data, columns, scale, weighting, rounding)[:, None] if formula.left else None
    spec = Specification(formula, right, phi_terms, data, table.index[~kept], columns, scale, weighting, regression, y)
    require_estimable_precision(spec)
    if right.offsets and family.circular and not spec.in_radians:
        warn(
            f"With the {kernel.link.name} link an offset is not an angle, in {scale.angles} or otherwise: it is added "
            "as it is, on the link's scale. To turn each row's direction by an angle, use the identity link."
        )
    for expression in filter(None, [formula.left, *(each.right.expression for each in spec.submodels)]):
        warn_of_unconverted_angles(expression, columns, lambda name: columns[name].numbers(data[name]), scale.angles)
    if regression.start is None:
        _refuse_collinear_terms(spec)
    elif clash := [name for name in spec.names if name in table.columns]:
        raise ValueError(f"{listing(clash)} names both a parameter and a column. Rename one of them.")
    elif y is not None:
        regression.checked_theta(regression.start, "At the starting values")
    return spec


def _regression(kernel: Kernel, position: Submodel, phi_terms: Terms | None, weighting: Weighting) -> Regression:
    right, data = position.right, position.data
    predictor = position.predictor(data)
    names = list(right.names)
    precision = precision_of(kernel.family)
    kind = Regression
    if phi_terms:
        precision.require_one_phi("phi cannot vary with covariates. That is for the continuous families.")
        precision = Varying(phi_terms.predictor(data, position.columns))
        names += [OF_PHI + name for name in phi_terms.names]
        kind = VaryingRegression
    text = right.expression.label(right.expression.tree)
    return kind.from_parts(kernel, predictor, precision, names, data.index, text, right.start, weighting.of(data))


def require_estimable_precision(spec: Specification) -> None:
    if not (submodel := spec.log_phi):
        return
    basis, triangle = np.linalg.qr(submodel.terms.matrix(spec.data, spec.columns))
    if cause := dependent_columns(triangle, submodel.right.names):
        raise ValueError(f"The precision's coefficients cannot all be estimated: {cause}. Drop a term from it.")
    if (alone := np.sum(basis**2, axis=1) > 1 - 1e-9).any():
        raise ValueError(
            f"One row cannot estimate a precision of its own, but the model gives one to {spec.name_rows(alone)}. "
            "Merge levels, or drop a term from the precision."
        )


def _with_exact_sums(formula: Formula, data: pd.DataFrame, rounding: pd.Series) -> pd.DataFrame:
    """See `with_exact_sums`. Only the covariates that are amounts take part."""
    if not rounding.any():
        return data
    others = [*formula.labels, *(formula.left.names.values() if formula.left else [])]
    amounts = [name for name in data if data[name].dtype.kind in "iuf" and name not in others]
    return data.assign(**with_exact_sums(data[amounts], rounding[amounts].to_numpy()))


def _response(
    left: Expression, data: pd.DataFrame, columns: Columns, scale: Scale, weighting: Weighting, rounding: pd.Series
) -> Array:
    y = require_finite(left.text, columns.evaluate(left, left.tree, data), data.index)
    if scale.family.circular and any(columns[name].kind in UNITS for name in left.names.values() if name in columns):
        raise ValueError(f'{left.text} holds times, not angles. Give the hour as a number, and set angles to "hours".')
    if isinstance(scale.family, Discrete):
        if weighting.weights and (weights := weighting.of(data)) is not None and not weighting.trials:
            y = with_whole_counts(y, weights[:, 0], rounding.filter([*left.names.values(), weighting.weights]).sum())
        return counts_inward(scale.family, y, left.text, data, weighting)
    return scale.inward(y, left.text, data.index)


def _refuse_collinear_terms(spec: Specification) -> None:
    if cause := dependent_columns(spec.regression.likelihood.triangle, spec.names):
        or_merge = ", or merge levels if a combination of factors has no rows" if ":" in cause else ""
        raise ValueError(f"The coefficients cannot all be estimated: {cause}. Drop a term{or_merge}.")
