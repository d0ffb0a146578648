"""`ViewEncoder`, which translates between the env and the view, for one env or a batch.

`features.py` has the formulas of the observation, and `action_scaling.py` has those of the action.
The reward is

    reward   = (profit - baseline) / scale
    baseline = mean margin · R tanh(b M / R)
    scale    = mean (margin + overage) · max(min(m, R), 1)^0.75

| symbol | meaning |
|---|---|
| M | the cycle's customers; with `feedback="sales"`, their expected number, rounded |
| b | a typical share of buyers: W / (1 + W) for W = N min(max_attraction, 1), and at most 0.8 |
| R | the units that the capacity can supply in a cycle: capacity / (1 + mean L), and at least 1 |

The baseline is a typical profit from M customers, whose sales level off at R. Subtracting it takes
out much of the noise that comes from the number of customers. The scale brings the rest to order
one in any currency and for any size of shop. No action changes either, so the best policy is the
same as for the profit. The package's docstring has the other symbols.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from assortment_gym.envs.view.action_scaling import (
    view_action_space,
    write_action_ranges,
    write_actions,
    write_levels,
    write_priorities,
)
from assortment_gym.envs.view.arrays import (
    ATTRACTION,
    CAPACITY,
    POSITION,
    initial_estimates,
    is_steady,
    product_constants_of,
    shop_constants_of,
)
from assortment_gym.envs.view.censored_demand import CensoredDemand
from assortment_gym.envs.view.changing_demand import ChangingDemand
from assortment_gym.envs.view.estimates import margin_to_beat, write_estimates
from assortment_gym.envs.view.features import (
    columns,
    steady_columns,
    view_observation_space,
    write_basic_columns,
    write_logistics_columns,
)
from assortment_gym.model import checks
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Floats, Ints, bare_kernel

_MAX_BASELINE_BUYING_SHARE = 0.8
_REWARD_SCALE_POWER = 0.75
"""Between 0.5, the power by which the noise in sales grows, and 1, that of the sales themselves."""
_ORDER_MULTIPLES = np.geomspace(1, 4, 100)
"""The multiples of an order that `action_for` tries where the levels fill the capacity."""
_NO_STOCK = np.zeros(0, dtype=np.int64)
"""Stands in for `on_order` or `inventory_by_age` where the observation lacks it."""

# Rows of the array `reward_terms`, of shape (2, rows).
_MEAN_MARGIN = 0
_PER_MONEY = 1  # 1 / mean (margin + overage)


class ViewEncoder:
    """Makes the view's observations and rewards, and turns its actions into stock levels.

    It uses only the briefing and the observations, so it knows no more than any agent. Call
    `features` with every observation, in order. The other methods refer to the latest one.

    Args:
        briefing: What agents are told about the env.
        batch: The leading shape of all observations and actions: `()` for one env, and `(rows,)`
            for a vector env.
    """

    def __init__(self, briefing: Briefing, batch: tuple[int, ...] = ()) -> None:
        rows, products = int(np.prod(batch)), briefing.limits.products
        self.batch = batch
        self.columns = columns(briefing)
        self.observation_space = view_observation_space(briefing)
        self.action_space = view_action_space(briefing)
        self._steady_shape = (*batch, products * len(steady_columns(briefing.logistics)))
        self._action_shape = (*batch, products)

        self._product_constants = product_constants_of(briefing)
        self._shop_constants = shop_constants_of(briefing)
        self._estimates = initial_estimates(rows, products)
        customers = briefing.arrivals.expected
        self._changing = None if is_steady(briefing) else ChangingDemand(briefing, rows)
        self._censored = (
            None if briefing.sees_choices else CensoredDemand(rows, products, customers)
        )

        supply = max(briefing.limits.capacity / (1 + briefing.logistics.leads.mean()), 1)
        self._baseline_sales = _baseline_sales(briefing, supply)
        self._per_sales = max(min(customers, supply), 1) ** -_REWARD_SCALE_POWER
        self._reward_terms = np.zeros((2, rows))

    @property
    def feature_names(self) -> list[str]:
        """A name for each entry of one env's features, such as `demand[3]` for product 3."""
        products = self._action_shape[-1]
        return [f"{name}[{i}]" for i in range(products) for name in self.columns]

    def features(self, observation: Observation) -> NDArray[np.float32]:
        """Update the estimates, and return the view's observation: (*batch, products · columns)."""
        if not self._changing:
            if self._censored:
                no_purchases = self._censored.no_purchases(observation)
            else:
                no_purchases = observation["total_no_purchases"]
            return self._steady_features(observation, observation["total_sales"], no_purchases)
        sales, no_purchases = self._changing.observe(observation)
        self._changing.write_traffic(self._estimates)
        steady = self._steady_features(observation, sales, no_purchases).reshape(*sales.shape, -1)
        features = np.concatenate([steady, self._changing.columns()], axis=2, dtype=np.float32)
        return features.reshape(*self.batch, -1)

    def _steady_features(
        self, observation: Observation, sales: Any, no_purchases: Any
    ) -> NDArray[np.float32]:
        """Update the estimates from these counts, and return the columns of `features.py`."""
        features = np.empty(self._steady_shape, np.float32)
        _encode(
            observation["margin"],
            observation["overage"],
            sales,
            no_purchases,
            observation["inventory"],
            observation.get("on_order", _NO_STOCK),
            observation.get("inventory_by_age", _NO_STOCK),
            self._product_constants,
            self._shop_constants,
            self._estimates,
            self._reward_terms,
            features,
        )
        return features

    def levels(self, action: Any) -> Ints:
        """The stock levels that an action stands for. Values past ±1 count as ±1."""
        values = np.ascontiguousarray(action, np.float32)
        if values.shape != self._action_shape:
            raise ValueError(f"action must have shape {self._action_shape}, got {np.shape(action)}")
        levels = np.empty(self._action_shape, np.int64)
        bad_row = _decode(
            values, self._product_constants, self._shop_constants, self._estimates, levels
        )
        if bad_row < 0:
            return levels
        if self.batch:
            raise ValueError(f"action in row {bad_row} must be finite, got {values[bad_row]}")
        raise ValueError(f"action must be finite, got {values}")

    def action_for(self, levels: Any) -> NDArray[np.float32]:
        """The action whose stock levels come nearest to these, in the sum of absolute errors."""
        position = self._estimates[:, POSITION]
        given = checks.levels("levels", levels, self._action_shape).reshape(position.shape)
        target = np.maximum(given, position)
        best = np.zeros(position.shape, np.float32)
        candidate: NDArray[Any] = np.zeros(position.shape, np.float32)
        least_error = np.full(len(target), np.inf)
        # Orders beyond the capacity are scaled down in proportion. So where the target fills the
        # capacity, ordering more of everything can reach a level below a product's action range.
        is_full = target.sum(1) >= self._shop_constants[CAPACITY]
        for multiple in _ORDER_MULTIPLES:
            orders = multiple * (target - position)
            write_actions(orders, self._product_constants, self._estimates, candidate)
            reached = self.levels(candidate.reshape(self._action_shape)).reshape(target.shape)
            error = np.abs(reached - target).sum(1)
            is_better = (error < least_error) & (is_full | (multiple == 1))
            best[is_better] = candidate[is_better]
            least_error[is_better] = error[is_better]
            if not least_error[is_full].any():
                break
        return best.reshape(self._action_shape)

    def reward(self, profit: float, observation: Observation) -> float:
        """One env's reward for a cycle, from its profit and the observation after it."""
        table = self._baseline_sales
        if self._censored:
            index = (observation["cycle"].item() - 1) % len(table)
        else:
            index = observation["customers"].item()
        baseline = self._reward_terms.item(_MEAN_MARGIN) * table.item(index)
        return (profit - baseline) * self._reward_terms.item(_PER_MONEY) * self._per_sales

    def rewards(self, profits: Floats, observation: Observation) -> Floats:
        """`reward` for a batch. A row that has only just restarted gets 0."""
        table, cycles = self._baseline_sales, observation["cycle"][:, 0]
        index = (cycles - 1) % len(table) if self._censored else observation["customers"][:, 0]
        has_played = cycles > 0
        baseline = self._reward_terms[_MEAN_MARGIN] * table[index] * has_played
        return (profits - baseline) * self._reward_terms[_PER_MONEY] * self._per_sales


def _baseline_sales(briefing: Briefing, supply: float) -> Floats:
    """A table of the baseline's `R tanh(b M / R)`, where `supply` is R.

    Its index is the number of customers M. Where that is hidden, its index is the cycle's place in
    the period of the traffic.
    """
    total_attraction = briefing.limits.products * min(briefing.max_attraction, 1)
    buying_share = min(total_attraction / (1 + total_attraction), _MAX_BASELINE_BUYING_SHARE)
    customers = np.arange(max(law.max_customers for law in briefing.days) + 1)
    sales = supply * np.tanh(buying_share * customers / supply)
    if briefing.sees_choices:
        return sales
    return sales[[round(law.expected) for law in briefing.days]]


@bare_kernel
def _encode(
    observed_margin: Floats,
    observed_overage: Floats,
    total_sales: Ints,
    total_no_purchases: Floats,
    observed_inventory: Ints,
    observed_on_order: Ints,
    observed_by_age: Ints,
    product_constants: Floats,
    shop_constants: Floats,
    batch_estimates: Floats,
    reward_terms: Floats,
    flat_features: NDArray[Any],
) -> None:
    """Write each row's estimates, reward terms and features.

    The arrays come flat, and a single env's have no axis of rows, so they are reshaped first.
    """
    rows, _, products = batch_estimates.shape
    shape, cells = (rows, products), rows * products
    margins, overages = observed_margin.reshape(shape), observed_overage.reshape(shape)
    sales, no_purchases = total_sales.reshape(shape), total_no_purchases.reshape(shape)
    on_hand = observed_inventory.reshape(shape)
    on_order = observed_on_order.reshape((rows, observed_on_order.size // cells, products))
    by_age = observed_by_age.reshape((rows, observed_by_age.size // cells, products))
    features = flat_features.reshape((rows, products, flat_features.size // cells))

    for row in range(rows):
        margin, overage, estimates = margins[row], overages[row], batch_estimates[row]
        total_margin = total_overage = 0.0
        for i in range(products):
            total_margin += margin[i]
            total_overage += overage[i]
            estimates[POSITION, i] = on_hand[row, i]
            for j in range(on_order.shape[1]):
                estimates[POSITION, i] += on_order[row, j, i]
        total_money = total_margin + total_overage
        reward_terms[_MEAN_MARGIN, row] = total_margin / products
        reward_terms[_PER_MONEY, row] = products / total_money if total_money > 0 else 1.0

        total_weight = write_estimates(
            sales[row], no_purchases[row], product_constants, shop_constants, estimates
        )
        threshold = margin_to_beat(margin, estimates[ATTRACTION])
        write_action_ranges(
            margin, overage, threshold, product_constants, shop_constants, estimates
        )
        write_priorities(margin, product_constants, shop_constants, estimates)
        per_money = write_basic_columns(
            margin,
            overage,
            on_hand[row],
            threshold,
            total_weight,
            product_constants,
            shop_constants,
            estimates,
            features[row],
        )
        write_logistics_columns(
            on_order[row], by_age[row], per_money, product_constants, estimates, features[row]
        )


@bare_kernel
def _decode(
    given_actions: NDArray[Any],
    product_constants: Floats,
    shop_constants: Floats,
    batch_estimates: Floats,
    given_levels: Ints,
) -> int:
    """Write each row's levels and return -1, or return the first row whose action is not finite."""
    rows, _, products = batch_estimates.shape
    actions = given_actions.reshape((rows, products))
    levels = given_levels.reshape((rows, products))
    for row in range(rows):
        is_finite = write_levels(
            actions[row], product_constants, shop_constants, batch_estimates[row], levels[row]
        )
        if not is_finite:
            return row
    return -1
