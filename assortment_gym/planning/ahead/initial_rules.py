"""Starting parameters for the ordering rules, from a newsvendor model of each product.

A product's demand D in a cycle is approximated by a gamma distribution. The u-th unit on its shelf
is worth stocking if its marginal profit is positive:

    margin · P(D ≥ u) - holding cost · nights held · P(D < u) - expiry cost · P(the unit expires)

A product's *shelf* is the number of its units on hand when a cycle opens. *Nights held* is the
expected number of cycles for which an unsold unit pays the holding cost.

Customers substitute, so one product's demand depends on how often the others are in stock.
`solve_newsvendors` iterates between the demands and the shelves towards a fixed point. The result
is rough, and `tuning` improves on it. See "Tuning" in docs/methods/look-ahead.md.

The newsvendors of `planning.newsvendors` plan a single cycle. Those here keep their leftovers and
wait for their orders, so they also need the demand of several cycles.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.ordering_rules import OrderingRule
from assortment_gym.planning.ahead.substitution import substitution_at
from assortment_gym.planning.holding import nights_held

_GRID_POINTS = 64
"""The number of shelf sizes that are considered for each product."""
_NEGLIGIBLE_PROBABILITY = 1e-7
_MIN_MOMENT = 1e-12
"""Stands for a mean or a variance of 0, at which the gamma distribution is not defined."""

_ITERATIONS = 8
_ITERATIONS_FROM_WARM_START = 2
_INITIAL_FILL_RATE = 0.5


class GammaDemand(NamedTuple):
    """Each product's demand, as the gamma distribution with the same mean and variance.

    `mean` and `variance` have shape (N, 1), so that the methods take and return a row of values for
    each product.
    """

    mean: Floats
    variance: Floats

    @classmethod
    def of(cls, mdp: Mdp, choice_probabilities: Floats, cycles_ahead: Ints) -> GammaDemand:
        """The demand in one cycle.

        Args:
            mdp: Gives the distribution of the number of customers.
            choice_probabilities: The probability that a customer wants each product, shape (N,).
            cycles_ahead: The cycle for each product, counting the current one as 0; shape (N,).
        """
        by_day = np.array([(day.expected, day.variance) for day in mdp.days or [mdp.arrivals]])
        by_product = by_day[cycles_ahead % len(by_day)]
        mean_customers, variance_of_customers = by_product[:, :1], by_product[:, 1:]
        # Given the number of customers, demand is binomial. This is the law of total variance.
        p = choice_probabilities[:, None]
        variance = mean_customers * p * (1 - p) + variance_of_customers * p**2
        return cls(np.maximum(mean_customers * p, _MIN_MOMENT), np.maximum(variance, _MIN_MOMENT))

    def over(self, cycles: ArrayLike) -> GammaDemand:
        """The total demand of several independent cycles. `cycles` has shape (N,)."""
        column = np.reshape(cycles, (-1, 1))
        return GammaDemand(self.mean * column, self.variance * column)

    def probability_below(self, units: Floats) -> Floats:
        """P(D < units), with a continuity correction of half a unit."""
        rate = self.mean / self.variance
        return special.gammainc(self.mean * rate, np.maximum(units - 0.5, 0) * rate)

    def quantile(self, probability: ArrayLike) -> Floats:
        """The units that cover the demand with this probability. It is finite even for 1."""
        rate = self.mean / self.variance
        probability = np.clip(probability, 0, 1 - _NEGLIGIBLE_PROBABILITY)
        return special.gammaincinv(self.mean * rate, probability) / rate

    def grid(self, top_levels: Ints) -> Floats:
        """The shelf sizes to consider: step, 2 · step, ...; shape (N, `_GRID_POINTS`).

        A product's step is the smallest whole number with which its grid goes past its top level,
        or past the most that a cycle could sell. The units between two sizes are a *block*.
        """
        largest = np.minimum(self.quantile(1), top_levels[:, None]) + 1
        return np.ceil(largest / _GRID_POINTS) * np.arange(1, _GRID_POINTS + 1)


def marginal_profits(mdp: Mdp, demand: GammaDemand, margin: Floats, units: Floats) -> Floats:
    """The expected gain from having the u-th unit on the shelf, and not ordering it a cycle later.

    This is the formula at the top of the module.

    Args:
        mdp: Gives the costs, the shelf lives and the traffic.
        demand: The demand on the day that the unit arrives.
        margin: What a sale gains, shape (N,).
        units: The values of u for each product, shape (N, K). The result has the same shape.
    """
    logistics = mdp.logistics
    lives = np.maximum(logistics.lives, 1)
    p_unsold = demand.probability_below(units)
    p_sold = np.where(p_unsold < 1 - _NEGLIGIBLE_PROBABILITY, 1 - p_unsold, 0)
    later_traffic = mdp.traffic_after_arrival(max(logistics.longest_life, len(mdp.days)))

    if logistics.issuing == "oldest":
        # FIFO: the unit expires if the demand of its whole life does not reach it.
        lifetime_demand = demand.over(mdp.equivalent_days(logistics.leads, lives))
        p_expires = lifetime_demand.probability_below(units)
    else:
        # LIFO: each delivery goes in front of the unit, so every day of its life is a new trial
        # with the same odds. A quieter day counts as part of a trial, and a closed day as none.
        days_later = np.arange(1, later_traffic.shape[1] + 1)
        is_within_life = days_later < lives[:, None]
        trials = 1 + np.where(is_within_life, np.minimum(later_traffic, 1), 0).sum(axis=1)
        p_expires = p_unsold ** trials[:, None]

    nights = nights_held(demand.mean[:, 0], later_traffic)
    holding = logistics.holding * np.where(
        logistics.never_expires, nights, np.minimum(nights, lives - 1)
    )
    return (
        margin[:, None] * p_sold
        - holding[:, None] * p_unsold
        - mdp.expiry_cost[:, None] * p_expires
    )


class NewsvendorSolution(NamedTuple):
    """The newsvendors' plan for the day on which each product's order arrives, and rules from it.

    Attributes:
        mdp: The problem that was solved.
        demand: The demand on that day.
        shelf: The units to have on the shelf when that day opens, shape (N,).
        sales: The expected sales from that shelf, shape (N,).
        choice_probabilities: The probability that a customer buys a product that is in stock,
            shape (N,).
        fill_rates: The fraction of each product's demand that is met, shape (N,).
    """

    mdp: Mdp
    demand: GammaDemand
    shelf: Floats
    sales: Floats
    choice_probabilities: Floats
    fill_rates: Floats

    @property
    def parameter_scales(self) -> Floats:
        """The unit in which to measure a change of each parameter of a rule, shape (3, N).

        It is the standard deviation of demand for a target or a cap, and 1 for a weight. It is 0
        for all three if the product is not stocked.
        """
        demand_std = np.sqrt(self.demand.variance[:, 0])
        scales = np.array([demand_std, np.ones_like(demand_std), demand_std])
        return np.where(self.shelf > 0, scales, 0)

    def base_stock(self) -> OrderingRule:
        """The base-stock rule whose level is the shelf plus the sales during the lead time."""
        parameters = _parameters(np.round(self._position), self.mdp.limits.top_levels)
        return OrderingRule(self.mdp.limits, self.mdp.logistics, parameters)

    def capped_base_stock(self) -> OrderingRule:
        """A capped base-stock rule, with a cap near one cycle's sales and at most the shelf.

        The level and the cap each get a slack of half a standard deviation of demand.
        """
        slack = np.where(self.shelf > 0, np.sqrt(self.demand.variance[:, 0]) / 2, 0)
        caps = np.minimum(self.sales + slack, self.shelf)
        parameters = _parameters(np.round(self._position + slack), np.ceil(caps))
        return OrderingRule(self.mdp.limits, self.mdp.logistics, parameters)

    def projected_stock(self) -> OrderingRule:
        """The projected-stock rule that orders the shelf less the projected stock."""
        mdp = self.mdp
        distinct_days = max(min(mdp.logistics.longest_lead, len(mdp.days)), 1)
        curves = [self._leftover_curves(cycles_ahead) for cycles_ahead in range(distinct_days)]
        parameters = _parameters(self.shelf, mdp.limits.top_levels)
        return OrderingRule(mdp.limits, mdp.logistics, parameters, np.stack(curves, axis=1))

    def _leftover_curves(self, cycles_ahead: int) -> Floats:
        """One day of `OrderingRule.leftover_curves`, shape (N, 2 + `_GRID_POINTS`)."""
        day = np.full(len(self.shelf), cycles_ahead)
        demand = GammaDemand.of(self.mdp, self.choice_probabilities, day)
        grid = demand.grid(self.mdp.limits.top_levels)
        step = grid[:, :1]
        middle_units = grid - (step - 1) / 2
        # E[max(u - D, 0)] = P(D < 1) + ... + P(D < u), and a block's middle unit stands for all.
        leftovers = step * demand.probability_below(middle_units).cumsum(axis=1)
        of_empty_shelf = np.zeros_like(step)
        return np.hstack([step, of_empty_shelf, leftovers])

    @property
    def _position(self) -> Floats:
        """The inventory position to aim for: `shelf` plus the expected sales of the lead time."""
        return self.shelf + self.mdp.equivalent_days(0, self.mdp.logistics.leads) * self.sales


def _parameters(targets: Floats, caps: Floats | Ints) -> Floats:
    """A rule's parameters, with weights of 1."""
    return np.array([targets, np.ones_like(targets), caps], dtype=np.float64)


def solve_newsvendors(
    mdp: Mdp, substitution_weight: float, warm_start: NewsvendorSolution | None = None
) -> NewsvendorSolution:
    """Choose each product's shelf as a newsvendor, by damped fixed-point iteration.

    Each iteration gives a product the demand that it has at the other products' fill rates; see
    `substitution`. The best shelves for those demands give new fill rates.

    Args:
        mdp: The problem.
        substitution_weight: A customer who misses a product may buy another, so a stock-out loses
            less than the product's margin. This fraction of the expected margin on the substitute
            is subtracted from the product's margin. With 0, substitutes are ignored.
        warm_start: The solution of a similar MDP, from which fewer iterations are needed.
    """
    attractions, lead_times = mdp.attractions, mdp.logistics.leads
    is_open_on_arrival = mdp.expected_customers(lead_times, np.ones_like(lead_times)) > 0
    # A solution that stocks nothing, as for a closed day, says nothing about other days.
    if warm_start is not None and warm_start.shelf.any():
        fill_rates, iterations = warm_start.fill_rates, _ITERATIONS_FROM_WARM_START
    else:
        fill_rates, iterations = np.full_like(attractions, _INITIAL_FILL_RATE), _ITERATIONS

    for _ in range(iterations):
        choice_probabilities, substitute_margin = substitution_at(mdp, fill_rates)
        net_margin = mdp.margin - substitution_weight * substitute_margin
        demand = GammaDemand.of(mdp, choice_probabilities, lead_times)
        shelf, sales = _best_shelves(mdp, demand, net_margin)
        new_fill_rates = np.minimum(sales / demand.mean[:, 0], 1)
        fill_rates = np.where(is_open_on_arrival, (fill_rates + new_fill_rates) / 2, fill_rates)
    return NewsvendorSolution(mdp, demand, shelf, sales, choice_probabilities, fill_rates)


def _best_shelves(mdp: Mdp, demand: GammaDemand, margin: Floats) -> tuple[Floats, Floats]:
    """The newsvendors' shelves for a given demand, and their expected sales; both of shape (N,)."""
    grid = demand.grid(mdp.limits.top_levels)
    step = grid[:, :1]
    middle_units = grid - (step - 1) / 2  # each stands for its whole block
    block_profits = step * marginal_profits(mdp, demand, margin, middle_units)
    block_sales = step * (1 - demand.probability_below(middle_units))
    # The limits apply to the position, which also holds what the block sells in the lead time.
    block_positions = step + mdp.logistics.leads[:, None] * block_sales
    is_stocked = _choose_blocks(mdp, block_profits, block_positions)
    return step[:, 0] * is_stocked.sum(axis=1), (block_sales * is_stocked).sum(axis=1)


def _choose_blocks(mdp: Mdp, profits: Floats, positions: Floats) -> Flags:
    """Choose the blocks of units to stock, greedily as for a knapsack.

    A block is chosen if it starts within a limit, so the last one may end beyond it.

    Args:
        mdp: Gives the limits.
        profits: What each block gains, shape (N, `_GRID_POINTS`) as is the result.
        positions: What each block adds to the inventory position.
    """
    limits = mdp.limits
    position_before = positions.cumsum(axis=1) - positions
    is_stocked = (profits > 0) & (position_before < limits.top_levels[:, None])

    products_by_profit = np.argsort(-(profits * is_stocked).sum(axis=1))
    is_stocked[products_by_profit[limits.max_assortment :]] = False

    blocks_by_profit_per_unit = np.argsort(-profits / positions, axis=None, kind="stable")
    capacity_used = (positions * is_stocked).ravel()[blocks_by_profit_per_unit]
    is_past_capacity = capacity_used.cumsum() - capacity_used >= limits.capacity
    is_stocked.ravel()[blocks_by_profit_per_unit[is_past_capacity]] = False
    return is_stocked
