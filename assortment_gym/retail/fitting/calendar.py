"""What a sales file's dates show: its unit of time, its weekdays, and the next open day.

The rules are described under "The day, week or month" in docs/reference/orders.md.
"""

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
_WEEK, _SHORTEST_MONTH = 7, 28
_UNITS_BY_MONTHS = {1: "month", 3: "quarter", 12: "year"}
_RECENT_WEEKS = 8
_PATTERN_SHARE = 0.75
"""The share of the dates that makes a pattern. An export's first and last date are often off it."""
_MONTH_END = datetime.timedelta(days=4)
"""A date in this last part of a month may be its last working day."""
_OPEN_IN_A_ROW, _SHUT_IN_A_ROW = 2, 3
"""The number of weeks in a row that show a new habit of opening, or not, on some weekday."""


@dataclass(frozen=True)
class Calendar:
    """The open days of a sales file, in ascending order.

    Demand is fitted for each kind of day. Each of `weekdays` is one kind, and if there are none,
    all days are of one kind.
    """

    dates: Sequence[datetime.date]

    @cached_property
    def gap(self) -> int:
        """The usual number of days from one date to the next."""
        gaps = [(later - date).days for date, later in pairwise(self.dates)]
        return statistics.median_low(gaps or [1])

    @cached_property
    def ages(self) -> Ints:
        """The number of days from each date to the last."""
        return np.array([(self.dates[-1] - date).days for date in self.dates])

    @cached_property
    def weekdays(self) -> tuple[int, ...]:
        """The weekdays in the file, with 0 for Monday, if each can have its demand fitted.

        That takes two of each on average, and dates that are usually at most a week apart.
        """
        present = sorted({date.weekday() for date in self.dates})
        return tuple(present) if self.gap <= _WEEK and len(self.dates) >= 2 * len(present) else ()

    @cached_property
    def kinds(self) -> Ints:
        """Each date's kind: its position in `weekdays`, or 0 if there are none."""
        return np.array([self.kind_of(date) or 0 for date in self.dates])

    def kind_of(self, date: datetime.date) -> int | None:
        """Return the position of a date's weekday in `weekdays`, or None if it is not there."""
        return self.weekdays.index(date.weekday()) if date.weekday() in self.weekdays else None

    @cached_property
    def at_month_ends(self) -> bool:
        """Whether most dates are the last day of a month, or its last working day."""
        at_end = [(date + _MONTH_END).month != date.month for date in self.dates]
        return statistics.fmean(at_end) >= _PATTERN_SHARE

    @cached_property
    def months(self) -> int:
        """The usual number of months from one date to the next, or 0 if they do not go by months.

        They go by months if most of them fall on the same day of the month, or at its end.
        """
        most_on_one_day = max(Counter(date.day for date in self.dates).values())
        on_same_day = most_on_one_day / len(self.dates) >= _PATTERN_SHARE
        if self.gap < _SHORTEST_MONTH or not (on_same_day or self.at_month_ends):
            return 0
        months = map(_month_number, self.dates)
        return statistics.median_low(later - month for month, later in pairwise(months))

    @property
    def unit(self) -> str:
        """What one date stands for: "day", "week", "month", "quarter", "year", or else "period"."""
        if self.gap < _WEEK:
            return "day"
        if self.gap == _WEEK:
            return "week"
        return _UNITS_BY_MONTHS.get(self.months, "period")

    def next_open(self) -> datetime.date:
        """Predict the next date: a day on which the shop usually opens, or the next period's."""
        last = self.dates[-1]
        if self.months:
            return self._next_by_months()
        if self.gap > _WEEK:
            return last + datetime.timedelta(self.gap)
        week = [last + datetime.timedelta(ahead) for ahead in range(1, _WEEK + 1)]
        return next((day for day in week if self._usually_opens(day.weekday())), week[-1])

    def recent_like(self, date: datetime.date) -> Ints:
        """Return the positions of the last eight dates that fall on the same weekday as `date`.

        In a file of weekly or longer totals, or one without that weekday, any last eight do.
        """
        rows = [row for row, other in enumerate(self.dates) if other.weekday() == date.weekday()]
        alike = rows if rows and self.unit == "day" else range(len(self.dates))
        return np.array(alike[-_RECENT_WEEKS:])

    def _next_by_months(self) -> datetime.date:
        month = _month_number(self.dates[-1]) + self.months
        last_day = _first_day(month + 1) - datetime.timedelta(1)
        if self.at_month_ends:
            return last_day
        usual_day = statistics.mode(date.day for date in self.dates)
        return last_day.replace(day=min(usual_day, last_day.day))

    def _usually_opens(self, weekday: int) -> bool:
        """Tell whether the shop opened on half of the last eight such weekdays.

        A new habit overrules that count, either way.
        """
        open_days = set(self.dates)
        was_open = [day in open_days for day in self._days_in_season if day.weekday() == weekday]
        was_open = was_open[-_RECENT_WEEKS:]
        if was_open[-_SHUT_IN_A_ROW:] == [False] * _SHUT_IN_A_ROW:
            return False
        return all(was_open[-_OPEN_IN_A_ROW:]) or 2 * sum(was_open) >= len(was_open)

    @cached_property
    def _days_in_season(self) -> list[datetime.date]:
        """Every day from the first date to the last, less the closures of a week or more."""
        days = []
        for date, later in pairwise(self.dates):
            days.append(date)
            gap = (later - date).days
            if gap <= _WEEK:
                days += [date + datetime.timedelta(ahead) for ahead in range(1, gap)]
        return [*days, self.dates[-1]]


def _month_number(date: datetime.date) -> int:
    """Count a date's month from January of the year 0."""
    return 12 * date.year + date.month - 1


def _first_day(month_number: int) -> datetime.date:
    year, months_since_january = divmod(month_number, 12)
    return datetime.date(year, months_since_january + 1, 1)
