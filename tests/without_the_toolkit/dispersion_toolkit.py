"""With this folder on PYTHONPATH, the toolkit seems absent. `make test` runs the paper's notebooks so."""

raise ModuleNotFoundError("No module named 'dispersion_toolkit'", name="dispersion_toolkit")
