"""What an order is for: a day, or the week or month of a file of totals."""

import datetime
import re
from typing import NamedTuple

from assortment_gym.retail.fitting.calendar import WEEKDAYS, Calendar

_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
_ENDING = re.compile(r"(?:\b|_|week|wk|period)(?:end|ends|ended|ending)(?:\b|_|date)|^w/?e\b")
_STARTING = re.compile(r"start|begin|commenc|^w/?[cb]\b")


class Cycle(NamedTuple):
    """The stretch of time that one row of a sales file would cover."""

    date: datetime.date
    calendar: Calendar
    """Of the whole file, whichever days count."""
    date_header: str = ""
    """It may say whether a date is the first or the last day of its week."""

    @property
    def name(self) -> str:
        """As in `Monday 2025-04-14`, `the week ending 2025-06-01` or `July 2025`."""
        date, unit, last = self.date, self.calendar.unit, self.calendar.dates[-1]
        day = f"{WEEKDAYS[date.weekday()]} {date}"
        if unit == "day":
            return day
        if unit == "month" and (last.day == 1 or self.calendar.at_month_ends):
            return f"{_MONTHS[date.month - 1]} {date.year}"
        if unit == "week" and _ENDING.search(self.date_header.casefold()):
            return f"the week ending {date + datetime.timedelta((last - date).days % 7)}"
        if unit == "week" and _STARTING.search(self.date_header.casefold()):
            return f"the week starting {date - datetime.timedelta((date - last).days % 7)}"
        return f"the {unit} of {day}"
