import io
import re
import tracemalloc
import zipfile
from datetime import datetime, timedelta

import openpyxl
import pytest
from openpyxl.chart import BarChart
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def test_formatted_empty_cells_cost_nothing(read):
    book = workbook(["x", "y"], *([i, 2] for i in range(200)))
    for row in [*range(1, 202), 1_048_576]:
        book.active.cell(row, 16_384).number_format = "0.00"
    read(book)  # the imports are not to be counted
    tracemalloc.start()
    table = read(book)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert table.shape == (200, 2)
    assert peak < 5e6


def test_a_remark_far_to_the_right_is_one_column(read):
    book = workbook(["x", "y"], [1, 2], [3, 4])
    book.active["XFD2"] = "checked"
    with pytest.warns(UserWarning, match="more cells than names in row 2"):
        assert list(read(book)) == ["x", "y", "column 16384"]


def test_a_cell_merged_down_belongs_to_each_row(read):
    book = workbook(["Trial"], ["g", "y"], ["a", 1], [None, 2], ["b", 3], [None, 4], [])
    for area in ("A1:B1", "A3:A4", "A5:A7"):
        book.active.merge_cells(area)
    assert read(book).to_dict("list") == {"g": ["a", "a", "b", "b"], "y": [1, 2, 3, 4]}


def test_a_header_of_two_rows_with_merged_cells(read):
    book = workbook(["g", "Sizes"], [None, "x", "y"], ["a", 1, 2], ["b", 3, 4])
    book.active.merge_cells("A1:A2")
    book.active.merge_cells("B1:C1")
    assert read(book).to_dict("list") == {"g": ["a", "b"], "x": [1, 3], "y": [2, 4]}


def test_data_merged_across_columns_are_an_error(read):
    book = workbook(["x", "y"], [1, 2], [3], [5, 6])
    book.active.merge_cells("A3:B3")
    with pytest.raises(ValueError, match="row 3, column 'y'.*merged"):
        read(book)


def edited(book, *changes):
    """A saved workbook, in whose XML each pattern is replaced."""
    saved, changed = io.BytesIO(), io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            content = source.read(name).decode()
            for pattern, replacement in changes:
                content = re.sub(pattern, replacement, content)
            target.writestr(name, content)
    return changed.getvalue()


ON_OPENING, MANUAL = 'fullCalcOnLoad="1"', 'calcMode="manual" calcOnSave="0"'
ZERO, SIX = "><f>A2*A3</f><v>0</v>", "><f>A3*2</f><v>6</v>"


def with_formulas(first, second, calculation=ON_OPENING):
    """A workbook whose column y has two cells that go on, after their place, with this XML."""
    return edited(
        workbook(["x", "y"], [1, 0], [3, 0]),
        ('<c r="B2".*?</c>', f'<c r="B2"{first}</c>'),
        ('<c r="B3".*?</c>', f'<c r="B3"{second}</c>'),
        ("<calcPr[^>]*/>", f"<calcPr {calculation}/>"),
    )


@pytest.mark.parametrize(
    "cells",
    [
        ["><f>A2*2</f><v/>"] * 2,  # as from openpyxl
        [' t="str"><f>A2*2</f>'] * 2,  # as from R's openxlsx
        [ZERO] * 2,  # as from XlsxWriter
        ['><f t="array" ref="B2:B3">A2:A3*2</f><v>0</v>', "><v>0</v>"],
    ],
)
def test_formulas_with_no_stored_value_are_an_error_where_used(read, cells):
    with pytest.raises(ValueError, match="rows 2, 3, column 'y' has a formula with no stored value"):
        read(with_formulas(*cells))
    assert read(with_formulas(*cells), columns=["x"])["x"].tolist() == [1, 3]


@pytest.mark.parametrize(
    ("second", "calculation", "rows"), [(SIX, ON_OPENING, "row 2"), (SIX, MANUAL, "row 2"), (ZERO, MANUAL, "rows 2, 3")]
)
def test_a_zero_that_may_be_a_placeholder_draws_a_warning_where_used(read, second, calculation, rows):
    book = with_formulas(ZERO, second, calculation)
    with pytest.warns(UserWarning, match=f"In {rows}, column 'y' has a formula whose stored value is 0"):
        assert read(book)["y"].tolist() == [0, 6 * (second == SIX)]
    read(book, columns=["x"])


def test_computed_formulas_give_their_stored_values_quietly(read):
    assert read(with_formulas(ZERO, ZERO, calculation=""))["y"].tolist() == [0, 0]
    assert read(with_formulas("><v>0</v>", SIX))["y"].tolist() == [0, 6]
    assert read(with_formulas(' t="str"><f>""</f><v></v>', SIX))["y"].isna().tolist() == [True, False]
    assert read(with_formulas(*[' t="b"><f>A2=9</f><v>0</v>'] * 2))["y"].tolist() == ["False", "False"]


@pytest.mark.parametrize(
    ("format_id", "shown"),
    [
        *((each, "2024-03-01 00:00:00") for each in (27, 31, 36, 50, 57, 58, 81)),
        (79, "45352 days, 0:00:00"),
        (59, 45352),
    ],
)
def test_the_built_in_dates_of_east_asia_and_thailand(read, format_id, shown):
    book = workbook(["day"], [45352])
    book.active["A2"].number_format = "0.00"
    assert read(edited(book, ('numFmtId="2"', f'numFmtId="{format_id}"')))["day"].tolist() == [shown]


@pytest.mark.parametrize("others", [(1, 2), ("a", "b"), ("#REF!", "#REF!")])
def test_an_error_cell_is_no_label(read, others):
    with pytest.raises(ValueError, match="row 2, column 'x' has the spreadsheet error #DIV/0!"):
        read(workbook(["x", "y"], ["#DIV/0!", 1], [others[0], 2], [others[1], 3]))


def test_not_available_is_missing_among_labels_too(read):
    assert read(workbook(["g", "y"], ["a", 1], ["#N/A", 2]))["g"].isna().tolist() == [False, True]


def test_labels_are_read_as_the_sheet_shows_them(read):
    book = workbook(["g"], [1.1], ["1.10"], [1.1], [7], [7], [1.234])
    for cell, number_format in {"A4": "0.00", "A5": "000", "A7": "0.0"}.items():
        book.active[cell].number_format = number_format
    assert read(book, labels=["g"])["g"].tolist() == ["1.1", "1.10", "1.10", "007", "7", "1.234"]
    assert read(book)["g"].tolist() == [1.1, 1.1, 1.1, 7, 7, 1.234]


def by_hand(rows, kind="inlineStr", strict=False):
    """A workbook written as XML, in which text is a shared string, an inline string or a formula's value."""
    main, relation = (
        f"http://purl.oclc.org/ooxml/{part}/{name}"
        if strict
        else f"http://schemas.openxmlformats.org/{part}/2006/{name}"
        for part, name in [("spreadsheetml", "main"), ("officeDocument", "relationships")]
    )
    texts = [value for row in rows for value in row if isinstance(value, str)]

    def cell(value):
        if not isinstance(value, str):
            return f"<c><v>{value}</v></c>"
        forms = {"s": f"<v>{texts.index(value)}</v>", "inlineStr": f"<is><t>{value}</t></is>", "str": f"<v>{value}</v>"}
        return f'<c t="{kind}">{forms[kind]}</c>'

    package = "http://schemas.openxmlformats.org/package/2006"
    content = "application/vnd.openxmlformats-officedocument.spreadsheetml"
    data = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
    parts = {
        "[Content_Types].xml": f"""<Types xmlns="{package}/content-types">
            <Override PartName="/xl/workbook.xml" ContentType="{content}.sheet.main+xml"/>
            <Override PartName="/xl/sharedStrings.xml" ContentType="{content}.sharedStrings+xml"/></Types>""",
        "xl/workbook.xml": f"""<workbook xmlns="{main}" xmlns:r="{relation}" {'conformance="strict"' * strict}>
            <sheets><sheet name="data" sheetId="1" r:id="one"/></sheets></workbook>""",
        "xl/_rels/workbook.xml.rels": f"""<Relationships xmlns="{package}/relationships">
            <Relationship Id="one" Type="{relation}/worksheet" Target="sheet.xml"/></Relationships>""",
        "xl/sharedStrings.xml": f'<sst xmlns="{main}">{"".join(f"<si><t>{text}</t></si>" for text in texts)}</sst>',
        "xl/sheet.xml": f'<worksheet xmlns="{main}"><sheetData>{data}</sheetData></worksheet>',
    }
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    return saved.getvalue()


@pytest.mark.parametrize("kind", ["s", "inlineStr", "str"])
def test_escapes_are_undone_once(read, kind):
    meant = {
        "control_x000D_": "control",
        "two_x000d__x000A_lines": "two lines",
        "_x005F_x000D_": "_x000D_",
        "_x005F_x005F_": "_x005F_",
        "box005F_1": "box005F_1",
        "_xD83D__xDE00_": "\N{GRINNING FACE}",
    }
    table = read(by_hand([["arm_x000D_", "y"], *([text, "1.5_x0009_"] for text in meant)], kind))
    assert table.to_dict("list") == {"arm": list(meant.values()), "y": [1.5] * 6}


@pytest.mark.parametrize("kind", ["s", "inlineStr"])
def test_strict_ooxml(read, kind):
    table = read(by_hand([["g", "y"], ["a", 1.5], ["b", 2]], kind, strict=True))
    assert table.to_dict("list") == {"g": ["a", "b"], "y": [1.5, 2]}


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name_or_if_no_other_holds_anything(read, state):
    book = workbook(["y"], [1])
    book.active.sheet_state = state
    shown = book.create_sheet("shown")
    with pytest.warns(UserWarning, match=r"Read sheet 'Sheet'.*Sheet \(hidden\)"):
        assert read(book)["y"].tolist() == [1]
    shown.append(["y"])
    shown.append([2])
    with pytest.warns(UserWarning, match=r"Read sheet 'shown'.*Sheet \(hidden\), shown"):
        assert read(book)["y"].tolist() == [2]
    assert read(book, sheet="Sheet")["y"].tolist() == [1]


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
def test_dates_and_durations_are_not_their_serial_numbers(read, epoch):
    book = workbook(["day", "took", "y"], [datetime(2024, 3, 1), timedelta(hours=30), 1])
    book.epoch = epoch
    assert read(book).to_numpy().tolist() == [["2024-03-01 00:00:00", "1 day, 6:00:00", 1]]


def test_a_chart_is_no_sheet_of_data(read):
    book = workbook(["y"], [1])
    book.create_chartsheet("chart", 0).add_chart(BarChart())
    assert read(book)["y"].tolist() == [1]
    with pytest.raises(ValueError, match="Unknown sheet 'chart'"):
        read(book, sheet="chart")


def test_a_date_is_a_date_wherever_the_styles_lie(read):
    book = workbook(["day", "y"], [datetime(2024, 1, 1), 1], [datetime(2024, 1, 2), 2])
    renamed = edited(book, (r"styles\.xml", "looks.xml"))
    moved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(renamed)) as source, zipfile.ZipFile(moved, "w") as target:
        for name in source.namelist():
            target.writestr(name.replace("styles.xml", "looks.xml"), source.read(name))
    assert read(moved.getvalue()).equals(read(book))
    assert "2024-01-01" in str(read(book).day.iloc[0])


def test_a_workbook_that_has_lost_its_styles_is_refused(read):
    whole, damaged = io.BytesIO(edited(workbook(["day"], [datetime(2024, 1, 1)]))), io.BytesIO()
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(damaged, "w") as target:
        for name in set(source.namelist()) - {"xl/styles.xml"}:
            target.writestr(name, source.read(name))
    with pytest.raises(ValueError, match=r"styles, in xl/styles\.xml, are missing"):
        read(damaged.getvalue())


FILTER = '<autoFilter ref="A:B"><filterColumn colId="0"><customFilters><customFilter operator="notEqual" val=" "/>'


@pytest.mark.parametrize(
    "change",
    [
        ("<fill>.*?</fill>", "<fill/>"),
        ('<family val="2" ?/>', '<family val="99"/>'),
        ("</sheetData>", f"</sheetData>{FILTER}</customFilters></filterColumn></autoFilter>"),
        ("<sheetView ", '<sheetView unheardOf="1" '),
    ],
    ids=["an empty fill", "an odd font", "a filter", "an odd view"],
)
def test_what_is_not_read_cannot_get_a_workbook_refused(read, change):
    book = workbook(["day", "y"], [datetime(2024, 1, 1), 1], [datetime(2024, 1, 2), 2])
    with zipfile.ZipFile(io.BytesIO(edited(book))) as parts:
        assert any(re.search(change[0], parts.read(name).decode()) for name in parts.namelist())
    assert read(edited(book, change)).equals(read(book))
