"""Fitted values and spreads at stated covariates, in the user's units."""

from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.contrasts import Contrast
from dispersion_toolkit.inference.intervals import Interval
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.report import effects
from dispersion_toolkit.report.analysis import Answers
from dispersion_toolkit.report.parts import Finding, Table, joined, plotted
from dispersion_toolkit.report.wording import percent, with_limits
from replication.dispersion.families.special import bessel_ratio

MOST_LISTED = 8  # more values than this go into a table


def fitted_values(answers: Answers, maximum: Maximum, settings: list[dict[str, Any]], name: str) -> Finding:
    """For a link on whose scale a change means little."""
    side = maximum.spec.position
    units = answers.units
    said = [f"That is with {side.columns.as_text(held)}."] if (held := effects.held(side, settings[0])) else []
    etas = {}
    for setting in settings:
        contrast = effects.predictor_at(maximum, side, setting)
        if effects.lacks_direction(maximum, setting) or _is_any_angle(answers, contrast):
            said.append(f"{'At' if setting else 'Over'} {contrast.name} the angles have no clear direction.")
        else:
            etas[contrast.name] = answers.interval(contrast)
    rows = {where: units.value(eta) for where, eta in etas.items()}
    if any(row.lower > row.upper for row in rows.values()):
        said.append("An interval runs upward from its first limit, and may pass the end of the scale.")
    ascending = sorted(etas, key=lambda where: etas[where].estimate)
    return joined([_listed(answers, units.quantity, units.unit, rows, ascending, name), *map(Finding, said)])


def _is_any_angle(answers: Answers, contrast: Contrast) -> bool:
    interval = answers.interval(contrast)
    return answers.spec.scale.family.circular and not np.isfinite([interval.lower, interval.upper]).any()


def spreads(answers: Answers) -> Finding:
    """Those of a precision that varies, or a normal fit's residual standard deviation."""
    maximum, spec, units = answers.maximum, answers.spec, answers.units
    response = units.response + (f" at {spec.weighting.weights} = 1" if spec.weighting.weights else "")
    if spec.log_phi is None:
        if spec.regression.family.name != "normal":
            return Finding("")
        residual_df = len(spec.data) - len(maximum.beta)
        sd = np.sqrt(maximum.deviance / residual_df)
        return Finding(f"The residual standard deviation of {response} is {sd:.4g}, on {residual_df:,} df.")

    rows = {}
    for setting in effects.spread_settings(spec.log_phi):
        contrast = effects.predictor_at(maximum, spec.log_phi, setting)
        log_phi = answers.interval(contrast)
        # Uniform angles have no direction either, so the test of one parameter rejects them too readily.
        if any(group.items() <= setting.items() for group in maximum.directionless):
            log_phi = log_phi._replace(lower=-np.inf)
        rows[contrast.name] = units.spread(log_phi)
    ascending = sorted(rows, key=lambda where: rows[where].estimate)
    listed = _listed(answers, f"{units.spread_name} of {response}", "", rows, ascending, "spreads")
    return joined([listed, Finding(_reading_of_spreads(answers, [row.estimate for row in rows.values()]))])


def _reading_of_spreads(answers: Answers, estimates: list[float]) -> str:
    if answers.units.spread_name == "precision":
        return "The larger the precision, the closer the responses lie to the fit."
    if answers.units.spread_name != "concentration":
        return "Maximum likelihood puts these a little low, and the intervals allow for that."
    radians = np.sqrt(-2 * np.log(bessel_ratio(np.array(estimates))))
    sds = answers.units.arc(radians)
    return (
        "A concentration of 0 means no preferred direction. The circular standard deviations range from "
        f"{sds.min():.3g} to {sds.max():.3g}{answers.units.unit}."
    )


def _listed(
    answers: Answers, quantity: str, unit: str, rows: dict[str, Interval], ascending: list[str], name: str
) -> Finding:
    """All of a few values. Of many, the lowest and the highest, and a table."""

    def clause(where: str) -> str:
        return with_limits(rows[where], answers.level, unit) + ("" if where == effects.EVERYWHERE else f" at {where}")

    if len(rows) <= MOST_LISTED:
        return Finding(f"The {quantity} is {'; '.join(map(clause, rows))}." if rows else "")
    table = Table(name, pd.DataFrame([row.limits for row in rows.values()], list(rows)))
    caption = f"The {quantity}, with its {percent(answers.level)} interval."
    text = f"Over {len(rows)} settings, the {quantity} ranges from {clause(ascending[0])} to {clause(ascending[-1])}."
    return Finding(text, [caption, table, *plotted(table, quantity, null=None)])
