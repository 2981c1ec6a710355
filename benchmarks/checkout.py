"""`python benchmarks/checkout.py FOLDER`: the CPU time of studies here, over that in another checkout."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

PROGRAM = """
import sys, time, timeit
import numpy as np, pandas as pd
from replication import Model

rows = pd.DataFrame(np.random.default_rng(1).random((50, 3)), columns=["x2", "x3", "x4"])
design = Model("~ x2 + x3 + x4", rows, sys.argv[1])
truth = {"Intercept": 1, "x2": 1, "x3": 0, "x4": 0}
study = lambda: design.simulate(truth, 2.5, "x3 = x4 = 0", replications=50_000, seed=1, progress=False)
print(min(timeit.repeat(study, timer=time.process_time, number=1, repeat=4)))
"""


def seconds(checkout: Path, family: str) -> float:
    """Each version runs in a process of its own, and reports its least time."""
    variables = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.check_output([sys.executable, "-c", PROGRAM, family], cwd=checkout, env=variables))


def main() -> None:
    here, other = Path(__file__).resolve().parents[1], Path(sys.argv[1]).resolve()
    print("| Study | Time over the other checkout's |\n|---|---|")
    for family in ("von_mises", "gamma", "inverse_gaussian"):
        ratios = [seconds(here, family) / seconds(other, family) for _ in range(3)]
        print(f"| {family} | {np.median(ratios):.2f} |", flush=True)


if __name__ == "__main__":
    main()
