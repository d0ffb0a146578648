"""Lead times and shelf lives, against a shop that tracks every unit."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from assortment_gym.model.briefing import position
from tests import obvious
from tests.playing import make
from tests.random_instances import random_logistics, tight_instance


class Units:
    """Each product's units as a list of the cycles in which they are first on the shelf."""

    def __init__(self, instance, lead_time, shelf_life, issuing, holding_cost):
        self.shop, self.leads, self.lives = instance, lead_time, shelf_life
        self.issuing, self.holding = issuing, holding_cost
        self.units, self.cycle = [[] for _ in lead_time], 0

    def step(self, action, sales):
        before = [len(own) for own in self.units]
        levels = obvious.project(action, before, self.shop.limits)
        stocked, expired, profit = [], [], 0
        for i, own in enumerate(self.units):
            own += [self.cycle + self.leads[i]] * (levels[i] - before[i])
            shelf = sorted((u for u in own if u <= self.cycle), reverse=self.issuing == "freshest")
            stocked.append(len(shelf))
            old = [u for u in shelf[sales[i] :] if self.cycle - u + 1 == self.lives[i]]
            for unit in shelf[: sales[i]] + old:
                own.remove(unit)
            expired.append(len(old))
            profit += self.shop.margin[i] * sales[i] - self.shop.overage[i] * len(old)
            profit -= self.holding * (len(shelf) - sales[i] - len(old))
        self.cycle += 1
        return {
            "stocked": stocked,
            "expired": expired,
            "ordered": np.subtract(levels, before),
        }, profit

    def tables(self):
        on_order = np.zeros((max(self.leads), len(self.leads)), int)
        by_age = np.zeros((max(life or 1 for life in self.lives), len(self.leads)), int)
        for i, own in enumerate(self.units):
            for unit in own:
                if unit >= self.cycle:
                    on_order[unit - self.cycle, i] += 1
                else:
                    by_age[unit + self.lives[i] - self.cycle - 1 if self.lives[i] else -1, i] += 1
        return {
            "on_order": on_order.ravel(),
            "inventory_by_age": by_age.ravel(),
            "inventory": by_age.sum(axis=0),
        }


@pytest.mark.parametrize("seed", range(40))
def test_every_unit_comes_ages_and_is_paid_for_as_when_tracked_by_hand(seed):
    instance = tight_instance(seed)
    logistics = random_logistics(seed, instance.products)
    env, units = make(instance, **logistics), Units(instance, **logistics)
    env.reset(seed=seed)
    env.action_space.seed(seed)
    ordered = gone = 0
    for _ in range(40):
        action = env.action_space.sample()
        observation, profit, *_ = env.step(action)
        due, due_profit = units.step(action.tolist(), observation["sales"])
        assert observation in env.observation_space
        assert profit == pytest.approx(due_profit)
        for key, value in (due | units.tables()).items():
            assert key not in observation or observation[key].tolist() == list(value), key
        ordered += observation["ordered"]
        gone += observation["sales"] + observation.get("expired", 0)
        assert (ordered == gone + position(observation)).all()


@pytest.mark.parametrize(
    ("arguments", "added"),
    [
        ({"lead_time": 0, "shelf_life": 1}, {}),
        ({"shelf_life": [None] * 5}, {}),
        ({"lead_time": 2}, {"on_order": 10, "ordered": 5, "expired": 5}),
        ({"lead_time": [0, 0, 3, 1, 0], "carryover": True}, {"on_order": 15, "ordered": 5}),
        ({"shelf_life": 3}, {"inventory_by_age": 15, "ordered": 5, "expired": 5}),
    ],
)
def test_keys_exist_only_where_their_feature_is_on(arguments, added):
    env, plain = make(**arguments), make().observation_space.keys()
    spaces = env.observation_space
    assert {key: spaces[key].shape[0] for key in spaces if key not in plain} == added
    check_env(env.unwrapped, skip_render_check=True)


def test_same_shelf_meets_the_same_customers_whatever_the_logistics():
    plain, ageing = make("meta-small"), make("meta-small", shelf_life=3, issuing="freshest")
    plain.reset(seed=5)
    ageing.reset(seed=5)
    for _ in range(50):
        one, other = (env.step([2, 1, 1, 1, 1])[0] for env in (plain, ageing))
        for key in "sales", "exposure", "total_no_purchases", "customers":
            assert (one[key] == other[key]).all()


def test_strict_limits_count_what_is_on_order():
    env = make(lead_time=2, strict=True)
    env.reset(seed=0)
    env.step([4, 0, 0, 0, 0])
    with pytest.raises(ValueError, match="7 units exceed capacity 6"):
        env.step([0, 3, 0, 0, 0])


def test_native_vector_env_equals_the_sync_one():
    arguments = {"scenario": "meta-small", "lead_time": [0, 1, 2, 0, 1], "shelf_life": 2}
    native, sync = (
        gym.make_vec("AssortInv-v0", 3, mode, horizon=6, **arguments) for mode in (None, "sync")
    )
    np.testing.assert_equal(native.reset(seed=1), sync.reset(seed=1))
    for actions in np.random.default_rng(0).integers(0, 4, (15, 3, 5)):
        np.testing.assert_equal(native.step(actions), sync.step(actions))
