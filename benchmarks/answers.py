"""`make benchmark`: the cost of an interval and of a varying precision."""

import warnings
from functools import partial

from threadpoolctl import threadpool_limits
from timing import FORMULA, Work, ratio, sample

from replication import Model

FAMILIES = {"gamma": 999, "von_mises": 99}  # bootstrap samples; one likelihood has one peak, and the other is searched
PRECISIONS = ["~ g", "~ x2"]


def model(family: str, n: int, precision: str | None = None) -> Model:
    data = sample(family, n).assign(g=list("ab") * (n // 2))
    return Model(FORMULA, data, family, **{"precision": precision} if precision else {})


def calls(family: str, n: int = 50, precision: str | None = None) -> dict[str, Work]:
    built = model(family, n, precision)
    bootstrap = partial(built.fit().test, "x3 = x4 = 0", bootstrap=FAMILIES[family], seed=1, progress=False)
    return {"fit": built.fit, "bootstrap": bootstrap}


def interval(family: str, precision: str | None = None) -> float:
    built = model(family, 50, precision)
    return ratio(partial(built.fit().interval, "x2"), built.fit, 15)


def twelve_groups(formula: str) -> float:
    data = sample("gamma", 120).assign(g=list("abcdefghijkl") * 10)
    return ratio(Model(formula, data, "gamma", precision="~ g").fit, Model(formula, data, "gamma").fit, 15)


def line(work: str, found: float) -> None:
    print(f"| {work} | {found:.3g} |", flush=True)


def main() -> None:
    print("| Work | Ratio |\n|---|---|")
    for formula in ("y ~ g", "y ~ g + x2"):
        line(f"gamma fit of `{formula}`, 12 precisions: time over one precision", twelve_groups(formula))
    for family in FAMILIES:
        line(f"{family}: `interval`, time over the fit", interval(family))
        line(f"{family}: the same with `~ g`", interval(family, "~ g"))
        for precision in PRECISIONS:
            small, large = (calls(family, n, precision) for n in (50, 500))
            for n, varying in [(50, small), (500, large)]:
                for call, constant in calls(family, n).items():
                    found = ratio(varying[call], constant, 15 if call == "fit" else 3)
                    line(f"{family} {call} with `{precision}`, n = {n}: time over one precision", found)
            for call in small:
                found = ratio(large[call], small[call], 3)
                line(f"{family} {call} with `{precision}`: time at ten times n", found)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
