"""How an episode is non-stationary: product features, turnover, drifting tastes and traffic."""

from __future__ import annotations

import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from assortment_gym.model import checks
from assortment_gym.model.compiled import Floats

CHANGE_ARGUMENTS = ("features", "turnover", "drift", "traffic")
MAX_FEATURES = 100
MAX_TRAFFIC_LENGTH = 1_000
MAX_DRIFT = 10
DRIFT_HEADROOM = 3
"""Under drift, the default `max_attraction` is this many times what it would be."""
FEATURE_BOUND = 10.0
"""No feature that is drawn is further from zero."""


@dataclass(frozen=True, eq=False)
class Change:
    """The checked `CHANGE_ARGUMENTS` of an env. It is false where all of them are off."""

    features: int
    """How many each product has, d."""
    given_features: Floats | None
    """N by d, unless they are drawn."""
    turnover: float
    drift: float
    traffic: tuple[float, ...]

    @classmethod
    def checked(
        cls,
        products: int,
        *,
        features: object = None,
        turnover: object = None,
        drift: object = None,
        traffic: object = None,
    ) -> Change:
        """The change that a user's arguments describe."""
        given = _feature_table(features, products)
        count = checks.whole("features", features or 0) if given is None else given.shape[1]
        if count > MAX_FEATURES:
            raise ValueError(f"features has a limit of {MAX_FEATURES} a product, got {count:,}")
        change = cls(
            count,
            given,
            0.0 if turnover is None else checks.within("turnover", turnover, 0, 1),
            0.0 if drift is None else checks.within("drift", drift, 0, MAX_DRIFT),
            () if traffic is None else _traffic(traffic),
        )
        if change.turnover and given is not None:
            raise ValueError(
                "turnover draws new products, for which an array of features has no rows; give "
                "features as a whole number"
            )
        return change

    def __bool__(self) -> bool:
        return bool(self.features or self.turnover or self.drift or self.traffic)

    @property
    def feature_bound(self) -> float:
        """No feature is further from zero."""
        largest = 0 if self.given_features is None else np.abs(self.given_features).max()
        return max(FEATURE_BOUND, largest)

    def to_dict(self) -> dict[str, Any]:
        """The arguments that are on, as plain JSON."""
        features = self.features if self.given_features is None else self.given_features.tolist()
        values = features, self.turnover, self.drift, list(self.traffic)
        return {name: value for name, value in zip(CHANGE_ARGUMENTS, values, strict=True) if value}


def _feature_table(features: object, products: int) -> Floats | None:
    if features is None or np.isscalar(features) or getattr(features, "ndim", None) == 0:
        return None
    due = f"features must be a whole number d, or numbers in {products} rows of d, one a product"
    try:
        table = np.array(features, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise ValueError(f"{due}; got {reprlib.repr(features)}") from None
    if table.ndim != 2 or len(table) != products or not table.size:
        raise ValueError(f"{due}; got shape {table.shape}")
    for row, column in np.argwhere(~(np.abs(table) <= checks.LARGEST_NUMBER)):
        checks.number(f"features[{row}][{column}]", table[row, column].item())  # raises
    return table


def _traffic(traffic: object) -> tuple[float, ...]:
    if not (listed := checks.entries("traffic", traffic)):
        raise ValueError(
            f"traffic must be a list of factors, such as [1, 1, 1.5]; got {reprlib.repr(traffic)}"
        )
    if len(listed) > MAX_TRAFFIC_LENGTH:
        raise ValueError(
            f"traffic has a limit of {MAX_TRAFFIC_LENGTH:,} factors, got {len(listed):,}"
        )
    factors = checks.per_product("traffic", listed, len(listed))
    if not factors.any():
        raise ValueError("traffic is all zero, so no customer would ever come")
    return tuple(factors.tolist())
