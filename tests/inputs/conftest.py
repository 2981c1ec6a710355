import openpyxl
import pytest

from replication import read_table


@pytest.fixture
def read(tmp_path):
    """Save text, bytes or a workbook as `data` in the test's folder, and read it."""

    def save_and_read(content, **options):
        path = tmp_path / "data"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return save_and_read
