"""Read a table as people save it. `table` takes the steps in order.

Rows come from `text` or `workbook`. `layout` finds the row of names and puts the cells under them, `notes` drops the
rows that are not data, and `cells` makes each column `numbers` or `labels`.
"""

from dispersion_toolkit.files.table import read_file, read_table
