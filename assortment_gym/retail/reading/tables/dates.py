"""Dates as tills and spreadsheets write them. A time of day is dropped, with its zone."""

import datetime
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache

from assortment_gym.retail.reading.errors import Place, shown
from assortment_gym.retail.reading.tables.calendar_words import (
    adds_nothing,
    months_meant,
    settle_months,
    words_of,
)
from assortment_gym.retail.reading.tables.times import without_time

ORDERS = {"dmy": "the day", "mdy": "the month", "ymd": "the year"}

_YEARS = range(1950, 2101)
_GAP = r" ?([-/.年月년월 ]) ?"
_NUMERIC = re.compile(rf"(\d{{4}}|\d\d?){_GAP}(\d\d?){_GAP}(\d{{4}}|\d\d?)[.日일]?")
_AMID_WORDS = re.compile(rf"(\D*)({_NUMERIC.pattern}|\d{{8}})(\D*)")
_EAST_ASIAN_WEEKDAY = re.compile(r"(?:星期|周|週).|.曜日|.요일")
_COMPACT = re.compile(r"\d{8}|\d{4}-?W\d\d(?:-?\d)?")
_ISO_PERIOD = re.compile(r"(\d{4}-\d\d-\d\d)(?:/| - | to )\d{4}-\d\d-\d\d")
_SERIAL = re.compile(r"([3-5]\d{4})(?:[.,]\d+)?")
_SERIAL_ZERO = datetime.date(1899, 12, 30)

Readings = Mapping[str, datetime.date]
"""Order of day, month and year -> the date that a text then is, for the orders that give one."""


def looks_like_date(text: str) -> bool:
    """Tell whether a text is meant as a date, though it may be an impossible one."""
    day = _day_part(text)
    return bool(_NUMERIC.fullmatch(day) or _readings(day) or len(_named_months(day, {})) > 1)


def minute_of_serial(text: str) -> int | None:
    """Return the minutes from midnight in a spreadsheet's day number, as 720 for `45717.5`."""
    if not _SERIAL.fullmatch(text):
        return None
    return round(float(text.replace(",", ".")) % 1 * 24 * 60)


def read_dates(
    texts: Iterable[str], order: str | None, place: Place, others: Iterable[str] = ()
) -> list[datetime.date | None]:
    """Read a whole column at once, since `13/07/2025` in one cell settles `11/07/2025` in another.

    `others` are more texts of the same column, asked only if `texts` leave the order open.
    A text that is no date in the column's order gives None.
    """
    if order is not None and order not in ORDERS:
        raise place.error(f"{shown(str(order))} is no order of dates", "give dmy, mdy or ymd")
    days = list(map(_day_part, texts))
    settled = tuple(settle_months(set(days)).items())
    readings = {day: _readings(day, settled) for day in dict.fromkeys(days)}
    if serials := _serial_dates(readings):
        example, date = next(iter(serials.items()))
        place.warn(f"the dates are a spreadsheet's day numbers, so {example} was read as {date}")
        return list(map(serials.get, days))
    if order is None:
        orders = _possible_orders(readings, place)
        if _ambiguous(readings, orders):
            wider = readings | {day: _readings(day, settled) for day in map(_day_part, others)}
            orders = _possible_orders(wider, place)
        order = _choose(readings, orders, place)
    return [readings[day].get(order) for day in days]


def _serial_dates(readings: Mapping[str, Readings]) -> dict[str, datetime.date]:
    """Read a column that has no dates but numbers such as 45717, as when it lost its format."""
    if any(readings.values()):
        return {}
    matches = filter(None, map(_SERIAL.fullmatch, readings))
    return {match[0]: _SERIAL_ZERO + datetime.timedelta(int(match[1])) for match in matches}


def _possible_orders(readings: Mapping[str, Readings], place: Place) -> list[str]:
    dated = {day: found for day, found in readings.items() if found}
    orders = [order for order in ORDERS if all(order in found for found in dated.values())]
    if not orders:
        examples = {
            order: shown(day)
            for day, found in reversed(dated.items())
            for order in list(found)[:1]
            if not {"dmy", "mdy"} <= set(found)
        }
        raise place.error(
            " but ".join(f"{day} has {ORDERS[order]} first" for order, day in examples.items()),
            "write all dates one way; --date-order dmy or mdy lists the rows that differ",
        )

    def span(order: str) -> datetime.timedelta:
        dates = [found[order] for found in dated.values()] or [datetime.date.min]
        return max(dates) - min(dates)

    # 01/06/25 could be a day of 2001, but that is likely only if the column then spans less time.
    usual = [order for order in orders if order != "ymd"]
    if usual and "ymd" in orders and span("ymd") + datetime.timedelta(2) < min(map(span, usual)):
        return orders
    return usual or orders


def _ambiguous(readings: Mapping[str, Readings], orders: list[str]) -> list[str]:
    return [day for day, found in readings.items() if len({found.get(o) for o in orders}) > 1]


def _choose(readings: Mapping[str, Readings], orders: list[str], place: Place) -> str:
    ambiguous = _ambiguous(readings, orders)
    # No country writes 03.04.2025 with the month first.
    dotted = all((parts := _NUMERIC.fullmatch(day)) and parts[2] == "." for day in ambiguous)
    if ambiguous and not (dotted and orders == ["dmy", "mdy"]):
        found = readings[ambiguous[0]]
        meanings = dict.fromkeys(f"{found[order].day} {found[order]:%B %Y}" for order in orders)
        raise place.error(
            f"{shown(ambiguous[0])} may be {' or '.join(meanings)}",
            "say which with " + " or ".join(f"--date-order {order}" for order in orders),
        )
    return orders[0]


def _day_part(text: str) -> str:
    """Drop the time, and the weekday from a date that is all in numbers."""
    return _without_weekday(without_time(text).strip(" ,-@'"))


@lru_cache(maxsize=2**14)
def _without_weekday(day: str) -> str:
    parts = _AMID_WORDS.fullmatch(day)
    if parts is None:
        return day
    before, numbers, *_, after = parts.groups()
    around = _EAST_ASIAN_WEEKDAY.sub("", f"{before} {after}")
    if re.search(r"[^\w ,.()\[\]-]", around):
        return day
    # Most languages also shorten their weekdays to one or two letters.
    if all(len(word) <= 2 or adds_nothing(word) for word in words_of(around)):
        return numbers
    return day


@lru_cache(maxsize=2**14)
def _readings(day: str, settled: tuple[tuple[str, int], ...] = ()) -> Readings:
    """`settled` gives the month of the words that languages disagree on."""
    if parts := _NUMERIC.fullmatch(day):
        numbers = [parts[1], parts[3], parts[5]]
        if len(numbers[0]) == 4:
            return _in_every_order(_date(*numbers))
        found = {o: _date(*(numbers[o.index(letter)] for letter in "ymd")) for o in ORDERS}
        return {order: date for order, date in found.items() if date}
    with suppress(ValueError, OverflowError):
        if period := _ISO_PERIOD.fullmatch(day):
            return _readings(period[1])
        if _COMPACT.fullmatch(day):
            return _in_every_order(datetime.date.fromisoformat(day))
    months = _named_months(day, dict(settled))
    if len(months) != 1:
        return {}
    month = str(months.pop())
    first, last = re.findall(r"\d+", day)
    usual, year_first = _date(last, month, first), _date(first, month, last)
    if len(first) == 4 or len(last) == 4:
        return _in_every_order(usual or year_first)
    found = {"dmy": usual, "mdy": usual, "ymd": year_first if day[0].isdigit() else usual}
    return {order: date for order, date in found.items() if date}


def _named_months(day: str, settled: Mapping[str, int]) -> set[int]:
    """Return the months that a text with a day, a year and a month's name may be in."""
    numbers, words = re.findall(r"\d+", day), words_of(day)
    if len(numbers) != 2 or max(map(len, numbers)) > 4 or not words:
        return set()
    return months_meant(set(words), settled)


def _in_every_order(date: datetime.date | None) -> Readings:
    return dict.fromkeys(ORDERS, date) if date and date.year in _YEARS else {}


def _date(year: str, month: str, day: str) -> datetime.date | None:
    """A year of two digits is the latest such year that has begun."""
    now = datetime.date.today().year
    number = now - (now - int(year)) % 100 if len(year) == 2 else int(year)
    with suppress(ValueError):
        return datetime.date(number, int(month), int(day)) if number in _YEARS else None
    return None
