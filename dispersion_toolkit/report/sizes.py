"""One table of effects, measured under each analysis. A finding's size is one of its rows."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.directions import about_the_cut, is_cut
from dispersion_toolkit.inference.intervals import Interval
from dispersion_toolkit.inference.tables import holm
from dispersion_toolkit.inference.testing import PLAIN_LR, ROUGH_LR
from dispersion_toolkit.report.analysis import Answers
from dispersion_toolkit.report.effects import Row
from dispersion_toolkit.report.parts import Part, Table, p_text, percent, with_limits
from dispersion_toolkit.report.units import Kind, Units
from replication.arrays import Array

_NO_BOOTSTRAP = {
    PLAIN_LR: "They rest on chi-square LR tests, not on a bootstrap, so with few data they tend to be too small.",
    ROUGH_LR: "Some rest on a rough correction. For a row's bootstrap p-value, test that row as a hypothesis.",
}


class Sizes:
    """The same rows under each analysis, the user's first. A row that one of them lacks is left out, with a note."""

    def __init__(self, analyses: Iterable[Answers], rows: Callable[[Answers], list[Row]]) -> None:
        every = {answers: rows(answers) for answers in analyses}
        lacking = {place: row.lack for own in every.values() for place, row in enumerate(own) if row.lack}
        self.notes = list(lacking.values())
        self.each = {key: [row for j, row in enumerate(own) if j not in lacking] for key, own in every.items()}
        self.stated, self.rows = next(iter(self.each.items()))
        self.level = self.stated.request.level

    @property
    def kind(self) -> Kind | None:
        return self.rows[0].kind if self.rows else None

    def sentence(self, found: bool = True) -> str:
        """The clearest row if an effect was `found`, or else the one that could be largest. Of values, the extremes."""
        if not self.rows:
            return ""
        if len(self.rows) == 1:
            return f"{self._quote(0)}."
        if self.kind in ("value", "spread"):
            return self._extremes()
        among = f"of {len(self.rows)} {'coefficients' if self.kind == 'coefficient' else 'comparisons'}"
        if not found:
            return f"{self._quote(self._possibly_largest())}; {among}, that could be the largest."
        place = self._clearest()
        return "" if place is None else f"{self._quote(place)}; {among}, that is the clearest."

    def _clearest(self) -> int | None:
        """The row whose intervals stay farthest from no effect, if any row's exclude it under every analysis."""
        margins = [np.fmax(lower, -upper) for lower, upper in map(self._limits, self.each)]
        least = np.nan_to_num(margins, nan=-np.inf).min(axis=0)
        return int(least.argmax()) if least.max() > 0 else None

    def _possibly_largest(self) -> int:
        lower, upper = self._limits(self.stated)
        return int(np.nan_to_num(np.fmax(upper, -lower), nan=-np.inf).argmax())

    def _limits(self, answers: Answers) -> Array:
        """The rows' lower limits and their upper limits, on the link's scale, where no effect is 0."""
        intervals = [answers.interval(row.contrast) for row in self.each[answers]]
        return np.array([(each.lower, each.upper) for each in intervals]).T

    def _quote(self, place: int) -> str:
        row = self.rows[place]
        opening, unit = _units(row).sentence(row.kind, row.contrast.name)
        said = f"{opening} {with_limits(self._interval(self.stated, place), self.level, unit)}"
        for other in list(self.each)[1:]:
            said += f" or, in the {other.title} analysis, {with_limits(self._interval(other, place))}"
        return said

    def _extremes(self) -> str:
        estimates = [row.contrast.estimate for row in self.rows]
        places = sorted({int(np.argmin(estimates)), int(np.argmax(estimates))})
        ends = {self.rows[place].contrast.name: self._interval(self.stated, place) for place in places}
        return _units(self.rows[0]).span(self.rows[0].kind, ends)

    def _interval(self, answers: Answers, place: int) -> Interval:
        """In the user's units."""
        row = self.each[answers][place]
        interval = answers.interval(row.contrast)
        if interval.contradicted or np.isnan([interval.lower, interval.upper]).any():
            self.notes += interval.doubts
        if row.kind == "value" and is_cut(row.contrast, interval):
            self.notes.append(about_the_cut(row.contrast.maximum, interval.estimate))
        if row.uniform:
            interval = interval._replace(lower=-np.inf)
        return _units(row).convert(row.kind, interval)

    def table(self, name: str, always: bool = False) -> list[Part]:
        """With its caption and notes. One row is left to its sentence, unless it is `always` wanted."""
        if not self.rows or (len(self.rows) == 1 and not always):
            return [*dict.fromkeys(self.notes)]
        kind, units = self.rows[0].kind, _units(self.rows[0])
        has_tests = kind in ("change", "coefficient") and len(self.rows) > 1
        index = pd.MultiIndex.from_frame(pd.DataFrame([row.settings for row in self.rows]))
        values, cells = pd.DataFrame(index=index), pd.DataFrame(index=index)
        kinds: set[str] = set()  # of the p-values
        for answers, rows in self.each.items():
            title = f"{answers.title} " if len(self.each) > 1 else ""
            intervals = [self._interval(answers, place) for place in range(len(rows))]
            values[[title + end for end in intervals[0].limits]] = [each[:3] for each in intervals]
            cells[title.strip() or "estimate"] = list(map(with_limits, intervals))
            if kind == "estimate":
                values[f"{title}se"] = [row.contrast.se for row in rows]
                cells[f"{title}se"] = [f"{row.contrast.se:.4g}".replace("nan", "") for row in rows]
            if has_tests:
                quotes = [answers.quote(row.contrast) for row in rows]
                p = holm(pd.Series([each.p if each else np.nan for each in quotes]))
                values[f"{title}p"], cells[f"{title}p"] = list(p), list(map(p_text, p))
                kinds |= {each.kind for each in quotes if each}
        caption = f"The {units.noun(kind)}, with its {percent(self.level)} interval"
        caption += " for that row alone. The p-values have Holm's adjustment for all the rows." if has_tests else "."
        caption += "".join(f" {said}" for each, said in _NO_BOOTSTRAP.items() if each in kinds)
        return [caption, Table(name, values, cells), *dict.fromkeys(self.notes)]


def _units(row: Row) -> Units:
    return Units(row.contrast.maximum.spec)
