"""A report as the output of a notebook's cell."""

from collections.abc import Mapping

from dispersion_toolkit.report.parts import Part, Plot, Table
from replication.suite.display import say, tell
from replication.suite.outputs import Report


def show_report(sections: Mapping[str, list[Part]], outputs: Report, prefix: str) -> None:
    """Display what the HTML page holds, and keep its tables and figures."""
    for heading, parts in sections.items():
        say(f"**{heading}**")
        for part in parts:
            if isinstance(part, Table):
                outputs.users_table(part.values, part.cells, f"{prefix}_{part.name}")
            elif isinstance(part, Plot):
                outputs.figure(part.figure, f"{prefix}_{part.name}", part.description)
            else:
                tell(part if isinstance(part, str) else " ".join(part))
