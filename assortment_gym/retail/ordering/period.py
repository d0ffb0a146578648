"""The days of a sales file that the user wants to count."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from assortment_gym.retail.own_shop import as_date
from assortment_gym.retail.reading.errors import Place
from assortment_gym.retail.reading.sales.daily import Sales


class Period(NamedTuple):
    """Every day but those in some ranges, each of which is kept under the option that gave it."""

    left_out: dict[str, tuple[datetime.date, datetime.date]]

    @classmethod
    def of(cls, since: str | None = None, skip: Sequence[str] = ()) -> "Period":
        """From the first date to count, and dates or ranges `FROM..TO` to leave out."""
        ranges = {}
        if since is not None:
            ranges[f"--since {since}"] = datetime.date.min, as_date(since) - datetime.timedelta(1)
        for text in skip:
            first, dots, last = text.partition("..")
            start, end = ranges[f"--skip {text}"] = as_date(first), as_date(last if dots else first)
            if end < start:
                raise ValueError(f"--skip {text} ends before it begins")
        return cls(ranges)

    def within(self, sales: Sales) -> Sales:
        """The sales on the days that count."""
        dates, kept = np.array(sales.dates), np.ones(len(sales.dates), bool)
        span = f"its open days run from {dates[0]} to {dates[-1]}"
        for option, (start, end) in self.left_out.items():
            inside = (start <= dates) & (dates <= end)
            if not any(start <= day <= end for day in sales.open_days):
                Place(sales.path).warn(f"{option} leaves out no day; {span}")
            kept &= ~inside
        if not kept.any():
            raise Place(sales.path).error(f"no day is left after {' '.join(self.left_out)}", span)
        return sales if kept.all() else sales.on(np.flatnonzero(kept))
