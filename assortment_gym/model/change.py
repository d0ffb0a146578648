"""The env's arguments for product features and for non-stationarity: turnover, drift and traffic.

This module checks them, `changing_shelves` simulates them, and docs/reference/dynamics.md describes
them.
"""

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
"""Under drift, the default `max_attraction` is multiplied by this, to leave room to rise."""
FEATURE_BOUND = 10.0
"""Drawn features are clipped to plus or minus this, so that their space is bounded."""


@dataclass(frozen=True, eq=False)
class Change:
    """An env's `CHANGE_ARGUMENTS`, checked. It counts as false if all of them are off."""

    features: int
    """The number of features of each product, d."""
    given_features: Floats | None
    """The user's features, of shape (N, d), or None if features are drawn or absent."""
    turnover: float
    """The probability that a product is replaced after a cycle."""
    drift: float
    """The standard deviation of each cycle's shock to log v."""
    traffic: tuple[float, ...]
    """Factors on the mean number of customers, used in turn from cycle 0. Empty for none."""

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
        """Check a user's arguments for a shop of this many products. None means off."""
        given = _feature_table(features, products)
        count = checks.whole("features", features or 0) if given is None else given.shape[1]
        if count > MAX_FEATURES:
            raise ValueError(f"features has a limit of {MAX_FEATURES} per product, got {count:,}")
        change = cls(
            features=count,
            given_features=given,
            turnover=0.0 if turnover is None else checks.within("turnover", turnover, 0, 1),
            drift=0.0 if drift is None else checks.within("drift", drift, 0, MAX_DRIFT),
            traffic=() if traffic is None else _traffic_factors(traffic),
        )
        if change.turnover and given is not None:
            raise ValueError(
                "turnover brings in new products, which a fixed array of features cannot describe; "
                "give features as a whole number, so that they are drawn for each product"
            )
        return change

    def __bool__(self) -> bool:
        return bool(self.features or self.turnover or self.drift or self.traffic)

    @property
    def feature_bound(self) -> float:
        """An upper bound on the absolute value of every feature, drawn or given."""
        largest = 0 if self.given_features is None else np.abs(self.given_features).max()
        return max(FEATURE_BOUND, largest)

    def to_dict(self) -> dict[str, Any]:
        """The arguments that are on, as plain JSON."""
        features = self.features if self.given_features is None else self.given_features.tolist()
        arguments = {
            "features": features,
            "turnover": self.turnover,
            "drift": self.drift,
            "traffic": list(self.traffic),
        }
        return {name: value for name, value in arguments.items() if value}


def _feature_table(features: object, products: int) -> Floats | None:
    """The argument `features` as an array of shape (N, d), or None if it is absent or a number."""
    if features is None or np.isscalar(features) or getattr(features, "ndim", None) == 0:
        return None
    rule = (
        f"features must be a whole number d, or an array of numbers with {products} rows (one for "
        "each product) and d columns"
    )
    try:
        table = np.array(features, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise ValueError(f"{rule}; got {reprlib.repr(features)}") from None
    if table.ndim != 2 or len(table) != products or not table.size:
        raise ValueError(f"{rule}; got shape {table.shape}")
    is_valid = np.abs(table) <= checks.LARGEST_NUMBER  # false for NaN too
    for row, column in np.argwhere(~is_valid):
        checks.number(f"features[{row}][{column}]", table[row, column].item())  # raises
    return table


def _traffic_factors(traffic: object) -> tuple[float, ...]:
    listed = checks.entries("traffic", traffic)
    if not listed:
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
