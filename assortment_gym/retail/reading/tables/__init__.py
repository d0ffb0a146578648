"""Generic table reading: from a CSV file, a workbook or a DataFrame to the cells of named columns.

Three words are used throughout. A *role* is what a column means to a reader, such as `price`. A
*header* is what the file calls that column, such as `Unit price (€)`. A *position* is the column's
index, from 0.

In the order in which a file passes through them:

- `source` defines what the caller passes in: the file and the options.
- `decoding` turns a text file's bytes into lines.
- `grids` and `workbook` turn lines, DataFrames and sheets into a `Grid` of rows.
- `opening` finds the header row, and `roles` gives its columns their roles.
- `table` streams the rows below the header, and `column` holds whole columns in memory.
- `number_formats`, `dates` and `calendar_words` parse the cells.
"""
