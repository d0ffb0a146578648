"""Screening out rows that are not one shop's sales.

A file with several stores is refused. Rows that are marked as void or refunded are left out, and so
are the stock movements that `movements` finds.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags
from assortment_gym.retail.reading.errors import format_list, format_names, format_rows, quote_text
from assortment_gym.retail.reading.sales import movements
from assortment_gym.retail.reading.sales.headers import is_store_header
from assortment_gym.retail.reading.sales.units import parse_yes_no
from assortment_gym.retail.reading.tables.column import Column, column_with_role
from assortment_gym.retail.reading.tables.dates import has_time
from assortment_gym.retail.reading.tables.number_formats import is_negative
from assortment_gym.retail.reading.tables.roles import format_flag, header_key
from assortment_gym.retail.reading.tables.table import Table

_CANCELLED = r"void(?:ed)?|cancell?ed|cancell?ation|refund(?:ed)?|return(?:ed)?|failed|declined"
# A status column holds words such as `paid` or `voided`.
_STATUS_HEADER = re.compile(r".*status|state|(?:event|transaction|sale|line|receipt|order|)type")
# A flag column, such as `Is void` or `Cancelled at`, holds a yes, a no or a time.
_FLAG_HEADER = re.compile(r"(?:is)?(?:void(?:ed)?|cancell?ed)(?:at)?|is(?:refund|return)(?:ed)?")


class ScreenedRows(NamedTuple):
    """What the columns of status and of movement type say about a table's rows."""

    kept: Flags
    """Shape (rows,): True for sales, and for returns whose sign subtracts them from the sales."""
    sales_are_negative: bool
    """Whether a sale has a minus sign, as in a log of stock movements."""
    type_positions: list[int]
    """The column of movement types that was used, as a list of one position or none."""


def store_and_status_positions(table: Table) -> list[int]:
    """Return the columns that give a row's store or its status."""
    return [*_store_positions(table), *_status_positions(table)]


def require_one_store(table: Table, columns: Mapping[int, Column]) -> None:
    """Raise if the rows come from several stores and the user has not chosen among them."""
    filtered = set(table.filtered_positions)
    store_positions = _store_positions(table)
    for position in store_positions:
        stores = list({text.casefold(): text for text in columns[position].texts if text}.values())
        if len(stores) < 2 or position in filtered:
            continue
        header = table.header[position]
        problem = (
            f"column {quote_text(header)} has {len(stores)} stores: "
            f"{format_list(map(quote_text, stores))}"
        )
        if filtered.isdisjoint(store_positions):
            raise table.file.error(
                problem,
                f"choose one, as in {format_flag('where', header, stores[0])}, "
                f"or add them all up with {format_flag('column', 'store', '')}",
            )
        # The user chose by another such column, say one location that has several machines.
        table.file.warn(f"{problem}; their sales were added up")


def screen_rows(table: Table, columns: Mapping[int, Column]) -> ScreenedRows:
    """Find the rows to keep, and warn of stock movements and cancelled sales that are left out.

    `columns` must include `store_and_status_positions` and `movements.type_positions`.
    """
    row_count = len(next(iter(columns.values())))
    kept = np.ones(row_count, bool)
    type_positions = []
    if found := movements.find_stock_movements(table, columns):
        position, is_movement = found
        kept = ~is_movement
        type_positions.append(position)

    sales_are_negative = movements.sales_are_negative(table, columns)
    if sales_are_negative:
        table.file.warn("sales have a minus sign here, so -3 was read as 3 sold, and 3 as a return")
    # A refund with the opposite sign to the sales stays, because it cancels an earlier sale.
    sold = column_with_role(table, columns, "sold")
    subtracts = (
        np.zeros_like(kept) if sold is None else sold.apply(is_negative) != sales_are_negative
    )

    for position in _status_positions(table):
        cancelled = _cancelled_rows(table, columns, position) & kept & ~subtracts
        if cancelled.any():
            column, header = columns[position], table.header[position]
            marks = format_names(filter(None, column.take(cancelled).texts), most=5)
            rows = format_rows(column.rows[cancelled].tolist())
            table.file.warn(
                f"left out {rows}, where {quote_text(header)} is {marks}; to keep them, select "
                "rows by that column with --where"
            )
            kept &= ~cancelled
    return ScreenedRows(kept, sales_are_negative, type_positions)


def _cancelled_rows(table: Table, columns: Mapping[int, Column], position: int) -> Flags:
    """Return the rows that one status or flag column marks as void, refunded or failed."""
    column = columns[position]
    if _FLAG_HEADER.fullmatch(header_key(table.header[position])):
        return column.apply(lambda text: parse_yes_no(text) is True)
    cancelled = column.apply(lambda text: bool(re.fullmatch(_CANCELLED, text.casefold())))
    dates = column_with_role(table, columns, "date")
    return _extend_to_whole_orders(cancelled, column.apply(bool), dates)


def _extend_to_whole_orders(cancelled: Flags, has_status: Flags, dates: Column | None) -> Flags:
    """Also mark the later lines of a cancelled order, which have its timestamp but no status.

    Shopify exports orders that way. It applies only if good orders have a status too, since an
    empty cell may otherwise just mean that the sale stands.
    """
    if dates is None or not cancelled.any() or not (has_status & ~cancelled).any():
        return cancelled
    # For each row, the nearest row at or above it that has a status.
    first_line = np.maximum.accumulate(np.where(has_status, np.arange(len(has_status)), 0))
    same_timestamp = (dates.codes == dates.codes[first_line]) & dates.apply(has_time)
    return cancelled | (cancelled[first_line] & same_timestamp)


def _store_positions(table: Table) -> list[int]:
    if "store" in table.user_roles:
        return [table.positions["store"]] if "store" in table.positions else []
    taken = {position for role, position in table.positions.items() if role != "store"}
    return [
        position
        for position, header in enumerate(table.header)
        if is_store_header(header) and position not in taken
    ]


def _status_positions(table: Table) -> list[int]:
    """Return the status and flag columns, except those that the user filters on."""
    taken = {*table.positions.values(), *table.filtered_positions}
    return [
        position
        for position, key in enumerate(map(header_key, table.header))
        if position not in taken and (_STATUS_HEADER.fullmatch(key) or _FLAG_HEADER.fullmatch(key))
    ]
