"""Demand, traffic and the buying share from a file of daily sales."""

import datetime
import math
import warnings
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from assortment_gym.estimation.censored_likelihood import UNCOUNTED, Days
from assortment_gym.model import checks
from assortment_gym.model.arrivals import MAX_CUSTOMERS, Arrivals, Fixed, as_arrivals
from assortment_gym.model.compiled import Flags, Floats
from assortment_gym.output.progress import progress_bar
from assortment_gym.retail.fitting.calendar import WEEKDAYS, Calendar
from assortment_gym.retail.fitting.demand_model import Demand, DemandModel
from assortment_gym.retail.fitting.findings import BuyingShare, SalesFit
from assortment_gym.retail.fitting.profile_likelihood import (
    GivenShare,
    Profile,
    UnknownShare,
    explore,
)
from assortment_gym.retail.fitting.smoothing import smooth
from assortment_gym.retail.fitting.stock_records import out_of_stock
from assortment_gym.retail.fitting.usable_days import days_of
from assortment_gym.retail.fitting.wald import SalesEstimate, estimates, never_sold
from assortment_gym.retail.reading.errors import quoted
from assortment_gym.retail.reading.names import match_names
from assortment_gym.retail.reading.sales.daily import Sales
from assortment_gym.retail.reading.sales.reader import read_sales
from assortment_gym.retail.reading.tables.source import Source

_LARGE = 30_000
"""Days times products, from which a fit may take several seconds."""
_MOST_REASONS = 4
"""The most warnings about products without sales."""


def fit_sales(
    sales: Source | Sales,
    *,
    buying_share: float | None = None,
    arrivals: Mapping[str, Any] | Arrivals | None = None,
    half_life: float | str = math.inf,
    progress: bool = False,
    **reading: Any,
) -> SalesFit:
    """Fit demand, traffic and the buying share by the exact likelihood of each day's totals.

    Args:
        sales: What `read_sales` takes or returns.
        buying_share: The share, between 0 and 1, if it is known.
        arrivals: The law of every day's customers, as `Instance` takes it, if it is known.
            Otherwise it is negative binomial or Poisson, with a mean for each weekday.
        half_life: The age in days at which a day counts half, or "auto" for the one that has
            forecast these sales best. The fit is then of the demand at the end of the file.
        progress: Whether a large fit shows its progress on stderr.
        **reading: Options of `read_sales`.
    """
    if not isinstance(sales, Sales):
        sales = read_sales(sales, **reading)
    elif reading:
        raise TypeError(f"{', '.join(reading)} cannot apply to sales that are read already")
    return fit_part(
        sales,
        whole=sales,
        buying_share=buying_share,
        arrivals=arrivals,
        half_life=half_life,
        progress=progress,
    )


def fit_part(
    sales: Sales,
    *,
    whole: Sales,
    replayed_day: datetime.date | None = None,
    buying_share: float | None = None,
    arrivals: Mapping[str, Any] | Arrivals | None = None,
    half_life: float | str = math.inf,
    progress: bool = False,
) -> SalesFit:
    """`fit_sales` on the sales that count. Its warnings are true of the `whole` file.

    A backtest gives its `replayed_day`, from which on it has withheld the file's sales.
    """
    law = None if arrivals is None else as_arrivals(arrivals)
    days = days_of(sales, law)
    law = law or _fixed_by(days)
    selling = days.sold.sum(axis=0) > 0
    rows = np.flatnonzero(days.offered[:, selling].any(axis=1))
    calendar = Calendar([sales.dates[row] for row in rows])
    used, given_share = days.on(rows).of(selling), _checked_share(buying_share, days)
    with progress_bar("Fitting", None, progress and used.sold.size > _LARGE) as advance:
        smoothing = smooth(used, calendar, checked_half_life(half_life), given_share)
        model = DemandModel(used, calendar, smoothing, law, advance)
        # Without stock columns, most sell-outs go unseen, and a product is missing only before or
        # after all its sales, when a change in the others' cannot be told from a trend.
        has_gaps = sales.sold_out is not None and _has_gaps(model.days)
        profile = _profile(model, given_share, has_gaps=has_gaps)

    low, high = profile.interval()
    shares = profile.quantiles(5 if high - low > 0.3 else 3 if high - low > 0.05 else 1)
    share = BuyingShare(float(np.clip(np.median(shares), low, high)), low, high)
    demand = profile.demand_at(share.estimate)
    evidence = model.evidence(demand)
    traffic = float(demand.traffic[calendar.kinds].mean())

    parts = (demand.traffic / traffic).tolist()
    weekdays = {WEEKDAYS[day]: parts[kind] for kind, day in enumerate(calendar.weekdays)}
    fitted = iter(estimates(profile, demand, evidence))
    attraction_per_unit = 1 / (1 - high) / traffic if high < 1 else None
    products = {
        name: next(fitted) if sold else never_sold(int(offered), attraction_per_unit)
        for name, sold, offered in zip(sales.names, selling, days.offered.sum(axis=0), strict=True)
    }
    unsold = [name for name, each in products.items() if not each.demand]
    _warn_of_unsold(unsold, whole, replayed_day)
    _warn_of_open_ends(products)
    lost = evidence.turned_away - evidence.regained(model.days, model.daily(demand))
    lost += _lost_on_empty_days(model, demand, out_of_stock(sales)[rows][model.rows][:, selling])
    lost_a_day = _widened(lost.sum(axis=0) / model.weights.sum(), selling).tolist()
    shows_stock = sales.sold_out is not None or days.sold_out.any()
    counts = days.customers[days.customers != UNCOUNTED]
    return SalesFit(
        products,
        share,
        traffic,
        {} if law else weekdays,
        demand.spread,
        dict(zip(sales.names, lost_a_day, strict=True)) if shows_stock else None,
        float(evidence.log_chance.sum()),
        len(rows),
        int(counts.sum()) if len(counts) else None,
        smoothing.half_life,
        given_share is not None or (has_gaps and low > 0),
        calendar,
        [
            each._replace(attractions=_widened(each.attractions, selling))
            for each in map(profile.demand_at, shares)
        ],
        _widened(model.tastes, selling),
        smoothing.error_spread,
        law,
    )


def _fixed_by(days: Days) -> Fixed | None:
    """A week or more of door counts that never change is a fixed number of customers."""
    first = int(days.customers[0])
    is_fixed = first != UNCOUNTED and len(days.customers) >= 7 and (days.customers == first).all()
    return Fixed(first) if is_fixed else None


def checked_half_life(given: float | str) -> float | None:
    """A number of days, or None for "auto"."""
    if given == "auto":
        return None
    with suppress(ValueError, TypeError):
        if float(given) >= 1:
            return float(given)
    raise ValueError(f"the half-life must be auto, inf or at least 1 day, got {given!r}")


def _checked_share(share: float | None, days: Days) -> float | None:
    least = days.sold.sum(axis=1).max() / MAX_CUSTOMERS
    if share is not None and not least <= (share := checks.number("buying_share", share)) < 1:
        raise ValueError(
            f"buying_share must be below 1 and at least {least:.2g}, where the busiest day "
            f"reaches the limit of {MAX_CUSTOMERS:,} customers; got {share}"
        )
    return share


def _has_gaps(days: Days) -> bool:
    """Whether some buyers found a product missing that others found on the shelf."""
    return bool(days.sold_out.any() or (days.offered != days.offered[0]).any())


def _profile(model: DemandModel, share: float | None, *, has_gaps: bool) -> Profile:
    if share is not None:
        return GivenShare(model, share)
    if model.arrivals or (model.days.customers != UNCOUNTED).any() or has_gaps:
        return explore(model)
    return UnknownShare(model)


def _lost_on_empty_days(model: DemandModel, demand: Demand, empty: Flags) -> Floats:
    """The sales that each day lost by having none of some products, times the day's weight."""
    customers = (model.weights * demand.traffic[model.kinds])[:, None]

    def sales_from(shelf: Flags) -> Floats:
        attractions = model.daily(demand) * shelf
        return customers * attractions / (1 + attractions.sum(axis=1, keepdims=True))

    return sales_from(model.days.offered | empty) - sales_from(model.days.offered)


def _widened(values: Floats, selling: Flags) -> Floats:
    everything = np.zeros((*values.shape[:-1], len(selling)))
    everything[..., selling] = values
    return everything


def _warn_of_unsold(names: list[str], whole: Sales, replayed_day: datetime.date | None) -> None:
    """Name the products without a sale that counts, by what the whole file says of them."""
    by_reason = defaultdict(list)
    for name, column in zip(names, match_names(names, whole.names), strict=True):
        rows = np.flatnonzero(0 if column is None else whole.sold[:, column])
        if len(rows) == 0:
            reason = "never sold"
        elif replayed_day and whole.dates[rows[0]] >= replayed_day:
            reason = f"did not sell before {replayed_day}"
        elif len(rows) == 1:
            reason = f"sold only on {whole.dates[rows[0]]}, which was left out"
        else:
            reason = "did not sell on the days that count"
        by_reason[reason].append(name)
    if len(by_reason) > _MOST_REASONS:
        by_reason = defaultdict(list, {"did not sell on the days that count": names})
    for reason, products in by_reason.items():
        warnings.warn(f"{quoted(products)} {reason}, so the demand is given as 0", stacklevel=4)


def _warn_of_open_ends(products: Mapping[str, SalesEstimate]) -> None:
    if names := [name for name, each in products.items() if each.demand and not each.demand_high]:
        warnings.warn(
            f"{quoted(names)} sold out every day, so the demand may be far higher than is given; "
            "stock more for a while to find out",
            stacklevel=4,
        )
