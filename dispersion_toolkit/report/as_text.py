"""A report for a terminal."""

from collections.abc import Mapping

from dispersion_toolkit.report.parts import Part, Table
from replication.errors import visible


def as_text(sections: Mapping[str, list[Part]]) -> str:
    blocks = []
    for heading, parts in sections.items():
        blocks.append(f"{heading}\n{'-' * len(heading)}\n" + "\n\n".join(map(_text, parts)))
    return "\n\n".join(blocks)


def _text(part: Part) -> str:
    match part:
        case Table():
            return part.cells.rename(index=visible).to_string()
        case list():
            return "\n".join(f"- {visible(point)}" for point in part)
    return visible(part)
