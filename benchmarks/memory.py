"""`make benchmark`: the peak memory of a precision for each of many groups, over that of one precision."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from timing import peak

from dispersion_toolkit.model import Model

ROWS = 10  # in each group


def peaks(groups: int, precision: str | None) -> list[int]:
    """Those of a fit, of a corrected test, and of confidence intervals for all rows."""
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"g": np.repeat(range(groups), ROWS), "x": rng.random(groups * ROWS)})
    data["y"] = rng.gamma(5, size=len(data))
    model = Model("y ~ C(g) + x", data, "gamma", precision=precision)
    fit = model.fit()
    calls = [model.fit, lambda: fit.test("x = 0").corrected_lr, partial(fit.predict, interval="confidence")]
    return [peak(call) for call in calls]


def main() -> None:
    print("| Groups | Fit | Corrected test | Confidence intervals |\n|--:|--:|--:|--:|")
    for groups in (60, 120, 240):
        ratios = np.divide(peaks(groups, "~ C(g)"), peaks(groups, None))
        print(f"| {groups} | {' | '.join(f'{each:.1f}' for each in ratios)} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
