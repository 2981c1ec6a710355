"""Where the notebooks and their committed results are."""

from pathlib import Path

_ROOT = Path(__file__).parents[2]
IN_CHECKOUT = (_ROOT / "pyproject.toml").exists() and (_ROOT / "notebooks").is_dir()
# The folder that holds notebooks/ and results/: the checkout, or in an installed wheel this package.
HOME = _ROOT if IN_CHECKOUT else Path(__file__).parent

REPRODUCING = "REPLICATION_REPRODUCING"  # the environment variable by which a notebook knows that `reproduce` runs it
