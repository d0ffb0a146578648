"""The dates behind an order: which past days count, and which day, week or month it is for."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from assortment_gym.retail.fitting.calendar import WEEKDAYS, Calendar
from assortment_gym.retail.own_shop import as_date
from assortment_gym.retail.reading.errors import Place
from assortment_gym.retail.reading.sales.daily import Sales

_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
_WEEK_ENDING = re.compile(r"(?:\b|_|week|wk|period)(?:end|ends|ended|ending)(?:\b|_|date)|^w/?e\b")
"""Matches headers such as `week ending`, `period_end` and `w/e`."""
_WEEK_STARTING = re.compile(r"start|begin|commenc|^w/?[cb]\b")
"""Matches headers such as `week start`, `week commencing` and `w/c`."""


class DayFilter(NamedTuple):
    """The days of a sales file that the user leaves out with `--since` and `--skip`."""

    left_out: dict[str, tuple[datetime.date, datetime.date]]
    """The first and the last day of each range, by the option as it was typed."""

    @classmethod
    def of(cls, since: str | None = None, skip: Sequence[str] = ()) -> DayFilter:
        """Parse the first date that counts, and the dates or ranges `FROM..TO` to leave out."""
        ranges = {}
        if since is not None:
            ranges[f"--since {since}"] = datetime.date.min, as_date(since) - datetime.timedelta(1)
        for text in skip:
            first, dots, last = text.partition("..")
            start = as_date(first)
            end = as_date(last) if dots else start
            if end < start:
                raise ValueError(f"--skip {text} ends before it begins")
            ranges[f"--skip {text}"] = start, end
        return cls(ranges)

    def apply(self, sales: Sales) -> Sales:
        """Return the sales on the days that count, and warn of an option that leaves out none.

        Raises:
            DataError: if no day is left.
        """
        dates, kept = np.array(sales.dates), np.ones(len(sales.dates), bool)
        span = f"its open days run from {dates[0]} to {dates[-1]}"
        for option, (start, end) in self.left_out.items():
            if not any(start <= day <= end for day in sales.open_days):
                Place(sales.path).warn(f"{option} leaves out no day; {span}")
            kept &= (dates < start) | (dates > end)
        if not kept.any():
            raise Place(sales.path).error(f"no day is left after {' '.join(self.left_out)}", span)
        return sales if kept.all() else sales.on(np.flatnonzero(kept))


class OrderPeriod(NamedTuple):
    """The time that an order covers: a day, or a week or month if the file has such totals."""

    date: datetime.date
    """The day, or any day of the week or month."""
    calendar: Calendar
    """The calendar of the whole file, including the days that do not count."""
    date_header: str = ""
    """The header of the file's dates, which may say whether they start or end their weeks."""

    @property
    def name(self) -> str:
        """The period in words: `Monday 2025-04-14`, `the week ending 2025-06-01` or `July 2025`."""
        date, unit, last = self.date, self.calendar.unit, self.calendar.dates[-1]
        day = f"{WEEKDAYS[date.weekday()]} {date}"
        if unit == "day":
            return day
        if unit == "month" and (last.day == 1 or self.calendar.at_month_ends):
            return f"{_MONTHS[date.month - 1]} {date.year}"
        # Weeks end, or start, on the same weekday as the file's last date.
        if unit == "week" and _WEEK_ENDING.search(self.date_header.casefold()):
            return f"the week ending {date + datetime.timedelta((last - date).days % 7)}"
        if unit == "week" and _WEEK_STARTING.search(self.date_header.casefold()):
            return f"the week starting {date - datetime.timedelta((date - last).days % 7)}"
        return f"the {unit} of {day}"
