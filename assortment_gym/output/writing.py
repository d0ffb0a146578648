"""Files that appear whole or not at all, and in which users' text stays text."""

import io
import json
import os
import re
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path

# A spreadsheet that splits at semicolons, tabs or bars sees no quotes in the middle of a line.
_FORMULA = re.compile(r'(^|[;|\t\r\n])(?=[ "]*[-=+@]|(?<![\s\S])\s+[-=+@])')
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]')
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST_COLUMN = 60


def write_bytes(path: Path, content: bytes) -> None:
    """Write beside the target and rename, so that a crash or a full disk spoils nothing."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: Path, content: object) -> None:
    """Write strict JSON, without NaN or infinity."""
    write_bytes(path, (json.dumps(content, indent=1, allow_nan=False) + "\n").encode())


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = "".join(",".join(map(_csv_cell, row)) + "\r\n" for row in (header, *rows))
    # Without the mark, Excel reads anything beyond ASCII in the local code page.
    write_bytes(path, text.encode("utf-8" if text.isascii() else "utf-8-sig", "backslashreplace"))


def write_workbook(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write an .xlsx of one sheet, in which no text is a formula."""
    from openpyxl import Workbook  # slow to import
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.worksheets[0]
    for row in (header, *rows):
        sheet.append([_spelled_out(cell) if isinstance(cell, str) else cell for cell in row])
    for place, column in enumerate(sheet.iter_cols(), start=1):
        widest = max(len(str(cell.value)) for cell in column)
        sheet.column_dimensions[get_column_letter(place)].width = min(widest, _WIDEST_COLUMN) + 2
        for cell in column:
            if isinstance(cell.value, str):
                cell.data_type = "s"
            elif isinstance(cell.value, float):
                cell.number_format = "0.00"
    sheet.freeze_panes = "A2"
    content = io.BytesIO()
    book.save(content)
    write_bytes(path, content.getvalue())


def _csv_cell(cell: object) -> str:
    """The csv module would quote a cell only for its own separator."""
    if not isinstance(cell, str):
        return "" if cell is None else str(cell)
    text = _FORMULA.sub(r"\1'", cell)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _spelled_out(text: str) -> str:
    """The text with escapes in place of the characters that XML cannot hold."""
    return _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], text)
