"""`make benchmark`: how the time of each family's study, and of each call on a fit, grows with ten times the rows."""

import warnings
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits
from timing import Work, ratio, sample, study

from dispersion_toolkit.model import Model
from replication.dispersion.families import FAMILIES
from replication.dispersion.families.counts import COUNTS


def calls(n: int) -> dict[str, Work]:
    data = sample("gamma", n).assign(g=list("abcde") * (n // 5), w=np.linspace(1, 2, n))
    fit = Model("y ~ x2 * g + x3", data, "gamma", weights="w").fit()
    return {
        "fit, weighted": Model("y ~ x2 * g + x3", data, "gamma", weights="w").fit,
        "fit, inverse Gaussian, with its search": Model("y ~ x2 + x3", data, "inverse_gaussian").fit,
        "fit, nonlinear, with its search": Model(
            "y ~ a * exp(b * x2)", data, "gamma", "identity", start={"a": 1, "b": 1}
        ).fit,
        "linear hypothesis, with 199 bootstrap samples": partial(
            fit.test, "x2 - x3 = 1", bootstrap=199, seed=1, progress=False
        ),
        "summary, printed with its corrections": lambda: repr(fit.summary(progress=False)),
        "anova": partial(fit.anova, progress=False),
        "pairwise": partial(fit.pairwise, "g", progress=False),
        "test_constant_precision": fit.test_constant_precision,
        "confint": partial(fit.confint, "x3"),
        "predict, with prediction intervals": partial(fit.predict, interval="prediction"),
        "plot": fit.plot,
        "plot_diagnostics": partial(fit.plot_diagnostics, seed=1),
    }


def main() -> None:
    print("| Work | Time at n = 500 over n = 50 |\n|---|---|")
    for family in FAMILIES | COUNTS:
        print(f"| {family} study | {ratio(study(family, 2500, 500), study(family, 2500), 3):.3g} |", flush=True)
    small = calls(50)
    for name, large in calls(500).items():
        print(f"| {name} | {ratio(large, small[name], 3):.3g} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
