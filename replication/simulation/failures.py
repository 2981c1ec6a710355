"""What to tell the user of a study in which many fits failed, or many corrections could not be made."""

import numpy as np

from replication.fitting.estimate import REASONS, Status
from replication.fitting.search import Search
from replication.simulation.experiment import Experiment
from replication.simulation.study import Study
from replication.statistics import TEST_NAMES

NOTABLE_SHARE = 0.01
SEARCHED_AGAIN = 20  # failed samples, to learn whether the climb or the sample was at fault
LEVEL = 0.05  # at which the message gives each test's range

REMEDIES = {
    REASONS[Status.UNDEFINED]: "Other starting values, or a link that keeps theta in range, may mend that.",
    REASONS[Status.SINGULAR]: "More rows, fewer coefficients or another link may mend that.",
    REASONS[Status.UNBOUNDED]: "More rows, a higher precision or another link may mend that.",
    REASONS[Status.STALLED]: "More rows, or a link that keeps theta in range, may mend that.",
    REASONS[Status.SLOW]: "More rows, or another form of the predictor, may mend that.",
    REASONS[Status.NO_PRECISION]: "More rows or a higher precision may mend that.",
}


def many_failed(study: Study) -> bool:
    return study.failures > NOTABLE_SHARE * study.replications


def about_failures(study: Study, cause: str) -> str:
    """Their share, their cause, and how far they could move the rates."""
    share = study.failures / study.replications
    opening = f"{study.failures:,} of {study.replications:,} fits failed ({share:.1%}), and the rates leave them out."
    if study.statistics.empty:
        return f"{opening} {cause} So the study says nothing of any rate."
    rates = study.rejection_rate(LEVEL)
    counted = study.statistics.count() / study.replications
    least = (rates * counted).fillna(0)
    most = least + 1 - counted
    ranges = ", ".join(f"{least[test]:.3f} to {most[test]:.3f} for {_name(test)}" for test in rates.index)
    return f"{opening} {cause} If they are counted either way, the rate at the {LEVEL:.0%} level lies from {ranges}."


def _name(test: str) -> str:
    return TEST_NAMES.get(test, "corrected LR")


def commonest_cause(study: Study) -> str:
    """The reason that most of the failed fits gave, and what might mend it."""
    reason = study.failed.mode()[0]
    return f"The commonest cause is that {reason}. {REMEDIES[reason]}"


def cause_of_failed_climbs(study: Study, experiment: Experiment, search: Search) -> str:
    """A climb can run off although the likelihood has a maximum. So a few of the failed samples are searched."""
    y = np.column_stack([experiment.response(replication) for replication in study.failed.index[:SEARCHED_AGAIN]])
    tried = y.shape[1]
    fitted = int(np.sum(experiment.searched(y, search).status == Status.CONVERGED))
    if not fitted:
        return commonest_cause(study)
    astray = (
        f"Climbs from the true values missed a maximum that exists: a search fitted {fitted} of the first {tried} "
        'failed samples. Use simulate(fits="search").'
    )
    return astray if 2 * fitted > tried else f"{commonest_cause(study)} {astray}"


def about_missing_corrections(study: Study) -> str:
    """Empty unless a notable share of the fitted samples have no corrected LR."""
    if "corrected" not in study.statistics:
        return ""
    missing = study.statistics["corrected"].isna()
    if not missing.sum() > NOTABLE_SHARE * len(missing):
        return ""
    note = study.correction_notes[missing].mode()[0]
    return (
        f"The corrected LR is missing in {missing.mean():.1%} of the fitted samples, which its rate leaves out. {note}"
    )
