"""A workbook's number formats, which tell a date from a number. Its other styles are not read, so they cannot fail."""

from typing import Any

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format

# The built-in formats of dates and times in East Asia and Thailand, which openpyxl lacks (ECMA-376, 18.8.30).
LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
THAI_DURATION = 79


class Formats:
    """By the number of a cell's style: its format's code, and whether that is one of `dates`, or of `durations`."""

    def __init__(self, stylesheet: Any | None) -> None:
        self.codes: dict[int, str] = {}
        self.dates: set[int] = set()
        self.durations: set[int] = set()
        if stylesheet is None:
            return
        custom = {int(each.get("numFmtId")): each.get("formatCode") for each in stylesheet.iterfind("{*}numFmts/*")}
        known = BUILTIN_FORMATS | custom
        for style, element in enumerate(stylesheet.iterfind("{*}cellXfs/{*}xf")):
            number = int(element.get("numFmtId", 0))
            code = known.get(number) or ""
            built_in = number not in custom
            if style:
                self.codes[style] = code
            if is_date_format(code) or (built_in and number in LOCAL_DATES):
                self.dates.add(style)
            if is_timedelta_format(code) or (built_in and number == THAI_DURATION):
                self.durations.add(style)
