"""Scenarios: the distributions over instances from which an env draws its episodes.

`SCENARIOS` has the named ones, which `gym.make("AssortInv-v0", scenario=name)` takes. `load_shop`
makes an `Instance` from a shop's own files.
"""

from typing import TYPE_CHECKING, Any

from assortment_gym.scenarios.named import SCENARIOS

if TYPE_CHECKING:
    from assortment_gym.retail import load_shop

__all__ = ["SCENARIOS", "load_shop"]


def __getattr__(name: str) -> Any:
    """Import a name of `assortment_gym.retail` only when it is used, since most users need none."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import assortment_gym.retail

    return getattr(assortment_gym.retail, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
