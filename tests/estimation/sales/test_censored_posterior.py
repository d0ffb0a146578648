import gymnasium as gym
import numpy as np
import pytest

from assortment_gym.benchmarks import compare
from assortment_gym.estimation.sales import censored_posterior
from assortment_gym.model.arrivals import Poisson
from assortment_gym.model.instance import Instance

ATTRACTIONS = [0.8, 0.3, 0.05]


def taught(cycles, every=1):
    arrivals = {"kind": "poisson", "mean": 20}
    env = gym.make(
        "AssortInv-v0", attractions=ATTRACTIONS, prices=1, arrivals=arrivals, horizon=cycles,
        feedback="sales",
    )  # fmt: skip
    belief, rng = censored_posterior.SalesPosterior(3, Poisson(20), 1.0), np.random.default_rng(0)
    env.reset(seed=0)
    for cycle in range(cycles):
        seen, *_ = env.step(np.array([7, 4, 2]))
        if cycle % every == 0:
            belief.observe(seen)
            belief.draw(seen, rng)
    return np.array([belief.draw(seen, rng) for _ in range(50)])


@pytest.mark.parametrize("every", [1, 3])
def test_draws_gather_around_the_truth_in_spite_of_sell_outs_and_skipped_cycles(every):
    draws = taught(900, every)
    assert draws.mean(axis=0) == pytest.approx(ATTRACTIONS, rel=0.15)
    assert (draws.std(axis=0) < 0.06 * draws.mean(axis=0)).all()


def test_each_cycle_is_weighed_a_bounded_number_of_times(monkeypatch):
    weighed, weigh = [], censored_posterior.weigh

    def counting(days, *others):
        weighed.append(len(days.sold))
        return weigh(days, *others)

    monkeypatch.setattr(censored_posterior, "weigh", counting)
    taught(2000)
    assert sum(weighed) < 8 * 2000


def test_thompson_learns_from_sales():
    race = compare("small-1", "thompson,random", 200, 2, feedback="sales", workers=1)
    assert race.summary["agents"]["thompson"]["score"]["mean"] > 0.85


@pytest.mark.slow
def test_thompson_earns_nearly_the_best_profit_in_a_year_of_sales_of_ten_products():
    shares = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        prices = rng.uniform(2, 8, 10)
        arrivals = {"kind": "poisson", "mean": rng.uniform(30, 120)}
        shop = Instance(
            rng.lognormal(-1.6, 0.8, 10), prices, prices * rng.uniform(0.3, 0.6, 10),
            arrivals=arrivals,
        )  # fmt: skip
        race = compare(shop, "thompson", 365, 1, feedback="sales", workers=1)
        shares.append(race.summary["agents"]["thompson"]["share_of_best_profit"]["mean"])
    assert np.mean(shares) >= 0.985
