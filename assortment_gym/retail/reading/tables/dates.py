"""Parsing dates and times of day as tills and spreadsheets write them.

`11/07/25` may have the day, the month or the year first. So each text is parsed in all three
orders, and the whole column decides between them. A date's time of day is dropped, and its time
zone is never converted. See "Dates" in docs/reference/files.md.
"""

import datetime
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache

from assortment_gym.retail.reading.errors import DataError, Place, quote_text
from assortment_gym.retail.reading.tables.calendar_words import (
    is_ignorable,
    possible_months,
    resolve_ambiguous_months,
    words_of,
)

ORDERS = {"dmy": "the day", "mdy": "the month", "ymd": "the year"}
"""Each order of day, month and year -> what comes first in it, in the words of a message."""

_YEARS = range(1950, 2101)
_GAP = r" ?([-/.年月년월 ]) ?"
# Three numbers, as in `31/03/25`. The groups are number, separator, number, separator, number.
_NUMERIC = re.compile(rf"(\d{{4}}|\d\d?){_GAP}(\d\d?){_GAP}(\d{{4}}|\d\d?)[.日일]?")
# A date in numbers with text around it, as in `Mon 31/03/25`.
_AMID_WORDS = re.compile(rf"(?P<before>\D*)(?P<date>{_NUMERIC.pattern}|\d{{8}})(?P<after>\D*)")
_EAST_ASIAN_WEEKDAY = re.compile(r"(?:星期|周|週).|.曜日|.요일")
# `20250331`, or an ISO week such as `2025-W14`.
_COMPACT = re.compile(r"\d{8}|\d{4}-?W\d\d(?:-?\d)?")
# A range such as `2025-03-31 to 2025-04-06`, which is read as its first day.
_ISO_PERIOD = re.compile(r"(\d{4}-\d\d-\d\d)(?:/| - | to )\d{4}-\d\d-\d\d")
# A spreadsheet's serial date: the days since `_SERIAL_ZERO`, with the time of day as a fraction.
_SERIAL = re.compile(r"([3-5]\d{4})(?:[.,]\d+)?")
_SERIAL_ZERO = datetime.date(1899, 12, 30)

_HALF_OF_DAY = r"(?i:[ap]\.?\ ?m\b\.?|[πμ]\.?μ\b\.?)"
_HOUR_WORD = r"(?i:uhr|uur|hrs?|hs|horas?|heures?|h|u|ч)\b\.?"
# A time of day, in one of five notations, with any a.m. or p.m. and any time zone. The look-ahead
# before the zone keeps months and weekdays in capitals, such as OCT and SAT, from passing for one.
_TIME = re.compile(
    rf"""
    (?=[T午上下오]|\ ?\d\d?(?![\d/-]))  # rules out most places at once, for speed
    (?P<before> 午前 | 午後 | 上午 | 下午 | 오전 | 오후 )? \ ?
    (?: (?:T|(?<![\d:])) (?P<colon> \d\d?:\d\d ) (?::\d\d (?:[.,]\d+)?)?
        # 15 h 04, 15h04 and 15u04
      | (?<![\d:]) (?P<letter> \d\d?\ ?[hHu]\ ?\d\d ) (?!\d|[-/.]\d) (?:\ ?min(?:\ \d\d\ s)?\b)?
        # 14.30 is a time only after a date, or before a word that says so.
      | (?: (?<=\d{{4}}\ ) | (?<=\d{{4}},\ ) | (?<=\d[-/.]\d\d\ ) | (?<=\d[-/.]\d\d,\ )
          | (?<=kl\.\ ) | (?<=kl\ ) | (?<=klo\ ) | (?<=ore\ ) )
        (?P<dot> \d\d?\.\d\d ) (?:\.\d\d)? (?![\d.])
      | (?<![\d:.]) (?P<worded> \d\d?(?:\.\d\d)? ) (?=\ ?(?:{_HALF_OF_DAY}|{_HOUR_WORD}))
      | (?<=\d{{8}}) T (?P<compact> \d{{4}} ) \d{{0,2}} (?=Z?$)
    )
    (?:\ ?(?P<after> {_HALF_OF_DAY} ) | \ ?{_HOUR_WORD} )?
    (?:\ ?(?!OCT|OKT|OTT|OUT|MRT|SAT|SET|SEPT)(?:Z|UTC|ME[SZ]Z?|[A-Z]{{2,3}}T)\b)?
    (?:\ ?[-+]\d\d?(?::?\d\d)?$)?
    """,
    re.VERBOSE,
)
# How the words for p.m. begin.
_AFTERNOON = ("p", "μ", "午後", "下午", "오후")

_DatesByOrder = Mapping[str, datetime.date]
"""Order -> the date that one text means in that order, for the orders that give a valid date."""


def looks_like_date(text: str) -> bool:
    """Return whether a text is meant as a date, even an impossible or ambiguous one."""
    day = _date_part(text)
    return bool(_NUMERIC.fullmatch(day) or _parse_date(day) or len(_named_months(day, {})) > 1)


def read_dates(
    texts: Iterable[str], order: str | None, place: Place, other_texts: Iterable[str] = ()
) -> list[datetime.date | None]:
    """Parse a column of dates together, so that `13/07/2025` settles the order of `11/07/2025`.

    Args:
        texts: The column's texts.
        order: The user's "dmy", "mdy" or "ymd", or None to infer it.
        place: The file, for errors and warnings.
        other_texts: Texts from the column's filtered-out rows, used only if `texts` are ambiguous.

    Returns:
        The date of each text, or None for a text that is no date in the column's order.

    Raises:
        DataError: If the column mixes orders, or its order cannot be inferred.
    """
    if order is not None and order not in ORDERS:
        raise place.error(f"{quote_text(str(order))} is not a date order", "give dmy, mdy or ymd")
    days = list(map(_date_part, texts))
    resolved_months = tuple(resolve_ambiguous_months(set(days)).items())
    parsed = {day: _parse_date(day, resolved_months) for day in dict.fromkeys(days)}
    if serials := _serial_dates(parsed):
        example, date = next(iter(serials.items()))
        place.warn(f"the dates are a spreadsheet's serial numbers, so {example} was read as {date}")
        return list(map(serials.get, days))
    if order is None:
        orders = _possible_orders(parsed, place)
        if _ambiguous_texts(parsed, orders):
            others = {
                day: _parse_date(day, resolved_months) for day in map(_date_part, other_texts)
            }
            orders = _possible_orders(parsed | others, place)
        order = _choose_order(parsed, orders, place)
    return [parsed[day].get(order) for day in days]


def _serial_dates(parsed: Mapping[str, _DatesByOrder]) -> dict[str, datetime.date]:
    """Return text -> date for serial dates such as `45717`, if the column has no ordinary date."""
    if any(parsed.values()):
        return {}
    dates = {}
    for text in parsed:
        if serial := _SERIAL.fullmatch(text):
            dates[text] = _SERIAL_ZERO + datetime.timedelta(days=int(serial[1]))
    return dates


def _possible_orders(parsed: Mapping[str, _DatesByOrder], place: Place) -> list[str]:
    """Return the plausible orders under which every date in the column is valid."""
    valid = {text: dates for text, dates in parsed.items() if dates}
    orders = [order for order in ORDERS if all(order in dates for dates in valid.values())]
    if not orders:
        raise _mixed_orders_error(valid, place)

    def time_span(order: str) -> datetime.timedelta:
        days = [dates[order] for dates in valid.values()] or [datetime.date.min]
        return max(days) - min(days)

    year_last = [order for order in orders if order != "ymd"]
    if not year_last or "ymd" not in orders:
        return orders
    # 01/06/25 could be a day in 2001, which is plausible only if the column then spans less time.
    if time_span("ymd") + datetime.timedelta(days=2) < min(map(time_span, year_last)):
        return orders
    return year_last


def _mixed_orders_error(valid: Mapping[str, _DatesByOrder], place: Place) -> DataError:
    """Return the error for a column that no single order fits, with an example of each order."""
    examples = {}
    for text, dates in reversed(list(valid.items())):  # so that the earliest example remains
        if not ("dmy" in dates and "mdy" in dates):
            examples[next(iter(dates))] = quote_text(text)
    return place.error(
        " but ".join(f"{text} has {ORDERS[order]} first" for order, text in examples.items()),
        "write all dates the same way; to list the rows that differ, give --date-order dmy or mdy",
    )


def _ambiguous_texts(parsed: Mapping[str, _DatesByOrder], orders: list[str]) -> list[str]:
    """Return the texts whose date depends on which of `orders` is used."""
    return [
        text for text, dates in parsed.items() if len({dates.get(order) for order in orders}) > 1
    ]


def _choose_order(parsed: Mapping[str, _DatesByOrder], orders: list[str], place: Place) -> str:
    """Pick one of the possible orders, or raise if the choice would change a date."""
    ambiguous = _ambiguous_texts(parsed, orders)
    if not ambiguous:
        return orders[0]
    # No country writes 03.04.2025 with the month first.
    if orders == ["dmy", "mdy"] and all(map(_is_dotted, ambiguous)):
        return "dmy"
    dates = parsed[ambiguous[0]]
    meanings = dict.fromkeys(f"{dates[order].day} {dates[order]:%B %Y}" for order in orders)
    raise place.error(
        f"{quote_text(ambiguous[0])} may be {' or '.join(meanings)}",
        "say which with " + " or ".join(f"--date-order {order}" for order in orders),
    )


def _is_dotted(day: str) -> bool:
    """Return whether a date is three numbers with a dot after the first."""
    parts = _NUMERIC.fullmatch(day)
    return parts is not None and parts[2] == "."


def _date_part(text: str) -> str:
    """Drop the time from a text, and also the weekday if the date is all in numbers."""
    return _without_weekday(without_time(text).strip(" ,-@'"))


@lru_cache(maxsize=2**14)
def _without_weekday(day: str) -> str:
    parts = _AMID_WORDS.fullmatch(day)
    if parts is None:
        return day
    around = _EAST_ASIAN_WEEKDAY.sub("", f"{parts['before']} {parts['after']}")
    if re.search(r"[^\w ,.()\[\]-]", around):
        return day
    # Most languages also shorten their weekdays to one or two letters.
    if all(len(word) <= 2 or is_ignorable(word) for word in words_of(around)):
        return parts["date"]
    return day


@lru_cache(maxsize=2**14)
def _parse_date(day: str, resolved_months: tuple[tuple[str, int], ...] = ()) -> _DatesByOrder:
    """Parse a date without a time in every order.

    `resolved_months` holds the items of `resolve_ambiguous_months`, as a tuple for the cache.
    """
    if parts := _NUMERIC.fullmatch(day):
        first, _, second, _, third = parts.groups()
        if len(first) == 4:
            return _in_every_order(_date(year=first, month=second, day=third))
        dates = {
            "dmy": _date(day=first, month=second, year=third),
            "mdy": _date(month=first, day=second, year=third),
            "ymd": _date(year=first, month=second, day=third),
        }
        return {order: date for order, date in dates.items() if date}
    with suppress(ValueError, OverflowError):
        if period := _ISO_PERIOD.fullmatch(day):
            return _parse_date(period[1])
        if _COMPACT.fullmatch(day):
            return _in_every_order(datetime.date.fromisoformat(day))
    return _parse_with_month_name(day, dict(resolved_months))


def _parse_with_month_name(day: str, resolved_months: Mapping[str, int]) -> _DatesByOrder:
    """Parse a date such as `3 March 25`, where only the order of day and year can be in doubt."""
    months = _named_months(day, resolved_months)
    if len(months) != 1:
        return {}
    month = str(months.pop())
    first, last = re.findall(r"\d+", day)
    year_last = _date(year=last, month=month, day=first)
    year_first = _date(year=first, month=month, day=last)
    if len(first) == 4 or len(last) == 4:
        return _in_every_order(year_last or year_first)
    dates = {
        "dmy": year_last,
        "mdy": year_last,
        "ymd": year_first if day[0].isdigit() else year_last,
    }
    return {order: date for order, date in dates.items() if date}


def _named_months(day: str, resolved_months: Mapping[str, int]) -> set[int]:
    """Return the months that a text may name, if it has two numbers for the day and the year."""
    numbers, words = re.findall(r"\d+", day), words_of(day)
    if len(numbers) != 2 or max(map(len, numbers)) > 4 or not words:
        return set()
    return possible_months(set(words), resolved_months)


def _in_every_order(date: datetime.date | None) -> _DatesByOrder:
    """Return the result for a date that means the same in all orders, or {} if it is invalid."""
    return dict.fromkeys(ORDERS, date) if date and date.year in _YEARS else {}


def _date(year: str, month: str, day: str) -> datetime.date | None:
    """Return the date, or None if it does not exist or is outside `_YEARS`."""
    full_year = int(year)
    if len(year) == 2:
        # Take the latest year with these two digits that is not in the future.
        this_year = datetime.date.today().year
        full_year = this_year - (this_year - full_year) % 100
    with suppress(ValueError):
        return datetime.date(full_year, int(month), int(day)) if full_year in _YEARS else None
    return None


def without_time(text: str) -> str:
    """Remove the time of day and its time zone from a text, and collapse its white space."""
    return " ".join(_TIME.sub(" ", " ".join(text.split())).split())


def has_time(text: str) -> bool:
    """Return whether a text has a time of day. Midnight does not count, as bare dates show it."""
    return bool(minute_of_day(text))


def minute_of_day(text: str) -> int | None:
    """Return the time in a text as minutes after midnight, or None if the text has no time."""
    time = _TIME.search(" ".join(text.split()))
    if time is None:
        return None
    if compact := time["compact"]:
        return 60 * int(compact[:2]) + int(compact[2:])
    clock = time["colon"] or time["letter"] or time["dot"] or time["worded"]
    numbers = re.findall(r"\d+", clock)
    hour = int(numbers[0])
    minute = int(numbers[1]) if len(numbers) > 1 else 0
    if half_of_day := time["before"] or time["after"]:
        hour %= 12
        if half_of_day.lower().startswith(_AFTERNOON):
            hour += 12
    return 60 * hour + minute


def minute_of_serial(text: str) -> int | None:
    """Return the time in a serial date as minutes after midnight: 720 for `45717.5`. Else None."""
    if not _SERIAL.fullmatch(text):
        return None
    fraction_of_day = float(text.replace(",", ".")) % 1
    return round(fraction_of_day * 24 * 60)
