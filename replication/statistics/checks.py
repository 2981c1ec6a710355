"""Whether a hypothesis can be tested. Where it cannot, an error names the cause."""

from replication.arrays import Array
from replication.dispersion.model import unidentified
from replication.errors import ConvergenceError, warn
from replication.fitting.estimate import Status
from replication.fitting.maximum import Maximum
from replication.fitting.search import Search, feasible_point
from replication.statistics.hypotheses import Comparison, Hypothesis, compare


def start_under_null(hypothesis: Hypothesis, beta: Array) -> Array:
    """A working point near `beta` that satisfies the hypothesis and keeps theta in range."""
    likelihood = hypothesis.likelihood
    nearest = likelihood.restrict(likelihood.to_working(beta[:, None]))
    point = feasible_point(likelihood, nearest, likelihood.free)
    if point is None:
        raise ValueError(
            f"Under the null {hypothesis.text}, theta is undefined or leaves {likelihood.kernel.range_text}."
        )
    return point


def require_identified(hypothesis: Hypothesis, gamma: Array, names: list[str]) -> None:
    if hypothesis.start is not None and (cause := unidentified(hypothesis.likelihood, gamma, names)):
        raise ValueError(
            f"A parameter cannot be identified under the null {hypothesis.text}: {cause}. "
            "The chi-square theory of the four tests does not apply there."
        )


def checked_comparison(maximum: Maximum, hypothesis: Hypothesis, climb: Search) -> Comparison:
    """`compare`, with an error that names the cause if a fit fails."""
    comparison = compare(maximum, hypothesis, climb)
    if comparison.restricted.status[0] == Status.UNDEFINED:
        start_under_null(hypothesis, maximum.beta)  # which says so if the null is out of range
    require_identified(hypothesis, comparison.restricted.gamma, maximum.model.names)

    under_null = f"The fit under the null {hypothesis.text}"
    for which, estimate in ((under_null, comparison.restricted), ("The climb from the null", comparison.full)):
        if not estimate.converged[0]:
            raise maximum.failure(which, hypothesis.likelihood, estimate)
    if comparison.status[0] != Status.CONVERGED:
        raise ConvergenceError(f"{under_null} has a singular information matrix, so a statistic is undefined.")
    if (maximum.estimate.loss - comparison.full.loss)[0] * maximum.estimate.phi[0] > 1e-6:
        warn("The climb from the null found a higher maximum than the fit's own. The tests use the higher one.")
    return comparison
