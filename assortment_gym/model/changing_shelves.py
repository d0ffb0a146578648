"""The simulation of features, turnover and drift, which change a shop between its cycles.

- Features: each product has d standard normal features x. If they explain the share e of lognormal
  attractions, then log v = mu + sigma (√e x·θ + √(1 - e) ε), where θ is a random unit vector for
  the episode and ε is standard normal.
- Turnover: after each cycle, each product is replaced by a new draw with probability `turnover`.
- Drift: v = min(v₀ exp(δ), max_attraction). δ starts at 0 and follows the autoregression
  δ ← 0.99 δ + drift · (a standard normal shock).

Like the customers, all of this is a function of the episode's key and the cycle, so it does not
depend on the agent's actions. See "Turnover" and "Drift" in docs/reference/dynamics.md.
"""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from assortment_gym.model.change import FEATURE_BOUND, Change
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.draws import fill_alias_table, random_bits, uniform
from assortment_gym.model.instance import Instance
from assortment_gym.model.laws import CUT_SIGMAS, DRAWABLE, Law, LogNormal, Uniform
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
"""The autoregressive coefficient of drift: the share of δ that is left a cycle later."""

# The first index of `products`, of shape (5, rows, N): v₀ and δ, and then the price, cost and
# salvage value, which are set only for products that were launched during the episode.
_BASE, _DELTA, _PRICE, _COST, _SALVAGE = range(5)
# The index of `parameters`, of shape (4,).
_TURNOVER, _DRIFT, _MAX_ATTRACTION, _EXPLAINED = range(4)
# `laws` has the shape (3, 3). Its rows are in the order of `DRAWABLE`, and each row is a kind of
# distribution and its two parameters: low and high, or mu and sigma.
_ATTRACTION_LAW, _PRICE_LAW, _COST_LAW = range(3)
_KIND, _LOW_OR_MU, _HIGH_OR_SIGMA = range(3)
_NOT_DRAWN, _UNIFORM, _LOGNORMAL = range(3)
# Positions in a random stream whose bits are the keys of further streams. The serving kernel uses
# -2 and the positions from 0, so these are independent of the customers.
_FEATURES_STREAM, _LAUNCHES_STREAM, _SHOCKS_STREAM = -3, -4, -5

_MAX_DELTA = 600.0
"""δ is capped at this in exp(δ), which would overflow a little above 700."""
_TINY = 1e-300
"""Added to an attraction so that its logarithm is finite."""


class ChangingShelves(Shelves):
    """Shelves whose products have features, are replaced, or drift in attraction.

    `laws` has the scenario's distributions by argument name. The arguments after it are those of
    `Shelves`.

    Attributes:
        features: Shape (rows, N, d).
        launched: Shape (rows, N). The cycle in which each product came, or 0 for the first ones.
    """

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
        self._parameters = np.array(
            [change.turnover, change.drift, template.max_attraction, explained]
        )
        self._laws = np.array([_law_as_row(laws.get(name)) for name in DRAWABLE], dtype=np.float64)
        self._template_money = np.array([template.prices, template.costs, template.salvage])
        self._shocks = np.zeros(template.products)

    def start_episode(
        self, row: int, attractions: Floats, margin: Floats, overage: Floats, key: int
    ) -> None:
        super().start_episode(row, attractions, margin, overage, key)
        self.launched[row] = 0
        self._products[_BASE, row] = attractions
        self._products[_DELTA, row] = 0
        if self._change.features and self._change.given_features is None:
            _draw_initial_features(
                key,
                self._products[_BASE, row],
                self._theta[row],
                self.features[row],
                self._laws,
                self._parameters,
            )

    def set_attractions(self, row: int, attractions: Floats) -> None:
        """Also restart the drift from these attractions, and fit θ to them by least squares."""
        super().set_attractions(row, attractions)
        self._products[_BASE, row] = attractions
        self._products[_DELTA, row] = 0
        if self._parameters[_EXPLAINED]:
            _, mu, sigma = self._laws[_ATTRACTION_LAW]
            floor = math.exp(mu - CUT_SIGMAS * sigma)  # an attraction of 0 has no logarithm
            centred_logs = np.log(np.maximum(attractions, floor)) - mu
            theta = np.linalg.lstsq(self.features[row], centred_logs)[0]
            if not theta.any():  # no direction fits better than another, so take the first axis
                theta[0] = 1
            self._theta[row] = theta / np.linalg.norm(theta)

    def copy_history_from(self, other: Self) -> None:
        super().copy_history_from(other)
        self.features[:] = other.features
        self.launched[:] = other.launched
        self._products[_PRICE:] = other._products[_PRICE:]  # the money, but not v₀ or δ

    def step(self, orders: Ints) -> int:
        invalid_row = super().step(orders)
        if invalid_row < 0 and (self._change.turnover or self._change.drift):
            _apply_turnover_and_drift(
                (self.counts, self.clocks, self.values),
                (self._products, self.features, self.launched, self._theta),
                (self._laws, self._parameters, self._template_money),
                (self.proposal_tables, self._work, self._weights, self._shocks),
            )
        return invalid_row

    def current_arguments(self, row: int, initial: Instance) -> dict[str, Any]:
        """The `Instance` arguments that turn a row's `initial` instance into its current one."""
        initial_money = initial.prices, initial.costs, initial.salvage
        was_replaced = self.launched[row] > 0
        prices, costs, salvage = np.where(was_replaced, self._products[_PRICE:, row], initial_money)
        return {
            "attractions": self.values[ATTRACTION, row],
            "max_attraction": max(self._parameters[_MAX_ATTRACTION], initial.max_attraction),
            "prices": prices,
            "costs": costs,
            "salvage": salvage,
        }


class ChangingStockrooms(ChangingShelves, Stockrooms):
    """`ChangingShelves` with lead times or shelf lives."""


def _law_as_row(law: Law | None) -> tuple[float, float, float]:
    """A distribution as a row of the kernels' array `laws`."""
    if isinstance(law, LogNormal):
        return _LOGNORMAL, law.mu, law.sigma
    if isinstance(law, Uniform):
        return _UNIFORM, law.low, law.high
    return _NOT_DRAWN, 0, 0


@bare_kernel
def _apply_turnover_and_drift(
    shelves: tuple[Ints, Ints, Floats],
    catalogue: tuple[Floats, Floats, Ints, Floats],
    settings: tuple[Floats, Floats, Floats],
    buffers: tuple[Ints, Ints, Floats, Floats],
) -> None:
    """Prepare every row for its coming cycle: replace some products, and let the others drift."""
    counts, clocks, values = shelves
    products, features, launched, theta = catalogue
    laws, parameters, template_money = settings
    proposal_tables, work, weights, shocks = buffers
    for row in range(len(launched)):
        cycle_key = random_bits(clocks[KEY, row], clocks[CYCLE, row])
        if parameters[_DRIFT]:
            _fill_normal(random_bits(cycle_key, _SHOCKS_STREAM), shocks)
        # Position 2i of this stream decides whether product i goes, and 2i + 1 what replaces it.
        launches_key = random_bits(cycle_key, _LAUNCHES_STREAM)
        has_changed = parameters[_DRIFT] > 0
        for i in range(len(shocks)):
            product = products[:, row, i]
            if parameters[_TURNOVER] and uniform(launches_key, 2 * i) < parameters[_TURNOVER]:
                product_key = random_bits(launches_key, 2 * i + 1)
                _draw_product(product_key, laws, parameters, template_money[:, i], product)
                _draw_features(
                    random_bits(product_key, _FEATURES_STREAM),
                    product[_BASE],
                    theta[row],
                    laws,
                    parameters,
                    features[row, i],
                )
                for running_total in range(TOTAL_SALES, len(counts)):
                    counts[running_total, row, i] = 0
                values[MARGIN, row, i] = product[_PRICE] - product[_COST]
                values[OVERAGE, row, i] = product[_COST] - product[_SALVAGE]
                values[ATTRACTION, row, i] = product[_BASE]
                launched[row, i] = clocks[CYCLE, row]
                has_changed = True
            elif parameters[_DRIFT]:
                product[_DELTA] = PERSISTENCE * product[_DELTA] + parameters[_DRIFT] * shocks[i]
                drifted = product[_BASE] * math.exp(min(product[_DELTA], _MAX_DELTA))
                values[ATTRACTION, row, i] = min(drifted, parameters[_MAX_ATTRACTION])
            weights[i] = values[ATTRACTION, row, i]
        if has_changed:
            fill_alias_table(proposal_tables[row], weights, work[SCRATCH])


@bare_kernel
def _draw_product(
    key: int, laws: Floats, parameters: Floats, template_money: Floats, product: Floats
) -> None:
    """Write a new product into `product`, of shape (5,).

    `template_money` is the price, cost and salvage value to use where they are not drawn. As in
    `Scenario.draw`, draws are clipped so that salvage <= cost <= price and v <= max_attraction.
    """
    price, cost, salvage = template_money[0], template_money[1], template_money[2]
    if laws[_COST_LAW, _KIND] != _NOT_DRAWN:
        cost = max(_draw_from_law(laws, _COST_LAW, key), salvage)
    if laws[_PRICE_LAW, _KIND] != _NOT_DRAWN:
        price = max(_draw_from_law(laws, _PRICE_LAW, key), cost)
    product[_BASE] = min(_draw_from_law(laws, _ATTRACTION_LAW, key), parameters[_MAX_ATTRACTION])
    product[_DELTA] = 0.0
    product[_PRICE] = price
    product[_COST] = min(cost, price)
    product[_SALVAGE] = salvage


@bare_kernel
def _draw_initial_features(
    key: int, attractions: Floats, theta: Floats, features: Floats, laws: Floats, parameters: Floats
) -> None:
    """Write an episode's θ, uniform on the unit sphere, and its first products' N by d features."""
    features_key = random_bits(key, _FEATURES_STREAM)
    _fill_normal(random_bits(features_key, _FEATURES_STREAM), theta)
    squared_norm = 0.0
    for entry in theta:
        squared_norm += entry * entry
    for j in range(len(theta)):
        theta[j] /= math.sqrt(squared_norm)
    for i in range(len(features)):
        product_key = random_bits(features_key, i)
        _draw_features(product_key, attractions[i], theta, laws, parameters, features[i])


@bare_kernel
def _draw_features(
    key: int, attraction: float, theta: Floats, laws: Floats, parameters: Floats, x: Floats
) -> None:
    """Write one product's features x, drawn from their distribution given its attraction v.

    Drawing v first keeps a seed's attractions the same whatever share e the features explain. With
    z = (log v - mu) / sigma, x·θ given v is normal with mean √e z and variance 1 - e. So x is drawn
    as standard normal, and then shifted along θ until x·θ has that distribution.
    """
    _fill_normal(key, x)
    mu, sigma = laws[_ATTRACTION_LAW, _LOW_OR_MU], laws[_ATTRACTION_LAW, _HIGH_OR_SIGMA]
    explained = parameters[_EXPLAINED]
    shift = 0.0
    if explained and sigma:
        # The floor is for attractions that a user gave, which may be 0.
        z = max((math.log(attraction + _TINY) - mu) / sigma, -2 * CUT_SIGMAS)
        along_theta = 0.0
        for j in range(len(x)):
            along_theta += x[j] * theta[j]
        shift = math.sqrt(explained) * z + (math.sqrt(1 - explained) - 1) * along_theta
    for j in range(len(x)):
        x[j] = min(max(x[j] + shift * theta[j], -FEATURE_BOUND), FEATURE_BOUND)


@bare_kernel
def _draw_from_law(laws: Floats, which: int, key: int) -> float:
    """One draw from row `which` of `laws`. Each row has two positions of the stream to itself."""
    if laws[which, _KIND] == _UNIFORM:
        low, high = laws[which, _LOW_OR_MU], laws[which, _HIGH_OR_SIGMA]
        return low + (high - low) * uniform(key, 2 * which)
    mu, sigma = laws[which, _LOW_OR_MU], laws[which, _HIGH_OR_SIGMA]
    return math.exp(mu + sigma * min(_normal_pair(key, 2 * which)[0], CUT_SIGMAS))


@bare_kernel
def _fill_normal(key: int, values: Floats) -> None:
    """Fill an array with independent standard normal draws."""
    for j in range(0, len(values), 2):
        first, second = _normal_pair(key, j)
        values[j] = first
        if j + 1 < len(values):
            values[j + 1] = second


@bare_kernel
def _normal_pair(key: int, position: int) -> tuple[float, float]:
    """Two standard normal draws from this position and the next, by the Box-Muller transform."""
    radius = math.sqrt(-2 * math.log(1 - uniform(key, position)))
    angle = 2 * math.pi * uniform(key, position + 1)
    return radius * math.cos(angle), radius * math.sin(angle)
