"""From the env's observations, actions and profits to the view's, for one env or a batch."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from assortment_gym.envs.view.action_scaling import (
    set_claims,
    set_reach,
    write_actions,
    write_levels,
)
from assortment_gym.envs.view.censored_demand import CensoredDemand
from assortment_gym.envs.view.changing_demand import ChangingDemand
from assortment_gym.envs.view.estimates import (
    ATTRACTION,
    CAPACITY,
    POSITION,
    estimate,
    margin_to_beat,
)
from assortment_gym.envs.view.features import (
    BOUND,
    columns,
    steady_columns,
    write_features,
    write_stock_features,
)
from assortment_gym.model import checks
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Floats, Ints, bare_kernel

_USUAL_SHARE = 0.8
_OVERASKING = np.geomspace(1, 4, 100)
_NO_STOCK = np.zeros(0, dtype=np.int64)


class ViewEncoder:
    """Knows what an agent is told and the latest observation, and nothing else.

    `batch` is `()` for one env and `(rows,)` for several.
    """

    def __init__(self, briefing: Briefing, batch: tuple[int, ...] = ()) -> None:
        limits, logistics, arrivals = briefing.limits, briefing.logistics, briefing.arrivals
        rows, products, mean = int(np.prod(batch)), limits.products, arrivals.expected
        self.batch = batch
        self.columns = columns(briefing)
        width = products * len(self.columns)
        self.observation_space = spaces.Box(-BOUND, BOUND, (width,), np.float32)
        self.action_space = spaces.Box(-1, 1, (products,), np.float32)
        self._steady_shape = (*batch, products * len(steady_columns(logistics)))
        self._action_shape = (*batch, products)
        is_steady = not (briefing.changes or briefing.features)
        self._changing = None if is_steady else ChangingDemand(briefing, rows)

        perishes = np.where(logistics.endless, 0, 1 / np.maximum(logistics.lives, 1))
        self._terms = np.array([limits.top_levels, logistics.leads, perishes, logistics.holding])
        pairs = 2 * arrivals.tail @ np.arange(len(arrivals.tail))  # E[M (M - 1)]
        extra_variance = pairs / mean**2 - 1 if mean else 0.0
        kinds = max(limits.max_assortment, 1) / products
        self._facts = np.array(
            [mean, extra_variance, briefing.max_attraction, limits.capacity, kinds, is_steady]
        )
        self._frames = np.ones((rows, POSITION + 1, products))
        self._money = np.zeros((2, rows))
        self._censored = None if briefing.sees_choices else CensoredDemand(rows, products, mean)

        # The baseline is a mean margin on what so many customers might buy of this shelf.
        weight = products * min(briefing.max_attraction, 1)
        crowds = np.arange(max(law.most for law in briefing.days) + 1)
        buyers = min(weight / (1 + weight), _USUAL_SHARE) * crowds
        room = max(limits.capacity / (1 + logistics.leads.mean()), 1)
        self._usual_sales = room * np.tanh(buyers / room)
        if self._censored:  # which knows only the day of the last cycle
            self._usual_sales = self._usual_sales[[round(law.expected) for law in briefing.days]]
        self._per_sales = max(min(mean, room), 1) ** -0.75

    def features(self, observation: Observation) -> NDArray[np.float32]:
        """The view of an observation, which `levels` and `reward` then refer to."""
        if not self._changing:
            passes = (
                self._censored.passes(observation)
                if self._censored
                else observation["total_no_purchases"]
            )
            return self._steady_features(observation, observation["total_sales"], passes)
        sales, passes = self._changing.observe(observation)
        self._changing.write_traffic(self._frames)
        steady = self._steady_features(observation, sales, passes).reshape(*sales.shape, -1)
        both = np.concatenate([steady, self._changing.columns()], axis=2, dtype=np.float32)
        return both.reshape(*self.batch, -1)

    def _steady_features(
        self, observation: Observation, sales: Any, passes: Any
    ) -> NDArray[np.float32]:
        features = np.empty(self._steady_shape, np.float32)
        _look(
            observation["margin"],
            observation["overage"],
            sales,
            passes,
            observation["inventory"],
            observation.get("on_order", _NO_STOCK),
            observation.get("inventory_by_age", _NO_STOCK),
            self._terms,
            self._facts,
            self._frames,
            self._money,
            features,
        )
        return features

    def levels(self, action: Any) -> Ints:
        """The levels that an action stands for. Values past ±1 count as ±1."""
        values = np.ascontiguousarray(action, np.float32)
        if values.shape != self._action_shape:
            raise ValueError(f"action must have shape {self._action_shape}, got {np.shape(action)}")
        levels = np.empty(self._action_shape, np.int64)
        if (row := _decode(values, self._terms, self._facts, self._frames, levels)) >= 0:
            where, wrong = (f" in row {row}", values[row]) if values.ndim > 1 else ("", values)
            raise ValueError(f"action{where} must be finite, got {wrong}")
        return levels

    def action_for(self, levels: Any) -> NDArray[np.float32]:
        """The action that comes nearest to these levels."""
        position = self._frames[:, POSITION]
        given = checks.levels("levels", levels, self._action_shape).reshape(position.shape)
        target = np.maximum(given, position)
        best, tried = np.zeros((2, *position.shape), np.float32)
        least_miss = np.full(len(target), np.inf)
        # A full shelf is shared out in proportion, so asking for more of everything can reach a
        # level below a product's lowest.
        is_full = target.sum(1) >= self._facts[CAPACITY]
        for scale in _OVERASKING:
            write_actions(scale * (target - position), self._terms, self._frames, tried)
            reached = self.levels(tried.reshape(self._action_shape)).reshape(target.shape)
            miss = np.abs(reached - target).sum(1)
            is_nearer = (miss < least_miss) & (is_full | (scale == 1))
            best[is_nearer], least_miss[is_nearer] = tried[is_nearer], miss[is_nearer]
            if not least_miss[is_full].any():
                break
        return best.reshape(self._action_shape)

    @property
    def feature_names(self) -> list[str]:
        """A name for each entry of a row's features, with its product's index."""
        return [f"{name}[{i}]" for i in range(self._action_shape[-1]) for name in self.columns]

    def reward(self, profit: float, observation: Observation) -> float:
        """A profit less a baseline, in units of order one. Neither depends on any action."""
        table = self._usual_sales
        at = (
            (observation["cycle"].item() - 1) % len(table)
            if self._censored
            else observation["customers"].item()
        )
        usual = self._money.item(0) * table.item(at)
        return (profit - usual) * self._money.item(1) * self._per_sales

    def rewards(self, profits: Floats, observation: Observation) -> Floats:
        """`reward` for a batch. A row that has only just restarted gets 0."""
        table, cycles = self._usual_sales, observation["cycle"][:, 0]
        at = (cycles - 1) % len(table) if self._censored else observation["customers"][:, 0]
        usual = self._money[0] * table[at] * (cycles > 0)
        return (profits - usual) * self._money[1] * self._per_sales


@bare_kernel
def _look(
    margins: Floats,
    overages: Floats,
    total_sales: Ints,
    total_passes: Floats,
    inventories: Ints,
    pipelines: Ints,
    ages: Ints,
    terms: Floats,
    facts: Floats,
    frames: Floats,
    money: Floats,
    all_features: NDArray[Any],
) -> None:
    """Write each row's frame and features, its mean margin and 1 / its mean margin + overage."""
    rows, _, products = frames.shape
    each, cells = (rows, products), rows * products  # one env's arrays come without the first axis
    all_margins, all_overages = margins.reshape(each), overages.reshape(each)
    sales, passes = total_sales.reshape(each), total_passes.reshape(each)
    on_hand = inventories.reshape(each)
    on_order = pipelines.reshape((rows, pipelines.size // cells, products))
    by_age = ages.reshape((rows, ages.size // cells, products))
    features = all_features.reshape((rows, products, all_features.size // cells))
    for row in range(rows):
        margin, overage, frame = all_margins[row], all_overages[row], frames[row]
        earned = lost = 0.0
        for i in range(products):
            earned += margin[i]
            lost += overage[i]
            frame[POSITION, i] = on_hand[row, i]
            for k in range(on_order.shape[1]):
                frame[POSITION, i] += on_order[row, k, i]
        money[0, row] = earned / products
        money[1, row] = products / (earned + lost) if earned + lost > 0 else 1.0
        weight = estimate(sales[row], passes[row], terms, facts, frame)
        cut = margin_to_beat(margin, frame[ATTRACTION])
        set_reach(margin, overage, cut, terms, facts, frame)
        set_claims(margin, terms, facts, frame)
        per_money = write_features(
            margin, overage, on_hand[row], cut, weight, terms, facts, frame, features[row]
        )
        write_stock_features(on_order[row], by_age[row], per_money, terms, frame, features[row])


@bare_kernel
def _decode(
    actions: NDArray[Any], terms: Floats, facts: Floats, frames: Floats, levels: Ints
) -> int:
    """Write each row's levels and return -1, or return a row whose action is not finite."""
    each = len(frames), frames.shape[2]
    action, level = actions.reshape(each), levels.reshape(each)
    for row in range(len(frames)):
        if not write_levels(action[row], terms, facts, frames[row], level[row]):
            return row
    return -1
