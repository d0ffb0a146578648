"""`Table`, which streams the rows below a header, and `RowFilter`, which applies `where`."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from assortment_gym.retail.reading.errors import Faults, Place, format_list, quote_text
from assortment_gym.retail.reading.tables.decoding import name_key, strip_point_zero, trim
from assortment_gym.retail.reading.tables.grids import Grid, filled_cells
from assortment_gym.retail.reading.tables.roles import TableKind, header_key, position_of
from assortment_gym.retail.reading.tables.source import Options
from assortment_gym.retail.reading.tables.workbook import MergedCell, UnsavedFormula

_MAX_CACHED_VALUES = 10_000


class Table:
    """A grid whose header row has been found. This is what each reader works on.

    Options that name a header which this table lacks are skipped, since they may be meant for
    another file. `require_options_to_fit` refuses those that fit no file.

    Attributes:
        file: The file and sheet, for errors and warnings.
        header: The trimmed cells of the header row.
        positions: Role -> position, for each role that the table has.
        user_roles: The roles that the `columns` option assigned to a column, or declared absent.
        filters: One filter for each entry of the `where` option whose header the table has.
        faults: The errors found so far.
    """

    def __init__(self, grid: Grid, header_row: int, kind: TableKind, options: Options) -> None:
        self.grid = grid
        self.file = grid.place
        self.header_row = header_row
        self.kind = kind
        self.options = options
        self.faults = Faults()
        self.header = list(map(trim, dict(grid.top)[header_row]))
        self.positions = kind.assign_roles(self.header, options.headers_by_role)
        self.user_roles = {
            role
            for role, headers in options.headers_by_role.items()
            if role in kind.synonyms
            and ("" in headers or position_of(headers, self.header) is not None)
        }
        self.filters: list[RowFilter] = []
        for header, values in options.values_by_header.items():
            position = position_of([header], self.header)
            if position is not None:
                self.filters.append(RowFilter(header, position, values))
        kind.check_header(self.positions, self.header, self.user_roles, self.file.at(header_row))

    @property
    def filtered_positions(self) -> list[int]:
        """The position of the column that each of `filters` applies to."""
        return [row_filter.position for row_filter in self.filters]

    def label(self, position: int) -> str:
        """Return what messages call a column.

        That is the role that its header spells, or else its quoted header, or else its number.
        """
        cell = self.header[position]
        for role in self.positions:
            if header_key(role) == header_key(cell):
                return role
        return quote_text(cell) if cell else str(position + 1)

    def at(self, row: int, role: str) -> Place:
        """Return the place of the cell in a row and in the column of a role."""
        position = self.positions.get(role)
        return self.file.at(row, role if position is None else self.label(position))

    def sample(self, position: int) -> list[str]:
        """Return a column's non-empty cells in the first rows, without consuming the stream."""
        below = [(row, cells) for row, cells in self.grid.top if row > self.header_row]
        return filled_cells(below, position)

    def rows(
        self,
        positions: Sequence[int],
        on_filtered: Callable[[list[str]], None] | None = None,
        auxiliary: Sequence[int] = (),
    ) -> Iterator[tuple[int, list[str]]]:
        """Yield the number and the trimmed cells of each row that passes the filters.

        The rows can be read only once.

        Args:
            positions: The columns to read. A row that is empty in all of them is skipped.
            on_filtered: Called with the cells of each row that a filter leaves out.
            auxiliary: Further columns, whose cells follow those of `positions`. They only help to
                interpret a row, so they are not checked and do not keep it from being skipped.
        """
        repeated_header = [self.header[position] for position in positions]
        filtered = self.filtered_positions
        any_row = any_kept = False
        for row, cells in self.grid.rows_below(self.header_row):
            if len(cells) > len(self.header) and self._overflows(row, cells):
                continue
            picked = self._pick(row, cells, positions)
            # Exports that were pasted together repeat their header.
            if not any(picked) or picked == repeated_header:
                continue
            any_row = True
            if not filtered or self._passes_filters(self._pick(row, cells, filtered)):
                any_kept = True
                if auxiliary:
                    picked += [trim(cells[n]) if n < len(cells) else "" for n in auxiliary]
                yield row, picked
            elif on_filtered:
                on_filtered(picked)
        if not any_row:
            self.faults.raise_if_any()
            raise self.file.at(self.header_row).error(
                "there is nothing below this header", "add the rows, or export the file again"
            )
        for row_filter in self.filters:
            row_filter.report(self.file)
        if not any_kept:
            raise self.file.error("no row meets every --where at once", "give fewer of them")

    def report_columns(self, used: Iterable[int], remark: str = "") -> None:
        """Warn if a column was not used, a header was ambiguous, or the caller has a `remark`.

        The warning also lists every column whose role was guessed from a synonym.
        """
        accounted_for = {*used, *self.filtered_positions}
        unused = [
            quote_text(cell) if cell else f"column {position + 1}"
            for position, cell in enumerate(self.header)
            if position not in accounted_for and (cell or self._has_nameless_data(position))
        ]
        guesses = {
            role: self.header[position]
            for role, position in self.positions.items()
            if position in accounted_for
            and role not in self.user_roles
            and self.label(position) != role
        }
        ambiguous = any(header_key(cell) in self.kind.ambiguous_keys for cell in guesses.values())
        if not (remark or unused or ambiguous):
            return
        parts = [remark] if remark else []
        if unused:
            parts.append(f"did not use {format_list(unused, most=40)}")
        readings = [f"{quote_text(cell)} as {role}" for role, cell in guesses.items() if cell]
        if readings:
            parts.append(f"read {format_list(readings)}")
        self.file.warn(
            f"{'; '.join(parts)} (to say what a column holds, give --column ROLE=HEADER)"
        )

    def _has_nameless_data(self, position: int) -> bool:
        """Return whether a column without a header has data. A first column is only row numbers."""
        return position > 0 and bool(self.sample(position))

    def _passes_filters(self, cells: Sequence[str]) -> bool:
        # No short circuit: each filter must see every row, to report which values its column has.
        verdicts = [
            row_filter.keeps(cell) for row_filter, cell in zip(self.filters, cells, strict=True)
        ]
        return all(verdicts)

    def _pick(self, row: int, cells: Sequence[str], positions: Sequence[int]) -> list[str]:
        """Return the trimmed cells at `positions`, with "" beyond the end of a short row."""
        picked = []
        for position in positions:
            cell = cells[position] if position < len(cells) else ""
            picked.append(
                trim(cell) if type(cell) is str else self._check_typed_cell(cell, row, position)
            )
        return picked

    def _overflows(self, row: int, cells: Sequence[str]) -> bool:
        """Record a fault and return True if a text row is wider than the header.

        The usual cause is a comma in a value that was not quoted.
        """
        if self.grid.separator is None:
            return False
        width = max(position for position, cell in enumerate(self.header, start=1) if cell)
        if excess := "".join(cells[width:]).strip():
            self.faults.add(
                self.file.at(row, str(width + 1)),
                f"{quote_text(excess)} lies beyond the header's last column",
                f"put quotes around any value that contains {self.grid.separator!r}",
            )
        return bool(excess)

    def _check_typed_cell(self, cell: str, row: int, position: int) -> str:
        """Refuse a workbook's cell that has no usable value, and return a `StoredNumber` as it is.

        A `StoredNumber` must not be trimmed, because that would turn it into a plain `str`.
        """
        if isinstance(cell, UnsavedFormula):
            raise self.file.at(row, self.label(position)).error(
                f"the formula {quote_text(cell)} has no saved result",
                "open the workbook in a spreadsheet program and save it",
            )
        if isinstance(cell, MergedCell):
            raise self.file.at(row, self.label(position)).error(
                "the cell is merged with the one above", "unmerge them and fill in each row"
            )
        return cell


class RowFilter:
    """One entry of `where`: keeps the rows that have certain values in a column, in any case."""

    def __init__(self, header: str, position: int, values: Sequence[str]) -> None:
        self.header = header
        self.position = position
        self._wanted = {_value_key(value): value for value in values}
        self.keeps_several = len(self._wanted) > 1
        self._verdicts: dict[str, bool] = {}  # a cache: cell -> whether its row is kept
        self._found: set[str] = set()  # the keys of `_wanted` that some row has had

    def keeps(self, cell: str) -> bool:
        verdict = self._verdicts.get(cell)
        if verdict is None:
            verdict = _value_key(cell) in self._wanted
            if verdict:
                self._found.add(_value_key(cell))
            if len(self._verdicts) < _MAX_CACHED_VALUES:
                self._verdicts[cell] = verdict
        return verdict

    def report(self, file: Place) -> None:
        """At the end, raise if no row matched, or warn of unmatched values and empty cells."""
        absent = [
            quote_text(value) for key, value in self._wanted.items() if key not in self._found
        ]
        problem = (
            f"no row has {format_list(absent) or 'a value to keep'} in column "
            f"{quote_text(self.header)}"
        )
        if not self._found:
            seen = dict.fromkeys(map(trim, self._verdicts))
            raise file.error(problem, f"give --where one of {format_list(map(quote_text, seen))}")
        if absent:
            file.warn(problem)
        # Some exports fill a column in an order's first line only.
        if any(not trim(cell) and not kept for cell, kept in self._verdicts.items()):
            file.warn(f"--where also left out the rows whose {quote_text(self.header)} is empty")


def _value_key(value: str) -> str:
    """Return the form in which a filter compares values."""
    return strip_point_zero(name_key(trim(value))).casefold()
