"""The fixed rule that gives each published number its verdict, and the checks that hold the verdicts in place.

docs/verdicts.md explains both.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from replication.paper.sources import DATA, KEY, published

REPRODUCED = "reproduced"
CORRECTED = "reproduced after a correction"
NOT_REPRODUCED = "not reproduced"
NO_VERDICT = "no verdict"
VERDICTS = [REPRODUCED, CORRECTED, NOT_REPRODUCED, NO_VERDICT]

TOLERANCE = 4  # standard deviations
LEAST_DRAWS = 20
LEAST_REPLICATIONS = 100_000
DRIFT = 5  # standard errors between two runs of ours
BORDERLINE = (2, 8)  # a number this many standard deviations off may change its verdict with the seed

SHOWN = 8  # rows of the table in the message of a failed check

EXCHANGED = {"wald": "gradient", "gradient": "wald"}
CORRECTION = "the printed Wald and gradient rates are exchanged"
RECORDED = DATA / "recorded.csv"


def meets_rule(draws: int, replications: int) -> bool:
    return draws >= LEAST_DRAWS and replications >= LEAST_REPLICATIONS


def judge_exact(ours: dict[tuple[str, ...], float]) -> pd.DataFrame:
    """A computed number is reproduced if it rounds to the printed one."""
    table = published().loc[list(ours)].assign(ours=list(ours.values()))
    half_digit = 0.5 * 10.0 ** -table["printed"].str.partition(".")[2].str.len()
    return table.assign(verdict=np.where((table.ours - table.paper).abs() <= half_digit, REPRODUCED, NOT_REPRODUCED))


def judge_simulated(ours: pd.DataFrame, applies: bool = True) -> pd.DataFrame:
    """The verdicts on those rows of `ours` that the paper prints. `z` is the gap in standard deviations."""
    paper = published()
    table = paper[["printed", "paper"]].join(ours, how="inner")
    meant = [(*key[:3], EXCHANGED.get(key[3], key[3])) if key[0] == "Test of phi" else key for key in table.index]
    as_printed, corrected = ((value - table.ours) / table.sd for value in (table.paper, paper.paper[meant].to_numpy()))
    within = [as_printed.abs() <= TOLERANCE, corrected.abs() <= TOLERANCE]
    verdict = np.select(within, [REPRODUCED, CORRECTED], NOT_REPRODUCED) if applies else np.full(len(table), NO_VERDICT)
    return table.assign(z=as_printed, verdict=verdict, correction=np.where(verdict == CORRECTED, CORRECTION, ""))


def check_against_record(judged: pd.DataFrame) -> None:
    """Fail unless a full run agrees with the recorded one, which had another seed."""
    recorded = pd.read_csv(RECORDED).set_index(KEY).loc[judged.index]
    again = judge_simulated(recorded[["ours", "se", "sd"]]).loc[judged.index]
    gap = (judged.ours - recorded.ours) / np.hypot(judged.se, recorded.se)
    firm = ~again.z.abs().between(*BORDERLINE)
    faults = {
        "the published value no longer gets its recorded verdict": again.verdict != recorded.verdict,
        f"our value has drifted over {DRIFT} standard errors from the recorded one": ~(gap.abs() <= DRIFT),
        "a verdict that is not borderline has changed": (judged.verdict != recorded.verdict) & firm,
    }
    at_fault = pd.DataFrame(faults).any(axis=1)
    if not at_fault.any():
        return
    counts = [f"In {where.sum()} of {len(where)} numbers, {fault}." for fault, where in faults.items() if where.any()]
    changes = pd.DataFrame({"recorded": recorded.ours, "now": judged.ours, "paper": judged.paper, "gap (se)": gap})
    largest = changes[at_fault].sort_values("gap (se)", key=abs, ascending=False).head(SHOWN)
    lines = [_about_failed_fits(judged, recorded), *counts, "The largest changes:", _as_text(largest, 2)]
    raise AssertionError("\n".join(lines))


def _about_failed_fits(judged: pd.DataFrame, recorded: pd.DataFrame) -> str:
    now, then = (run.groupby(["table", "row"])[["failures", "replications"]].first() for run in (judged, recorded))
    share, usual = (run.failures / run.replications for run in (now, then))
    totals = (
        f"{now.failures.sum():,} of {now.replications.sum():,} fits failed, "
        f"and in the recorded run {then.failures.sum():,} of {then.replications.sum():,}."
    )
    if (share <= 2 * usual + 0.001).all():  # failures cluster on a few draws of the covariates, so their count varies
        return f"No more fits failed than usual: {totals}"
    worst = (share - usual).idxmax()
    return (
        f"More fits failed than usual, so look at the fitter first: {totals} "
        f"In {', '.join(worst)} the share rose from {usual[worst]:.1%} to {share[worst]:.1%}."
    )


def check_exact(judged: pd.DataFrame) -> None:
    """Fail unless every computed number rounds to the printed one."""
    missed = judged[judged.verdict != REPRODUCED]
    if len(missed):
        changes = pd.DataFrame({"now": missed.ours, "paper": missed.printed, "gap": missed.ours - missed.paper})
        largest = changes.sort_values("gap", key=abs, ascending=False).head(SHOWN)
        counts = f"No fit failed, but in {len(missed)} of {len(judged)} numbers ours does not round to the paper's."
        raise AssertionError(f"{counts}\nThe largest gaps:\n{_as_text(largest, 4)}")


def _as_text(table: pd.DataFrame, decimals: int) -> str:
    return table.reset_index().to_string(index=False, float_format=f"{{:.{decimals}f}}".format)


def tally(judged: pd.DataFrame, by: str) -> pd.DataFrame:
    """How many verdicts of each kind, for each group and in all."""
    flat = judged.reset_index()
    counts = pd.crosstab(flat[by], flat["verdict"]).loc[flat[by].unique()]
    counts = counts.reindex(columns=VERDICTS if NO_VERDICT in counts else VERDICTS[:3], fill_value=0)
    counts.loc["All"] = counts.sum()
    return counts.assign(total=counts.sum(axis=1)).rename_axis(index=None, columns=None)


def saved_tally(results: Path) -> str:
    """The counts of the verdicts that a run has saved in a folder, as text; empty if it saved none."""
    judged = [pd.read_csv(path) for path in sorted(results.glob("verdicts_*.csv"), reverse=True)]
    return tally(pd.concat(judged), "table").to_string() if judged else ""
