"""What follows from a design and true values, with no data: the power expansion, and simulated studies."""

from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.nulls import null_point, require_identified
from dispersion_toolkit.inputs.specification import Specification, require_rows
from replication.arrays import Array
from replication.errors import number, significance
from replication.expansions import LocalPower
from replication.expansions.power import expand
from replication.simulation.experiment import Experiment
from replication.statistics.hypotheses import Hypothesis


def local_power(spec: Specification, hypothesis: Hypothesis, beta: Array, phi: float, level: float) -> LocalPower:
    likelihood = hypothesis.likelihood
    likelihood.precision.require_one_phi(
        "the paper's expansions do not apply: they are for continuous responses only, with one precision. For counts, "
        "find the power with Model.simulate."
    )
    phi = number("phi", phi, 0)
    at_null = likelihood.constraints.impose(beta)
    spec.theta(beta, "At the true values")
    spec.theta(at_null, f"With {hypothesis.text} and the other coefficients at their true values,")
    require_identified(hypothesis, likelihood.to_working(at_null[:, None]), spec.names)
    return expand(spec.regression, hypothesis, beta, phi, significance(level))


def make_experiment(spec: Specification, hypothesis: Hypothesis, beta: Array, phi: float, seed: int) -> Experiment:
    """Responses drawn at the true values, and fitted by climbing from them."""
    require_rows(spec.regression, to_fit=True)
    phi = spec.regression.precision.for_drawing(phi)
    theta = spec.theta(beta, "At the true values")
    start = null_point(hypothesis, beta)
    require_identified(hypothesis, start, spec.names)
    return Experiment(hypothesis, theta, phi, start, seed)


def describe(spec: Specification, experiment: Experiment, beta: Array, null: Any) -> dict[str, Any]:
    """What tells a saved study from any other."""
    right_side = spec.formula.right.expression
    constraints = experiment.hypothesis.likelihood.constraints
    tested: dict[str, Any] = {}
    if isinstance(null, str):
        tested = {"matrix": constraints.matrix.tolist(), "values": constraints.values.tolist()}
    elif null is not None:
        tested = {spec.names[j]: value for j, value in spec.coefficients.values("null", null).items()}
    return {
        "predictor": right_side.label(right_side.tree),
        "covariates": spec.regression.fingerprint(),
        "rows": len(spec.data),
        "family": spec.regression.family.name,
        "link": spec.regression.kernel.link.name,
        "coef": dict(zip(spec.names, beta.tolist(), strict=True)),
        "phi": experiment.phi,
        "null": tested,
        "phi0": experiment.hypothesis.phi0,
        "seed": experiment.seed,
    }


def draw_again(spec: Specification, experiment: Experiment, replication: int) -> pd.DataFrame:
    """One replication's data. The response takes the formula's name for it, or `y`."""
    block, column = divmod(replication, experiment.block_size)
    table = spec.data[list(dict.fromkeys(spec.position.covariates + spec.weighting.columns))].copy()
    left = spec.formula.left
    name = left.label(left.tree) if left else "y"
    while name in table:
        name += "_"
    table[name] = spec.scale.outward(experiment.draw(block)[:, column])
    if spec.weighting.trials:
        table[name] = np.round(table[name] * spec.weighting.trial_counts(spec.data), 9)
    return table
