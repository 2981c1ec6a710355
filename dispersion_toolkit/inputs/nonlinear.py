"""The right side of a nonlinear formula."""

import pandas as pd

from dispersion_toolkit.inputs.kinds import Columns
from replication.arguments.nonlinear import NonlinearText
from replication.dispersion.predictors import Predictor


class Nonlinear(NonlinearText):
    """A nonlinear predictor that reads each column by its kind, as `Terms` does."""

    labels: frozenset[str] = frozenset()
    bare: frozenset[str] = frozenset()
    offsets = ()

    def coded(self, columns: Columns, offset_unit: float = 1) -> "Nonlinear":
        """Itself, since it has no factors to code, and no offset."""
        return self

    def predictor(self, data: pd.DataFrame, columns: Columns) -> Predictor:
        return self.on_rows(data.index, lambda node: columns.evaluate(self.expression, node, data))
