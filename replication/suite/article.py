"""The summary notebook without its code, as a Markdown page under docs/."""

import base64
import re
from collections.abc import Mapping
from typing import Any

import nbformat

from replication.suite.github_math import for_github

SOURCE = "<!-- `make reproduce` writes this page from notebooks/00_summary.py. Edit that file. -->"


def article(notebook: bytes, figures: Mapping[bytes, str]) -> bytes:
    """The prose and the outputs of an executed notebook. `figures` gives the file name of each PNG under figures/."""
    parts = [SOURCE]
    for cell in nbformat.reads(notebook.decode(), 4).cells:
        if cell.cell_type == "markdown":
            parts.append(_as_seen_from_docs(cell.source))
        parts += [_as_markdown(output, figures) for output in cell.get("outputs", [])]
    return for_github("\n\n".join(parts) + "\n").encode()


def _as_markdown(output: Any, figures: Mapping[bytes, str]) -> str:
    shown = output.get("data", {})
    if "image/png" in shown:
        return f"![{shown['text/plain']}](../figures/{figures[base64.b64decode(shown['image/png'])]})"
    if "text/markdown" in shown:
        return _as_seen_from_docs(shown["text/markdown"])
    if "text/html" in shown:  # GitHub shows a table as it is, and in the book the wrapper lets it scroll
        table = re.sub(r"\n\s*", "", shown["text/html"])
        return f'<div class="table-wrapper">{table}</div>'
    return f"```text\n{shown.get('text/plain', output.get('text', '')).rstrip()}\n```"


def _as_seen_from_docs(markdown: str) -> str:
    """The links, which were written for the folder notebooks/."""
    to_notebooks = re.sub(r"\]\((\w+\.ipynb)", r"](../notebooks/\1", markdown)
    return to_notebooks.replace("](../docs/", "](")
