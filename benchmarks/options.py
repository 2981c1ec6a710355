"""`make benchmark`: what `corrected=True` and `fits="search"` cost a study, in CPU time."""

import sys
import time
import warnings
from functools import partial

from threadpoolctl import threadpool_limits
from timing import ratio, study

MOST_FOR_THE_CORRECTION = 8
DESIGNS = [("gamma", 20), ("von_mises", 50)]


def cost(family: str, n: int, replications: int, **options: object) -> float:
    """The CPU time of a study with these options, over that of the same study without them."""
    plain = study(family, replications, n)
    return ratio(partial(plain, **options), plain, rounds=3, clock=time.process_time)


def main() -> None:
    print("| Family | n | Corrected over plain | Searching over climbing |")
    print("|---|---|---|---|")
    corrected = []
    for family, n in DESIGNS:
        corrected.append(cost(family, n, 10_000, corrected=True))
        searching = cost(family, n, 2500, fits="search")
        print(f"| {family} | {n} | {corrected[-1]:.2g} | {searching:.2g} |")
    if max(corrected) > MOST_FOR_THE_CORRECTION:
        sys.exit(f"A corrected study must cost at most {MOST_FOR_THE_CORRECTION} times a plain one.")


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
