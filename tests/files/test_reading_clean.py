"""The shortcut for clean files gives what the careful reader gives."""

import os
import warnings

from hypothesis import example, given, settings
from hypothesis import strategies as st

from dispersion_toolkit.files.clean import read_clean
from replication import read_table

NUMBERS = st.integers(-9, 99).map(str) | st.floats(-1e6, 1e6).map(repr) | st.floats(0, 3).map("{:.1f}".format)
ODD = st.sampled_from(
    ["", "007", "1.10", "1e3", "1e999", "+1", "-0", ".5", "5.", "9" * 17, "9" * 400, "1,2", "1-2", "e", "\n"]
)
PLAIN_ROWS = [("1", "0.5"), ("3", "-2.0")]


def outcome(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = read_table(path, **options)
        except ValueError as error:
            return str(error)
    contents = table.to_csv(), table.dtypes.to_dict(), table.attrs
    return contents, [str(each.message) for each in caught]


@settings(derandomize=True, deadline=None, database=None, max_examples=int(os.environ.get("EXAMPLES", 200)))
@given(
    header=st.sampled_from(["x,y", '"x","y"', "\ufeffx,y.1", "x,x", "x,2020", "X,na"]),
    rows=st.lists(st.tuples(NUMBERS, NUMBERS) | st.tuples(NUMBERS, NUMBERS | ODD), min_size=1, max_size=5),
    end=st.sampled_from(["\n", "\r\n"]),
    options=st.fixed_dictionaries(
        {}, optional={"columns": st.just(["x"]), "labels": st.just(["y"]), "file_rows": st.just(True)}
    ),
)
@example(header="x,y", rows=PLAIN_ROWS, end="\n", options={})
def test_the_two_readers_agree(tmp_path_factory, header, rows, end, options):
    path = tmp_path_factory.getbasetemp() / "clean.csv"
    path.write_bytes((end.join([header, *map(",".join, rows)]) + end).encode())
    assert outcome(path, **options) == outcome(path, encoding="utf-8", **options)  # any option calls for care
    if (header, rows, options) == ("x,y", PLAIN_ROWS, {}):  # two refusals would agree too
        assert read_table(path).to_dict("list") == {"x": [1, 3], "y": [0.5, -2.0]}


def test_the_shortcut_is_taken():
    table = read_clean(b"x,y\r\n1,0.1\r\n1,2.5e-3\r\n", None, [])
    assert table.to_dict() == {"x": {2: 1, 3: 1}, "y": {2: 0.1, 3: 0.0025}}
