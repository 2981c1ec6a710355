"""The file that a notebook's parameters describe."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from dispersion_toolkit.files.table import READING, read_for


def read_file(parameters: Mapping[str, Any], start: Mapping[str, float] | None) -> pd.DataFrame:
    """The columns of `file` that the model uses. `parameters` are a notebook's `globals()`."""
    options = {name: parameters.get(name) for name in (*READING, "precision")}
    columns = parameters.get("weights"), parameters.get("trials")
    return read_for(parameters["formula"], start, parameters["file"], *columns, **options)
