"""Where the notebooks, their committed results and the store of slow results are."""

import os
from pathlib import Path

from platformdirs import user_cache_path

_ROOT = Path(__file__).parents[2]
IN_CHECKOUT = (_ROOT / "pyproject.toml").exists() and (_ROOT / "notebooks").is_dir()
# The folder that holds notebooks/ and results/: the checkout, or in an installed wheel this package.
HOME = _ROOT if IN_CHECKOUT else Path(__file__).parent

# Environment variables, which reach a notebook however it is run.
STORE = "REPLICATION_STORE"  # another folder for the store
FRESH = "REPLICATION_FRESH"  # if set, nothing is reused
LEDGER = "REPLICATION_LEDGER"  # a file in which `reproduce` has the store count what it reuses and computes


def store_folder() -> Path:
    usual = HOME / ".results_cache" if IN_CHECKOUT else user_cache_path("dispersion-tests-replication")
    return Path(os.environ.get(STORE) or usual).expanduser()
