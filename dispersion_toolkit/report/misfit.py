"""What a report says of the check of the mean."""

import numpy as np

from dispersion_toolkit.inference.intervals import Interval
from dispersion_toolkit.report.analysis import Analysis
from dispersion_toolkit.report.curvature import Curvature, MeanCheck
from dispersion_toolkit.report.parts import p_clause, rounded
from dispersion_toolkit.report.units import Units
from replication.errors import name_rows


def misfit_warning(analysis: Analysis) -> str:
    """What a report says first if the data refute the model's mean. Otherwise it is empty."""
    mean = analysis.mean
    if not mean.refuted:
        return ""
    return (
        f"The model does not follow the data: they curve away from it ({_evidence(mean)}). "
        f"{_size(mean.tested[_strongest(mean)], analysis.stated.units)} "
        "The sizes below may mislead. Another link, a logarithm or a missing term may help. "
        "An odd row or an uneven spread can also set off this check, so look at the residuals."
    )


def curvature_note(analysis: Analysis) -> str:
    """For the section on the fit. It is empty if the mean cannot be wrong, as with groups alone."""
    mean = analysis.mean
    if mean.refuted:
        return f"There is a clear sign that the data curve away from the model ({_evidence(mean)})."
    if not mean.complete:
        return "The mean could not be checked for a missing curve, so look at the residuals."
    if not mean.tried:
        return ""
    return f"There is no clear sign, at the 1% level, that the data curve away from the model ({_evidence(mean)})."


def _strongest(mean: MeanCheck) -> str:
    return min(mean.tested, key=lambda name: mean.tested[name].p)


def _evidence(mean: MeanCheck) -> str:
    name = _strongest(mean)
    square = f"square of {name}" if name else "squared predictor"
    allowance = f", allowing for the {mean.tried} squares tried" if mean.tried > 1 else ""
    return f"{mean.tested[name].test} test of the {square}, {p_clause(mean.p)}{allowance}"


def _size(curvature: Curvature, units: Units) -> str:
    spec = units.spec
    written = spec.columns.evaluate(units.left, units.left.tree, spec.data)
    before, after = spec.scale.as_written(np.array([curvature.before, curvature.after]), written)
    _, start, end = rounded(Interval(before, before, after, "", []))  # to as many digits as tell them apart
    row = name_rows(spec.data.index[[curvature.row]])
    return (
        f"Allowing for the curve moves the fitted {units.theta} of {units.left.text} most in {row}, "
        f"from {start} to {end}{spec.scale.unit}."
    )
