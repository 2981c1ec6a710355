"""Section 7's statements about its simulation, and the rule by which each is judged.

A test's *distortion* is the distance of its rate, or moment, from the nominal value. A statement implies some
comparisons of distortions. A comparison's *margin* is its difference in standard errors, and is positive if it
favours the statement. docs/verdicts.md gives the rule, and notebook 06 applies it.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from replication.paper.claims import EXCHANGE, MISMATCH, Claims
from replication.paper.grid import LEVELS, PAPER_REPLICATIONS, PAPER_ROWS
from replication.paper.layout import by_setting
from replication.paper.sources import published
from replication.paper.verdicts import NO_VERDICT, NOT_REPRODUCED, REPRODUCED, TOLERANCE

NOMINAL = {name: 100 * level for name, level in LEVELS.items()} | {"mean": 2, "variance": 4}
SCORE_AND_GRADIENT = ["score", "gradient"]
LR_AND_WALD = ["lr", "wald"]

SUPPORTED = "supported"
UNDECIDED = "undecided"
NOT_RUN = "not run"

GROWS_WITH_P = "LR and Wald grow more liberal with $p$"
IN_EVERY_CASE = "score and gradient are less distorted than LR and Wald in every case"
WALD_IS_WORST = "Wald is the most liberal"
FALLS_WITH_PHI = r"distortion falls as $\phi$ grows"
FOR_PHI = r"score and gradient are best for testing $\phi$"
OVERALL = "overall, score and gradient are best for testing coefficients"

# For each statement that the stated design contradicts: the finding that it belongs to, and what happens instead.
CONTRADICTED = {
    GROWS_WITH_P: (MISMATCH, r"LR does, but at $\phi = 1.5$ and 2.5 Wald's rate peaks and then falls"),
    IN_EVERY_CASE: (
        MISMATCH,
        r"Score is, but at $p = 8$, $\phi = 1.5$, the climb makes Wald less liberal than gradient",
    ),
    WALD_IS_WORST: (MISMATCH, r"For large $p$, LR is often more liberal"),
    FALLS_WITH_PHI: (MISMATCH, "LR's does, but for large $p$ the climb makes Wald's and score's rise"),
    FOR_PHI: (EXCHANGE, "Wald and score are best, and gradient is the most liberal of the four"),
}


def printed_results(judged: pd.DataFrame) -> pd.DataFrame:
    """The paper's own numbers, in the form of a run of ours.

    A printed rate has the binomial error of the paper's replications. A moment has the tolerance rule's `sd`.
    """
    is_rate = judged.index.isin(list(LEVELS), level="quantity")
    binomial_se = (judged.paper * (100 - judged.paper) / PAPER_REPLICATIONS) ** 0.5
    return pd.DataFrame({"ours": judged.paper, "se": binomial_se.where(is_rate, judged.sd)})


def distortions(results: pd.DataFrame) -> pd.DataFrame:
    """Each cell's `excess` over its nominal value, its `distortion` and its `se`, indexed by its setting.

    A cell of the paper that `results` lacks is left empty.
    """
    in_paper = published().index
    cells = by_setting(results.reindex(in_paper[in_paper.isin(list(PAPER_ROWS), level="table")]))
    cells["excess"] = cells.ours - cells.quantity.map(NOMINAL)
    cells["distortion"] = cells.excess.abs()
    cells["se"] += 1e-12  # a very short run may have none
    return cells.set_index(["table", "n", "p", "phi", "quantity", "test"])[["excess", "distortion", "se"]]


def _margins(cells: pd.DataFrame, by: str, better: Any, worse: Any) -> pd.Series:
    """By how many standard errors the cells at one value of `by` are less distorted than those at another."""
    low, high = cells.xs(better, level=by), cells.xs(worse, level=by)
    return (high.distortion - low.distortion) / np.hypot(high.se, low.se)


def less_distorted(cells: pd.DataFrame, better: Sequence[str], worse: Sequence[str]) -> pd.Series:
    """The margins of each `better` test over each `worse` one. The index level `test` names the pair."""
    pairs = {f"{low}, {high}": _margins(cells, "test", low, high) for low, high in product(better, worse)}
    return pd.concat(pairs, names=["test"])


def distortion_rises(cells: pd.DataFrame, by: str, values: Sequence[float]) -> pd.Series:
    """The margins of each of the `values` of a setting over every later one, for each test."""
    return pd.concat(_margins(cells, by, earlier, later) for earlier, later in combinations(values, 2))


def comparisons(cells: pd.DataFrame) -> dict[str, pd.Series]:
    """For each statement, in the paper's order, the margins of the comparisons that it implies."""
    table2, table3, table4, test_of_phi = (cells.xs(name) for name in PAPER_ROWS)
    lr_and_wald = table2[table2.index.isin(LR_AND_WALD, level="test")]
    median_case = (table2.excess / table2.se).groupby("test").median()
    mean_case = pd.concat({"all": pd.concat([table2, table3]).groupby("test").mean()})

    def score_and_gradient_lead(part: pd.DataFrame) -> pd.Series:
        return less_distorted(part, SCORE_AND_GRADIENT, LR_AND_WALD)

    return {
        "LR and Wald are liberal": lr_and_wald.excess / lr_and_wald.se,
        GROWS_WITH_P: distortion_rises(lr_and_wald, "p", [3, 4, 5, 6, 7, 8]),
        "score and gradient are also liberal in most cases": median_case[SCORE_AND_GRADIENT],
        IN_EVERY_CASE: score_and_gradient_lead(table2),
        "score is less liberal than the other three": less_distorted(table2, ["score"], ["lr", "wald", "gradient"]),
        WALD_IS_WORST: less_distorted(table2, ["lr", "score", "gradient"], ["wald"]),
        FALLS_WITH_PHI: distortion_rises(table2, "phi", [4, 2.5, 1.5]),
        "all rates approach the nominal level as $n$ grows": distortion_rises(
            table3, "n", [150, 100, 70, 50, 40, 30, 20]
        ),
        "score and gradient are best in Table 3": score_and_gradient_lead(table3),
        r"the score and gradient moments are closest to those of $\chi^2_2$": score_and_gradient_lead(table4),
        FOR_PHI: score_and_gradient_lead(test_of_phi),
        OVERALL: score_and_gradient_lead(mean_case),
    }


def clearly_against(margins: pd.Series) -> int:
    return int((margins < -TOLERANCE).sum())


def outcome(margins: pd.Series) -> str:
    """One clear comparison against a statement fails it. Support needs one for each test, or pair, that it names."""
    if not margins.count():
        return NOT_RUN
    if against := clearly_against(margins):
        return f"fails in {against} of {margins.count()}"
    return SUPPORTED if (margins > TOLERANCE).groupby("test").any().all() else UNDECIDED


def judge_statements(stated: Mapping[str, pd.Series], outcomes: pd.DataFrame, applies: bool = True) -> Claims:
    """The verdicts that the stated design's `comparisons` give. Each keeps its row of `outcomes` as further columns.

    If the rule `applies`, this fails unless just the statements in `CONTRADICTED` fail, and the rest are supported.
    """
    claims = Claims()
    for statement, margins in stated.items():
        holds, against = outcome(margins) == SUPPORTED, clearly_against(margins)
        if applies and not (against if statement in CONTRADICTED else holds):
            raise AssertionError(f"The verdict on '{statement}' has changed: {outcome(margins)}.")
        verdict = (REPRODUCED if holds else NOT_REPRODUCED) if applies else NO_VERDICT
        kind, instead = CONTRADICTED.get(statement, ("", ""))
        in_favour = (margins > TOLERANCE).sum()
        evidence = f"of {margins.count()} comparisons, {in_favour} clearly for and {against} against"
        further = {source.lower(): outcomes[source][statement] for source in outcomes.columns}
        claims.record("Section 7", statement, verdict, evidence, kind=kind, consequence=instead, **further)
    return claims
