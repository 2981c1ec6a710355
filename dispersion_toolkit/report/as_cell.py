"""A report as the output of a notebook's cell."""

from collections.abc import Mapping

from dispersion_toolkit.report.parts import Part, Plot, Table
from replication.errors import visible
from replication.suite.display import as_text, say, show, tell
from replication.suite.latex import tabular
from replication.suite.outputs import Report, inert


def show_report(sections: Mapping[str, list[Part]], outputs: Report, prefix: str) -> None:
    """Display what the HTML page holds, and keep its tables and figures."""
    for heading, parts in sections.items():
        say(f"**{heading}**")
        for part in parts:
            if isinstance(part, Table):
                name = f"results/{prefix}_{part.name}"
                values = part.values.rename(index=visible).rename(index=inert)  # unrounded, for a program to read
                outputs.write(f"{name}.csv", values.to_csv(float_format="%.6g", lineterminator="\n").encode())
                outputs.write(f"{name}.tex", tabular(as_text(part.cells, 0, users_rows=True)).encode())
                show(part.cells, users_rows=True)
            elif isinstance(part, Plot):
                outputs.figure(part.figure, f"{prefix}_{part.name}", part.description)
            else:
                tell(part if isinstance(part, str) else " ".join(part))
