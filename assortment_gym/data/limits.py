"""How much a file may hold, so that a wrong file fails soon instead of filling the memory."""

MAX_FILE_BYTES = 2 * 2**30
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_LINE_CHARACTERS = 1_000_000
MAX_SHEET_ROWS = 1_048_576  # Excel's own limit
MAX_HEADER_ROW = 100
MAX_PRODUCTS = 10_000
