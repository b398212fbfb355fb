"""From a file to the columns that a `Request` names. `table.read` is the entry point.

`files` unpacks the file and detects its format. `text`, `workbooks`, `arrow` or `statistical`
presents it as candidate `Sheet`s of rows (`grid`). `header` picks the sheet and row with the column
names, `layout` sets aside notes and refuses totals, and `table` collects the columns. For a long
file that needs none of that care, `columnar` reads the columns whole.
"""
