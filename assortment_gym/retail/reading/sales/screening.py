"""Rows that are not this shop's sales: other stores', those called off, and stock movements."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags
from assortment_gym.retail.reading.errors import listed, listed_rows, shown
from assortment_gym.retail.reading.sales import movements
from assortment_gym.retail.reading.sales.layouts import names_store
from assortment_gym.retail.reading.sales.units import is_yes
from assortment_gym.retail.reading.tables.column import Column
from assortment_gym.retail.reading.tables.number_formats import is_negative
from assortment_gym.retail.reading.tables.roles import flag, header_key
from assortment_gym.retail.reading.tables.table import Table
from assortment_gym.retail.reading.tables.times import has_time

_CALLED_OFF = r"void(?:ed)?|cancell?ed|cancell?ation|refund(?:ed)?|return(?:ed)?|failed|declined"
_STATUS_HEADER = re.compile(r".*status|state|(?:event|transaction|sale|line|receipt|order|)type")
_FLAG_HEADER = re.compile(r"(?:is)?(?:void(?:ed)?|cancell?ed)(?:at)?|is(?:refund|return)(?:ed)?")


class Screened(NamedTuple):
    """What the columns of status and of type say of a table's rows."""

    standing: Flags
    """The rows that are sales, or returns that subtract by their sign."""
    counts_down: bool
    """Whether a sale has a minus sign."""
    used: list[int]
    """The column of types, if one was used."""


def positions(table: Table) -> list[int]:
    """Return the columns that name a row's store or tell its status."""
    return [*_store_positions(table), *_status_positions(table)]


def glanced_positions(table: Table) -> list[int]:
    """Return the further columns that `screen` needs to see."""
    return movements.positions(table)


def require_one_store(table: Table, columns: Mapping[int, Column]) -> None:
    """Refuse to add up stores unless the options have chosen among them."""
    filtered = {one.position for one in table.filters}
    naming_stores = _store_positions(table)
    for position in naming_stores:
        stores = list({text.casefold(): text for text in columns[position].texts if text}.values())
        if len(stores) > 1 and position not in filtered:
            header = table.header[position]
            problem = (
                f"column {shown(header)} has {len(stores)} stores: {listed(map(shown, stores))}"
            )
            if filtered.isdisjoint(naming_stores):
                raise table.file.error(
                    problem,
                    f"choose one, as in {flag('where', header, stores[0])}, "
                    f"or add them all up with {flag('column', 'store', '')}",
                )
            table.file.warn(f"{problem}; their sales were added up")


def screen(table: Table, columns: Mapping[int, Column]) -> Screened:
    """Leave out the rows that only move stock, and those marked as void or refunded."""
    standing, used = np.ones(len(next(iter(columns.values()))), bool), []
    if typed := movements.stock_rows(table, columns):
        position, moved = typed
        standing, used = ~moved, [position]
    counts_down = movements.counts_sales_down(table, columns)
    if counts_down:
        table.file.warn("sales have a minus sign here, so -3 was read as 3 sold, and 3 as a return")
    sold = columns.get(table.positions.get("sold", -1))
    subtracts = np.zeros_like(standing) if sold is None else sold.each(is_negative) != counts_down
    dates = table.positions.get("date", -1)
    for position in _status_positions(table):
        column, header = columns[position], table.header[position]
        if _FLAG_HEADER.fullmatch(header_key(header)):
            marked = column.each(lambda text: is_yes(text) is True)
        else:
            marked = column.each(lambda text: bool(re.fullmatch(_CALLED_OFF, text.casefold())))
            marked = _with_further_lines(marked, column.each(bool), columns.get(dates))
        if (marked := marked & standing & ~subtracts).any():
            marks = listed(map(shown, filter(None, column.take(marked).texts)), most=5)
            table.file.warn(
                f"left out {listed_rows(column.rows[marked].tolist())}, where {shown(header)} is "
                f"{marks}; a --where on that column overrules this"
            )
            standing &= ~marked
    return Screened(standing, counts_down, used)


def _with_further_lines(marked: Flags, filled: Flags, dates: Column | None) -> Flags:
    """Shopify gives an order's status in its first line only, and its time in every line."""
    if dates is None or not marked.any() or not (filled & ~marked).any():
        return marked
    first = np.maximum.accumulate(np.where(filled, np.arange(len(filled)), 0))
    return marked | (marked[first] & (dates.codes == dates.codes[first]) & dates.each(has_time))


def _store_positions(table: Table) -> list[int]:
    if "store" in table.named:
        return [table.positions["store"]] if "store" in table.positions else []
    taken = {position for role, position in table.positions.items() if role != "store"}
    return [n for n, cell in enumerate(table.header) if names_store(cell) and n not in taken]


def _status_positions(table: Table) -> list[int]:
    taken = {*table.positions.values(), *(one.position for one in table.filters)}
    return [
        position
        for position, key in enumerate(map(header_key, table.header))
        if position not in taken and (_STATUS_HEADER.fullmatch(key) or _FLAG_HEADER.fullmatch(key))
    ]
