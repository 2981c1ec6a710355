"""What a report says of the check of the mean."""

import numpy as np

from dispersion_toolkit.inference.intervals import Interval
from dispersion_toolkit.report.analysis import Analysis
from dispersion_toolkit.report.curvature import Curvature
from dispersion_toolkit.report.parts import p_clause, rounded
from dispersion_toolkit.report.units import Units
from replication.errors import name_rows


def misfit_warning(analysis: Analysis) -> str:
    """What a report says first if the data refute the model's mean. Otherwise it is empty."""
    curvature = analysis.curvature
    if not (curvature and curvature.refutes_the_mean):
        return ""
    return (
        f"The model does not follow the data: they curve away from it ({_evidence(curvature)}). "
        f"{_size(curvature, analysis.stated.units)} "
        "The sizes below may mislead. Another link, a logarithm or a missing term may help. "
        "An odd row or an uneven spread can also set off this check, so look at the residuals."
    )


def curvature_note(analysis: Analysis) -> str:
    """For the section on the fit. It is empty if no check could be made."""
    curvature = analysis.curvature
    if curvature is None:
        return ""
    sign = "a clear sign" if curvature.refutes_the_mean else "no clear sign, at the 1% level,"
    return f"There is {sign} that the data curve away from the model ({_evidence(curvature)})."


def _evidence(curvature: Curvature) -> str:
    return f"{curvature.test} test of the squared predictor, {p_clause(curvature.p)}"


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
