"""What to tell the user of a study in which many fits failed, or many corrections could not be made."""

from dataclasses import replace

import numpy as np
import pandas as pd

from replication.arrays import Array
from replication.dispersion.likelihood import Likelihood
from replication.fitting.estimate import REASONS, Status
from replication.simulation.bootstrap import pvalue, reaches
from replication.simulation.experiment import Experiment
from replication.simulation.study import Study, about_missing_pvalues, about_too_few_samples
from replication.statistics import TEST_NAMES

NOTABLE_SHARE = 0.01
SEARCHED_AGAIN = 20  # failed samples, to learn whether the climb or the sample was at fault
LEVEL = 0.05  # at which the message gives each test's range

REMEDIES = {
    Status.UNDEFINED: "Other starting values, or a link that keeps theta in range, may mend that.",
    Status.SINGULAR: "More rows, fewer coefficients or another link may mend that.",
    Status.UNBOUNDED: "More rows, or fewer coefficients, may mend that.",
    Status.STALLED: "More rows, or a link that keeps theta in range, may mend that.",
    Status.SLOW: "More rows, or another form of the predictor, may mend that.",
    Status.NO_PRECISION: "More rows or a higher precision may mend that.",
}
AT_THE_EDGE = (
    "the likelihood is highest at the edge of theta's range, or too near it to be fitted. "
    "A link that keeps theta in range (the logit for a proportion, the log for a positive mean) may mend that."
)
ROUNDED = (
    "a response was drawn so near the edge of its range that it was rounded onto it. A higher precision may mend that."
)


def many_failed(study: Study) -> bool:
    return study.failures > NOTABLE_SHARE * study.replications


def about_failures(study: Study, cause: str) -> str:
    """Their share, their cause, and how far they could move the rates."""
    share = study.failures / study.replications
    opening = f"{study.failures:,} of {study.replications:,} fits failed ({share:.1%}), and the rates leave them out."
    if study.statistics.empty:
        return f"{opening} {cause} So the study says nothing of any rate."
    rates = study._rate(LEVEL)
    counted = study.statistics.count() / study.replications
    least = (rates * counted).fillna(0)
    most = least + 1 - counted
    ranges = ", ".join(f"{least[test]:.3f} to {most[test]:.3f} for {_name(test)}" for test in rates.index)
    return f"{opening} {cause} If they are counted either way, the rate at the {LEVEL:.0%} level lies from {ranges}."


def about_bootstrap(study: Study, observed: pd.Series, cause: str) -> str:
    """Which samples one response's p-values leave out, why, and how far they could move them. Empty if none."""
    counted = study.statistics.count()[observed.notna()]
    reached = reaches(study.statistics, observed).sum()
    left_out = study.replications - counted
    if not left_out.any():
        return ""
    said = [f"{study.failures:,} of {study.replications:,} bootstrap fits failed. {cause}"] if study.failures else []
    if lacking := [f"{_name(test)} in {n:,}" for test, n in (left_out - study.failures).items() if n]:
        said.append(
            f"Some of the {study.replications:,} bootstrap samples have a maximum at the edge of theta's range, "
            f"where a statistic may have no limit: {', '.join(lacking)}."
        )
    least, most = (pvalue(reached + more, study.replications) for more in (0, left_out))
    ranges = ", ".join(
        f"{least[test]:.3g} to {most[test]:.3g} for {_name(test)}" for test in left_out.index[left_out > 0]
    )
    whole = "" if study.failures else " LR's counts every sample."
    return f"{' '.join(said)} The p-values leave those out. Counted either way, they lie from {ranges}.{whole}"


def _name(test: str) -> str:
    return (TEST_NAMES | {"corrected": "corrected LR"}).get(test, test)


def reported_cause(study: Study) -> str:
    """For a study without its model. What a fit reports need not be the cause, so this offers no remedy."""
    return (
        f"The commonest report was that {study.failed.mode()[0]}. "
        "To have the cause looked into, repeat the study's simulate call."
    )


@np.errstate(all="ignore")
def examined_cause(study: Study, experiment: Experiment, inside: Array | None = None) -> str:
    """The cause, and what might mend it. A few failed samples are searched, as a climb can miss a maximum.

    `inside` is a working point at which theta is in range, for an experiment that has no start.
    """
    hypothesis = experiment.hypothesis
    y = np.column_stack([experiment.response(replication) for replication in study.failed.index[:SEARCHED_AGAIN]])
    fits = hypothesis.search(y, climb=experiment.search)
    status = replace(experiment, corrected=False, own_tests={}).outcomes(y, fits).status
    fitted = status == Status.CONVERGED

    causes = np.array([f"{REASONS[Status(code)]}. {REMEDIES[code]}" if code else "" for code in status], object)
    causes[fits.at_the_edge(hypothesis.likelihood, y)] = AT_THE_EDGE
    causes[_without_likelihood(hypothesis.likelihood, y, experiment.start if inside is None else inside)] = ROUNDED

    sentences = []
    if fitted.mean() <= 0.5 or not experiment.climbs:
        sentences += [f"The commonest cause is that {cause}" for cause in pd.Series(causes[~fitted]).mode()[:1]]
    if fitted.any() and experiment.climbs:
        sentences.append(
            f"Climbs from the true values missed a maximum that exists: a search fitted {fitted.sum()} of the first "
            f'{len(fitted)} failed samples. Use simulate(fits="search").'
        )
    return " ".join(sentences)


def _without_likelihood(likelihood: Likelihood, y: Array, inside: Array | None) -> Array:
    """Which samples have no likelihood even where theta is in range, such as a gamma draw that was rounded to 0."""
    assert inside is not None
    at_start = likelihood.derivatives(likelihood.prepare(y), np.tile(inside, y.shape[1]), 0)
    return ~np.isfinite(at_start.loss)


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


def about_missing_answers(study: Study) -> list[str]:
    """Where a test gave no answer for samples that were fitted."""
    too_few = about_too_few_samples(study, LEVEL) if study._bootstrap + 1 >= 1 / LEVEL else ""
    return list(filter(None, [about_missing_corrections(study), *about_missing_pvalues(study), too_few]))
