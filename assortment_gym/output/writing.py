"""Files that appear whole or not at all, and in which users' text stays text."""

import csv
import io
import json
import os
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@")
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
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(header)
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    text = buffer.getvalue()
    # Without the mark, Excel reads anything beyond ASCII in the local code page.
    write_bytes(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def write_workbook(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write an .xlsx of one sheet, in which no text is a formula."""
    from openpyxl import Workbook  # slow to import
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.worksheets[0]
    for row in (header, *rows):
        sheet.append(list(row))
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


def _inert(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell
