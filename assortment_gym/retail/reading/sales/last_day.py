"""A last day that is incomplete, because the file was exported while the shop was still open."""

import datetime
import math

import numpy as np

from assortment_gym.model.compiled import Ints
from assortment_gym.retail.reading.errors import Place
from assortment_gym.retail.reading.sales.transactions import Transactions
from assortment_gym.retail.reading.tables.dates import minute_of_serial
from assortment_gym.retail.reading.tables.times import minute_of_day

_WEEKS_COMPARED = 8
_LEAST_SHARE_MISSED = 0.1
_LEAST_MINUTES_EARLY = 60
_BY_CHANCE = 0.01
_MINUTES_IN_A_TOTAL = 30


def incomplete_last_day(transactions: Transactions, file: Place) -> datetime.date | None:
    """Return the last day, with a warning, if its sales stop well before that weekday's usually do.

    Only the same weekday is compared, so a shop that closes early every Saturday is not misjudged.
    """
    selling = transactions.amounts["sold"] > 0
    if not selling.any():
        return None
    last = int(transactions.days[selling].max())
    days = [selling & (transactions.days == last - 7 * n) for n in range(_WEEKS_COMPARED + 1)]
    today, *earlier = (transactions.take(day) for day in days if day.any())
    minutes = [_minutes(day) for day in (today, *earlier)]
    if not earlier or not all(map(len, minutes)):
        return None
    end = int(minutes[0][-1])
    usual_end = int(np.quantile([day[-1] for day in minutes[1:]], 0.25, method="lower"))
    # A day that ended early because everything was sold is complete.
    usual_units = np.median([day.amounts["sold"].sum() for day in earlier])
    if end > usual_end - _LEAST_MINUTES_EARLY or today.amounts["sold"].sum() >= usual_units:
        return None
    usual = np.concatenate(minutes[1:])
    later = int((usual > end).sum())
    if later < _LEAST_SHARE_MISSED * len(usual):
        return None
    if _chance_all_early(len(minutes[0]), len(usual) - later, later) >= _BY_CHANCE:
        return None
    date = datetime.date.fromordinal(last)
    file.warn(
        f"left out {date}, which looks incomplete: its last sale is at {_clock(end)}, "
        f"and that weekday's sales usually go on until {_clock(usual_end)} or later"
    )
    return date


def _minutes(day: Transactions) -> Ints:
    """Return the minute of each basket, ascending, or none unless every sale has a time."""
    products, times = day.entries.products, day.entries.times or day.entries.dates
    minutes = [_minute(text) for text in times.texts]
    if not all(minute is not None for minute in minutes):
        return np.array([], np.int64)
    found = np.array(minutes, np.int64)
    # In totals by the hour, each product is further evidence. Elsewhere it is the same basket.
    if (found % _MINUTES_IN_A_TOTAL == 0).all():
        found = np.repeat(found, times.partners_in(products))
    else:
        found = np.unique(found)
    return np.sort(found[found > 0])


def _minute(text: str) -> int | None:
    is_hour = text.isdecimal() and len(text) <= 2
    return 60 * int(text) if is_hour else minute_of_serial(text) or minute_of_day(text)


def _chance_all_early(sales: int, early: int, late: int) -> float:
    """Return the chance that one day's `sales` all come before the `late` sales of other days.

    Those days also had `early` sales. If all days are alike, every order of the sales is as likely.
    """
    return math.comb(sales + early, sales) / math.comb(sales + early + late, sales)


def _clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"
