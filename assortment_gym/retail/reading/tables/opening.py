"""Finding the table in a text file, a workbook or a DataFrame."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import DataError, Place, listed, shown
from assortment_gym.retail.reading.tables.decoding import decode, trim
from assortment_gym.retail.reading.tables.delimited import delimited_grids
from assortment_gym.retail.reading.tables.files import open_file
from assortment_gym.retail.reading.tables.frame import Frame, frame_grid
from assortment_gym.retail.reading.tables.grid import Grid
from assortment_gym.retail.reading.tables.number_formats import MARKS
from assortment_gym.retail.reading.tables.roles import Columns, columns_of, flag, position_of
from assortment_gym.retail.reading.tables.source import Options, Source
from assortment_gym.retail.reading.tables.table import Table
from assortment_gym.retail.reading.tables.workbook import is_workbook, workbook_grids

Result = TypeVar("Result")


class _Candidate(NamedTuple):
    """A row, tried as the header of one kind of table."""

    rating: int
    grid: Grid
    row: int
    cells: Sequence[str]
    kind: Columns
    positions: Mapping[str, int]


def read_table(
    source: Source, kinds: Sequence[Columns], options: Options, read: Callable[[Table], Result]
) -> Result:
    """Read a table that has the options to itself."""
    with open_table(source, kinds, options) as table:
        require_options_to_fit(options, [table])
        with table.faults.gathering():
            return read(table)


@contextmanager
def open_table(source: Source, kinds: Sequence[Columns], options: Options) -> Iterator[Table]:
    """Open the table whose header best fits one of `kinds`, and of equals the first."""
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
    """Refuse a role or a filter that none of the tables can use."""
    if not tables and (options.named or options.wanted):
        raise DataError("--column and --where apply to files, but all of these are read already")
    roles = dict.fromkeys(role for table in tables for role in table.kind.usual)
    for role, headers in options.named.items():
        if role not in roles:
            raise tables[-1].file.error(
                f"{shown(str(role))} is no role of a column",
                f"give --column one of {listed(roles)}",
            )
        if not any(role in table.named for table in tables):
            having = [table for table in tables if role in table.kind.usual]
            raise _no_such_column(flag("column", role, " or ".join(headers)), having)
        used = [table.header[table.positions[role]] for table in tables if role in table.positions]
        for header in filter(None, headers):
            if position_of([header], used) is None:
                raise DataError(
                    f"{flag('column', role, header)} would not be used, since each file has one "
                    f"column for {role}: {columns_of(used)}"
                )
    for header, values in options.wanted.items():
        if not any(one.header == header for table in tables for one in table.filters):
            raise _no_such_column(flag("where", header, ",".join(values)), tables)
    if options.date_order and "date" not in roles:
        warnings.warn("--date-order was not used, since no file of sales was read", stacklevel=4)


def _no_such_column(option: str, tables: Sequence[Table]) -> DataError:
    headers = "; ".join(f"{table.file} has {columns_of(table.header)}" for table in tables)
    return DataError(f"{option} names no column: {headers}")


def _best_table(
    grids: Sequence[Grid], kinds: Sequence[Columns], options: Options, file: Place
) -> Table:
    if options.decimal is not None and options.decimal not in MARKS:
        raise file.error(f"{shown(options.decimal)} is not a decimal mark", "give '.' or ','")
    named = options.named
    candidates = [
        _Candidate(kind.rate(positions, cells, grid.top[below:]), grid, row, cells, kind, positions)
        for grid in grids
        for below, (row, cells) in enumerate(grid.top, start=1)
        for kind in kinds
        for positions in [kind.find(cells, named)]
    ]
    best = max(candidates, key=lambda candidate: candidate.rating, default=None)
    if best is None or best.rating == 0:
        raise _no_header(candidates, kinds, file)
    sheets = dict.fromkeys(
        shown(other.grid.place.sheet or "")
        for other in candidates
        if other.rating == best.rating and other.grid.place != best.grid.place
    )
    if sheets:
        best.grid.place.warn(f"only this sheet is read, not the like table in {listed(sheets)}")
    return Table(best.grid, best.row, best.kind, options)


def _begins_with_data(closest: _Candidate, kinds: Sequence[Columns]) -> DataError | None:
    """Return the error for a table whose first full row is no header but data."""
    width = sum(map(bool, closest.cells))
    full_rows = (row for row in closest.grid.top if 2 * sum(map(bool, row[1])) > width)
    row, cells = next(full_rows)
    for kind in kinds:
        if header := kind.header_for(cells):
            line = (closest.grid.separator or ",").join(header)
            return closest.grid.place.error(
                f"row {row} looks like sales, so the file has no header",
                f"add a first line that names the columns, such as {shown(line)}",
            )
    return None


def _no_header(
    candidates: Sequence[_Candidate], kinds: Sequence[Columns], file: Place
) -> DataError:
    """Explain that there is no header, by the row that comes closest to one."""
    needs = ", or ".join(" and ".join(kind.required) for kind in kinds)
    fix = f"a CSV or .xlsx table needs {needs} within its first {size_limits.MAX_HEADER_ROW} rows"
    filled = [candidate for candidate in candidates if any(map(trim, candidate.cells))]
    if not filled:
        return file.error(f"no column is named {' or '.join(kinds[-1].required)}", fix)
    closest = min(
        filled,
        key=lambda one: (
            len(one.kind.missing(one.positions)),
            -sum(map(bool, one.cells)),
            one.kind is not kinds[-1],
        ),
    )
    if headless := _begins_with_data(closest, kinds):
        return headless
    missing = closest.kind.missing(closest.positions)
    hints = " ".join(flag("column", role, "HEADER") for role in missing)
    return closest.grid.place.at(closest.row).error(
        f"no column is named {' or '.join(missing)} in {columns_of(closest.cells)}",
        f"say which is meant with {hints} ({fix})",
    )
