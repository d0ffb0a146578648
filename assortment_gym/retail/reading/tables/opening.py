"""Opening a source and finding the table in it.

The sheet, the separator and the header row are all unknown at first. Each of the top rows of each
grid is scored as the header of each expected kind of table, and the best score settles all three.
"""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import DataError, Place, format_list, quote_text
from assortment_gym.retail.reading.tables.decoding import decode, open_file, trim
from assortment_gym.retail.reading.tables.grids import Grid, delimited_grids, frame_grid
from assortment_gym.retail.reading.tables.number_formats import DECIMAL_MARKS
from assortment_gym.retail.reading.tables.roles import (
    TableKind,
    format_flag,
    format_header,
    position_of,
)
from assortment_gym.retail.reading.tables.source import Frame, Options, Source
from assortment_gym.retail.reading.tables.table import Table
from assortment_gym.retail.reading.tables.workbook import is_workbook, workbook_grids

Result = TypeVar("Result")


class _Candidate(NamedTuple):
    """A row, tried as the header of one kind of table."""

    score: int
    grid: Grid
    row: int
    cells: Sequence[str]
    kind: TableKind
    positions: Mapping[str, int]


def read_table(
    source: Source, kinds: Sequence[TableKind], options: Options, read: Callable[[Table], Result]
) -> Result:
    """Open one table, check that every option applies to it, and return `read(table)`."""
    with open_table(source, kinds, options) as table:
        require_options_to_fit(options, [table])
        with table.faults.collecting():
            return read(table)


@contextmanager
def open_table(source: Source, kinds: Sequence[TableKind], options: Options) -> Iterator[Table]:
    """Open the table whose header best fits one of `kinds`. In a tie, the first one wins.

    The table's rows can be read only inside the `with` block, while the file is open.
    """
    if isinstance(source, Frame):
        grid = frame_grid(source)
        yield _best_table([grid], kinds, options, grid.place)
        return
    place = Place(os.fspath(source))
    with open_file(place) as file:
        if is_workbook(file):
            yield _best_table(list(workbook_grids(file, place)), kinds, options, place)
        else:
            with decode(file, place, options.encoding) as text:
                yield _best_table(list(delimited_grids(text, place)), kinds, options, place)


def require_options_to_fit(options: Options, tables: Sequence[Table]) -> None:
    """Raise if an entry of `columns` or `where` fits none of the tables that are read together."""
    if not tables and (options.headers_by_role or options.values_by_header):
        raise DataError(
            "--column and --where apply only when a file is read, and all the data given has been "
            "read already"
        )
    roles = dict.fromkeys(role for table in tables for role in table.kind.synonyms)
    for role, headers in options.headers_by_role.items():
        if role not in roles:
            raise tables[-1].file.error(
                f"{quote_text(str(role))} is not a role that a column can have",
                f"give --column one of {format_list(roles)}",
            )
        _require_headers_to_be_used(role, headers, tables)
    filtered_headers = {row_filter.header for table in tables for row_filter in table.filters}
    for header, values in options.values_by_header.items():
        if header not in filtered_headers:
            raise _no_such_column(format_flag("where", header, ",".join(values)), tables)
    if options.date_order and "date" not in roles:
        warnings.warn("--date-order was not used, since no file of sales was read", stacklevel=4)


def _require_headers_to_be_used(role: str, headers: Sequence[str], tables: Sequence[Table]) -> None:
    """Raise unless each header that the user gave for a role has that role in some table."""
    if not any(role in table.user_roles for table in tables):
        eligible = [table for table in tables if role in table.kind.synonyms]
        raise _no_such_column(format_flag("column", role, " or ".join(headers)), eligible)
    used = [table.header[table.positions[role]] for table in tables if role in table.positions]
    for header in headers:
        if header and position_of([header], used) is None:
            raise DataError(
                f"{format_flag('column', role, header)} would not be used, since only one column "
                f"of each file is read as {role}: {format_header(used)}"
            )


def _no_such_column(option: str, tables: Sequence[Table]) -> DataError:
    headers = "; ".join(f"{table.file} has {format_header(table.header)}" for table in tables)
    return DataError(f"{option} names no column: {headers}")


def _best_table(
    grids: Sequence[Grid], kinds: Sequence[TableKind], options: Options, file: Place
) -> Table:
    """Return the table under the best-scoring header, and warn if another sheet ties with it."""
    if options.decimal is not None and options.decimal not in DECIMAL_MARKS:
        raise file.error(f"{quote_text(options.decimal)} is not a decimal mark", "give '.' or ','")
    candidates = list(_candidates(grids, kinds, options.headers_by_role))
    best = max(candidates, key=lambda candidate: candidate.score, default=None)
    if best is None or best.score == 0:
        raise _no_header_error(candidates, kinds, file)
    tied_sheets = dict.fromkeys(
        quote_text(other.grid.place.sheet or "")
        for other in candidates
        if other.score == best.score and other.grid.place != best.grid.place
    )
    if tied_sheets:
        best.grid.place.warn(
            f"only this sheet is read, and not the similar table in {format_list(tied_sheets)}"
        )
    return Table(best.grid, best.row, best.kind, options)


def _candidates(
    grids: Sequence[Grid], kinds: Sequence[TableKind], user_headers: Mapping[str, Sequence[str]]
) -> Iterator[_Candidate]:
    for grid in grids:
        for index, (row, cells) in enumerate(grid.top):
            rows_below = grid.top[index + 1 :]
            for kind in kinds:
                positions = kind.assign_roles(cells, user_headers)
                score = kind.header_score(positions, cells, rows_below)
                yield _Candidate(score, grid, row, cells, kind, positions)


def _no_header_error(
    candidates: Sequence[_Candidate], kinds: Sequence[TableKind], file: Place
) -> DataError:
    """Explain that no header was found, by saying what the closest row lacks."""
    needs = ", or ".join(" and ".join(kind.required) for kind in kinds)
    fix = f"a CSV or .xlsx table needs {needs} within its first {size_limits.MAX_HEADER_ROW} rows"
    default_kind = kinds[-1]
    non_empty = [candidate for candidate in candidates if any(map(trim, candidate.cells))]
    if not non_empty:
        return file.error(f"no column is named {' or '.join(default_kind.required)}", fix)

    # The closest row lacks the fewest roles. Ties go to the widest row, then to the default kind.
    closest = min(
        non_empty,
        key=lambda candidate: (
            len(candidate.kind.missing_roles(candidate.positions)),
            -_count_filled(candidate.cells),
            candidate.kind is not default_kind,
        ),
    )
    if error := _starts_with_data_error(closest, kinds):
        return error
    missing = closest.kind.missing_roles(closest.positions)
    hints = " ".join(format_flag("column", role, "HEADER") for role in missing)
    return closest.grid.place.at(closest.row).error(
        f"no column is named {' or '.join(missing)} in {format_header(closest.cells)}",
        f"say which is meant with {hints} ({fix})",
    )


def _starts_with_data_error(closest: _Candidate, kinds: Sequence[TableKind]) -> DataError | None:
    """If the first row after any titles looks like data, return an error that suggests a header."""
    # A title fills at most half as many cells as the table does.
    width = _count_filled(closest.cells)
    row, cells = next(
        (row, cells) for row, cells in closest.grid.top if _count_filled(cells) > width / 2
    )
    for kind in kinds:
        if header := kind.suggest_header(cells):
            line = (closest.grid.separator or ",").join(header)
            return closest.grid.place.error(
                f"row {row} looks like sales, so the file has no header",
                f"add a first line that names the columns, such as {quote_text(line)}",
            )
    return None


def _count_filled(cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if cell)
