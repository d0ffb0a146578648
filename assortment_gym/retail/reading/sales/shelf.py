"""What was on the shelf each day: from the stock columns, or else from long silences."""

import datetime
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.retail.reading.errors import Place, listed, shown

_BY_CHANCE = 0.001
# Units come in baskets and days differ, so real sales vary at least twice as much as Poisson.
_LEAST_DISPERSION = 2.0
_LONG_BREAK = 7
_SELLS_EVERY_DAY = 5.0


class Shelf(NamedTuple):
    """The fields of `Sales` that have the same names."""

    offered: Flags
    sold_out: Flags | None
    stocked: Ints | None


def shelf_of(sold: Ints, records: Mapping[str, Floats]) -> Shelf:
    """Work out the shelf from tables of days by products.

    `records` has the file's number of `mentions`, and its stock by role, with NaN for unknown.
    """
    mentioned = records["mentions"] > 0
    stock = {role: table for role, table in records.items() if not np.isnan(table).all()}
    del stock["mentions"]
    offered = np.column_stack([_on_offer(units) for units in sold.T])
    if not stock:
        return Shelf(offered, None, None)
    unknown = np.full(sold.shape, np.nan)
    # What was left is the better witness: the rest may have been dropped, or delivered late.
    stocked = sold + stock.get("left", unknown)
    stocked = np.where(np.isnan(stocked), stock.get("stocked", unknown), stocked)
    stocked = np.where(stock.get("sold_out", unknown) == 1, sold, stocked)
    if set(stock) != {"sold_out"}:
        stocked[~mentioned & _absence_means_no_stock(sold, mentioned)] = 0
    known = ~np.isnan(stocked)
    offered = np.where(known, stocked > 0, offered)
    sold_out = offered & known & (stocked <= sold)
    complete = (known | ~offered).all()
    return Shelf(offered, sold_out, np.nan_to_num(stocked).astype(np.int64) if complete else None)


def report_silences(
    sold: Ints,
    shelf: Shelf,
    names: Sequence[str],
    dates: Sequence[datetime.date],
    file: Place,
) -> None:
    """Tell which silences were taken as absence, and which long ones were not."""
    absences, breaks = [], []
    for name, units, offered in zip(names, sold.T, shelf.offered.T, strict=True):
        days = np.flatnonzero(offered)
        if days.size and days[0] > 0:
            absences.append(f"{shown(name)} before {dates[days[0]]}")
        if days.size and days[-1] < len(dates) - 1:
            absences.append(f"{shown(name)} after {dates[days[-1]]}")
        selling = np.flatnonzero(units[days])
        if selling.size > 1 and (silent := np.diff(selling) - 1).max() >= _LONG_BREAK:
            start, end = selling[silent.argmax() :][:2]
            rest = np.delete(units[days], np.s_[start + 1 : end])
            # It could have begun on any day, so one chance in a thousand would be common.
            if _chance_of_silence(rest, silent.max()) * len(days) < _BY_CHANCE:
                breaks.append(f"{shown(name)} between {dates[days[start]]} and {dates[days[end]]}")
    if absences:
        file.warn(f"taken as not on offer: {listed(absences, most=10)}")
    if breaks:
        file.warn(
            f"long breaks count as days without buyers: {listed(breaks, most=10)}; "
            "if it was off the shelf, say so with 0 in a stocked column"
        )


def _on_offer(units: Ints) -> Flags:
    """Return all days but a first or last silence that is too long for chance."""
    offered = np.ones(len(units), bool)
    selling = np.flatnonzero(units)
    if selling.size > 1:  # one day's sales may be one special order, which shows no rate
        first, end = selling[0], selling[-1] + 1
        for silence in (offered[:first], offered[end:]):
            silence[:] = _chance_of_silence(units[first:end], len(silence)) >= _BY_CHANCE
    return offered


def _chance_of_silence(units: Ints, silent_days: int) -> float:
    """Return the chance that all baskets fall on the days of `units`, and none on the others."""
    baskets = units.sum() / max(units.var() / units.mean(), _LEAST_DISPERSION)
    return float((len(units) / (len(units) + silent_days)) ** baskets)


def _absence_means_no_stock(sold: Ints, mentioned: Flags) -> Flags:
    """By product: a record of stock has no row for what was not stocked, unless it omits zeros."""
    lists_zeros = (mentioned & (sold == 0)).any()
    return lists_zeros | (sold.sum(axis=0) >= _SELLS_EVERY_DAY * mentioned.sum(axis=0))
