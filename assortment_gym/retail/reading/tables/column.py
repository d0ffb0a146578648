"""`Column`, a whole column of text in memory, stored like a pandas Categorical.

A sales file repeats a few dates, names and numbers very many times. Each distinct text is therefore
stored and parsed only once, and each cell holds an integer code for its text.
"""

from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from assortment_gym.model.compiled import Flags
from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import Faults, Place, quote_text
from assortment_gym.retail.reading.tables.table import Table


@dataclass(frozen=True)
class Column:
    """A sequence of cells. Cell i holds `texts[codes[i]]` and comes from row `rows[i]`."""

    file: Place
    texts: Sequence[str]
    """The distinct texts. After `stack_columns`, a text may appear once for each source column."""
    labels: Sequence[str]
    """For each text, the name that messages use for the column that it came from."""
    codes: NDArray[np.intc]
    """Shape (cells,): each cell's index into `texts`."""
    rows: NDArray[np.intc]
    """Shape (cells,): each cell's row number in the file."""

    def __len__(self) -> int:
        return len(self.codes)

    def apply(self, function: Callable[[str], Any]) -> NDArray[Any]:
        """Return `function(text)` for each cell, shape (cells,), calling it once for each text."""
        # An empty column gives a boolean array, so that the result can still serve as a mask.
        results = [function(text) for text in self.texts] or [False]
        return np.array(results)[self.codes]

    def take(self, which: NDArray[Any]) -> "Column":
        """Select cells by a mask or by indices, and drop the texts that no longer occur."""
        codes = self.codes[which]
        present = np.bincount(codes, minlength=len(self.texts)) > 0
        new_codes = np.cumsum(present, dtype=np.intc) - 1
        return replace(
            self,
            texts=list(compress(self.texts, present)),
            labels=list(compress(self.labels, present)),
            codes=new_codes[codes],
            rows=self.rows[which],
        )

    def merge_spellings(self, key: Callable[[str], str]) -> "Column":
        """Return a column in which all texts with the same `key` are spelled like the first."""
        first: dict[str, int] = {}
        codes = [first.setdefault(key(text), code) for code, text in enumerate(self.texts)]
        respelled = replace(self, codes=np.array(codes, np.intc)[self.codes])
        return respelled.take(np.arange(len(self)))

    def count_pairs(self, other: "Column") -> int:
        """Count the distinct pairs (text here, text of `other` in the same cell position)."""
        return len(np.unique(self.codes.astype(np.int64) * len(other.texts) + other.codes))

    def count_partners(self, other: "Column") -> NDArray[np.intp]:
        """For each text, count the distinct texts of `other` in its rows. Shape (texts,).

        In pandas this would be `other.groupby(self).nunique()`.
        """
        width = max(len(other.texts), 1)
        pairs = np.unique(self.codes.astype(np.int64) * width + other.codes)
        return np.bincount(pairs // width, minlength=len(self.texts))

    def joined_with(self, other: "Column") -> "Column":
        """Join two columns cell by cell, as in `Soup, Large`. An empty text adds no comma.

        The texts of the result are in order of first appearance.
        """
        pairs = self.codes.astype(np.int64) * len(other.texts) + other.codes
        _, first_cells, sorted_codes = np.unique(pairs, return_index=True, return_inverse=True)
        by_appearance = np.argsort(first_cells)
        texts, labels = [], []
        for cell in first_cells[by_appearance]:
            code, other_code = self.codes[cell], other.codes[cell]
            texts.append(", ".join(filter(None, (self.texts[code], other.texts[other_code]))))
            labels.append(self.labels[code])
        new_codes = np.argsort(by_appearance).astype(np.intc)
        return replace(self, texts=texts, labels=labels, codes=new_codes[sorted_codes])

    def place(self, cell: int) -> Place:
        """Return where the cell with this index lies in the file."""
        return self.file.at(int(self.rows[cell]), self.labels[self.codes[cell]])

    def first_cells(self) -> NDArray[np.intp]:
        """Return the index of the first cell that holds each text. Shape (texts,)."""
        first = np.full(len(self.texts), len(self))
        np.minimum.at(first, self.codes, np.arange(len(self)))
        return first

    def report_bad_cells(self, bad: Flags, problem: str, fix: str, faults: Faults) -> None:
        """Record a fault for each cell in the mask `bad`: its quoted text and then `problem`."""
        for cell in np.flatnonzero(bad):
            faults.add(
                self.place(int(cell)), f"{quote_text(self.texts[self.codes[cell]])} {problem}", fix
            )


def load_columns(
    table: Table,
    positions: Iterable[int],
    on_filtered: Callable[[list[str]], None] | None = None,
    auxiliary: Iterable[int] = (),
) -> dict[int, Column]:
    """Read columns into memory in one pass over the table, and return position -> column.

    The arguments are those of `Table.rows`, except that positions may repeat.
    """
    main = list(dict.fromkeys(positions))
    extra = [position for position in dict.fromkeys(auxiliary) if position not in main]
    wanted = [*main, *extra]
    codebooks: list[dict[str, int]] = [{} for _ in wanted]  # for each column, text -> code
    codes, rows = array("i"), array("i")
    for row, cells in table.rows(main, on_filtered, extra):
        rows.append(row)
        # A text that is new to its column gets the next free code.
        codes.extend(
            [book.setdefault(cell, len(book)) for book, cell in zip(codebooks, cells, strict=True)]
        )
        if len(codes) > size_limits.MAX_CELLS:
            raise table.file.error(
                f"has over {size_limits.MAX_CELLS:,} cells to read",
                "keep one store or category with --where HEADER=VALUE",
            )
    row_numbers = np.frombuffer(rows, np.intc)
    codes_by_column = np.frombuffer(codes, np.intc).reshape(len(rows), len(wanted)).T
    columns = {}
    for position, book, column_codes in zip(wanted, codebooks, codes_by_column, strict=True):
        labels = [table.label(position)] * len(book)
        columns[position] = Column(table.file, list(book), labels, column_codes, row_numbers)
    return columns


def column_with_role(table: Table, columns: Mapping[int, Column], role: str) -> Column | None:
    """Return the loaded column that has a role, or None if there is none or it was not loaded."""
    return columns.get(table.positions[role]) if role in table.positions else None


def column_from_header(table: Table, positions: Sequence[int], texts: Sequence[str]) -> Column:
    """Make a column of `texts`, whose places are the header's cells at `positions`.

    A wide table has its products or its dates in the header, and this turns them into data.
    """
    return Column(
        table.file,
        texts,
        labels=[str(position + 1) for position in positions],
        codes=np.arange(len(texts), dtype=np.intc),
        rows=np.full(len(texts), table.header_row, np.intc),
    )


def stack_columns(columns: Sequence[Column]) -> Column:
    """Concatenate columns, one below the other."""
    offsets = np.cumsum([0, *(len(column.texts) for column in columns[:-1])], dtype=np.intc)
    codes = [column.codes + offset for column, offset in zip(columns, offsets, strict=True)]
    return Column(
        columns[0].file,
        texts=[text for column in columns for text in column.texts],
        labels=[label for column in columns for label in column.labels],
        codes=np.concatenate(codes),
        rows=np.concatenate([column.rows for column in columns]),
    )
