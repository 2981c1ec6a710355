"""`python -m replication.paper.record` rewrites the run that the simulation notebook is held to."""

from replication.paper.grid import PAPER_ROWS, simulate_grid
from replication.paper.verdicts import RECORDED, judge_simulated

SEED = 0  # not the notebook's, so that the notebook's run is an independent check

if __name__ == "__main__":
    ours = simulate_grid(PAPER_ROWS, 40, 100_000, SEED, jobs=-1, progress=True).loc["as stated"]
    columns = ["ours", "se", "sd", "verdict", "replications", "failures"]
    judge_simulated(ours)[columns].to_csv(RECORDED, float_format="%.4f", lineterminator="\n")
