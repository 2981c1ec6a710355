import tracemalloc

import openpyxl
import pytest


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
