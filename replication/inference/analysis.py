"""From a file and a few words to an analysis: what `replication analyse` and the report notebooks share."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from replication.inference.fit import Fit, TestResult
from replication.inputs.expressions import normalise
from replication.inputs.formulas import Formula
from replication.inputs.reading import read_table
from replication.model import Model

BOOTSTRAP = 1999  # samples, unless the user says otherwise
SMALL_SAMPLE = 1000  # with more rows than this, the bootstrap is run only on request
READING = ("delimiter", "decimal", "encoding", "sheet", "header_row")

_PAIR = re.compile(r"\s*(.+?)\s*=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?:[,;]|$)")


def assignments(what: str, text: str | Mapping[str, float] | None) -> dict[str, float] | None:
    """'a=0, b=1.5' as a dictionary. Empty text gives None."""
    if not text or isinstance(text, Mapping):
        return dict(text) if text else None  # type: ignore[arg-type]
    values, rest = {}, normalise(text).strip()
    while rest:
        pair = _PAIR.match(rest)
        if not pair or "=" in re.sub(r"\[.*\]|`.*`", "", pair[1]):
            raise ValueError(
                f"Cannot read {what} {text!r}. Write name=number, with commas between, as in 'a=0, b=1.5'."
            )
        if (name := pair[1].strip("`") if pair[1].count("`") == 2 and pair[1][0] == pair[1][-1] else pair[1]) in values:
            raise ValueError(f"{what} names {name} twice.")
        values[name], rest = float(pair[2]), rest[pair.end() :]
    return values


def read_for(formula: str, start: Mapping[str, float] | None, path: str, **settings: Any) -> pd.DataFrame:
    """Read a file for a formula. Only the columns that it uses are checked, and rows keep the file's numbers.

    `settings` are options of `read_table`, as the command or a notebook has them: perhaps as text, or empty.
    """
    parsed = Formula(formula, start)
    options: dict[str, Any] = {key: str(value) for key, value in settings.items() if value not in ("", None)}
    if options.get("header_row", "").isdecimal():
        options["header_row"] = int(options["header_row"])
    return read_table(path, columns=parsed.columns, labels=parsed.right.labels, file_rows=True, **options)


@dataclass(frozen=True)
class Analysis:
    """A fit, its tests and any intervals."""

    fit: Fit
    tests: list[TestResult]
    intervals: dict[str, pd.DataFrame]

    def as_text(self) -> str:
        parts = [repr(self.fit), *map(repr, self.tests)]
        for name, limits in self.intervals.items():
            parts.append(f"Confidence intervals for {name}\n{limits.to_string(float_format='{:.5g}'.format)}")
        return "\n\n".join(parts)

    def as_json(self) -> dict[str, Any]:
        """Plain values. JSON has no infinity, so a limit that is unbounded or unknown is null, with a note."""
        fit = self.fit
        estimates = {"n": fit.n, "coef": fit.coef.to_dict(), "se": fit.se.to_dict()}
        estimates |= {"phi": fit.phi, "phi_se": fit.phi_se, "loglik": fit.loglik}
        intervals = {
            name: limits.astype(object).where(np.isfinite(limits), None).to_dict("index") | limits.attrs
            for name, limits in self.intervals.items()
        }
        return estimates | {"tests": [_test_json(test) for test in self.tests], "intervals": intervals}


def _test_json(test: TestResult) -> dict[str, Any]:
    series = {name: getattr(test, name) for name in ("statistic", "pvalue", "bootstrap_pvalue", "size")}
    found = {"null": test.hypothesis, "df": test.df, "level": test.level}
    found |= {name: None if values is None else values.to_dict() for name, values in series.items()}
    study = test.bootstrap
    counts = study and {"replications": study.replications, "failures": study.failures, "seed": study.seed}
    return found | {"bootstrap": counts}


def analyse(
    model: Model,
    null: Mapping[str, float] | None,
    phi0: float | None,
    confint: list[str],
    bootstrap: int | None,
    level: float,
    **options: Any,
) -> Analysis:
    """Test `null` and `phi0`, where given. `options` go to `Fit.test`."""
    fit = model.fit()
    options["bootstrap"] = BOOTSTRAP * (fit.n <= SMALL_SAMPLE) if bootstrap is None else bootstrap
    tests = [fit.test(null, level=level, **options)] if null else []
    tests += [] if phi0 is None else [fit.test(phi0=phi0, level=level, **options)]
    return Analysis(fit, tests, {name: fit.confint(name, 1 - level) for name in confint})
