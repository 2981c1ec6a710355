"""Several hypotheses at once: each coefficient, each term, or each pair of levels.

Every row is one linear hypothesis, which `testing` tests.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice, product
from math import comb
from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.contrasts import Change, Contrast, changes, coefficients, terms
from dispersion_toolkit.inference.intervals import explained
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inference.testing import TestResult, corrected
from dispersion_toolkit.inputs.formulas import Submodel
from dispersion_toolkit.inputs.kinds import Columns
from dispersion_toolkit.inputs.terms import Terms
from replication.arguments.expressions import normalise
from replication.arguments.options import TestOptions
from replication.errors import ConvergenceError, listing, unknown
from replication.printing import Printable, progress_bar
from replication.results import QUASI_NOTE
from replication.statistics import TEST_NAMES, TESTS

MOST_PAIRS = 1000
EACH_TERM = "Each term, in the model without the terms that contain it (type II)"
EACH_ALONE = (
    "Each interval holds for its own comparison alone, while the p-values have Holm's adjustment for all of them. So "
    "an interval can show a difference that its p-value does not confirm."
)


@dataclass(frozen=True, repr=False, eq=False)
class TestTable(Printable):
    """The four tests of several hypotheses. Each DataFrame has a row for each, and a column for each test."""

    __test__ = False  # not a test class, whatever pytest makes of the name

    notes: list[str]
    """Why a row is empty, and what else a reader must know."""
    _heading: str
    _results: dict[str, TestResult | None]
    _level: float
    _contrasts: tuple[Contrast, ...] = ()
    _holm: bool = False

    def _gather(self, name: str) -> pd.DataFrame:
        rows = {label: getattr(result, name, None) for label, result in self._results.items()}
        return pd.DataFrame(rows, index=TESTS, dtype=float).T

    def _each(self, value: Callable[[TestResult], Any], dtype: type | None = float) -> pd.Series:
        """A value of each row's result, or NaN where it has none."""
        return pd.Series({name: value(each) if each else np.nan for name, each in self._results.items()}, dtype=dtype)

    def _adjusted(self, pvalues: Any) -> Any:
        if not self._holm:
            return pvalues
        return holm(pvalues) if pvalues.ndim == 1 else pvalues.apply(holm)

    @property
    def statistic(self) -> pd.DataFrame:
        """The statistics. A row is NaN if its hypothesis cannot be fitted."""
        return self._gather("statistic")

    @property
    def pvalue(self) -> pd.DataFrame:
        """Chi-square p-values. For pairs of levels, these and the other p-values have Holm's adjustment."""
        return self._adjusted(self._gather("pvalue"))

    @property
    def bootstrap_pvalue(self) -> pd.DataFrame | None:
        """Bootstrap p-values; None without a bootstrap."""
        if not any(each and each.bootstrap for each in self._results.values()):
            return None
        return self._adjusted(self._gather("bootstrap_pvalue"))

    @property
    def corrected_lr(self) -> pd.Series:
        """Each row's `TestResult.corrected_lr`, or NaN. `correction_notes` says where it is missing or rough."""
        return self._each(lambda result: corrected(result).statistic)

    @property
    def corrected_pvalue(self) -> pd.Series:
        """The p-values of `corrected_lr`."""
        return self._adjusted(self._each(lambda result: corrected(result).pvalue(result.df)))

    @property
    def correction_notes(self) -> list[str]:
        """Why a corrected LR is missing or rough, and for which rows."""
        rows = defaultdict(list)
        for name, each in self._results.items():
            if each and each.correction_note:
                rows[each.correction_note].append(name)
        return [
            note if len(names) == len(self._results) else f"For {listing(names)}: {note}"
            for note, names in rows.items()
        ]

    @property
    def df(self) -> pd.Series:
        """The degrees of freedom of each row."""
        return self._each(lambda result: result.df, dtype=None)

    @property
    def estimates(self) -> pd.DataFrame | None:
        """The `estimate` and `se` of each coefficient or difference; None for terms."""
        if not self._contrasts:
            return None
        rows = [(each.estimate, each.se) for each in self._contrasts]
        return pd.DataFrame(rows, index=list(self._results), columns=["estimate", "se"])

    @cached_property
    def intervals(self) -> pd.DataFrame | None:
        """Each row's `Fit.interval`, with a coverage of 1 - `level`; None for terms.

        Where a row's correction is rough or missing, and that interval would contradict its bootstrap p-value, it takes
        the bootstrap's critical value. Each holds for its own row alone, also where the p-values have Holm's
        adjustment. `attrs["notes"]` says which test they invert.
        """
        if not self._contrasts:
            return None
        rows = zip(self._contrasts, self._results.values(), strict=True)
        found = [each.interval(1 - self._level, [(0.0, result)] if result else []) for each, result in rows]
        table = pd.DataFrame([each.limits for each in found], index=list(self._results))
        table.attrs["notes"] = explained(found, 1 - self._level) + [EACH_ALONE] * self._holm
        return table

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = self.df.to_frame("df") if self.estimates is None else self.estimates
        table["LR"] = self.statistic["lr"]
        for test, name in TEST_NAMES.items():
            table[f"{name} p"] = self.pvalue[test]
        if self.corrected_lr.notna().any():
            table["corrected LR p"] = self.corrected_pvalue
        if (bootstrap := self.bootstrap_pvalue) is not None:
            table["bootstrap LR p"] = bootstrap["lr"]
        is_quasi = any(corrected(each).test == "F" for each in self._results.values())
        return self._heading, table, self.notes + self.correction_notes + [QUASI_NOTE] * is_quasi


def holm(pvalues: pd.Series) -> pd.Series:
    """Holm's step-down adjustment. A missing p-value still counts as a test."""
    ascending = pvalues.sort_values()
    return (ascending * np.arange(len(pvalues), 0, -1)).cummax().clip(upper=1).reindex(pvalues.index)


def tabulate(heading: str, tests: Mapping[str, Callable[[], TestResult]], options: TestOptions) -> TestTable:
    """Run the tests. One that fails leaves an empty row and its reason, and does not stop the others."""
    results: dict[str, TestResult | None] = {}
    notes = []
    for name, test in progress_bar(tests.items(), "test", options.progress):
        try:
            results[name] = result = test()
            notes += [f"For {name}: {note}" for note in result.bootstrap._notes] if result.bootstrap else []
        except (ValueError, ConvergenceError) as error:
            results[name] = None
            notes.append(f"{name} has no test. {error}")
    return TestTable(notes, heading, results, options.level)


def contrast_table(heading: str, contrasts: list[Contrast], options: TestOptions) -> TestTable:
    table = tabulate(heading, {each.name: partial(each.test, options) for each in contrasts}, options)
    return replace(table, notes=table.notes + contrasts[0].maximum.spec.unit_notes, _contrasts=tuple(contrasts))


def coefficient_table(maximum: Maximum, options: TestOptions) -> TestTable:
    return contrast_table("Each coefficient against 0", coefficients(maximum), options)


def term_table(maximum: Maximum, options: TestOptions) -> TestTable:
    return tabulate(EACH_TERM, {term.label: partial(term.test, options) for term in terms(maximum)}, options)


def pair_table(
    maximum: Maximum, submodel: Submodel, factor: str, at: Mapping[str, Any], options: TestOptions
) -> TestTable:
    pairs = level_pairs(maximum, submodel, factor, at)
    scale = "log(phi)" if submodel.of_phi else "the link"
    heading = f"Levels of {pairs[0].column} in pairs, on the scale of {scale}. P-values have Holm's adjustment"
    names = _pair_names(submodel.columns, pairs, at)
    contrasts = [replace(pair.contrast, name=name) for pair, name in zip(pairs, names, strict=True)]
    return replace(contrast_table(heading, contrasts, options), _holm=True)


def level_pairs(maximum: Maximum, submodel: Submodel, factor: str, at: Mapping[str, Any]) -> list[Change]:
    factors = submodel.factors()
    factor = re.sub(r"^C\((.*)\)$", r"\1", normalise(factor))
    if factor not in factors and factor in maximum.spec.submodels[-1].factors():
        raise ValueError(
            f"Only the precision depends on {factor}. To compare its levels' log(phi), add precision=True."
        )
    if not isinstance(submodel.right, Terms) or factor not in factors:
        raise unknown("factor", factor, factors)
    if factor in at:
        raise ValueError(f"at gives values to other covariates, not to {factor} itself.")
    settings = _settings(submodel, [name for name in submodel.right.partners(factor) if name in submodel.data], at)
    if len(settings) * comb(len(factors[factor]), 2) > MOST_PAIRS:
        raise ValueError(f"{factor} would need more than {MOST_PAIRS:,} comparisons, which is the limit.")
    pairs = changes(maximum, submodel, factor, list(factors[factor]), settings)
    if not pairs:
        where = submodel.columns.as_text(settings[0])
        raise ValueError(f"The model gives all levels of {factor} the same value at {where}.")
    return pairs


def _settings(submodel: Submodel, partners: list[str], at: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The settings at which to compare a factor that interacts: as given, or else each level and the means."""
    for name in at:
        if name not in submodel.covariates:
            raise unknown("covariate", name, submodel.covariates)
    factors = submodel.factors()
    typical = submodel.typical_row()
    if at:  # so that a refusal names its source
        submodel.predictor(pd.DataFrame([typical | dict(at)], index=["given by at"]))
    choices = [[at[name]] if name in at else factors.get(name, [typical[name]]) for name in partners]
    return [dict(zip(partners, values, strict=True)) for values in islice(product(*choices), MOST_PAIRS + 1)]


def _pair_names(columns: Columns, pairs: list[Change], at: Mapping[str, Any]) -> list[str]:
    """A name of its own for each pair. Levels are quoted if their text, such as 'a - b', would make two names alike."""
    factor = columns[pairs[0].column]
    levels = factor.level_names()
    firsts = factor.codes(pd.Series([pair.before for pair in pairs]))
    seconds = factor.codes(pd.Series([pair.after for pair in pairs]))
    for spell in (str, repr):
        names = []
        for first, second, pair in zip(firsts, seconds, pairs, strict=True):
            texts = {name: columns[name].text(value, given=name in at) for name, value in pair.setting.items()}
            where = ", ".join(f"{name} = {spell(text)}" for name, text in texts.items())
            names.append(f"{spell(levels[second])} - {spell(levels[first])}" + (f" at {where}" if where else ""))
        if len(set(names)) == len(names):
            break
    return names
