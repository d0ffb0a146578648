"""Detecting a last day that is incomplete because the file was exported during opening hours.

Such a day would look like a drop in demand. The times of its sales are compared with those on the
same weekday in earlier weeks, so a shop that closes early every Saturday keeps its Saturday. See
"An incomplete last day" in docs/reference/files.md.
"""

import datetime
import math

import numpy as np

from assortment_gym.model.compiled import Ints
from assortment_gym.retail.reading.errors import Place
from assortment_gym.retail.reading.sales.transactions import Transactions
from assortment_gym.retail.reading.tables.dates import minute_of_day, minute_of_serial

_WEEKS_COMPARED = 8
# The usual time of the last sale is this quantile over the earlier days.
_USUAL_END_QUANTILE = 0.25
# The last day must end this much before the usual time,
_MIN_MINUTES_EARLY = 60
# this share of the earlier days' sales must have come after its end,
_MIN_SHARE_MISSED = 0.1
# and so early an end must be less probable than this.
_SIGNIFICANCE_LEVEL = 0.01
# If all times are multiples of this, the rows are hourly or half-hourly totals.
_TIME_SLOT_MINUTES = 30


def incomplete_last_day(transactions: Transactions, file: Place) -> datetime.date | None:
    """Return the last day, with a warning, if its sales stop unusually early. Otherwise None."""
    is_sale = transactions.amounts["sold"] > 0
    if not is_sale.any():
        return None
    last_ordinal = int(transactions.days[is_sale].max())
    last_day = transactions.take(is_sale & (transactions.days == last_ordinal))
    earlier_days = []
    for weeks_back in range(1, _WEEKS_COMPARED + 1):
        on_that_day = is_sale & (transactions.days == last_ordinal - 7 * weeks_back)
        if on_that_day.any():
            earlier_days.append(transactions.take(on_that_day))

    last_times = _sale_times(last_day)
    earlier_times = [_sale_times(day) for day in earlier_days]
    if not earlier_days or any(len(times) == 0 for times in (last_times, *earlier_times)):
        return None

    end = int(last_times[-1])
    earlier_ends = [times[-1] for times in earlier_times]
    usual_end = int(np.quantile(earlier_ends, _USUAL_END_QUANTILE, method="lower"))
    if end > usual_end - _MIN_MINUTES_EARLY:
        return None
    # A day that ended early because everything was sold is complete.
    usual_units = np.median([day.amounts["sold"].sum() for day in earlier_days])
    if last_day.amounts["sold"].sum() >= usual_units:
        return None
    usual_times = np.concatenate(earlier_times)
    late = int((usual_times > end).sum())
    if late < _MIN_SHARE_MISSED * len(usual_times):
        return None
    if _chance_all_early(len(last_times), len(usual_times) - late, late) >= _SIGNIFICANCE_LEVEL:
        return None

    date = datetime.date.fromordinal(last_ordinal)
    file.warn(
        f"left out {date}, which looks incomplete: its last sale is at {_format_time(end)}, "
        f"and that weekday's sales usually go on until {_format_time(usual_end)} or later"
    )
    return date


def _sale_times(day: Transactions) -> Ints:
    """Return the times of a day's independent purchases, in minutes after midnight, ascending.

    The result is empty unless every sale has a time. Midnight counts as no purchase.
    """
    times = day.entries.times or day.entries.dates
    parsed = [_parse_minute(text) for text in times.texts]
    if None in parsed:
        return np.array([], np.int64)
    minutes = np.array(parsed, np.int64)
    if (minutes % _TIME_SLOT_MINUTES == 0).all():
        # In hourly totals, each product in a time slot is a separate purchase.
        minutes = np.repeat(minutes, times.count_partners(day.entries.products))
    else:
        # Till lines in the same minute are taken for one customer's basket.
        minutes = np.unique(minutes)
    return np.sort(minutes[minutes > 0])


def _parse_minute(text: str) -> int | None:
    """Return the minutes after midnight in a bare hour, a serial date or a written time."""
    if text.isdecimal() and len(text) <= 2:
        return 60 * int(text)
    return minute_of_serial(text) or minute_of_day(text)


def _chance_all_early(sales: int, early: int, late: int) -> float:
    """Return the probability that the last day's `sales` all avoid the `late` latest times.

    This is a permutation test. The earlier days had `early` sales up to the last day's end, and
    `late` sales after it. If all days are alike, the last day's sales are a random subset of all.
    """
    return math.comb(sales + early, sales) / math.comb(sales + early + late, sales)


def _format_time(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"
