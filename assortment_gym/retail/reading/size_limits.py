"""Limits on the size of an input file, so that a wrong file fails early and cannot fill the memory.

"Limits" in docs/reference/files.md lists them for users.
"""

MAX_FILE_BYTES = 2 * 2**30
MAX_UNPACKED_BYTES = 256 * 2**20  # of a workbook, which is a zip archive
MAX_LINE_CHARACTERS = 1_000_000
MAX_SHEET_ROWS = 1_048_576  # Excel's own limit
MAX_HEADER_ROW = 100  # the last row that is searched for the header
MAX_PRODUCTS = 10_000
MAX_UNITS = 10**9  # units or customers in one cell

MAX_CELLS = 30_000_000
"""The limit on each of three counts: a workbook's cells, with the empty ones inside its rows; the
cells in the columns that are read from a sales file; and days times products."""

# The time to read a workbook grows with its number of XML elements. Real data compresses to about
# one element per byte, and runs of empty cells compress to hundreds per byte.
MAX_ELEMENTS_PER_BYTE = 5
SPARE_ELEMENTS = 500_000  # allowed in each workbook on top of the limit per byte
