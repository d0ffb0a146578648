"""How much a file may hold, so that a wrong file fails soon instead of filling the memory."""

MAX_FILE_BYTES = 2 * 2**30
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_LINE_CHARACTERS = 1_000_000
MAX_SHEET_ROWS = 1_048_576  # Excel's own limit
MAX_HEADER_ROW = 100
MAX_PRODUCTS = 10_000
MAX_UNITS = 10**9

MAX_CELLS = 30_000_000
"""Of a workbook, with the gaps in its rows; of a sales file's used columns; of days by products."""

# Reading a workbook takes time by the XML element. Tables of data pack to about one a byte, and
# runs of empty cells to hundreds.
MAX_ELEMENTS_PER_BYTE = 5
SPARE_ELEMENTS = 500_000
