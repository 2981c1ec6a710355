"""An analysis as one HTML file, which needs no network."""

import sys
from base64 import b64encode
from collections.abc import Mapping
from html import escape
from importlib.metadata import version
from pathlib import Path

from dispersion_toolkit.report.analysis import Analysis
from dispersion_toolkit.report.parts import Part, Plot, Table
from replication import __version__
from replication.errors import visible
from replication.printing import as_png
from replication.simulation.storage import write_atomically

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 50rem; margin: 2rem auto; padding: 0 1rem; }
h1, p, li { overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; }
h2 { font-size: 1.15rem; margin-top: 2rem; border-bottom: 1px solid #ccc; }
img { max-width: 100%; margin-top: 0.5rem; }
li { margin-bottom: 0.5rem; }
.table { overflow-x: auto; }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.25rem 0.6rem; text-align: right; border-bottom: 1px solid #e4e4e4; }
td { white-space: nowrap; }
"""


def check_destination(report: Path, data: Path) -> None:
    """Refuse before the work is done, not after."""
    if report.is_dir() or not report.parent.is_dir():
        raise ValueError(f"Cannot write the report to {report}: it is a folder, or its folder does not exist.")
    if report.exists() and data.exists() and report.samefile(data):
        raise ValueError(f"The report would overwrite the data in {data}. Give it another name.")


def write_page(
    path: Path, source: str, analysis: Analysis, sections: Mapping[str, list[Part]], warned: list[str]
) -> None:
    """`source` is the name of the data file. An earlier report is replaced only by a whole new one."""
    first, *others = sections.items()
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "formulaic"))
    record = (
        f"The random seed was {analysis.request.seed}. This report was made by replication {__version__}, "
        f"with Python {sys.version.split()[0]}, {versions}."
    )
    ordered: list[tuple[str, list[Part]]] = [first]
    if unsaid := [warning for warning in warned if warning not in analysis.doubts]:
        ordered.append(("Warnings", [unsaid]))
    ordered += [*others, ("How this was computed", [record])]

    title = _text(f"{source}: {analysis.stated.spec.formula.text}")
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>",
    ]
    for heading, parts in ordered:
        lines += [f"<h2>{heading}</h2>", *map(_html, parts)]
    lines.append("</body>\n</html>\n")
    write_atomically(path, "\n".join(lines).encode(errors="replace"))


def _text(text: str) -> str:
    return escape(visible(text))


def _html(part: Part) -> str:
    match part:
        case Table():
            return f'<div class="table">{part.flat.to_html(border=0, index=False)}</div>'
        case Plot(_, figure, description):
            return f'<img alt="{description}" src="data:image/png;base64,{b64encode(as_png(figure)).decode()}">'
        case list():
            return "<ul>" + "".join(f"<li>{_text(point)}</li>" for point in part) + "</ul>"
    return f"<p>{_text(part)}</p>"
