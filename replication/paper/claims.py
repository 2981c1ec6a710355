"""Verdicts on the paper's formulas and sentences."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from replication.paper.verdicts import CORRECTED, REPRODUCED
from replication.suite.display import show_markdown
from replication.suite.typesetting import typeset

# What sort of finding a claim is, if it does not simply hold as printed.
MISPRINT = "misprint"  # someone who programs from the page gets a wrong number
SLIP = "slip"  # notation, a convention or a loose remark; the result is right, so it counts as reproduced
MISMATCH = "Table 2's mismatch"  # not contradicted by the printed table, but by the stated design
EXCHANGE = "the exchanged rates"

_COLUMNS = ["place", "printed", "verdict", "corrected", "evidence", "consequence", "kind"]


class Claims:
    """The verdicts on formulas and sentences that a notebook collects as it checks them."""

    def __init__(self) -> None:
        self._records: list[dict[str, str]] = []

    @property
    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(self._records)
        further = table.columns.difference(_COLUMNS, sort=False)
        return table.reindex(columns=[*_COLUMNS, *further], fill_value="").fillna("")

    def record(self, place: str, printed: str, verdict: str, evidence: str, **more: str) -> None:
        self._records.append({"place": place, "printed": printed, "verdict": verdict, "evidence": evidence} | more)

    def confirm(self, place: str, printed: str, evidence: str, passes: Any, control: Any) -> None:
        """Assert that the paper's form passes a check, and that the `control`, a false case, fails it."""
        if not (np.size(passes) and np.all(passes)):
            raise AssertionError(f"{place}: {printed} fails its check ({evidence}).")
        if np.all(control):
            raise AssertionError(f"{place}: the check of {printed} passes a false case too.")
        self.record(place, printed, REPRODUCED, evidence)

    def remark(self, place: str, printed: str, remark: str, evidence: str, passes: Any, control: Any) -> None:
        """As `confirm`, for a form that passes when it is read as `remark` says."""
        self.confirm(place, printed, evidence, passes, control)
        self._records[-1] |= {"kind": SLIP, "corrected": remark}

    def misprint(
        self, place: str, printed: Any, right: Any, check: tuple[str, Any], consequence: str, at: Any = None
    ) -> None:
        """Show a printed form beside the right one, and assert that only the right one gives the check's value.

        A form is a sympy expression, which is evaluated `at` some values, or a pair of words and a value. `check`
        names a route that uses neither form, and gives its value. Several values may stand in a list. The
        `consequence` says in one clause what the misprint changes.
        """
        (printed_text, printed_value), (right_text, right_value) = (_read(form, at) for form in (printed, right))
        evidence, wanted = check
        agree = [np.allclose(value, wanted, rtol=1e-3, atol=1e-9) for value in (printed_value, right_value)]
        if agree != [False, True]:
            raise AssertionError(f"{place}: the forms give {printed_value} and {right_value}, and the check {wanted}.")
        self.record(place, printed_text, CORRECTED, evidence, corrected=right_text, consequence=consequence)
        self._records[-1]["kind"] = MISPRINT
        rows = [
            ("Printed", printed_text, _numbers(printed_value)),
            ("Right", right_text, _numbers(right_value)),
            ("Check", evidence, _numbers(wanted)),
            ("Consequence", consequence, ""),
        ]
        show_markdown(pd.DataFrame(rows, columns=["", place, "Value"]))

    def show(self) -> None:
        """One small table of the verdicts. What simply holds at one place shares a row."""
        table = self.table
        plain = table[(table.kind == "") & (table.verdict == REPRODUCED)]
        rows = [(place, "; ".join(part.printed), "Holds") for place, part in plain.groupby("place", sort=False)]
        rows += [
            (each.place, each.corrected, "Holds, with this note") for each in table[table.kind == SLIP].itertuples()
        ]
        if len(misprints := table.place[table.kind == MISPRINT]):
            places = misprints.str.partition(", ")
            rows += [(place, "; ".join(part[2]), "**Misprinted**") for place, part in places.groupby(0, sort=False)]
        show_markdown(pd.DataFrame(rows, columns=["Place", "What", "Verdict"]))


def _read(form: Any, at: Mapping[Any, Any] | None) -> tuple[str, Any]:
    """A form's text and its value."""
    if isinstance(form, tuple):
        return form
    formulas = form if isinstance(form, list) else [form]
    text = ", ".join(f"${typeset(formula)}$" for formula in formulas)
    return text, [float(formula.subs(at)) for formula in formulas]


def _numbers(values: Any) -> str:
    return ", ".join(f"{round(value, 9) + 0.0:.4g}" for value in np.atleast_1d(values))
