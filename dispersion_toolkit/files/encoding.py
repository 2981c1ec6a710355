"""From a file's bytes to its text."""

import codecs
import re
from collections.abc import Collection
from pathlib import Path

from replication.errors import warn

CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257"]
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


def decode(path: Path, content: bytes, encoding: str | None, wanted: Collection[str]) -> str:
    encoding = encoding or _wide_encoding(content)
    not_text = ValueError(f"{path} is neither text nor an .xlsx workbook.")
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Common ones are utf-8, utf-16 and cp1252.") from None
    except UnicodeError:
        if encoding:
            raise ValueError(f"{path} is not valid {encoding}. Set the encoding option (--encoding).") from None
        if b"\0" in content:
            raise not_text from None
        text = _mend_utf8(path, content) or _decode_code_page(path, content, wanted)
    if "\0" in text:
        line = text[: text.index("\0")].count("\n") + 1
        raise ValueError(f"{not_text} It has a NUL character in line {line}.")
    return text


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32 if a byte-order mark, or a zero byte beside each ASCII character, shows it; else None."""
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    start = content[:200]
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) <= len(start) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _mend_utf8(path: Path, content: bytes) -> str | None:
    """The text of a file that is mostly UTF-8, with a few letters pasted in from Windows-1252."""
    text = content.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    accented = len(text) - len(text.encode("ascii", "ignore"))
    if 3 * len(stray.findall(text)) > accented:
        return None
    line = text[: next(stray.finditer(text)).start()].count("\n") + 1
    warn(f"{path.name} has bytes that are not UTF-8, first in line {line}. They were read as Windows-1252.")
    return stray.sub(lambda byte: byte[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text)


def _decode_code_page(path: Path, content: bytes, wanted: Collection[str]) -> str:
    """The text in the Windows code page that spells the wanted names' accents, or else in Windows-1252."""
    if accented := [name.casefold() for name in wanted if not name.isascii()]:
        for page in CODE_PAGES:
            start = content[:100_000].decode(page, "replace").casefold()
            if all(name in start for name in accented):
                return content.decode(page, "replace")
    text = content.decode("cp1252", "replace")
    if doubtful := re.search(r"\w{0,20}[^\x00-\x7f°\xa0]\w{0,20}", text):
        warn(
            f"{path.name} is not UTF-8, and was read as Windows-1252. If {doubtful[0]!r} looks wrong, "
            "set the encoding option (--encoding), for example to cp1250."
        )
    return text
