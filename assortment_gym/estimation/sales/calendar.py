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

    def next_open(self) -> datetime.date:
        """The first day after the last on which the shop has not mostly been closed of late."""
        last = self.dates[-1]
        if self.gap > 7:
            return last + datetime.timedelta(self.gap)
        span = min((last - self.dates[0]).days + 1, 7 * _RECENT_WEEKS)
        passed = Counter((last - datetime.timedelta(back)).weekday() for back in range(span))
        opened = Counter(date.weekday() for date in self.dates if (last - date).days < span)
        week = [last + datetime.timedelta(ahead) for ahead in range(1, 8)]
        usual = (day for day in week if 2 * opened[day.weekday()] >= passed[day.weekday()])
        return next(usual, week[-1])

    def recent_like(self, date: datetime.date) -> Ints:
        """The rows of the last few dates on the same weekday, or else of the last few of any."""
        rows = [row for row, other in enumerate(self.dates) if other.weekday() == date.weekday()]
        return np.array((rows or range(len(self.dates)))[-_RECENT_WEEKS:])
