"""Readings of Section 7 that keep its design and change where the fits start. None explains Table 2."""

from functools import partial

import numpy as np

from replication.arrays import Array
from replication.fitting.estimate import Status
from replication.fitting.newton import maximise
from replication.fitting.search import best
from replication.paper.grid import Draw
from replication.statistics.four_tests import coefficient_statistics, outcome


def other_starting_values(draw: Draw) -> dict[str, Array]:
    """The statistics of the converged replications, for three ways of starting the two fits."""
    experiment = draw.experiment()
    likelihood = experiment.hypothesis.likelihood
    assert experiment.start is not None
    y = draw.responses()
    truth = np.tile(experiment.start, y.shape[1])
    climb = partial(maximise, likelihood, y)

    null_from_truth = climb(truth, likelihood.free)
    null_from_zero = climb(0 * truth, likelihood.free)
    null_best = best([null_from_truth, null_from_zero])
    full_from_truth = climb(truth, likelihood.p)
    full_from_zero = climb(0 * truth, likelihood.p)
    onward = [climb(null.gamma, likelihood.p) for null in (null_from_truth, null_best)]
    pairs = {
        "Both from the truth": (null_from_truth, full_from_truth),
        "Both from zero": (null_from_zero, full_from_zero),
        "Best of these starts": (null_best, best([full_from_truth, full_from_zero, *onward])),
    }
    found = {}
    for name, fits in pairs.items():
        statistics = coefficient_statistics(likelihood, y, *fits)
        found[name] = statistics[:, outcome(statistics, *fits) == Status.CONVERGED]
    return found
