"""Whole columns in memory. Each distinct text is kept, and later read, only once."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from assortment_gym.model.compiled import Flags
from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import Place, shown
from assortment_gym.retail.reading.tables.faults import Faults
from assortment_gym.retail.reading.tables.table import Table


@dataclass(frozen=True)
class Column:
    """A run of cells: cell i holds `texts[codes[i]]` and lies in row `rows[i]`."""

    file: Place
    texts: Sequence[str]
    labels: Sequence[str]
    """For each text, what a message calls the column that it came from."""
    codes: NDArray[np.intc]
    rows: NDArray[np.intc]

    def __len__(self) -> int:
        return len(self.codes)

    def each(self, read: Callable[[str], Any]) -> NDArray[Any]:
        """Return what `read` makes of every cell."""
        return np.array([read(text) for text in self.texts] or [False])[self.codes]

    def take(self, which: NDArray[Any]) -> "Column":
        """Return the cells that a mask or an array of indices picks."""
        codes = self.codes[which]
        present = np.bincount(codes, minlength=len(self.texts)) > 0
        return replace(
            self,
            texts=list(compress(self.texts, present)),
            labels=list(compress(self.labels, present)),
            codes=(np.cumsum(present, dtype=np.intc) - 1)[codes],
            rows=self.rows[which],
        )

    def pairs_with(self, other: "Column") -> int:
        """Return how many distinct pairs of texts the two columns have side by side."""
        return len(np.unique(self.codes.astype(np.int64) * len(other.texts) + other.codes))

    def merged(self, key: Callable[[str], str]) -> "Column":
        """Return the column with all texts of one key spelled as the first of them."""
        first: dict[str, int] = {}
        codes = [first.setdefault(key(text), code) for code, text in enumerate(self.texts)]
        respelled = replace(self, codes=np.array(codes, np.intc)[self.codes])
        return respelled.take(np.arange(len(self)))

    def partners_in(self, other: "Column") -> NDArray[np.intp]:
        """Return, for each text, how many distinct texts of `other` stand beside it."""
        width = max(len(other.texts), 1)
        pairs = np.unique(self.codes.astype(np.int64) * width + other.codes)
        return np.bincount(pairs // width, minlength=len(self.texts))

    def paired_with(self, other: "Column") -> "Column":
        """Return a column of both texts, as `Soup, Large`, in order of first appearance."""
        pairs = self.codes.astype(np.int64) * len(other.texts) + other.codes
        _, first, codes = np.unique(pairs, return_index=True, return_inverse=True)
        order = np.argsort(first)
        both = list(zip(self.codes[first[order]], other.codes[first[order]], strict=True))
        return replace(
            self,
            texts=[", ".join(filter(None, (self.texts[a], other.texts[b]))) for a, b in both],
            labels=[self.labels[a] for a, _ in both],
            codes=np.argsort(order).astype(np.intc)[codes],
        )

    def place(self, cell: int) -> Place:
        return self.file.at(int(self.rows[cell]), self.labels[self.codes[cell]])

    def first_cells(self) -> NDArray[np.intp]:
        """Return the first cell that holds each text."""
        first = np.full(len(self.texts), len(self))
        np.minimum.at(first, self.codes, np.arange(len(self)))
        return first

    def blame(self, bad: Flags, problem: str, fix: str, faults: Faults) -> None:
        """Report the bad cells, each as its quoted text followed by `problem`."""
        for cell in np.flatnonzero(bad):
            faults.add(
                self.place(int(cell)), f"{shown(self.texts[self.codes[cell]])} {problem}", fix
            )


def gather(
    table: Table,
    positions: Iterable[int],
    on_filtered: Callable[[list[str]], None] | None = None,
    glanced: Iterable[int] = (),
) -> dict[int, Column]:
    """Read the table's columns at `positions`, and those `glanced` at as `Table.rows` does."""
    needed = list(dict.fromkeys(positions))
    extra = [position for position in dict.fromkeys(glanced) if position not in needed]
    wanted = [*needed, *extra]
    codebooks: list[dict[str, int]] = [{} for _ in wanted]
    codes, rows = array("i"), array("i")
    for row, cells in table.rows(needed, on_filtered, extra):
        rows.append(row)
        codes.extend([b.setdefault(cell, len(b)) for b, cell in zip(codebooks, cells, strict=True)])
        if len(codes) > size_limits.MAX_CELLS:
            raise table.file.error(
                f"has over {size_limits.MAX_CELLS:,} cells to read",
                "keep one store or category with --where HEADER=VALUE",
            )
    numbers = np.frombuffer(rows, np.intc)
    by_column = np.frombuffer(codes, np.intc).reshape(len(rows), len(wanted)).T
    return {
        position: Column(table.file, list(book), [table.label(position)] * len(book), own, numbers)
        for position, book, own in zip(wanted, codebooks, by_column, strict=True)
    }


def header_cells(table: Table, positions: Sequence[int], texts: Sequence[str]) -> Column:
    """Return `texts`, which stand for the header's cells at `positions`, as a column."""
    return Column(
        table.file,
        texts,
        labels=[str(position + 1) for position in positions],
        codes=np.arange(len(texts), dtype=np.intc),
        rows=np.full(len(texts), table.header_row, np.intc),
    )


def stacked(columns: Sequence[Column]) -> Column:
    """Return the columns one below the other."""
    starts = np.cumsum([0, *(len(column.texts) for column in columns[:-1])], dtype=np.intc)
    return Column(
        columns[0].file,
        texts=[text for column in columns for text in column.texts],
        labels=[label for column in columns for label in column.labels],
        codes=np.concatenate([c.codes + start for c, start in zip(columns, starts, strict=True)]),
        rows=np.concatenate([column.rows for column in columns]),
    )
