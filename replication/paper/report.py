"""How a notebook shows its tables and figures, and where it keeps them."""

import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from replication.paper.sources import HOME
from replication.printing import html_text
from replication.statistics import TEST_NAMES

# Okabe and Ito's colours, which stay apart for colour-blind readers. Markers and dashes keep them apart in print.
STYLE: dict[str, dict[str, Any]] = {
    "lr": {"color": "#0072B2", "marker": "o", "linestyle": "-"},
    "wald": {"color": "#D55E00", "marker": "s", "linestyle": "--"},
    "score": {"color": "#009E73", "marker": "^", "linestyle": "-."},
    "gradient": {"color": "#CC79A7", "marker": "D", "linestyle": (0, (1, 1))},
}
_LOOK: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.markersize": 4,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
}


def style(test: str, **changes: Any) -> dict[str, Any]:
    """Arguments for `plot` that give a test its colour, marker, dashes and name."""
    return STYLE[test] | {"label": TEST_NAMES[test]} | changes


def panels(rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any) -> tuple[Figure, Any]:
    """A figure as wide as a printed page, and its axes."""
    mpl.rcParams.update(_LOOK)
    figure = Figure(figsize=(7, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def legend(figure: Figure, columns: int = 6) -> None:
    """One legend above the panels, with each label once."""
    entries = {k: v for axes in figure.axes for v, k in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns, handlelength=2.8)


def _as_text(table: pd.DataFrame, decimals: int) -> pd.DataFrame:
    def cell(value: Any) -> str:
        return ("" if value != value else f"{value:z.{decimals}f}") if isinstance(value, float) else str(value)

    return table.astype(object).map(cell).rename(index=TEST_NAMES, columns=TEST_NAMES)


def show(table: pd.DataFrame, decimals: int = 3) -> None:
    """Display a table whole, rounded and escaped."""
    text = _as_text(table, decimals)
    html = text.to_html(border=0, classes="tex2jax_ignore mathjax_ignore")
    display({"text/html": html, "text/plain": text.to_string()}, raw=True)


def say(markdown: str) -> None:
    """Display a sentence that holds computed numbers. It is for the notebook's own words, not a user's."""
    display({"text/markdown": markdown, "text/plain": markdown}, raw=True)


def tell(text: str) -> None:
    """Display plain text, which may hold a user's names."""
    display({"text/html": html_text(text), "text/plain": text}, raw=True)


def show_markdown(table: pd.DataFrame) -> None:
    """Display a table whose cells hold mathematics or links."""
    lines = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy()]
    say("\n".join("| " + " | ".join(line) + " |" for line in lines))


class Report:
    """A notebook's files, which go to figures/ and results/ under `output`. If that is empty, none is written."""

    def __init__(self, output: str) -> None:
        self.output = Path(str(output)) if output else None
        warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")  # without this machine's paths

    def _write(self, name: str, content: bytes) -> None:
        if self.output:
            (self.output / name).parent.mkdir(parents=True, exist_ok=True)
            (self.output / name).write_bytes(content)

    def figure(self, figure: Figure, name: str, description: str) -> None:
        """Display a figure, and keep it as PNG and PDF. Neither holds a date or a version."""
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=150, metadata={"Software": None})
        self._write(f"figures/{name}.png", png.getvalue())
        if self.output:
            figure.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Creator": None, "Producer": None})
            self._write(f"figures/{name}.pdf", pdf.getvalue())
        image = {"image/png": png.getvalue(), "text/plain": description}
        display(image, metadata={"image/png": {"width": 700, "alt": description}}, raw=True)

    def table(self, table: pd.DataFrame, name: str, decimals: int = 3, shown: bool = True) -> None:
        """Display a table, and keep it as CSV and as a LaTeX tabular that needs the booktabs package."""
        text = _as_text(table, decimals)
        latex = text.to_latex(escape=True, multirow=False, multicolumn_format="c")
        for sign, command in {"†": r"\dag{}", "‡": r"\ddag{}", "φ": r"$\phi$"}.items():
            latex = latex.replace(sign, command)
        self._write(f"results/{name}.tex", latex.encode())
        self._write(f"results/{name}.csv", text.to_csv(lineterminator="\n").encode())
        if shown:
            show(table, decimals)

    def formulas(self, table: pd.DataFrame, name: str) -> None:
        """Display a table of sympy expressions, and keep it as CSV and as LaTeX."""
        from sympy import latex

        typeset = table.map(lambda formula: f"${latex(formula)}$").rename(columns=lambda symbol: f"${symbol}$")
        self._write(f"results/{name}.tex", typeset.style.format_index(escape="latex").to_latex(hrules=True).encode())
        self._write(f"results/{name}.csv", table.to_csv(lineterminator="\n").encode())
        show_markdown(typeset.rename(index="`{}`".format).reset_index())

    def save(self, table: pd.DataFrame, name: str) -> None:
        """Keep records for the summary."""
        flat = table.reset_index(drop=table.index.names == [None])
        self._write(f"results/{name}.csv", flat.to_csv(index=False, float_format="%.5g", lineterminator="\n").encode())

    def load(self, name: str) -> pd.DataFrame:
        """Records that this run saved or, if it has not, the committed ones."""
        path = (self.output or HOME) / "results" / f"{name}.csv"
        if not path.exists():
            print(f"This run did not compute {name}, so the committed results stand in.")
            path = HOME / "results" / path.name
        return pd.read_csv(path, dtype={"printed": str}, keep_default_na=False)
