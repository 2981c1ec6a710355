"""A report for a terminal."""

from collections.abc import Mapping

from dispersion_toolkit.report.parts import Part, Table
from replication.errors import visible


def as_text(sections: Mapping[str, list[Part]]) -> str:
    blocks = (f"{title}\n{'-' * len(title)}\n" + "\n\n".join(map(text_of, parts)) for title, parts in sections.items())
    return "\n\n".join(blocks)


def text_of(part: Part) -> str:
    match part:
        case Table():
            return part.flat.to_string(index=False)
        case list():
            return "\n".join(f"- {visible(point)}" for point in part)
    return visible(part)
