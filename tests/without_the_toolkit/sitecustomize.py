"""With this folder on PYTHONPATH, no process can import the toolkit. `make test` runs the paper's notebooks so."""

import sys

sys.modules["dispersion_toolkit"] = None
