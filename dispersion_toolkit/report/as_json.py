"""An analysis as JSON, for a program to read."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.contrasts import coefficients
from dispersion_toolkit.inference.tables import TestTable, pair_table
from dispersion_toolkit.inference.testing import TestResult, corrected
from dispersion_toolkit.report.analysis import Analysis, Answers, verdict
from dispersion_toolkit.report.findings import findings
from dispersion_toolkit.report.parts import text_of


def as_json(analysis: Analysis, warned: Callable[[], list[str]]) -> str:
    """The user's own model, the `conclusions`, and under `cautious` the second analysis if there is one."""
    stated, found = analysis.stated, _answers(analysis.stated)
    limits = {name: stated.fit.confint(name, 1 - stated.request.level) for name in stated.request.confint}
    found["intervals"] = {name: _plain(each) | each.attrs for name, each in limits.items()}
    found["conclusions"] = {
        "basis": analysis.basis,
        "findings": ["\n".join(map(text_of, [each.text, *each.details])) for each in findings(analysis)],
        "verdicts": {label: verdict(results) for label, results in analysis.terms.items()},
        "curvature_p": analysis.mean.p_of_predictor,
    }
    found["cautious"] = analysis.second and _answers(analysis.second)
    return json.dumps(_plain(found) | {"warnings": warned()}, indent=2)


def _answers(answers: Answers) -> dict[str, Any]:
    fit = answers.fit
    varies = answers.spec.log_phi is not None
    every = coefficients(answers.maximum)
    found: dict[str, Any] = {"n": fit.n, "family": answers.spec.regression.family.name}
    found["coef"] = {each.name: each.estimate for each in every[: len(fit.coef)]}
    found["se"] = {each.name: each.se for each in every[: len(fit.coef)]}
    found |= {name: None if varies else getattr(fit, name) for name in ("phi", "phi_se")}
    found |= {name: getattr(fit, name) if varies else None for name in ("precision_coef", "precision_se")}
    found |= {name: None if answers.is_quasi else getattr(fit, name) for name in ("loglik", "aic")}
    found |= {"deviance": fit.deviance, "notes": answers.spec.unit_notes, "tests": answers.asked}
    found["summary"] = _table(answers.summary) if answers.in_full else None
    if answers.in_full:
        found["summary"]["intervals"] = {each.name: answers.interval(each).limits for each in every}
    found["anova"] = _table(answers.anova) if answers.terms else None
    if answers.terms and not answers.request.every_term:  # only some terms may have had one
        found["anova"]["bootstrap_pvalue"] = None
    found["pairwise"] = {  # without a bootstrap, whose p-values are too coarse for Holm's adjustment
        name: _table(pair_table(answers.maximum, answers.spec.position, name, {}, answers.plain))
        for name in answers.request.pairwise
    }
    return found


def _plain(value: Any) -> Any:
    match value:
        case TestResult():
            return _plain(_test(value))
        case pd.DataFrame():
            return _plain(value.to_dict("index"))
        case dict() | pd.Series():
            return {name: _plain(each) for name, each in value.items()}
        case list():
            return [_plain(each) for each in value]
        case float() if not np.isfinite(value):  # JSON has no infinity
            return None
    return value


def _test(test: TestResult) -> dict[str, Any]:
    found: dict[str, Any] = {"null": test.hypothesis, "df": test.df, "level": test.level}
    found |= {name: getattr(test, name) for name in ("statistic", "pvalue", "bootstrap_pvalue", "size")}
    found |= {"corrected_lr": corrected(test).statistic, "corrected_pvalue": corrected(test).pvalue(test.df)}
    found["correction_note"] = test.correction_note
    study = test.bootstrap
    found["bootstrap"] = study and {"replications": study.replications, "failures": study.failures, "seed": study.seed}
    return found


def _table(table: TestTable) -> dict[str, Any]:
    names = ("df", "estimates", "statistic", "pvalue", "bootstrap_pvalue", "corrected_lr", "corrected_pvalue")
    return {name: getattr(table, name) for name in names} | {"notes": table.notes + table.correction_notes}
