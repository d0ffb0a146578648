"""Estimating demand, traffic and the buying share from a file of daily sales.

Sales understate the demand for a product that sold out, and overstate the demand for the products
that its buyers took instead. The fit corrects both, by maximising the exact likelihood of each
day's totals under the multinomial logit. See "The likelihood" in docs/methods/forecasting.md.
"""

from __future__ import annotations

import datetime
import math
import warnings
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from assortment_gym.estimation.censored_likelihood import UNCOUNTED, Days, Evidence
from assortment_gym.model import checks
from assortment_gym.model.arrivals import MAX_CUSTOMERS, Arrivals, Fixed, as_arrivals
from assortment_gym.model.compiled import Flags, Floats
from assortment_gym.output.progress import progress_bar
from assortment_gym.retail.fitting.calendar import WEEKDAYS, Calendar
from assortment_gym.retail.fitting.demand_model import Demand, DemandModel
from assortment_gym.retail.fitting.profile_likelihood import (
    GivenShare,
    Profile,
    UnknownShare,
    fit_profile,
)
from assortment_gym.retail.fitting.results import BuyingShare, SalesEstimate, SalesFit
from assortment_gym.retail.fitting.smoothing import estimate_smoothing
from assortment_gym.retail.fitting.stock_records import out_of_stock
from assortment_gym.retail.fitting.usable_days import usable_days
from assortment_gym.retail.fitting.wald_intervals import product_estimates, unsold_estimate
from assortment_gym.retail.reading.errors import format_names
from assortment_gym.retail.reading.names import match_names
from assortment_gym.retail.reading.sales.daily import Sales
from assortment_gym.retail.reading.sales.reader import read_sales
from assortment_gym.retail.reading.tables.source import Source

WIDE_INTERVAL, NARROW_INTERVAL = 0.3, 0.05
"""Widths of the buying share's interval. Five plausible shares stand for a wider one than the
first, three for one in between, and the estimate alone for a narrower one than the second."""
_LARGE_FIT = 30_000
"""The number of days times products from which a fit may take several seconds."""
_MIN_DAYS_OF_FIXED_TRAFFIC = 7
_MAX_UNSOLD_WARNINGS = 4
"""If products have no sales for more different reasons than this, one warning covers them all."""


def fit_sales(
    sales: Source | Sales,
    *,
    buying_share: float | None = None,
    arrivals: Mapping[str, Any] | Arrivals | None = None,
    half_life: float | str = math.inf,
    progress: bool = False,
    **reading: Any,
) -> SalesFit:
    """Estimate demand, traffic and the buying share from daily sales, allowing for sell-outs.

    The fit maximises the exact likelihood of each day's totals. It warns of a product that never
    sold or always sold out, and of customer counts that it cannot use.

    Args:
        sales: A file or DataFrame that `read_sales` can read, or the `Sales` that it returned.
        buying_share: The share of customers who buy from a full shelf, if it is known.
        arrivals: The distribution of every day's customers, as `Instance` takes it, if it is
            known. Otherwise a negative binomial is fitted, with a mean for each weekday.
        half_life: The age in days at which a day counts half, or "auto" for the half-life that
            has forecast these sales best. With a finite one, the result describes the demand at
            the end of the file. By default all days count the same.
        progress: Whether a large fit shows its progress on stderr.
        **reading: Options of `read_sales`.

    Returns:
        Each product's demand and attraction with 95% intervals, the buying share, the traffic,
        and the sales lost to sell-outs.

    Raises:
        DataError: If the file cannot be read, has no sales, exceeds the limit on units or
            customers a day, or contradicts `arrivals`.
        ValueError: If `buying_share`, `arrivals` or `half_life` is out of range.
        TypeError: If options of `read_sales` are given with sales that have been read already.

    Example:
        >>> catalogue, log = example_shop()
        >>> fit = fit_sales(catalogue.with_name("sales.csv"))
        >>> fit.weekdays["Saturday"] > 1
        True
    """
    if not isinstance(sales, Sales):
        sales = read_sales(sales, **reading)
    elif reading:
        raise TypeError(
            f"{', '.join(reading)} can be used only when a file is read, and these sales have been "
            "read already; give such options to read_sales"
        )
    return fit_subset(
        sales,
        whole_file=sales,
        buying_share=buying_share,
        arrivals=arrivals,
        half_life=half_life,
        progress=progress,
    )


def fit_subset(
    sales: Sales,
    *,
    whole_file: Sales,
    replayed_day: datetime.date | None = None,
    buying_share: float | None = None,
    arrivals: Mapping[str, Any] | Arrivals | None = None,
    half_life: float | str = math.inf,
    progress: bool = False,
) -> SalesFit:
    """Fit some of a file's days and products, as `fit_sales` fits them all.

    `whole_file` and `replayed_day` serve only to say truly why a product has no sales. A backtest
    gives its `replayed_day`, from which on it has withheld the file's sales.
    """
    known_arrivals = None if arrivals is None else as_arrivals(arrivals)
    days = usable_days(sales, known_arrivals)
    known_arrivals = known_arrivals or _fixed_arrivals(days)
    given_share = _checked_share(buying_share, days)

    # The model has only the products that sold, and the days on which one of them was on offer.
    has_sold = days.sold.sum(axis=0) > 0
    rows = np.flatnonzero(days.offered[:, has_sold].any(axis=1))
    modelled = days.on(rows).of(has_sold)
    calendar = Calendar([sales.dates[row] for row in rows])
    with progress_bar("Fitting", None, progress and modelled.sold.size > _LARGE_FIT) as advance:
        given_half_life = _checked_half_life(half_life)
        smoothing = estimate_smoothing(modelled, calendar, given_half_life, given_share)
        model = DemandModel(modelled, calendar, smoothing, known_arrivals, advance)
        # Without stock columns, most sell-outs go unseen, and a product is missing only before or
        # after all its sales, when a change in the others' cannot be told from a trend.
        shelf_varies = sales.sold_out is not None and _shelf_varies(model.days)
        profile = _profile(model, given_share, shelf_varies=shelf_varies)

    share, plausible_shares = _estimate_share(profile)
    demand = profile.demand_at(share.estimate)
    evidence = model.evidence(demand)
    traffic = float(demand.traffic[calendar.kinds].mean())

    fitted = iter(product_estimates(profile, demand, evidence))
    # demand = traffic · v · (1 - share), so a demand stands for the highest v at the highest share.
    attraction_per_unit = 1 / (1 - share.high) / traffic if share.high < 1 else None
    products = {
        name: next(fitted) if sold else unsold_estimate(int(offered), attraction_per_unit)
        for name, sold, offered in zip(sales.names, has_sold, days.offered.sum(axis=0), strict=True)
    }
    _warn_of_unsold(products, whole_file, replayed_day)
    _warn_of_always_sold_out(products)

    lost_sales = None
    if sales.sold_out is not None or days.sold_out.any():
        empty_all_day = out_of_stock(sales)[rows][model.rows][:, has_sold]
        lost = _with_zeros(_lost_sales_a_day(model, demand, evidence, empty_all_day), has_sold)
        lost_sales = dict(zip(sales.names, lost.tolist(), strict=True))
    door_counts = days.customers[days.customers != UNCOUNTED]
    return SalesFit(
        products=products,
        buying_share=share,
        traffic=traffic,
        weekdays={} if known_arrivals else _by_weekday(demand.traffic / traffic, calendar),
        spread=demand.spread,
        lost_sales=lost_sales,
        log_likelihood=float(evidence.log_chance.sum()),
        days=len(rows),
        customers=int(door_counts.sum()) if len(door_counts) else None,
        half_life=smoothing.half_life,
        buyers_switch=given_share is not None or (shelf_varies and share.low > 0),
        calendar=calendar,
        _plausible=[
            plausible._replace(attractions=_with_zeros(plausible.attractions, has_sold))
            for plausible in map(profile.demand_at, plausible_shares)
        ],
        _attraction_factors=_with_zeros(model.attraction_factors, has_sold),
        _error_spread=smoothing.error_spread,
        _arrivals=known_arrivals,
    )


def _fixed_arrivals(days: Days) -> Fixed | None:
    """Take a week or more of door counts that never change for a fixed number of customers."""
    first = int(days.customers[0])
    if first == UNCOUNTED or len(days.customers) < _MIN_DAYS_OF_FIXED_TRAFFIC:
        return None
    return Fixed(first) if (days.customers == first).all() else None


def _checked_half_life(half_life: float | str) -> float | None:
    """Return the half-life as a number of days, or None for "auto"."""
    if half_life == "auto":
        return None
    with suppress(ValueError, TypeError):
        if float(half_life) >= 1:
            return float(half_life)
    raise ValueError(f"the half-life must be auto, inf or at least 1 day, got {half_life!r}")


def _checked_share(share: float | None, days: Days) -> float | None:
    if share is None:
        return None
    share = checks.number("buying_share", share)
    least = days.sold.sum(axis=1).max() / MAX_CUSTOMERS
    if not least <= share < 1:
        raise ValueError(
            f"buying_share must be below 1 and at least {least:.2g}, got {share}; a lower share "
            f"would mean more than the limit of {MAX_CUSTOMERS:,} customers on the busiest day"
        )
    return share


def _shelf_varies(days: Days) -> bool:
    """Tell whether some customers found a product missing that others found on the shelf."""
    return bool(days.sold_out.any() or (days.offered != days.offered[0]).any())


def _profile(model: DemandModel, given_share: float | None, *, shelf_varies: bool) -> Profile:
    """Profile the buying share, unless it is given or the sales can say nothing of it."""
    if given_share is not None:
        return GivenShare(model, given_share)
    has_door_counts = (model.days.customers != UNCOUNTED).any()
    if model.arrivals or has_door_counts or shelf_varies:
        return fit_profile(model)
    return UnknownShare(model)


def _estimate_share(profile: Profile) -> tuple[BuyingShare, Floats]:
    """Return the buying share's estimate and interval, and a few equally plausible shares."""
    low, high = profile.interval()
    if high - low > WIDE_INTERVAL:
        count = 5
    elif high - low > NARROW_INTERVAL:
        count = 3
    else:
        count = 1
    shares = profile.plausible_shares(count)
    return BuyingShare(float(np.clip(np.median(shares), low, high)), low, high), shares


def _by_weekday(by_kind: Floats, calendar: Calendar) -> dict[str, float]:
    return {WEEKDAYS[day]: float(by_kind[kind]) for kind, day in enumerate(calendar.weekdays)}


def _lost_sales_a_day(
    model: DemandModel, demand: Demand, evidence: Evidence, empty_all_day: Flags
) -> Floats:
    """Estimate the units a day that each product lost, net of those that it gained from others.

    Both sell-outs and days without any stock count. `empty_all_day` marks the latter, and has the
    shape (days, products).
    """
    attractions = model.daily_attractions(demand)
    weighted_customers = (model.weights * demand.traffic[model.kinds])[:, None]

    def expected_sales(on_shelf: Flags) -> Floats:
        on_offer = attractions * on_shelf
        return weighted_customers * on_offer / (1 + on_offer.sum(axis=1, keepdims=True))

    lost = evidence.turned_away - evidence.regained(model.days, attractions)
    lost += expected_sales(model.days.offered | empty_all_day) - expected_sales(model.days.offered)
    return lost.sum(axis=0) / model.weights.sum()


def _with_zeros(values: Floats, has_sold: Flags) -> Floats:
    """Extend the last axis from the products that sold to all products, with 0 for the others."""
    extended = np.zeros((*values.shape[:-1], len(has_sold)))
    extended[..., has_sold] = values
    return extended


def _warn_of_unsold(
    products: Mapping[str, SalesEstimate], whole_file: Sales, replayed_day: datetime.date | None
) -> None:
    """Warn of the products without a sale in the fit, and say what the whole file has of them."""
    names = [name for name, estimate in products.items() if not estimate.demand]
    general_reason = "did not sell on the days that were used"
    by_reason = defaultdict(list)
    for name, column in zip(names, match_names(names, whole_file.names), strict=True):
        rows = [] if column is None else np.flatnonzero(whole_file.sold[:, column]).tolist()
        if not rows:
            reason = "never sold"
        elif replayed_day and whole_file.dates[rows[0]] >= replayed_day:
            reason = f"did not sell before {replayed_day}"
        elif len(rows) == 1:
            reason = f"sold only on {whole_file.dates[rows[0]]}, which was left out"
        else:
            reason = general_reason
        by_reason[reason].append(name)
    groups = by_reason if len(by_reason) <= _MAX_UNSOLD_WARNINGS else {general_reason: names}
    for reason, group in groups.items():
        warnings.warn(
            f"{format_names(group)} {reason}, so the demand is estimated as 0", stacklevel=4
        )


def _warn_of_always_sold_out(products: Mapping[str, SalesEstimate]) -> None:
    names = [name for name, each in products.items() if each.demand and not each.demand_high]
    if names:
        warnings.warn(
            f"{format_names(names)} sold out every day, so the demand may be far higher than "
            "estimated; stock more for a while to find out",
            stacklevel=4,
        )
