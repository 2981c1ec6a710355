"""Make a report, and read it."""

import re
import warnings

import numpy as np
import pandas as pd
from scipy import stats

from dispersion_toolkit.report.analysis import Analysis, Request, verdict
from dispersion_toolkit.report.description import describe
from dispersion_toolkit.report.findings import findings
from dispersion_toolkit.report.parts import Table, text_of
from replication import Model

NUMBER = r"(-?[\d,]+\.?\d*)"


class Report:
    def __init__(self, formula, data, family="normal", model=None, **request):
        with warnings.catch_warnings(action="ignore"):
            model = Model(formula, data, family, **model or {})
            self.analysis = Analysis(model, Request(in_full=True, **{"bootstrap": 0} | request))
            self.sections = self.describe()
        opening = self.sections["What the tests found"]
        self.text = "\n".join(map(text_of, opening))
        self.findings = [part[0] for part in opening if isinstance(part, list)]
        self.verdicts = {label: verdict(results) for label, results in self.analysis.terms.items()}
        parts = [part for section in self.sections.values() for part in section]
        self.tables = {part.name: part.values for part in parts if isinstance(part, Table)}

    def describe(self):
        return describe(self.analysis, figures=False)

    def numbers(self, pattern):
        """Those that stand where the pattern has a #."""
        found = re.search(re.escape(pattern).replace(r"\#", NUMBER), self.text)
        assert found, self.text
        return [float(number.replace(",", "")) for number in found.groups()]


class Findings(Report):
    """The findings alone, which take less time."""

    def describe(self):
        parts = [part for each in findings(self.analysis) for part in ([each.text], *each.details)]
        return {"What the tests found": parts}


class Verdicts(Report):
    """The analysis and its verdicts alone. With no sentences there are no intervals, which take most of the time."""

    def describe(self):
        return {"What the tests found": []}


def groups(**values):
    return pd.DataFrame([(name, y) for name, each in values.items() for y in each], columns=["g", "y"])


def normal_scores(n):
    return stats.norm.ppf((np.arange(n) + 0.5) / n)
