"""The fitted theta, at the model's own covariates or at new ones."""

from dataclasses import replace

import pandas as pd

from replication.errors import name_rows
from replication.inference.maximum import Maximum
from replication.inputs.columns import select


def predictions(maximum: Maximum, data: pd.DataFrame | None) -> pd.Series:
    spec = maximum.spec
    regression = spec.regression
    rows = spec.data
    if data is not None:
        used = [name for name in spec.formula.right.columns if name in spec.data]
        rows = select(data, used)
        if "pi" in used and "pi" not in rows:
            raise ValueError("The model uses a column called 'pi', which the new data lack.")
        if (missing := rows.isna().any(axis=1).to_numpy()).any():
            raise ValueError(f"Cannot predict {name_rows(rows.index[missing])}: a covariate is missing.")
        regression = replace(regression, predictor=spec.formula.right.predictor(rows))
    kernel = regression.kernel
    eta = regression.eta(maximum.beta)
    if (outside := ~kernel.inside(eta)).any():
        raise ValueError(f"The prediction for {name_rows(rows.index[outside])} leaves {kernel.range_text}.")
    return pd.Series(spec.scale.outward(kernel.link.theta(eta)), index=rows.index, name="theta")
