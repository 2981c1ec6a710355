"""A test's verdict in words, under each analysis, with the size that matters most and then its table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispersion_toolkit.inference.testing import ROUGH_LR, TestResult, quoted
from dispersion_toolkit.report.analysis import Analysis, Results, verdict
from dispersion_toolkit.report.parts import Part, p_clause
from replication.results import usable_bootstrap

_NO_WALD = "Wald and gradient do not exist: both are built on the estimate, which is infinite on the link's scale."


class Finding(NamedTuple):
    text: str
    details: Sequence[Part] = ()
    tests: Sequence[str] = ()  # the kinds of p-value that it quotes
    minor: bool = True


class Wording(NamedTuple):
    """What to say if a test rejects, and if it does not."""

    yes: str
    no: str

    @classmethod
    def of_evidence(cls, subject: str) -> "Wording":
        return cls(f"there is evidence of {subject}", f"there is no clear evidence of {subject}")

    @classmethod
    def of_hypothesis(cls, result: TestResult) -> "Wording":
        subject = f"the hypothesis {result.hypothesis}"
        return cls(f"{subject} is rejected", f"{subject} is not rejected")


def judge(
    analysis: Analysis, results: Results, wording: Wording, size: str = "", table: Sequence[Part] = ()
) -> Finding:
    """The `size` is left to the `table` where the analyses disagree."""
    outcome = verdict(results)
    if outcome == "depends":
        text = _disagreement(analysis, results, wording)
    else:
        answer = wording.yes if outcome == "clear" else wording.no
        text = sentences(f"{answer} ({p_values(analysis, results)}).", size)
    details = [*table, *_caveats(results[analysis.stated])]
    tests = [quoted(result).kind for result in results.values()]
    return Finding(text[0].upper() + text[1:], details, tests, minor=outcome == "none")


def sentences(*each: str) -> str:
    """Those that are not empty, as one paragraph."""
    return " ".join(filter(None, each))


def p_values(analysis: Analysis, results: Results) -> str:
    stated, *second = map(_p_value, results.values())
    return f"{stated}, and {second[0]} in the {analysis.check.title} analysis" if second else stated


def _p_value(result: TestResult) -> str:
    quote = quoted(result)
    return "rough " * (quote.kind == ROUGH_LR) + p_clause(quote.p, quote.at_floor)


def _disagreement(analysis: Analysis, results: Results, wording: Wording) -> str:
    check = analysis.check
    stated, second = results.values()
    answer = wording.yes if quoted(second).rejects else wording.no
    return sentences(
        f"whether {wording.yes} depends on assuming {check.assumption}: {_p_value(stated)} in your model,",
        f"but {_p_value(second)} in the {check.title} analysis, where {check.evidence}.",
        check.advice(f", by which {answer}"),
    )


def _caveats(result: TestResult) -> list[str]:
    """On separated data, and on a bootstrap that would give the other verdict."""
    caveats = []
    lr, wald, score, _ = result.statistic
    if np.isnan(wald):
        score_text = "is undefined" if np.isnan(score) else f"{score:.2f}"
        statistics = f"LR is {lr:.2f}, and the score test {score_text}."
        caveats.append(f"The data are separated, as when a group has no events. {statistics} {_NO_WALD}")
    bootstrap = usable_bootstrap(result)
    rejects = quoted(result).rejects
    if bootstrap is not None and (bootstrap["lr"] <= result.level) != rejects:
        caveats.append(f"That is borderline: the bootstrap has {p_clause(bootstrap['lr'])}, on the level's other side.")
    return caveats
