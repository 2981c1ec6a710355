"""Read a table as people save it. `table` takes the steps in order.

Rows come through `encoding` and `text`, or through `workbook`. `header` finds the row of names, `notes` drops the rows
that are not data, and `layout` puts the cells under the names. `cells` makes each column `numbers` or labels.
"""

from dispersion_toolkit.files.table import READING, read_for, read_table

__all__ = ["READING", "read_for", "read_table"]
