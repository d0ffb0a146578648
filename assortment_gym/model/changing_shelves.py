"""Launches and drift between cycles, beside the kernel that serves customers.

Like the customers, they are a function of the episode's key and the cycle.
"""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from assortment_gym.model.change import FEATURE_BOUND, Change
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.draws import fill_alias_table, random_bits
from assortment_gym.model.instance import Instance
from assortment_gym.model.laws import CUT, DRAWABLE, Law, LogNormal, Uniform
from assortment_gym.model.serving import (
    ATTRACTION,
    CYCLE,
    KEY,
    MARGIN,
    OVERAGE,
    SCRATCH,
    TOTAL_SALES,
)
from assortment_gym.model.shelves import Shelves, Stockrooms

PERSISTENCE = 0.99
"""The share of a product's drift δ that is left a cycle later."""

# Planes of `products`, shape (5, rows, N): v₀, δ, and the money of a product that was launched.
_BASE, _DELTA, _PRICE, _COST, _SALVAGE = range(5)
# Entries of `rates`.
_TURNOVER, _DRIFT, _MAX_ATTRACTION, _EXPLAINED = range(4)
# Rows of `laws`, each a kind and its two numbers.
_OF_ATTRACTIONS, _OF_PRICES, _OF_COSTS = range(3)
_FIXED, _UNIFORM, _LOGNORMAL = range(3)
# Positions in a key's stream that customers never reach.
_OPENING, _LAUNCHES, _SHOCKS = -3, -4, -5


class ChangingShelves(Shelves):
    """Shelves whose products have features, are replaced, or drift in attraction."""

    def __init__(
        self, change: Change, laws: Mapping[str, Law], rows: int, template: Instance, *others: Any
    ) -> None:
        super().__init__(rows, template, *others)
        self.features = np.zeros((rows, template.products, change.features))
        self.launched = np.zeros((rows, template.products), dtype=np.int64)
        self._products = np.zeros((5, rows, template.products))
        self._theta = np.zeros((rows, change.features))
        self._change = change
        if change.given_features is not None:
            self.features[:] = change.given_features
        explained = getattr(laws.get("attractions"), "explained", None) or 0.0
        self._rates = np.array([change.turnover, change.drift, template.max_attraction, explained])
        self._laws = np.array([_packed(laws.get(name)) for name in DRAWABLE], dtype=np.float64)
        self._usual_money = np.array([template.prices, template.costs, template.salvage])
        self._shocks = np.zeros(template.products)

    def open(
        self, row: int, attractions: Floats, margin: Floats, overage: Floats, key: int
    ) -> None:
        super().open(row, attractions, margin, overage, key)
        self.launched[row] = 0
        self._products[_BASE, row], self._products[_DELTA, row] = attractions, 0
        if self._change.features and self._change.given_features is None:
            own = self._products[_BASE, row], self._theta[row], self.features[row]
            _draw_catalogue(key, *own, self._laws, self._rates)

    def step(self, orders: Ints) -> int:
        refused = super().step(orders)
        if refused < 0 and (self._change.turnover or self._change.drift):
            _advance(
                (self.counts, self.clocks, self.values),
                (self._products, self.features, self.launched, self._theta),
                (self._laws, self._rates, self._usual_money),
                (self.proposals, self._work, self._weights, self._shocks),
            )
        return refused

    def take_history(self, other: Self) -> None:
        super().take_history(other)
        self.features[:], self.launched[:] = other.features, other.launched
        self._products[_PRICE:] = other._products[_PRICE:]

    def believe(self, row: int, attractions: Floats) -> None:
        """Drift starts anew from the belief, and θ becomes the direction that best explains it."""
        super().believe(row, attractions)
        self._products[_BASE, row], self._products[_DELTA, row] = attractions, 0
        if self._rates[_EXPLAINED]:
            mu, sigma = self._laws[_OF_ATTRACTIONS, 1:]
            logs = np.log(np.maximum(attractions, math.exp(mu - CUT * sigma))) - mu
            theta = np.linalg.lstsq(self.features[row], logs)[0]
            theta[0] += not theta.any()
            self._theta[row] = theta / np.linalg.norm(theta)

    def present(self, row: int, first: Instance) -> dict[str, Any]:
        """The arguments in which a row's coming cycle may differ from its `first` instance."""
        opening = first.prices, first.costs, first.salvage
        money = np.where(self.launched[row] > 0, self._products[_PRICE:, row], opening)
        return {
            "attractions": self.values[ATTRACTION, row],
            "max_attraction": max(self._rates[_MAX_ATTRACTION], first.max_attraction),
            **dict(zip(("prices", "costs", "salvage"), money, strict=True)),
        }


class ChangingStockrooms(ChangingShelves, Stockrooms):
    """The same, where orders take time or units age."""


def _packed(law: Law | None) -> tuple[float, float, float]:
    if isinstance(law, LogNormal):
        return _LOGNORMAL, law.mu, law.sigma
    return (_UNIFORM, law.low, law.high) if isinstance(law, Uniform) else (_FIXED, 0, 0)


@bare_kernel
def _advance(
    shelves: tuple[Ints, Ints, Floats],
    catalogue: tuple[Floats, Floats, Ints, Floats],
    settings: tuple[Floats, Floats, Floats],
    tables: tuple[Ints, Ints, Floats, Floats],
) -> None:
    """Make each row's truth that of its coming cycle."""
    counts, clocks, values = shelves
    products, features, launched, theta = catalogue
    laws, rates, usual = settings
    proposals, work, weights, shocks = tables
    for row in range(len(launched)):
        key = random_bits(clocks[KEY, row], clocks[CYCLE, row])
        if rates[_DRIFT]:
            _fill_normal(random_bits(key, _SHOCKS), shocks)
        launches, has_changed = random_bits(key, _LAUNCHES), rates[_DRIFT] > 0
        for i in range(len(shocks)):
            own = products[:, row, i]
            if rates[_TURNOVER] and _uniform(launches, 2 * i) < rates[_TURNOVER]:
                new = random_bits(launches, 2 * i + 1)
                _draw_product(new, laws, rates, usual[:, i], own)
                _draw_features(
                    random_bits(new, _OPENING),
                    own[_BASE],
                    theta[row],
                    laws,
                    rates,
                    features[row, i],
                )
                for plane in range(TOTAL_SALES, len(counts)):
                    counts[plane, row, i] = 0
                values[MARGIN, row, i] = own[_PRICE] - own[_COST]
                values[OVERAGE, row, i] = own[_COST] - own[_SALVAGE]
                values[ATTRACTION, row, i], launched[row, i] = own[_BASE], clocks[CYCLE, row]
                has_changed = True
            elif rates[_DRIFT]:
                own[_DELTA] = PERSISTENCE * own[_DELTA] + rates[_DRIFT] * shocks[i]
                drifted = own[_BASE] * math.exp(min(own[_DELTA], 600.0))
                values[ATTRACTION, row, i] = min(drifted, rates[_MAX_ATTRACTION])
            weights[i] = values[ATTRACTION, row, i]
        if has_changed:
            fill_alias_table(proposals[row], weights, work[SCRATCH])


@bare_kernel
def _draw_product(key: int, laws: Floats, rates: Floats, usual: Floats, own: Floats) -> None:
    """Write a new product's v₀, δ and money, held within each other as `Scenario.draw` does."""
    price, cost, salvage = usual[0], usual[1], usual[2]
    if laws[_OF_COSTS, 0] != _FIXED:
        cost = max(_from_law(laws, _OF_COSTS, key), salvage)
    if laws[_OF_PRICES, 0] != _FIXED:
        price = max(_from_law(laws, _OF_PRICES, key), cost)
    own[_BASE] = min(_from_law(laws, _OF_ATTRACTIONS, key), rates[_MAX_ATTRACTION])
    own[_DELTA], own[_PRICE], own[_COST], own[_SALVAGE] = 0.0, price, min(cost, price), salvage


@bare_kernel
def _draw_catalogue(
    key: int, attractions: Floats, theta: Floats, features: Floats, laws: Floats, rates: Floats
) -> None:
    """Write an episode's θ, uniform on the sphere, and its first products' features."""
    stream, squares = random_bits(key, _OPENING), 0.0
    _fill_normal(random_bits(stream, _OPENING), theta)
    for entry in theta:
        squares += entry * entry
    for j in range(len(theta)):
        theta[j] /= math.sqrt(squares)
    for i in range(len(features)):
        _draw_features(random_bits(stream, i), attractions[i], theta, laws, rates, features[i])


@bare_kernel
def _draw_features(
    key: int, attraction: float, theta: Floats, laws: Floats, rates: Floats, x: Floats
) -> None:
    """Write standard normal features x for which log v = mu + sigma (√e x·θ + √(1 - e) ε).

    They are drawn given v: with z = (log v - mu) / sigma, x·θ is normal with mean √e z and
    variance 1 - e. So a seed's attractions are the same whatever its features explain.
    """
    _fill_normal(key, x)
    mu, sigma, explained = laws[_OF_ATTRACTIONS, 1], laws[_OF_ATTRACTIONS, 2], rates[_EXPLAINED]
    shift = 0.0
    if explained and sigma:
        z, along = max((math.log(attraction + 1e-300) - mu) / sigma, -2 * CUT), 0.0
        for j in range(len(x)):
            along += x[j] * theta[j]
        shift = math.sqrt(explained) * z + (math.sqrt(1 - explained) - 1) * along
    for j in range(len(x)):
        x[j] = min(max(x[j] + shift * theta[j], -FEATURE_BOUND), FEATURE_BOUND)


@bare_kernel
def _from_law(laws: Floats, which: int, key: int) -> float:
    first, second = laws[which, 1], laws[which, 2]
    if laws[which, 0] == _UNIFORM:
        return first + (second - first) * _uniform(key, 2 * which)
    return math.exp(first + second * min(_normal_pair(key, 2 * which)[0], CUT))


@bare_kernel
def _fill_normal(key: int, values: Floats) -> None:
    for j in range(0, len(values), 2):
        first, second = _normal_pair(key, j)
        values[j] = first
        if j + 1 < len(values):
            values[j + 1] = second


@bare_kernel
def _normal_pair(key: int, position: int) -> tuple[float, float]:
    """Two standard normal draws from this position and the next, by Box and Muller."""
    radius = math.sqrt(-2 * math.log(1 - _uniform(key, position)))
    angle = 2 * math.pi * _uniform(key, position + 1)
    return radius * math.cos(angle), radius * math.sin(angle)


@bare_kernel
def _uniform(key: int, position: int) -> float:
    return (random_bits(key, position) & (2**53 - 1)) / 2**53
