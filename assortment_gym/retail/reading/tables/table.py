"""A table with its header found: the cells of chosen columns, a row at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from assortment_gym.retail.reading.errors import Place, listed, shown
from assortment_gym.retail.reading.tables.decoding import trim
from assortment_gym.retail.reading.tables.faults import Faults
from assortment_gym.retail.reading.tables.filters import Filter
from assortment_gym.retail.reading.tables.grid import Grid
from assortment_gym.retail.reading.tables.roles import Columns, header_key, position_of
from assortment_gym.retail.reading.tables.source import Options
from assortment_gym.retail.reading.tables.workbook import MergedCell, UnsavedFormula


class Table:
    """A grid read as one kind of table. Of the options, it takes those that fit its header."""

    def __init__(self, grid: Grid, header_row: int, kind: Columns, options: Options) -> None:
        self.grid = grid
        self.file = grid.place
        self.header_row = header_row
        self.kind = kind
        self.options = options
        self.faults = Faults()
        self.header = list(map(trim, dict(grid.top)[header_row]))
        self.positions = kind.find(self.header, options.named)
        """The position of each role that the table has."""
        self.named = {
            role
            for role, headers in options.named.items()
            if role in kind.usual
            and ("" in headers or position_of(headers, self.header) is not None)
        }
        """The roles that the options have settled."""
        self.filters = [
            Filter(header, position, values)
            for header, values in options.wanted.items()
            if (position := position_of([header], self.header)) is not None
        ]
        kind.check(self.positions, self.header, self.named, self.file.at(header_row))

    def label(self, position: int) -> str:
        """Return what a message calls a column: its role if it is so named, else its header."""
        cell = self.header[position]
        for role in self.positions:
            if header_key(role) == header_key(cell):
                return role
        return shown(cell) if cell else str(position + 1)

    def at(self, row: int, role: str) -> Place:
        position = self.positions.get(role)
        return self.file.at(row, role if position is None else self.label(position))

    def sample(self, position: int) -> list[str]:
        """Return the filled cells of a column in the first rows below the header."""
        below = (cells for row, cells in self.grid.top if row > self.header_row)
        return [cell for cells in below if cells[position:] and (cell := trim(cells[position]))]

    def rows(
        self,
        positions: Sequence[int],
        on_filtered: Callable[[list[str]], None] | None = None,
        glanced: Sequence[int] = (),
    ) -> Iterator[tuple[int, list[str]]]:
        """Yield the number and trimmed cells of each wanted row with something at `positions`.

        The cells of the columns `glanced` at follow. They are only evidence, so they neither make
        a row count nor are refused.
        """
        repeated_header = [self.header[position] for position in positions]
        filtered = [one.position for one in self.filters]
        seen = kept = False
        for row, cells in self.grid.rows_below(self.header_row):
            if len(cells) > len(self.header) and self._overflows(row, cells):
                continue
            picked = self._pick(row, cells, positions)
            # Exports that were pasted together repeat their header.
            if not any(picked) or picked == repeated_header:
                continue
            seen = True
            if not filtered or self._keeps(self._pick(row, cells, filtered)):
                kept = True
                if glanced:
                    picked += [trim(cells[n]) if n < len(cells) else "" for n in glanced]
                yield row, picked
            elif on_filtered:
                on_filtered(picked)
        if not seen:
            self.faults.refuse_any()
            raise self.file.at(self.header_row).error(
                "there is nothing below this header", "add the rows, or export the file again"
            )
        for one in self.filters:
            one.report(self.file)
        if not kept:
            raise self.file.error("no row meets every --where at once", "give fewer of them")

    def report_columns(self, used: Iterable[int], lack: str = "") -> None:
        """Warn of the columns that were not used, of any taken on a guess, and of a `lack`."""
        known = {*used, *(one.position for one in self.filters)}
        unused = [
            shown(cell) if cell else f"column {position + 1}"
            for position, cell in enumerate(self.header)
            if position not in known and (cell or self._has_nameless_data(position))
        ]
        guesses = {
            role: self.header[position]
            for role, position in self.positions.items()
            if position in known and role not in self.named and self.label(position) != role
        }
        doubtful = any(header_key(cell) in self.kind.doubtful for cell in guesses.values())
        if lack or unused or doubtful:
            read = listed(f"{shown(cell)} as {role}" for role, cell in guesses.items() if cell)
            ignored = f"did not use {listed(unused, most=40)}" if unused else ""
            told = "; ".join(filter(None, (lack, ignored, read and f"read {read}")))
            self.file.warn(f"{told} (--column ROLE=HEADER gives a column a role)")

    def _has_nameless_data(self, position: int) -> bool:
        """Go by the top rows. A first column without a header only numbers them."""
        return position > 0 and bool(self.sample(position))

    def _keeps(self, cells: Sequence[str]) -> bool:
        # Every filter sees every row, so that each can tell which values there are.
        verdicts = [one.keeps(cell) for one, cell in zip(self.filters, cells, strict=True)]
        return all(verdicts)

    def _pick(self, row: int, cells: Sequence[str], positions: Sequence[int]) -> list[str]:
        picked = []
        for position in positions:
            cell = cells[position] if position < len(cells) else ""
            picked.append(trim(cell) if type(cell) is str else self._stored(cell, row, position))
        return picked

    def _overflows(self, row: int, cells: Sequence[str]) -> bool:
        """Tell of text with more cells than its header, as when a comma was not quoted."""
        if self.grid.separator is None:
            return False
        width = max(position for position, cell in enumerate(self.header, start=1) if cell)
        if excess := "".join(cells[width:]).strip():
            self.faults.add(
                self.file.at(row, str(width + 1)),
                f"{shown(excess)} lies beyond the header's last column",
                f"put quotes around any value that contains {self.grid.separator!r}",
            )
        return bool(excess)

    def _stored(self, cell: str, row: int, position: int) -> str:
        """Pass on a workbook's number untrimmed, since trimming would make it plain text."""
        if isinstance(cell, UnsavedFormula):
            raise self.file.at(row, self.label(position)).error(
                f"the formula {shown(cell)} has no saved result",
                "open the workbook in a spreadsheet program and save it",
            )
        if isinstance(cell, MergedCell):
            raise self.file.at(row, self.label(position)).error(
                "the cell is merged with the one above", "unmerge them and fill in each row"
            )
        return cell
