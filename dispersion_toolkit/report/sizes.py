"""One table of effects, measured under each analysis. A finding's size is one of its rows."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.intervals import Interval
from dispersion_toolkit.inference.tables import contrast_table, holm
from dispersion_toolkit.inference.testing import bootstrap_critical_value, quoted
from dispersion_toolkit.report.analysis import Answers, Results
from dispersion_toolkit.report.effects import Row
from dispersion_toolkit.report.parts import Part, Table, p_text, percent, with_limits
from dispersion_toolkit.report.units import Units


class Sizes:
    """The same rows under each analysis, the user's first. A row that one of them lacks is left out, with a note."""

    def __init__(self, analyses: Iterable[Answers], rows: Callable[[Answers], list[Row]]) -> None:
        every = {answers: rows(answers) for answers in analyses}
        lacking = {place: row.lack for own in every.values() for place, row in enumerate(own) if row.lack}
        self.notes = list(lacking.values())
        self.each = {key: [row for j, row in enumerate(own) if j not in lacking] for key, own in every.items()}
        self.stated, self.rows = next(iter(self.each.items()))
        self.level = self.stated.request.level
        self.results: Results = {}  # of the test, if it asks what the rows ask

    def _interval(self, answers: Answers, place: int) -> Interval:
        """In the user's units. Where it would contradict a bootstrap p-value, it takes that test's critical value."""
        row, result = self.each[answers][place], self.results.get(answers)
        interval = answers.interval(row.contrast)
        if result and result.df == 1 and row.kind != "value" and (quote := quoted(result)).kind == "bootstrap LR":
            agrees = (interval.lower > 0 or interval.upper < 0) == (quote.p <= self.level)
            interval = interval if agrees else row.contrast.interval(1 - self.level, bootstrap_critical_value(result))
        self.notes += interval.doubts if np.isnan([interval.lower, interval.upper]).any() else []
        interval = interval._replace(lower=-np.inf) if row.uniform else interval
        return Units(row.contrast.maximum.spec).convert(row.kind, interval)

    def sentence(self, found: bool = True) -> str:
        """The clearest row if an effect was `found`, or else the one that could be largest. Of values, the extremes."""
        if not self.rows:
            return ""
        kind, units, count = self.rows[0].kind, Units(self.rows[0].contrast.maximum.spec), len(self.rows)
        if kind in ("value", "spread") and count > 1:
            estimates = [row.contrast.estimate for row in self.rows]
            places = sorted({int(np.argmin(estimates)), int(np.argmax(estimates))})
            return units.span(kind, {self.rows[j].contrast.name: self._interval(self.stated, j) for j in places})
        lower, upper = np.array([self.stated.interval(row.contrast)[1:3] for row in self.rows]).T
        place = int(np.argmax(np.nan_to_num(np.fmax(lower, -upper) if found else np.fmax(upper, -lower), nan=-np.inf)))
        opening, unit = units.sentence(kind, self.rows[place].contrast.name)
        said = f"{opening} {with_limits(self._interval(self.stated, place), self.level, unit)}"
        for other in list(self.each)[1:]:
            said += f" or, in the {other.title} analysis, {with_limits(self._interval(other, place))}"
        among = f"; of {count} comparisons, that {'is the clearest' if found else 'could be the largest'}"
        return f"{said}{among * (count > 1)}."

    def table(self, name: str, always: bool = False) -> list[Part]:
        """With its caption and notes. One row is left to its sentence, unless it is `always` wanted."""
        if len(self.rows) < (1 if always else 2):
            return [*dict.fromkeys(self.notes)]
        kind, units = self.rows[0].kind, Units(self.rows[0].contrast.maximum.spec)
        has_tests = kind in ("change", "coefficient") and len(self.rows) > 1
        index = pd.MultiIndex.from_frame(pd.DataFrame([row.settings for row in self.rows]))
        values, cells = pd.DataFrame(index=index), pd.DataFrame(index=index)
        for answers, rows in self.each.items():
            title = f"{answers.title} " if len(self.each) > 1 else ""
            intervals = [self._interval(answers, place) for place in range(len(rows))]
            values[[title + end for end in intervals[0].limits]] = [each[:3] for each in intervals]
            cells[title.strip() or "estimate"] = list(map(with_limits, intervals))
            if kind == "estimate":
                values[f"{title}se"] = [row.contrast.se for row in rows]
                cells[f"{title}se"] = [f"{row.contrast.se:.4g}".replace("nan", "") for row in rows]
            if has_tests:
                tested = contrast_table("", [row.contrast for row in rows], answers.plain)
                p = holm(pd.Series([quoted(each).p if each else np.nan for each in tested._results.values()]))
                values[f"{title}p"], cells[f"{title}p"] = list(p), list(map(p_text, p))
        caption = f"The {units.noun(kind)}, with its {percent(self.level)} interval"
        caption += " for that row alone. The p-values have Holm's adjustment for all the rows." if has_tests else "."
        return [caption, Table(name, values, cells), *dict.fromkeys(self.notes)]
