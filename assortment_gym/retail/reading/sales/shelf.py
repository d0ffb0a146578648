"""Inferring what was on the shelf each day, since zero sales of an absent product are not demand.

The file's stock columns decide where there are any. Elsewhere the evidence is a *silence*, a run of
days on which a product sold nothing. If it sold U units in n days, a silence of k further days has
the probability

    (n / (n + k)) ** (U / d),    where d = max(2, variance / mean of its daily sales).

An improbable silence before the first sale or after the last means that the product was not on
offer. See "Silences" in docs/reference/files.md.
"""

import datetime
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.retail.reading.errors import Place, format_list, quote_text

# A silence that is less probable than this is not put down to chance.
_SIGNIFICANCE_LEVEL = 0.001
# Customers buy several units at once and days differ, so assume at least twice Poisson's variance.
_MIN_DISPERSION = 2.0
# The shortest silence between two sales that can get a warning.
_MIN_BREAK_DAYS = 7
# A product with these mean daily sales hardly ever sells nothing on a day when it is in stock.
_FAST_SELLER_UNITS = 5.0


class Shelf(NamedTuple):
    """The fields of `Sales` that describe the shelf, each of shape (days, products)."""

    offered: Flags
    sold_out: Flags | None
    stocked: Ints | None


def shelf_of(sold: Ints, records: Mapping[str, Floats]) -> Shelf:
    """Infer what was offered, sold out and stocked from `Sales.sold` and `Sales.records`."""
    offered = np.column_stack([_days_on_offer(units) for units in sold.T])
    stock = {
        role: values
        for role, values in records.items()
        if role != "mentions" and not np.isnan(values).all()
    }
    if not stock:
        return Shelf(offered, sold_out=None, stocked=None)

    # Sales plus leftovers are more reliable than the opening stock, which misses breakage and late
    # deliveries. A mark of "sold out" overrules both.
    unknown = np.full(sold.shape, np.nan)
    stocked = sold + stock.get("left", unknown)
    stocked = np.where(np.isnan(stocked), stock.get("stocked", unknown), stocked)
    stocked = np.where(stock.get("sold_out", unknown) == 1, sold, stocked)
    if set(stock) != {"sold_out"}:
        mentioned = records["mentions"] > 0
        stocked[~mentioned & _missing_row_means_no_stock(sold, mentioned)] = 0

    known = ~np.isnan(stocked)
    offered = np.where(known, stocked > 0, offered)
    sold_out = offered & known & (stocked <= sold)
    if (offered & ~known).any():
        return Shelf(offered, sold_out, stocked=None)
    return Shelf(offered, sold_out, np.nan_to_num(stocked).astype(np.int64))


def report_silences(
    sold: Ints,
    shelf: Shelf,
    names: Sequence[str],
    dates: Sequence[datetime.date],
    file: Place,
) -> None:
    """Warn of the silences that were taken as "not on offer", and of long ones that were not."""
    absences, breaks = [], []
    for name, units, offered in zip(names, sold.T, shelf.offered.T, strict=True):
        days = np.flatnonzero(offered)
        if days.size and days[0] > 0:
            absences.append(f"{quote_text(name)} before {dates[days[0]]}")
        if days.size and days[-1] < len(dates) - 1:
            absences.append(f"{quote_text(name)} after {dates[days[-1]]}")
        if improbable_break := _improbable_break(units[days]):
            before, after = improbable_break
            breaks.append(
                f"{quote_text(name)} between {dates[days[before]]} and {dates[days[after]]}"
            )
    if absences:
        file.warn(
            "assumed that these products were not on offer, since they had no sales then: "
            f"{format_list(absences, most=10)}"
        )
    if breaks:
        file.warn(
            "these long gaps in sales count as days on which nobody wanted the product: "
            f"{format_list(breaks, most=10)}; if it was off the shelf, say so with 0 in a stocked "
            "column"
        )


def _improbable_break(units: Ints) -> tuple[int, int] | None:
    """Return the selling days before and after the longest silence, if it is improbable."""
    selling_days = np.flatnonzero(units)
    if selling_days.size < 2:
        return None
    silences = np.diff(selling_days) - 1
    longest = silences.argmax()
    if silences[longest] < _MIN_BREAK_DAYS:
        return None
    before, after = selling_days[longest], selling_days[longest + 1]
    other_days = np.delete(units, np.s_[before + 1 : after])
    # The silence could have begun on any day, so apply a Bonferroni correction.
    if _chance_of_silence(other_days, silences[longest]) * len(units) < _SIGNIFICANCE_LEVEL:
        return before, after
    return None


def _days_on_offer(units: Ints) -> Flags:
    """Mark one product's days as on offer, except for an improbable first or last silence."""
    offered = np.ones(len(units), bool)
    selling_days = np.flatnonzero(units)
    if selling_days.size > 1:  # one day's sales may be one special order, which shows no rate
        start, end = selling_days[0], selling_days[-1] + 1
        selling_span = units[start:end]
        offered[:start] = _chance_of_silence(selling_span, start) >= _SIGNIFICANCE_LEVEL
        offered[end:] = _chance_of_silence(selling_span, len(units) - end) >= _SIGNIFICANCE_LEVEL
    return offered


def _chance_of_silence(units: Ints, silent_days: int) -> float:
    """Return the probability that all purchases fall on the days of `units`, and none on others."""
    purchases = units.sum() / max(units.var() / units.mean(), _MIN_DISPERSION)
    return float((len(units) / (len(units) + silent_days)) ** purchases)


def _missing_row_means_no_stock(sold: Ints, mentioned: Flags) -> Flags:
    """Return for each product whether a day without a row in the file is a day without stock.

    The other explanation is that the file omits days without sales. That is ruled out if the file
    has any row with zero sales, or if the product sells too fast to have such days.
    """
    lists_zero_sales = (mentioned & (sold == 0)).any()
    sells_fast = sold.sum(axis=0) >= _FAST_SELLER_UNITS * mentioned.sum(axis=0)
    return lists_zero_sales | sells_fast
