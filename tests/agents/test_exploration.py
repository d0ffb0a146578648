"""No agent of ours stays on an empty shelf, or with a poor product, for good."""

import numpy as np
import pytest

from assortment_gym import Instance, solve
from assortment_gym.agents import Posterior
from assortment_gym.agents.exploration import Retrials, _one_cycle_overage
from assortment_gym.model.logistics import Logistics
from tests.playing import make, plans, play

slow = pytest.mark.slow


def poisson(mean):
    return {"kind": "poisson", "mean": mean}


def one_good_product(place, products=20, costs=3):
    attractions = np.roll([3] + [0.02] * (products - 1), place)
    return {"attractions": attractions, "prices": 5, "costs": costs, "arrivals": poisson(2)}


def good_product_beside_a_safe_one(place):
    return {
        "attractions": [0.05, *np.roll([3] + [0.02] * 20, place)],
        "prices": [20] + [100] * 21,
        "costs": [0.05] + [60] * 21,
        "arrivals": poisson(2),
    }


def lone_product(attraction, costs, customers):
    return {
        "attractions": [attraction],
        "prices": 5,
        "costs": costs,
        "arrivals": poisson(customers),
    }


def outcome(name, shop, cycles, seed=0, **others):
    """The share of the best profit, and that of the last cycles with the best seller in stock."""
    history = play(name, make(**shop, **others, horizon=cycles), cycles, seed)
    best = solve(Instance(**shop)).expected_profit * cycles
    in_stock = plans(history)[-cycles // 10 :, np.argmax(shop["attractions"])] > 0
    return sum(profit for _, _, profit, _ in history) / best, in_stock.mean()


@pytest.mark.parametrize(
    ("name", "others"),
    [
        ("thompson", {}),
        ("thompson", {"feedback": "sales"}),
        ("thompson", {"lead_time": 2}),
        ("thompson", {"max_assortment": 1, "capacity": 1}),
        ("ucb-features", {}),
        ("base-stock", {}),
        pytest.param("capped-base-stock", {"lead_time": 1, "feedback": "sales"}, marks=slow),
        pytest.param("projected-stock", {"lead_time": 1}, marks=slow),
    ],
    ids=str,
)
def test_good_product_among_poor_ones_is_found(name, others):
    share, in_stock = outcome(name, one_good_product(4, products=8), 300, **others)
    assert share > 0.4
    assert in_stock > 0.8


@slow
@pytest.mark.parametrize(
    ("shops", "least"),
    [
        ([one_good_product(place) for place in range(0, 20, 2)], 0.85),
        ([lone_product(5, 3, 1.5)] * 20, 0.85),
        ([lone_product(1, 2, 2)] * 100, 0.85),
        ([good_product_beside_a_safe_one(place) for place in range(0, 21, 2)], 0.8),
    ],
)
def test_thompson_earns_most_of_the_best_profit_with_few_customers(shops, least):
    shares, in_stock = np.transpose(
        [outcome("thompson", shop, 2000, seed) for seed, shop in enumerate(shops)]
    )
    assert shares.mean() >= least
    assert in_stock.min() > 0.9


def test_product_that_starts_unluckily_is_stocked_again():
    history = plans(play("thompson", make(**lone_product(5, 3, 1.5)), 200, seed=5))
    assert history[100:].all()


def test_good_product_takes_the_only_place_from_a_fair_one():
    shop = one_good_product(6, products=10, costs=2) | {"arrivals": poisson(10)}
    shop["attractions"][0] = 0.4
    share, in_stock = outcome("thompson", shop | {"max_assortment": 1}, 300)
    assert share > 0.8
    assert in_stock > 0.9


def test_reviews_find_the_good_product_of_a_busy_shop_that_stocks_nothing():
    """Here a review takes the newsvendors' plans. Only the trials ever reach the shelf."""
    shop = one_good_product(7, products=30) | {"arrivals": poisson(20)}
    env = make(**shop).unwrapped
    observation, posterior = env.reset(seed=0)[0], Posterior(env.briefing)
    retrials, nothing = Retrials(env.briefing, posterior), np.zeros(30, dtype=np.int64)
    sales = np.zeros(30)
    for _ in range(80):
        posterior.update(observation)
        observation = env.step(retrials.added_to(nothing, observation))[0]
        sales += observation["sales"]
    assert sales.argmax() == 7
    assert sales[7] >= 10


def test_trials_fall_on_open_days():
    env = make(**one_good_product(4, products=5), traffic=[0, 1, 0], lead_time=1)
    stocked = plans(play("thompson", env, 600)).reshape(-1, 3, 5)
    assert not stocked[:, [0, 2]].any()
    assert stocked[-20:, 1, 4].mean() > 0.8


def test_trials_of_worthless_products_grow_as_the_logarithm_of_time():
    env = make(attractions=[0.02] * 4, prices=5, costs=3, arrivals=poisson(2), horizon=8000)
    units = plans(play("thompson", env, 8000)).sum(axis=1).cumsum()
    # Lai and Robbins: a product needs log(t) / KL trials, where a trial has KL of about 1.1 from
    # the attraction of 0.85 at which a unit breaks even.
    assert units[500] < units[-1] < 2 * 4 * np.log(8000) / 1.1


def test_given_levels_get_no_trial():
    env = make(**one_good_product(1, products=3))
    assert not plans(play("base-stock", env, 40, levels=[1, 0, 0]))[:, 1:].any()
    assert not plans(play("capped-base-stock", env, 40, caps=[1, 0, 1]))[:, 1].any()


def test_unit_that_keeps_breaks_even_at_the_same_chance_of_selling_in_one_cycle():
    margin, overage = np.array([2.0]), np.array([3.0])
    per_cycle = _one_cycle_overage(margin, overage, Logistics.checked(1, shelf_life=3))
    sells = per_cycle / (margin + per_cycle)
    expires = (1 - sells) ** 3
    assert margin * (1 - expires) == pytest.approx(overage * expires)


def test_users_oracle_gets_scaled_money_and_decides_what_may_be_tried():
    largest = set()

    def never_the_last(instance):
        largest.add((instance.margin + instance.overage).max())
        return [1, 0] if instance.attractions[0] > 1 else [0, 0]

    env = make(**one_good_product(0, products=2))
    stocked = plans(play("thompson", env, 60, oracle=never_the_last))
    assert largest == {1}
    assert stocked[:, 0].any()
    assert not stocked[:, 1].any()
