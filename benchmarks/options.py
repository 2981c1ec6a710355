"""`make benchmark`: what each of a study's options costs, in CPU time."""

import sys
import time
import warnings
from functools import partial

from threadpoolctl import threadpool_limits
from timing import ratio, study

MOST_FOR_THE_CORRECTION = 8
MOST_FOR_A_GAMMA_BOOTSTRAP = 12
DESIGNS = [("gamma", 20), ("gamma", 50), ("von_mises", 50)]


def cost(family: str, n: int, replications: int, **options: object) -> float:
    """The CPU time of a study with these options, over that of the same study without them."""
    plain = study(family, replications, n)
    return ratio(partial(plain, **options), plain, rounds=3, clock=time.process_time)


def main() -> None:
    print("| Family | n | Corrected | Searching | A bootstrap of 19 |")
    print("|---|---|---|---|---|")
    misses = []
    for family, n in DESIGNS:
        corrected = cost(family, n, 10_000, corrected=True)
        searching = cost(family, n, 2500, fits="search")
        bootstrap = cost(family, n, 10_000 if family == "gamma" else 500, bootstrap=19)
        print(f"| {family} | {n} | {corrected:.2g} | {searching:.2g} | {bootstrap:.3g} |")
        if corrected > MOST_FOR_THE_CORRECTION:
            misses.append(f"A corrected study must cost at most {MOST_FOR_THE_CORRECTION} times a plain one.")
        if family == "gamma" and bootstrap > MOST_FOR_A_GAMMA_BOOTSTRAP:
            misses.append(f"A gamma study's bootstrap must cost at most {MOST_FOR_A_GAMMA_BOOTSTRAP} plain ones.")
    sys.exit(" ".join(dict.fromkeys(misses)) or None)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
