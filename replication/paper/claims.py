"""Verdicts on the paper's formulas and sentences."""

from typing import Any

import numpy as np
import pandas as pd

from replication.paper.report import say
from replication.paper.verdicts import CORRECTED, REPRODUCED


class Claims:
    """The verdicts on formulas and sentences that a notebook collects as it checks them."""

    def __init__(self) -> None:
        self._records: list[dict[str, str]] = []

    @property
    def table(self) -> pd.DataFrame:
        columns = ["place", "printed", "verdict", "corrected", "evidence", "consequence"]
        return pd.DataFrame(self._records, columns=columns).fillna("")

    def record(self, place: str, printed: str, verdict: str, evidence: str, **more: str) -> None:
        self._records.append({"place": place, "printed": printed, "verdict": verdict, "evidence": evidence} | more)

    def confirm(self, place: str, printed: str, evidence: str, passes: Any) -> None:
        """Assert that the paper's form passes a check."""
        if not np.all(passes):
            raise AssertionError(f"{place}: {printed} fails its check ({evidence}).")
        self.record(place, printed, REPRODUCED, evidence)
        say(f"**Reproduced.** {place}: {printed}.")

    def correct(self, place: str, forms: tuple[str, str], evidence: str, passes: Any, consequence: str = "No") -> None:
        """Assert that the printed form fails a check that the corrected form passes. Both pairs are in that order."""
        if (found := [bool(np.all(each)) for each in passes]) != [False, True]:
            raise AssertionError(f"{place}: the printed and corrected forms give {found}, not [False, True].")
        self.record(place, forms[0], CORRECTED, evidence, corrected=forms[1], consequence=consequence)
        say(f"**Corrected.** {place}. Printed, and fails: {forms[0]}. Corrected, and passes: {forms[1]}.")
