"""Whatever a file or a column holds, the outcome is an answer or a ValueError of the package's own.

Refusing everything would satisfy that, so each test also draws a `sound` input, whose answer is known.
"""

import traceback
from contextlib import contextmanager

import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import replication

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeded = settings(
    max_examples=100, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)

AWKWARD = [
    *("x", "y", "X", "a b", "é", "EU", "NA", "n/a", "nan", ".", "", " ", "#", "# note", "#N/A", "#REF!", "Total"),
    *("kg", "(m)", "-", "%", "°", "$", '"', '""', '"a"', '"1"', '","', "〃", "=1+1", "column 2", "sep=;", "\n"),
    *("0", "1", "2", "007", "1.0", "1.10", "1,5", "1,234", "1.2.3", "1 000", "5%", "$2", "(3)", "1e999", "inf", "１"),
]
cells = st.sampled_from(AWKWARD) | st.integers(-3, 9).map(str)
grids = st.lists(st.lists(cells | st.text(max_size=3), max_size=4), max_size=7)
options = st.fixed_dictionaries(
    {},
    optional={
        "columns": st.just(["x", "y"]),
        "labels": st.just(["x"]),
        "decimal": st.sampled_from(".,"),
        "delimiter": st.sampled_from([",", ";", " ", "tab", "^", "\\", "]"]),
        "header_row": st.integers(1, 2),
    },
)
sound_rows = st.lists(st.tuples(st.sampled_from(["a", "é", "EU"]), st.integers(-99, 99)), min_size=1, max_size=5).map(
    lambda rows: [("x", "y"), *rows]
)


def as_text(rows, delimiter=","):
    return "\n".join(delimiter.join(map(str, row)) for row in rows)


def as_workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def as_rows(table):
    return [tuple(table), *table.itertuples(index=False, name=None)]


@contextmanager
def answer_or_named_cause():
    """A ValueError from numpy, pandas or a built-in function would not name the cause."""
    try:
        yield
    except ValueError as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        assert frame.f_globals["__name__"].startswith(("replication.", "dispersion_toolkit."))
        assert traceback.extract_tb(error.__traceback__)[-1].line.startswith("raise")


@seeded
@given(
    sound=sound_rows,
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    content=st.binary() | st.text() | st.binary().map(lambda tail: b"PK\x03\x04" + tail),
    options=options,
)
def test_any_bytes_or_text(read, sound, encoding, content, options):
    assert as_rows(read(as_text(sound).encode(encoding))) == sound
    with answer_or_named_cause():
        assert len(read(content, **options))


@seeded
@given(
    sound=sound_rows,
    grid=grids,
    header=st.sampled_from([[], ["x"], ["x", "y"]]),
    delimiter=st.sampled_from(",;\t"),
    options=options,
)
def test_any_text_that_resembles_a_table(read, sound, grid, header, delimiter, options):
    assert as_rows(read(as_text(sound, delimiter))) == sound
    with answer_or_named_cause():
        assert len(read(as_text([header, *grid], delimiter), **options))


@seeded
@given(
    sound=sound_rows,
    grid=st.lists(st.lists(cells | st.floats() | st.booleans() | st.dates() | st.none(), max_size=3), max_size=6),
    merged=st.sampled_from(["A1:B1", "A1:A2", "A2:A4", "B2:C3", "H8:H9"]),
    options=options,
)
def test_any_workbook(read, sound, grid, merged, options):
    assert as_rows(read(as_workbook(sound))) == sound
    book = as_workbook([["x", "y"], *grid])
    book.active.merge_cells(merged)
    with answer_or_named_cause():
        assert len(read(book, **options))


@seeded
@given(
    rows=st.lists(
        st.tuples(st.sampled_from(["a", "b, c", 'd "e"', "f;g", ",", "#1"]), st.floats(-1e9, 1e9), st.integers(-9, 9)),
        min_size=1,
    ),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([0, 1, 2]),
)
def test_what_pandas_writes_comes_back(read, rows, delimiter, quoting):
    table = pd.DataFrame(rows, columns=["g", "x", "y"])
    pd.testing.assert_frame_equal(read(table.to_csv(sep=delimiter, index=False, quoting=quoting)), table)


values = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.decimals(),
    st.fractions(),
    st.complex_numbers(),
    st.text(max_size=2),
    st.binary(max_size=2),
    st.dates(),
    st.datetimes(),
    st.timedeltas(),
    st.lists(st.integers(), max_size=2),
    st.lists(st.integers(0, 1) | st.none(), max_size=2).map(tuple),
    st.frozensets(st.integers(0, 1)),
    st.builds(object),
)


@seeded
@given(
    sound=st.lists(st.integers(-99, 99), min_size=2, max_size=3, unique=True),
    kinds=st.lists(values, min_size=1, max_size=3),
    formula=st.sampled_from(["y ~ x", "y ~ C(x)", "x ~ y"]),
)
def test_any_column(sound, kinds, formula):
    def model(cells):
        data = pd.DataFrame({"x": pd.Series(cells * 4, dtype=object), "y": range(4 * len(cells))})
        return replication.Model(formula, data)

    assert len(model(sound).names) == (len(sound) if formula == "y ~ C(x)" else 2)
    with answer_or_named_cause():
        assert model(kinds).names
