"""Writing JSON, CSV and Excel files safely.

Every write is atomic: the file appears complete or not at all. A spreadsheet never runs a user's
text in these files as a formula.
"""

import io
import json
import os
import re
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path

# The places in a cell at which a spreadsheet could see a formula begin. One that splits lines at
# semicolons, tabs or bars ignores quotes in the middle of a line, so it starts a cell after each.
_FORMULA_START = re.compile(
    r"""
    ( ^ | [;|\t\r\n] )          # the start of the text, or a separator,
    (?= [ "]* [-=+@]            # before a formula's first character, perhaps after spaces or quotes
      | (?<![\s\S]) \s+ [-=+@]  # or, at the start of the text, after any white space
    )
    """,
    re.VERBOSE,
)
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]')
_ILLEGAL_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MAX_COLUMN_WIDTH = 60


def write_bytes(path: Path, content: bytes) -> None:
    """Write a temporary file and rename it, so that a crash or a full disk leaves no half file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:  # name the user's file in the message, and not the temporary one
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        temporary.unlink(missing_ok=True)


def write_json(path: Path, content: object) -> None:
    """Write strict JSON, without NaN or infinity."""
    write_bytes(path, (json.dumps(content, indent=1, allow_nan=False) + "\n").encode())


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = "".join(",".join(map(_csv_cell, row)) + "\r\n" for row in (header, *rows))
    # Without a byte order mark, Excel reads anything beyond ASCII in the local code page.
    encoding = "utf-8" if text.isascii() else "utf-8-sig"
    write_bytes(path, text.encode(encoding, "backslashreplace"))


def write_workbook(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write an .xlsx of one sheet, in which no text is a formula."""
    from openpyxl import Workbook  # slow to import
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.worksheets[0]
    for row in (header, *rows):
        sheet.append([_escaped_for_xml(cell) if isinstance(cell, str) else cell for cell in row])
    for number, column in enumerate(sheet.iter_cols(), start=1):
        widest = max(len(str(cell.value)) for cell in column)
        width = min(widest, _MAX_COLUMN_WIDTH) + 2
        sheet.column_dimensions[get_column_letter(number)].width = width
        for cell in column:
            if isinstance(cell.value, str):
                cell.data_type = "s"  # a string, even if it starts with "="
            elif isinstance(cell.value, float):
                cell.number_format = "0.00"
    sheet.freeze_panes = "A2"  # keeps the header in view
    content = io.BytesIO()
    book.save(content)
    write_bytes(path, content.getvalue())


def _csv_cell(cell: object) -> str:
    """Format a cell. Unlike the csv module, quote it for any separator that a reader may use."""
    if not isinstance(cell, str):
        return "" if cell is None else str(cell)
    text = _FORMULA_START.sub(r"\1'", cell)
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def _escaped_for_xml(text: str) -> str:
    """Replace each character that XML cannot hold by its escape sequence."""
    return _ILLEGAL_IN_XML.sub(lambda match: ascii(match.group()).strip("'"), text)
