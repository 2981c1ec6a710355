"""What `replication analyse` computes and prints."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from replication.errors import visible
from replication.inference.fit import Fit
from replication.inference.testing import TestResult

BOOTSTRAP = 1999  # samples, unless the user says otherwise
SMALL_SAMPLE = 1000  # with more rows than this, the bootstrap is run only on request


@dataclass(frozen=True)
class Analysis:
    """A fit, its tests and any intervals."""

    fit: Fit
    tests: list[TestResult]
    intervals: dict[str, pd.DataFrame]

    def as_text(self) -> str:
        parts = [repr(self.fit), *map(repr, self.tests)]
        for name, limits in self.intervals.items():
            parts.append(f"Confidence intervals for {visible(name)}\n{limits.to_string(float_format='{:.5g}'.format)}")
        return "\n\n".join(parts)

    def as_json(self) -> dict[str, Any]:
        """Plain values. JSON has no infinity, so a limit that is unbounded or unknown is null, with a note."""
        fit = self.fit
        estimates: dict[str, Any] = {"n": fit.n, "coef": fit.coef.to_dict(), "se": fit.se.to_dict()}
        estimates |= {"phi": fit.phi, "phi_se": fit.phi_se, "loglik": fit.loglik}
        intervals = {
            name: limits.astype(object).where(np.isfinite(limits), None).to_dict("index") | limits.attrs
            for name, limits in self.intervals.items()
        }
        estimates["notes"] = fit._maximum.spec.unit_notes
        return estimates | {"tests": [_test_json(test) for test in self.tests], "intervals": intervals}


def _test_json(test: TestResult) -> dict[str, Any]:
    series = {name: getattr(test, name) for name in ("statistic", "pvalue", "bootstrap_pvalue", "size")}
    found = {"null": test.hypothesis, "df": test.df, "level": test.level}
    found |= {name: None if values is None else values.to_dict() for name, values in series.items()}
    study = test.bootstrap
    counts = study and {"replications": study.replications, "failures": study.failures, "seed": study.seed}
    return found | {"bootstrap": counts}


def analyse(
    fit: Fit,
    null: Mapping[str, float] | str | None,
    phi0: float | None,
    confint: list[str],
    bootstrap: int | None,
    level: float,
    **options: Any,
) -> Analysis:
    """Test `null` and `phi0`, where given. `options` go to `Fit.test`."""
    if bootstrap is None:
        bootstrap = BOOTSTRAP if fit.n <= SMALL_SAMPLE else 0
    tests = []
    if null:
        tests.append(fit.test(null, bootstrap=bootstrap, level=level, **options))
    if phi0 is not None:
        tests.append(fit.test(phi0=phi0, bootstrap=bootstrap, level=level, **options))
    return Analysis(fit, tests, {name: fit.confint(name, 1 - level) for name in confint})
