"""Dates as tills and spreadsheets write them. A time of day is dropped, with its zone."""

import datetime
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache, lru_cache

from assortment_gym.data.errors import Place, shown
from assortment_gym.data.tables.decoding import plain

ORDERS = {"dmy": "the day", "mdy": "the month", "ymd": "the year"}

_YEARS = range(1950, 2101)
_TIME = re.compile(
    r"""(?:T|\bat\ |(?<![\d:])) \d\d?:\d\d (?::\d\d (?:[.,]\d+)?)? (?i:\ ?[ap]\.?m\b\.?)?
    (?:\ ?(?!OCT|SAT|SEPT)(?:Z|UTC|[A-Z]{2,3}T)\b)? (?:\ ?[-+]\d\d?(?::?\d\d)?$)?
    | (?<=\d{8}) T\d{4,6}Z?$ | \b\d\d?\ ?(?i:[ap]m)\b""",
    re.VERBOSE,
)
_WEEKDAY = r"\(?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|[^\W\d]{1,2})\.?\)?"
_GAP = r" ?([-/.年月 ]) ?"
_THREE_NUMBERS = rf"(\d{{4}}|\d\d?){_GAP}(\d\d?){_GAP}(\d{{4}}|\d\d?)[.日]?"
_NUMERIC = re.compile(rf"(?:{_WEEKDAY},? )?{_THREE_NUMBERS}(?:,? ?{_WEEKDAY})?", re.IGNORECASE)
_COMPACT = re.compile(r"\d{8}|\d{4}-?W\d\d(?:-?\d)?")
_ISO_PERIOD = re.compile(r"(\d{4}-\d\d-\d\d)(?:/| - | to )\d{4}-\d\d-\d\d")
_SERIAL = re.compile(r"([3-5]\d{4})(?:[.,]\d+)?")
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_LANGUAGES = ("en", "de", "fr", "es", "it", "nl", "pt")
_FILLERS = "st nd rd th of the on at utc gmt er de del le den il o"

Readings = Mapping[str, datetime.date]
"""Order of day, month and year -> the date that a text then is, for the orders that give one."""


def has_time(text: str) -> bool:
    """Tell whether a text has a time of day other than midnight, which a bare date may show."""
    time = _TIME.search(text)
    return time is not None and not time[0].lstrip("T").startswith(("00:00", "0:00", "12:00:00 A"))


def looks_like_date(text: str) -> bool:
    """Tell whether a text is meant as a date, though it may be an impossible one."""
    day = _day_part(text)
    return bool(_NUMERIC.fullmatch(day) or _readings(day))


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
    readings = {day: _readings(day) for day in dict.fromkeys(days)}
    if serials := _serial_dates(readings):
        example, date = next(iter(serials.items()))
        place.warn(f"the dates are a spreadsheet's day numbers, so {example} was read as {date}")
        return list(map(serials.get, days))
    if order is None:
        orders = _possible_orders(readings, place)
        if _ambiguous(readings, orders):
            wider = readings | {day: _readings(day) for day in map(_day_part, others)}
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
    return " ".join(_TIME.sub(" ", " ".join(text.split())).split()).strip(" ,-@'")


@lru_cache(maxsize=2**14)
def _readings(day: str) -> Readings:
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
    numbers, words = re.findall(r"\d+", day), re.findall(r"[^\W\d_]+", plain(day))
    if len(numbers) != 2 or max(map(len, numbers)) > 4 or not words:
        return {}
    months, others = _calendar_words()
    # `mar` is also a Tuesday, which comes before the month.
    month = next((months[word] for word in reversed(words) if word in months), None)
    if month is None or not all(word in months or word in others for word in words):
        return {}
    first, last = numbers
    usual, year_first = _date(last, month, first), _date(first, month, last)
    if len(first) == 4 or len(last) == 4:
        return _in_every_order(usual or year_first)
    found = {"dmy": usual, "mdy": usual, "ymd": year_first if day[0].isdigit() else usual}
    return {order: date for order, date in found.items() if date}


@cache
def _calendar_words() -> tuple[dict[str, str], set[str]]:
    """The number of each month's name, and the other words that a date may have."""
    from babel import Locale  # slow to load, and most dates are numbers

    months, others = {"mrz": "3", "maerz": "3"}, {*_FILLERS.split(), "tues", "thur", "thurs"}
    for locale in map(Locale, _LANGUAGES):
        for width in ("wide", "abbreviated"):
            names = locale.months["format"][width].items()
            months |= {plain(name).rstrip("."): str(number) for number, name in names}
            others.update(
                re.findall(r"\w+", plain(" ".join(locale.days["format"][width].values())))
            )
    return months, others


def _in_every_order(date: datetime.date | None) -> Readings:
    return dict.fromkeys(ORDERS, date) if date and date.year in _YEARS else {}


def _date(year: str, month: str, day: str) -> datetime.date | None:
    """A year of two digits is the latest such year that has begun."""
    now = datetime.date.today().year
    number = now - (now - int(year)) % 100 if len(year) == 2 else int(year)
    with suppress(ValueError):
        return datetime.date(number, int(month), int(day)) if number in _YEARS else None
    return None
