"""Demand, traffic and the buying share from a file of daily sales."""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from assortment_gym.data import Sales, read_sales
from assortment_gym.data.errors import quoted
from assortment_gym.data.tables.source import Source
from assortment_gym.estimation.sales.calendar import WEEKDAYS, Calendar
from assortment_gym.estimation.sales.censored_likelihood import UNCOUNTED, Days
from assortment_gym.estimation.sales.demand_model import DemandModel
from assortment_gym.estimation.sales.findings import BuyingShare, SalesFit
from assortment_gym.estimation.sales.profile_likelihood import (
    GivenShare,
    Profile,
    UnknownShare,
    explore,
)
from assortment_gym.estimation.sales.smoothing import smooth
from assortment_gym.estimation.sales.usable_days import days_of
from assortment_gym.estimation.sales.wald import SalesEstimate, estimates, never_sold
from assortment_gym.model import checks
from assortment_gym.model.arrivals import MAX_CUSTOMERS, Arrivals, Fixed, as_arrivals
from assortment_gym.model.compiled import Flags, Floats
from assortment_gym.output.progress import progress_bar

_LARGE = 30_000
"""Days times products, from which a fit may take several seconds."""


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
        profile = _profile(model, given_share, has_stock=sales.sold_out is not None)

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
    _warn_of_open_ends(products)
    lost = evidence.turned_away - evidence.regained(model.days, model.daily(demand))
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


def _profile(model: DemandModel, share: float | None, *, has_stock: bool) -> Profile:
    days = model.days
    if share is not None:
        return GivenShare(model, share)
    # Without stock columns, most sell-outs go unseen, and a product is missing only before or
    # after all its sales, when a change in the others' cannot be told from a trend.
    has_gaps = has_stock and (days.sold_out.any() or (days.offered != days.offered[0]).any())
    if model.arrivals or (days.customers != UNCOUNTED).any() or has_gaps:
        return explore(model)
    return UnknownShare(model)


def _widened(values: Floats, selling: Flags) -> Floats:
    everything = np.zeros((*values.shape[:-1], len(selling)))
    everything[..., selling] = values
    return everything


def _warn_of_open_ends(products: Mapping[str, SalesEstimate]) -> None:
    if names := [name for name, each in products.items() if not each.demand]:
        warnings.warn(f"{quoted(names)} never sold, so the demand is given as 0", stacklevel=3)
    if names := [name for name, each in products.items() if each.demand and not each.demand_high]:
        warnings.warn(
            f"{quoted(names)} sold out every day, so the demand may be far higher than is given; "
            "stock more for a while to find out",
            stacklevel=3,
        )
