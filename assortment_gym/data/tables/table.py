"""The one table reader: the wanted columns of a text file or workbook, a row at a time."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from assortment_gym.data.errors import Place, shown
from assortment_gym.data.tables.delimited import delimited_grids
from assortment_gym.data.tables.files import FilePath, open_file
from assortment_gym.data.tables.grid import Grid
from assortment_gym.data.tables.header import Columns
from assortment_gym.data.tables.text import decode, trim
from assortment_gym.data.tables.workbook import (
    MergedCell,
    UnsavedFormula,
    is_workbook,
    workbook_grids,
)


@dataclass(frozen=True)
class Table:
    """A grid with its header found. `positions` holds the wanted columns that it has."""

    grid: Grid
    header_row: int
    positions: dict[str, int]

    def rows(self, *columns: str) -> Iterator[tuple[int, list[str]]]:
        """Yield the number and trimmed cells of each row with something in `columns`."""
        positions = [(column, self.positions[column]) for column in columns]
        empty = True
        for row, cells in self.grid.rows_below(self.header_row):
            picked = []
            for column, position in positions:
                cell = cells[position] if position < len(cells) else ""
                picked.append(trim(cell) if type(cell) is str else self._stored(cell, row, column))
            if any(picked):
                empty = False
                yield row, picked
        if empty:
            raise self.grid.place.at(self.header_row).error(
                "there is nothing below this header", "add the rows, or export the file again"
            )

    def _stored(self, cell: str, row: int, column: str) -> str:
        """Pass on a workbook's number untrimmed, since trimming would make it plain text."""
        if isinstance(cell, UnsavedFormula):
            raise self.grid.place.at(row, column).error(
                f"the formula {shown(cell)} has no saved result",
                "open the workbook in a spreadsheet program and save it",
            )
        if isinstance(cell, MergedCell):
            raise self.grid.place.at(row, column).error(
                "the cell is merged with the one above", "unmerge them and fill in each row"
            )
        return cell


@contextmanager
def open_table(path: FilePath, columns: Columns, encoding: str | None) -> Iterator[Table]:
    """Open the first table in the file whose header has the required columns."""
    place = Place(os.fspath(path))
    with open_file(place) as file:
        if is_workbook(file):
            yield _find_table(workbook_grids(file, place), columns, place)
        else:
            with decode(file, place, encoding) as text:
                yield _find_table(delimited_grids(text, place), columns, place)


def _find_table(grids: Iterable[Grid], columns: Columns, file: Place) -> Table:
    searched: list[tuple[Place, Sequence[str]]] = []
    for grid in grids:
        for row, cells in grid.top:
            if columns.are_in(cells):
                return Table(grid, row, columns.locate(cells, grid.place.at(row)))
            searched.append((grid.place.at(row), cells))
    raise columns.not_found(searched, file)
