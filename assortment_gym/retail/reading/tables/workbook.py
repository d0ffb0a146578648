"""Rows from the sheets of an .xlsx workbook."""

import posixpath
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import islice
from typing import Any, BinaryIO

from defusedxml import ElementTree

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import DataError, Place
from assortment_gym.retail.reading.tables.files import peek
from assortment_gym.retail.reading.tables.grid import Grid, Row
from assortment_gym.retail.reading.tables.number_formats import StoredNumber

_ZIP = b"PK\x03\x04"
_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_MERGED_RANGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)"')
_SAVE_AGAIN = "save it again as .xlsx or CSV, without a password"
_CUT_DOWN = "delete the unused rows and columns, or save the table as CSV"

_Ranges = list[tuple[bytes, bytes, bytes]]
"""The first column, first row and last row of each merged range."""


class UnsavedFormula(str):
    """A formula whose result the workbook does not hold, as when a script wrote it."""


class MergedCell(str):
    """The second cell down in a merged range, which looks filled and is stored empty."""


def is_workbook(file: BinaryIO) -> bool:
    """Go by content, since exports often carry the wrong extension."""
    return peek(file, 4) in (_ZIP, _OLD_OR_LOCKED)


def workbook_grids(file: BinaryIO, place: Place) -> Iterator[Grid]:
    """Yield the visible sheets from left to right."""
    if peek(file, 4) == _OLD_OR_LOCKED:
        raise place.error("is an old .xls workbook or has a password", _SAVE_AGAIN)
    with _refusing_damage(place):
        _check_size(file, place)
        sheets, merged = _sheets(file, data_only=False), _merged_ranges(file)
    # openpyxl gives formulas or their results, never both; most files need no second reading.
    results = cache(partial(_sheets, file, data_only=True))
    cells = 0

    def count(more: int) -> None:
        nonlocal cells
        cells += more
        if cells > size_limits.MAX_CELLS:
            raise place.error(
                f"has over {size_limits.MAX_CELLS:,} cells, empty ones included", _CUT_DOWN
            )

    for title, sheet in sheets.items():
        where = Place(place.path, sheet=title)
        rows_below = partial(_rows_below, sheet, merged[title], results, count, where)
        yield Grid(where, list(islice(rows_below(0), size_limits.MAX_HEADER_ROW)), rows_below)


@contextmanager
def _refusing_damage(place: Place) -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    # openpyxl has no error of its own: a damaged part raises whatever it happens to trip over.
    except Exception as error:
        raise place.error("is damaged, or is not an .xlsx workbook", _SAVE_AGAIN) from error


def _check_size(file: BinaryIO, place: Place) -> None:
    """Refuse a small file that unpacks to minutes of work, before openpyxl starts on it."""
    room, spare = size_limits.MAX_UNPACKED_BYTES, size_limits.SPARE_ELEMENTS
    with zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("other methods cannot be unpacked a block at a time")
            # The declared size may be false, so lift it and count what really comes out.
            member.file_size = room + 2**21
            elements = spare + size_limits.MAX_ELEMENTS_PER_BYTE * member.compress_size
            with archive.open(member) as part:
                while min(room, elements) >= 0 and (block := part.read(2**20)):
                    room -= len(block)
                    elements -= block.count(b"<") - block.count(b"</")
            spare = min(spare, elements)
            if spare < 0:
                raise place.error("has too many empty or repeated cells for its size", _CUT_DOWN)
            if room < 0:
                raise place.error(
                    f"unpacks to more than {size_limits.MAX_UNPACKED_BYTES:,} bytes",
                    "save the table as CSV",
                )


def _sheets(file: BinaryIO, *, data_only: bool) -> dict[str, Any]:
    import openpyxl  # slow to import, and most users never need it

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, not values
        book = openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
    sheets: dict[str, Any] = {
        sheet.title: sheet for sheet in book.worksheets if sheet.sheet_state == "visible"
    }
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some exporters declare a smaller range than they fill
    return sheets


def _rows_below(
    sheet: Any,
    ranges: _Ranges,
    results: Callable[[], dict[str, Any]],
    count: Callable[[int], None],
    place: Place,
    header_row: int,
) -> Iterator[Row]:
    from openpyxl.cell.read_only import EMPTY_CELL

    with _refusing_damage(place):
        calculated, merged = None, _merged_downwards(ranges, header_row)
        for row, cells in enumerate(_quietly(sheet, header_row + 1), start=header_row + 1):
            if row > size_limits.MAX_SHEET_ROWS:
                raise place.error(f"has over {size_limits.MAX_SHEET_ROWS:,} rows", "save it as CSV")
            count(len(cells))
            # One formatted cell far to the right brings thousands of gaps with it.
            stored = [position for position, cell in enumerate(cells) if cell is not EMPTY_CELL]
            if calculated is None and any(cells[n].data_type == "f" for n in stored):
                calculated = _quietly(results()[sheet.title], row)
            values = cells if calculated is None else next(calculated)
            filled = {n: text for n in stored if (text := _text(cells[n], values[n]))}
            texts = [filled.get(n, "") for n in range(max(filled, default=-1) + 1)]
            for column in merged.get(row, ()):
                texts += [""] * (column - len(texts))
                texts[column - 1] = MergedCell()
            yield row, texts


def _merged_ranges(file: BinaryIO) -> dict[str, _Ranges]:
    """By sheet, from the archive itself, since openpyxl skips them in a sheet that it streams."""
    with zipfile.ZipFile(file) as archive:

        def links(part: str) -> list[dict[str, str]]:
            folder, name = posixpath.split(part)
            listing = archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))
            return [
                link.attrib | {"part": posixpath.normpath(posixpath.join("/", folder, target))[1:]}
                for link in ElementTree.fromstring(listing)
                for target in [link.attrib["Target"]]
            ]

        book = next(link["part"] for link in links("") if link["Type"].endswith("/officeDocument"))
        parts = {link["Id"]: link["part"] for link in links(book)}
        return {
            sheet.attrib["name"]: _MERGED_RANGE.findall(archive.read(parts[value]))
            for sheet in ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and parts.get(value) in archive.namelist()
        }


def _merged_downwards(ranges: _Ranges, header_row: int) -> dict[int, list[int]]:
    """Row -> columns of the second cell of each range in the table that is merged over rows."""
    from openpyxl.utils import column_index_from_string

    merged: dict[int, list[int]] = {}
    for column, first, last in ranges:
        if header_row < int(first) < int(last):
            merged.setdefault(int(first) + 1, []).append(column_index_from_string(column.decode()))
    return merged


def _quietly(sheet: Any, first_row: int) -> Iterator[Any]:
    """Yield a sheet's rows without warnings about its drop-down lists and the like."""
    rows = sheet.iter_rows(min_row=first_row)
    # One row more than a sheet can have, so that the caller sees the excess and refuses it.
    for _ in range(size_limits.MAX_SHEET_ROWS + 1):
        with warnings.catch_warnings(action="ignore"):
            cells = next(rows, None)
        if cells is None:
            return
        yield cells


def _text(cell: Any, result: Any) -> str:
    value = result.value
    if value is None:
        # A formula that gave the empty text is the one kind stored with no value on purpose.
        unsaved = cell.data_type == "f" and result.data_type != "str"
        return UnsavedFormula(cell.value) if unsaved else ""
    if type(value) not in (int, float):
        return str(value)
    # An article number that the sheet shows as 007 is stored as 7 with the format 000.
    width = len(result.number_format) if re.fullmatch("0+", result.number_format) else 0
    return StoredNumber(repr(value).removesuffix(".0").zfill(width))
