import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pytest

from replication import read_table

CLEAN = pd.DataFrame({"température": [12.5, -3.25, 7.0], "wind speed": [3, 40, 8], "site": ["Zoë", "b c", "Zoë"]})
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
GERMAN = TEXT.replace(",", ";").replace(".", ",")
LINES = TEXT.splitlines()


FORMS = {
    **{code: TEXT.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "semicolons": GERMAN,
    "declared delimiter": "sep=;\n" + GERMAN,
    "tabs": TEXT.replace(",", "\t"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": "\n".join('"' + line.replace(";", '","') + '"' for line in GERMAN.splitlines()),
    **{repr(end): TEXT.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", "\n,,\n")},
    "title": "Field notes\n" + TEXT,
    "padded titles": "Field notes,,\nExported,2024,\n,,\n" + TEXT,
    "title with commas": "Wind and heat, measured at dawn, north shore\n" + TEXT,
    "spaces": TEXT.replace(",", " , ").replace("40", "\xa040"),
    "minus": TEXT.replace("-", "\N{MINUS SIGN}"),
    "degree sign": TEXT.replace("12.5", "12.5°").replace("7.0", "7.0 °"),
    "decomposed accents": TEXT.replace("é", "e\u0301"),
    "R's write.csv": "\n".join(f'"{i or ""}",{line}' for i, line in enumerate(LINES)),
    "R's write.table": '"température","wind speed","site"\n"1",12.5,3,"Zoë"\n"2",-3.25,40,"b c"\n"3",7.0,8,"Zoë"',
    "trailing delimiters": TEXT.replace("\n", ",\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_table(read, form):
    pd.testing.assert_frame_equal(read(FORMS[form]), CLEAN)


def test_code_pages(read):
    with pytest.warns(UserWarning, match="Windows-1252.*--encoding"):
        pd.testing.assert_frame_equal(read(GERMAN.encode("cp1252")), CLEAN)
    polish = "długość\n1\n".encode("cp1250")
    assert list(read(polish, encoding="cp1250")) == list(read(polish, columns=["długość"])) == ["długość"]


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Field notes"], [], list(CLEAN), *CLEAN.to_numpy().tolist()]:
        book.active.append([None, *row])
    book.active["B5"] = "−3.25"
    book.save(path := tmp_path / "data.xlsx")
    pd.testing.assert_frame_equal(read_table(path), CLEAN)
    assert read_table(path, file_rows=True).index.tolist() == [4, 5, 6]
    book.create_sheet("more").append(["a"])
    book["more"].append([1.234])
    book.save(path)
    with pytest.warns(UserWarning, match="--sheet.*more"):
        read_table(path)
    assert read_table(path, sheet="more")["a"].tolist() == [1.234]


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("y,x\n1.234,1\n2,2", {}, [1.234, 2]),
        ("y;x\n1,234;1,5\n2;2", {}, [1.234, 2]),
        ("y;x\n1,234;1\n2;2", {"decimal": ","}, [1.234, 2]),
        ("y;x\n1,234;1\n2;2", {"decimal": "."}, [1234, 2]),
        ("y;x\n1.234,5;1\n2 000;2", {}, [1234.5, 2000]),
        ("y\n1,5\n2,25", {}, [1.5, 2.25]),
        ("y,2020\n1,2\n3,4", {}, [1, 3]),
        ("y,x\n1,2\nNA,3\n,4", {}, [1, float("nan"), float("nan")]),
        ("y,x\n1,2\n3,4\n5,oops", {"columns": ["y"]}, [1, 3, 5]),
        ("y,x\n1,2\n3,4\n4+,5", {"labels": ["y"]}, ["1", "3", "4+"]),
        ("a,b\ny,x\n1,2", {"header_row": 2}, [1]),
        ("y,,x\n1,2,3\n4,5,6", {}, [1, 4]),
    ],
)
def test_values(read, text, options, values):
    assert read(text, **options)["y"].tolist() == pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('y,x\n"1,234",1\n2,2', "'y' is ambiguous: in row 2, '1,234'.*--decimal"),
        ("y;x\n1,234;1\n2;2", "ambiguous.*--decimal"),
        ("y;x\n1,5;1\n2,5;1\n1.234;2", "mixes points and commas: in row 4"),
        ("Title\ny,x\n1,2\n3,4O\n5,6", "'x' holds numbers, but not in row 4: '4O'"),
        ("y,x\n1.5,2\n1.2.3,4\n5,6", "'y'.*row 3"),
        ("y,x\n1.2.3,4\n1.5,2\n5,6", "'y'.*row 2"),
        ("y\n1\noops\n2\n3", "row 3|rows 1, 3"),
        ("y,x\n1,2\n3,4,5\n6,7", "more in row 3"),
        ('y,x\n1,"2\n3,4', "quote opens in row 2"),
        ("y,y\n1,2", "more than one column 'y'"),
        ("1,2\n3,4", "only numbers"),
        ("a,b\ny,x\n1,2\n3,4", "rows 1, 2.*--header-row"),
        ("y,x\n", "no data"),
        ("\n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "neither text nor"),
        ("y,x\n1,2\0\n", "NUL character in line 2"),
        (b"PK\x03\x04broken", "not a readable .xlsx"),
    ],
)
def test_doubt_is_an_error_that_names_the_place(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_dates_and_row_names_are_kept(read):
    table = read('"",day,y\nFiat,01.02.2024,1\nVolvo,03.02.2024,2')
    assert table.to_dict("list") == {"day": ["01.02.2024", "03.02.2024"], "y": [1, 2]}
    assert table.index.tolist() == ["Fiat", "Volvo"]


def test_a_short_row_draws_a_warning(read):
    with pytest.warns(UserWarning, match="fewer cells than names in row 3"):
        assert len(read("y,x\n1,2\n3\n4,5")) == 3


def test_size_limit_and_missing_file(read, monkeypatch, tmp_path):
    monkeypatch.setattr("dispersion_toolkit.files.table.MOST_BYTES", 10)
    with pytest.raises(ValueError, match="limit"):
        read(TEXT)
    with pytest.raises(ValueError, match="Cannot read.*No such file"):
        read_table(tmp_path / "absent.csv")


@pytest.mark.filterwarnings("error")
def test_a_row_of_totals_is_skipped_only_if_it_says_so(tmp_path):
    rows = "group,flag,y\na,0,0.1\na,1,0.2\nb,0,0.7\nb,0,1.3\n"
    (tmp_path / "d.csv").write_text(rows + "Total,,2.3\n")
    with pytest.warns(UserWarning, match="Skipped row 6, which holds the totals"):
        assert read_table(tmp_path / "d.csv")["y"].tolist() == [0.1, 0.2, 0.7, 1.3]
    (tmp_path / "d.csv").write_text(rows + ",,2.3\n")
    with pytest.warns(UserWarning, match="Row 6 is the sum of the rows above it in y"):
        assert len(read_table(tmp_path / "d.csv")) == 5
    (tmp_path / "d.csv").write_text(rows + "total,1,2.4\n")  # the last flag equals the sum of the others by chance
    assert len(read_table(tmp_path / "d.csv")) == 5


def test_one_stray_byte_does_not_garble_the_other_letters(read):
    with pytest.warns(UserWarning, match="not UTF-8, first in line 2"):
        table = read(TEXT.encode().replace("ë".encode(), b"\xeb", 1))
    pd.testing.assert_frame_equal(table, CLEAN)


def peak(work, *arguments, **options):
    tracemalloc.start()
    work(*arguments, **options)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def test_semicolons_take_at_most_five_times_the_memory_of_pandas(tmp_path):
    data = pd.DataFrame(np.random.default_rng(1).normal(size=(20_000, 3)).round(5), columns=list("abc"))
    data.assign(g="wet").to_csv(path := tmp_path / "data.csv", sep=";", decimal=",", index=False)
    with pd.option_context("mode.string_storage", "python"):  # tracemalloc does not see Arrow's memory
        assert peak(read_table, path) < 5 * peak(pd.read_csv, path, sep=";", decimal=",")
