"""Reading the sheets of an .xlsx workbook as grids of text.

openpyxl streams the cells. This module adds limits on the work that a file can cause, and marks two
kinds of cell that look filled in a spreadsheet program but have no stored value: formulas without a
saved result, and merged cells. See "Workbooks" in docs/reference/files.md.
"""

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
from assortment_gym.retail.reading.tables.decoding import peek
from assortment_gym.retail.reading.tables.grids import Grid, Row
from assortment_gym.retail.reading.tables.number_formats import StoredNumber

# The first bytes of an .xlsx file, and of an .xls file or a workbook with a password.
_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_OR_LOCKED_SIGNATURE = b"\xd0\xcf\x11\xe0"
_BLOCK_BYTES = 2**20
_FORMULA = "f"  # openpyxl's `data_type` of a cell with a formula
_MERGED_RANGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)"')
_SAVE_AGAIN = "save it again as .xlsx or CSV, without a password"
_CUT_DOWN = "delete the unused rows and columns, or save the table as CSV"

_MergedRanges = list[tuple[bytes, bytes, bytes]]
"""The first column, first row and last row of each merged range."""


class UnsavedFormula(str):
    """A formula whose result the workbook does not hold, as when a script wrote it."""


class MergedCell(str):
    """The cell below the top left one of a merged range. It looks filled, but is stored empty."""


def is_workbook(file: BinaryIO) -> bool:
    """Recognise a workbook by its first bytes, since exports often have the wrong extension."""
    return peek(file, 4) in (_ZIP_SIGNATURE, _OLD_OR_LOCKED_SIGNATURE)


def workbook_grids(file: BinaryIO, place: Place) -> Iterator[Grid]:
    """Yield a grid for each visible sheet, from left to right."""
    if peek(file, 4) == _OLD_OR_LOCKED_SIGNATURE:
        raise place.error("is an old .xls workbook or has a password", _SAVE_AGAIN)
    with _refusing_damage(place):
        _check_size(file, place)
        sheets = _visible_sheets(file, data_only=False)
        merged_ranges = _merged_ranges(file)
    # openpyxl gives either formulas or their results, so the results need a second reading of the
    # file. That happens only when a formula turns up.
    result_sheets = cache(partial(_visible_sheets, file, data_only=True))
    cells_read = 0

    def count_cells(more: int) -> None:
        nonlocal cells_read
        cells_read += more
        if cells_read > size_limits.MAX_CELLS:
            raise place.error(
                f"has over {size_limits.MAX_CELLS:,} cells, empty ones included", _CUT_DOWN
            )

    for title, sheet in sheets.items():
        sheet_place = Place(place.path, sheet=title)
        rows_below = partial(
            _rows_below, sheet, merged_ranges[title], result_sheets, count_cells, sheet_place
        )
        top = list(islice(rows_below(0), size_limits.MAX_HEADER_ROW))
        yield Grid(sheet_place, top, rows_below)


@contextmanager
def _refusing_damage(place: Place) -> Iterator[None]:
    """Turn any exception from parsing the workbook into a `DataError`."""
    try:
        yield
    except DataError:
        raise
    # openpyxl has no error of its own: a damaged part raises whatever it happens to trip over.
    except Exception as error:
        raise place.error("is damaged, or is not an .xlsx workbook", _SAVE_AGAIN) from error


def _check_size(file: BinaryIO, place: Place) -> None:
    """Refuse a small file that unpacks to minutes of work, before openpyxl starts on it.

    Each part of the archive may have a number of XML elements in proportion to its packed size.
    Any excess comes out of one spare allowance for the whole workbook.
    """
    bytes_left = size_limits.MAX_UNPACKED_BYTES
    spare_elements = size_limits.SPARE_ELEMENTS
    with zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("other methods cannot be unpacked a block at a time")
            # zipfile stops at the declared size, which may be false. Raise it beyond the limit,
            # and count the bytes that really come out.
            member.file_size = bytes_left + 2 * _BLOCK_BYTES
            elements_left = (
                spare_elements + size_limits.MAX_ELEMENTS_PER_BYTE * member.compress_size
            )
            with archive.open(member) as part:
                while bytes_left >= 0 and elements_left >= 0:
                    block = part.read(_BLOCK_BYTES)
                    if not block:
                        break
                    bytes_left -= len(block)
                    elements_left -= block.count(b"<") - block.count(b"</")  # the opening tags
            spare_elements = min(spare_elements, elements_left)
            if spare_elements < 0:
                raise place.error("has too many empty or repeated cells for its size", _CUT_DOWN)
            if bytes_left < 0:
                raise place.error(
                    f"unpacks to more than {size_limits.MAX_UNPACKED_BYTES:,} bytes",
                    "save the table as CSV",
                )


def _visible_sheets(file: BinaryIO, *, data_only: bool) -> dict[str, Any]:
    """Return title -> openpyxl sheet. With `data_only`, results take the place of formulas."""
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
    merged_ranges: _MergedRanges,
    result_sheets: Callable[[], dict[str, Any]],
    count_cells: Callable[[int], None],
    place: Place,
    header_row: int,
) -> Iterator[Row]:
    """Yield a sheet's rows after `header_row` as text, each up to its last filled cell."""
    from openpyxl.cell.read_only import EMPTY_CELL

    with _refusing_damage(place):
        merged_columns = _merged_cells_by_row(merged_ranges, header_row)
        # From the first formula on, the formulas' results are streamed alongside the rows.
        result_rows = None
        for row, cells in enumerate(_stream_rows(sheet, header_row + 1), start=header_row + 1):
            if row > size_limits.MAX_SHEET_ROWS:
                raise place.error(f"has over {size_limits.MAX_SHEET_ROWS:,} rows", "save it as CSV")
            count_cells(len(cells))
            # One formatted cell far to the right makes openpyxl pad the row with thousands more.
            stored = [position for position, cell in enumerate(cells) if cell is not EMPTY_CELL]
            if result_rows is None and any(cells[n].data_type == _FORMULA for n in stored):
                result_rows = _stream_rows(result_sheets()[sheet.title], row)
            results = cells if result_rows is None else next(result_rows)
            filled = {n: text for n in stored if (text := _cell_text(cells[n], results[n]))}
            width = max(filled, default=-1) + 1
            texts = [filled.get(position, "") for position in range(width)]
            for column in merged_columns.get(row, ()):
                texts += [""] * (column - len(texts))
                texts[column - 1] = MergedCell()
            yield row, texts


def _merged_ranges(file: BinaryIO) -> dict[str, _MergedRanges]:
    """Return each sheet's merged ranges, by title, from the XML: streaming openpyxl skips them."""
    with zipfile.ZipFile(file) as archive:
        root_links = _relationships(archive, "")
        book = next(link["part"] for link in root_links if link["Type"].endswith("/officeDocument"))
        parts = {link["Id"]: link["part"] for link in _relationships(archive, book)}
        ranges = {}
        for sheet in ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet"):
            for attribute, value in sheet.items():
                # The attribute `r:id`, under any namespace, links a sheet to its part.
                if attribute.endswith("}id") and parts.get(value) in archive.namelist():
                    ranges[sheet.attrib["name"]] = _MERGED_RANGE.findall(archive.read(parts[value]))
        return ranges


def _relationships(archive: zipfile.ZipFile, part: str) -> list[dict[str, str]]:
    """Return the links from one part of the archive to others, or from its root if `part` is "".

    Each link is a dict of its XML attributes, with the target's path in the archive as "part".
    """
    folder, name = posixpath.split(part)
    listing = archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))
    links = []
    for link in ElementTree.fromstring(listing):
        target = posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"]))
        links.append(link.attrib | {"part": target.removeprefix("/")})
    return links


def _merged_cells_by_row(ranges: _MergedRanges, header_row: int) -> dict[int, list[int]]:
    """Return row -> column numbers, from 1, of the cells that become a `MergedCell`.

    Only ranges below the header that span several rows count.
    """
    from openpyxl.utils import column_index_from_string

    merged: dict[int, list[int]] = {}
    for column, first, last in ranges:
        if header_row < int(first) < int(last):
            merged.setdefault(int(first) + 1, []).append(column_index_from_string(column.decode()))
    return merged


def _stream_rows(sheet: Any, first_row: int) -> Iterator[Any]:
    """Yield a sheet's rows, and silence openpyxl's warnings about drop-down lists and the like."""
    rows = sheet.iter_rows(min_row=first_row)
    # One row more than a sheet can have, so that the caller sees the excess and refuses it.
    for _ in range(size_limits.MAX_SHEET_ROWS + 1):
        with warnings.catch_warnings(action="ignore"):
            cells = next(rows, None)
        if cells is None:
            return
        yield cells


def _cell_text(cell: Any, result: Any) -> str:
    """Return a cell's text. `result` is the same cell with any formula replaced by its result."""
    value = result.value
    if value is None:
        # A formula whose result is "" has no stored value either, but it has the type "str".
        unsaved = cell.data_type == _FORMULA and result.data_type != "str"
        return UnsavedFormula(cell.value) if unsaved else ""
    if type(value) not in (int, float):
        return str(value)
    # An article number that the sheet shows as 007 is stored as 7 with the format 000.
    width = len(result.number_format) if re.fullmatch("0+", result.number_format) else 0
    return StoredNumber(repr(value).removesuffix(".0").zfill(width))
