"""Which days a shop opens, and which of them are alike."""

import datetime
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from assortment_gym.model.compiled import Ints

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_RECENT_WEEKS = 8
_MOST = 0.75
"""The share of the dates that makes a pattern. An export's first and last are often off it."""


@dataclass(frozen=True)
class Calendar:
    """The open days of a sales file, ascending."""

    dates: Sequence[datetime.date]

    @cached_property
    def gap(self) -> int:
        """The usual number of days from one date to the next."""
        gaps = [(later - date).days for date, later in pairwise(self.dates)]
        return statistics.median_low(gaps or [1])

    @cached_property
    def ages(self) -> Ints:
        """The days from each date to the last."""
        return np.array([(self.dates[-1] - date).days for date in self.dates])

    @cached_property
    def weekdays(self) -> tuple[int, ...]:
        """The weekdays with a traffic of their own: none, unless they come twice on average."""
        seen = sorted({date.weekday() for date in self.dates})
        return tuple(seen) if self.gap <= 7 and len(self.dates) >= 2 * len(seen) else ()

    @cached_property
    def kinds(self) -> Ints:
        """Each date's place among `weekdays`, or 0 for all."""
        return np.array([self.kind_of(date) or 0 for date in self.dates])

    def kind_of(self, date: datetime.date) -> int | None:
        """A date's place among `weekdays`, if it has one."""
        return self.weekdays.index(date.weekday()) if date.weekday() in self.weekdays else None

    @cached_property
    def at_month_ends(self) -> bool:
        """Whether most dates are the last day of a month, or its last working day."""
        ends = [(date + datetime.timedelta(4)).month != date.month for date in self.dates]
        return statistics.fmean(ends) >= _MOST

    @cached_property
    def months(self) -> int:
        """The months from one date to the next, if most have one place in their month; else 0."""
        same_day = Counter(date.day for date in self.dates).most_common(1)[0][1] / len(self.dates)
        if self.gap < 28 or not (same_day >= _MOST or self.at_month_ends):
            return 0
        return statistics.median_low(b - a for a, b in pairwise(map(_month_of, self.dates)))

    @property
    def unit(self) -> str:
        """What one date stands for: a day, week, month, quarter or year, or some other period."""
        if self.gap <= 7:
            return "week" if self.gap == 7 else "day"
        return {1: "month", 3: "quarter", 12: "year"}.get(self.months, "period")

    def next_open(self) -> datetime.date:
        """The date after the last: the next day on which the shop usually opens, or period."""
        last = self.dates[-1]
        if self.months:
            return self._next_by_months()
        if self.gap > 7:
            return last + datetime.timedelta(self.gap)
        week = [last + datetime.timedelta(ahead) for ahead in range(1, 8)]
        return next((day for day in week if self._usually_opens(day.weekday())), week[-1])

    def _next_by_months(self) -> datetime.date:
        month = _month_of(self.dates[-1]) + self.months
        end = _first_day(month + 1) - datetime.timedelta(1)
        usual_day = statistics.mode(date.day for date in self.dates)
        return end if self.at_month_ends else end.replace(day=min(usual_day, end.day))

    def _usually_opens(self, weekday: int) -> bool:
        """Whether the shop opened on half of the last such weekdays, unless its habit is new.

        Two in a row on which it opened are a new habit, and so are three on which it did not.
        """
        opened = set(self.dates)
        record = [day in opened for day in self._in_season if day.weekday() == weekday]
        record = record[-_RECENT_WEEKS:]
        if record[-3:] == [False] * 3:
            return False
        return all(record[-2:]) or 2 * sum(record) >= len(record)

    @cached_property
    def _in_season(self) -> list[datetime.date]:
        """Every day from the first date to the last, less the closures of a week or more."""
        days = []
        for date, later in pairwise(self.dates):
            gap = (later - date).days
            days += [date + datetime.timedelta(ahead) for ahead in range(gap if gap <= 7 else 1)]
        return [*days, self.dates[-1]]

    def recent_like(self, date: datetime.date) -> Ints:
        """The rows of the last few dates on the same weekday, or else of the last few of any."""
        rows = [row for row, other in enumerate(self.dates) if other.weekday() == date.weekday()]
        alike = rows if rows and self.unit == "day" else range(len(self.dates))
        return np.array(alike[-_RECENT_WEEKS:])


def _month_of(date: datetime.date) -> int:
    """The date's month, counted from January of the year 0."""
    return 12 * date.year + date.month - 1


def _first_day(month: int) -> datetime.date:
    return datetime.date(month // 12, month % 12 + 1, 1)
