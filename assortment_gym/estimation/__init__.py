"""From customers' choices, or from sales alone, to attractions."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from assortment_gym.retail import Estimate, Fit, SalesFit, fit_log, fit_sales

__all__ = ["Estimate", "Fit", "SalesFit", "fit_log", "fit_sales"]


def __getattr__(name: str) -> Any:
    """Import a name of `assortment_gym.retail` only when it is used, since most users need none."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import assortment_gym.retail

    return getattr(assortment_gym.retail, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
