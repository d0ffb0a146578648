"""A user's catalogue, alone or with a log or daily sales, as an instance."""

import datetime
import math
import warnings
from typing import Any

from assortment_gym.data import Catalogue, Sales, SalesLog
from assortment_gym.data.errors import Place
from assortment_gym.data.history import read_shop_files
from assortment_gym.data.tables.source import Filters, Headers, Source
from assortment_gym.estimation import SalesFit
from assortment_gym.model.instance import Instance
from assortment_gym.scenarios.histories import fit_history, fitted_arguments
from assortment_gym.scenarios.matching import match


def load_shop(
    catalogue: Source | Catalogue,
    log: Source | SalesLog | None = None,
    *,
    sales: Source | Sales | None = None,
    date: datetime.date | str | None = None,
    buying_share: float | None = None,
    half_life: float | str = math.inf,
    columns: Headers | None = None,
    where: Filters | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    **arguments: Any,
) -> Instance:
    """The instance that a catalogue describes.

    Args:
        catalogue: The products, with prices and perhaps costs, salvage, capacities, attractions.
        log: A sales log, whose fitted attractions replace the catalogue's.
        sales: Daily sales, which give both attractions and arrivals.
        date: With `sales`, the day whose weekday sets the demand; by default an average day.
        buying_share: With `sales`, the share of customers who buy, if it is known.
        half_life: With `sales`, the age in days at which a day counts half, or "auto".
        columns: The header of each role that the files name in their own way.
        where: The value of a header in the rows to keep.
        encoding: The files' code page, where they leave it open.
        decimal: The decimal mark, where they leave it open.
        date_order: "dmy" or "mdy", where the dates leave it open.
        **arguments: `arrivals`, and any other `Instance` argument; these override the files.
    """
    given_half_life = None if half_life == math.inf else half_life
    require_sales(sales, date=date, buying_share=buying_share, half_life=given_half_life)
    catalogue, history = read_shop_files(
        catalogue, log=log, sales=sales, columns=columns, where=where,
        encoding=encoding, decimal=decimal, date_order=date_order,
    )  # fmt: skip
    if has_ordering_rules(catalogue):
        warnings.warn(
            f"{Place(catalogue.path)}: on_hand, minimum and case_pack apply only to the plan "
            "command; an instance has no such rules",
            stacklevel=2,
        )
    day = None if date is None else as_date(date)
    shop = match(catalogue, history)
    fit = fit_history(
        shop, buying_share=buying_share, half_life=half_life, arrivals=arguments.get("arrivals")
    )
    if history and isinstance(fit, SalesFit) and (share := fit.buying_share).width > 0.3:
        warnings.warn(
            f"{Place(history.path)} allows any buying share from {share.low:.0%} to "
            f"{share.high:.0%}; the instance has {share.estimate:.0%}, unless one is given",
            stacklevel=2,
        )
    fitted = fitted_arguments(shop, fit, day)
    return instance_of(shop.catalogue, fitted[len(fitted) // 2] | arguments)


def require_sales(sales: object, **settings: object) -> None:
    """Refuse settings that would go unused without daily sales."""
    for name in (name for name, value in settings.items() if sales is None and value is not None):
        option = "for" if name == "date" else name.replace("_", "-")
        raise ValueError(f"{name} (--{option}) needs sales (--sales)")


def has_ordering_rules(catalogue: Catalogue) -> bool:
    """Whether some product has stock on hand, a least order or cases."""
    return any(catalogue.on_hand) or max(*catalogue.minimum, *catalogue.case_pack) > 1


def as_date(given: datetime.date | str) -> datetime.date:
    """A date, from itself or from its ISO spelling."""
    try:
        return datetime.datetime.fromisoformat(str(given)).date()
    except ValueError:
        raise ValueError(f"the date must look like 2025-03-14, got {given!r}") from None


def instance_of(catalogue: Catalogue, arguments: dict[str, Any]) -> Instance:
    """The catalogue's columns as an instance, with `arguments` overriding them."""
    if catalogue.attractions is None and "attractions" not in arguments:
        raise Place(catalogue.path).error(
            "there is no attraction column",
            "give daily sales (--sales) or a sales log (--log) to fit them from, or add one",
        )
    if "arrivals" not in arguments:
        raise TypeError(
            "a catalogue needs arrivals too: how many customers come (--customers), or daily "
            "sales to fit them from (--sales)"
        )
    from_files: dict[str, Any] = {
        "attractions": catalogue.attractions,
        "prices": catalogue.prices,
        "costs": catalogue.costs,
        "salvage": catalogue.salvage,
        "product_capacity": catalogue.capacities,
        "names": catalogue.names,
    }
    return Instance(**from_files | arguments)
