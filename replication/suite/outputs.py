"""Where a notebook keeps its figures, tables and records."""

import io
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure

from replication.printing import as_png
from replication.suite.display import as_text, notice, show
from replication.suite.home import HOME
from replication.suite.latex import tabular
from replication.suite.written import Written, run_record

_SIGNED = re.compile(r"[-+][\d.]+( se)?")


def inert(label: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a label as a formula."""
    looks_like_formula = str(label).lstrip().startswith(("=", "+", "-", "@")) and not _SIGNED.fullmatch(str(label))
    return f"'{label}" if looks_like_formula else label


class Report:
    """A notebook's files, which go to figures/ and results/ under `output`. If that is empty, none is written."""

    def __init__(self, output: str | None, notebook: str = "notebook") -> None:
        self.output = Path(os.path.expanduser(str(output))) if output else None
        self._written = Written(self.output, notebook) if self.output else None
        self._of_this_run = {run_record(notebook)}  # written when the parameters were read
        if (shell := get_ipython()) and shell.extension_manager:
            shell.extension_manager.load_extension("replication.suite.plain_warnings")

    def write(self, name: str, content: bytes) -> None:
        if self._written:
            self._written.add(name, content)
            self._of_this_run.add(name)

    def remove_leftovers(self) -> None:
        """Remove, and name, what an earlier run of this notebook wrote here and this run has not replaced."""
        if not self._written:
            return
        leftovers = sorted(self._written.names() - self._of_this_run)
        removed = [name for name in leftovers if self._written.remove(name)]
        edited = [name for name in leftovers if name not in removed]
        if removed:
            notice(f"Removed from {self.output}, as left over from an earlier run: {', '.join(removed)}.")
        if edited:
            notice(f"Left over from an earlier run, but edited since and so kept: {', '.join(edited)}.")

    def figure(self, figure: Figure, name: str, description: str) -> None:
        """Display a figure, and keep it as PNG and PDF. Neither holds a date or a version."""
        png = as_png(figure)
        self.write(f"figures/{name}.png", png)
        if self.output:
            pdf = io.BytesIO()
            figure.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Creator": None, "Producer": None})
            self.write(f"figures/{name}.pdf", pdf.getvalue())
        image = {"image/png": png, "text/plain": description}
        display(image, metadata={"image/png": {"width": 700, "alt": description}}, raw=True)

    def table(self, table: pd.DataFrame, name: str, decimals: int = 3, shown: bool = True) -> None:
        """Display a table, and keep it as CSV and as LaTeX."""
        text = as_text(table, decimals)
        self.write(f"results/{name}.tex", tabular(text).encode())
        self.write(f"results/{name}.csv", text.rename(index=inert).to_csv(lineterminator="\n").encode())
        if shown:
            show(table, decimals)

    def save(self, table: pd.DataFrame, name: str) -> None:
        """Keep records for other notebooks, and for programs."""
        flat = table.reset_index(drop=table.index.names == [None])
        self.write(f"results/{name}.csv", flat.to_csv(index=False, float_format="%.5g", lineterminator="\n").encode())

    def load(self, name: str) -> pd.DataFrame:
        """Records that this run saved or, if it has not, the committed ones."""
        path = (self.output or HOME) / "results" / f"{name}.csv"
        if not path.exists():
            print(f"This run did not compute {name}, so the committed results stand in.")
            path = HOME / "results" / path.name
        return pd.read_csv(path, dtype={"printed": str}, keep_default_na=False)

    def saved(self, name: str) -> list[pd.DataFrame]:
        """Whichever exist of this folder's records and the committed ones, for a caller that checks which suit it."""
        paths = [folder / "results" / f"{name}.csv" for folder in (self.output, HOME) if folder]
        return [pd.read_csv(path) for path in paths if path.exists()]
