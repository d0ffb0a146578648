from collections import Counter

import numpy as np
import pytest

from assortment_gym import simulated_profit, solve
from assortment_gym.agents import Refusal, make_agent
from tests.playing import make, plans, play


def nested(nests=2, dissimilarity=0.3):
    return {"kind": "nested", "nests": nests, "dissimilarity": dissimilarity}


def poisson(mean):
    return {"kind": "poisson", "mean": mean}


def random_shop(seed, dissimilarity=None):
    """Odd seeds have a λ for each nest, and half of all seeds have a limit on the shelf."""
    rng = np.random.default_rng(seed)
    products = int(rng.integers(10, 31))
    nests, customers = int(rng.integers(2, products // 3 + 2)), int(rng.integers(50, 201))
    labels = rng.permutation([*range(nests), *rng.integers(nests, size=products - nests)])
    drawn = rng.uniform(0.1, 0.7, nests if seed % 2 else None)
    attractions = rng.lognormal(np.log(rng.uniform(1, 2.5) / products), 0.7, products)
    limits = [{}, {}, {"capacity": int(0.4 * customers)}, {"max_assortment": products // 3}]
    return make(
        attractions=attractions,
        max_attraction=max(2, attractions.max()),
        prices=rng.uniform(4, 8, products),
        costs=rng.uniform(1.5, 3, products),
        arrivals=poisson(customers),
        choice_model=nested(labels, dissimilarity or drawn),
        horizon=365,
        **limits[seed % 4],
    )


def mean_profit(name, env, cycles, seed, sample=2000):
    """The mean value of the plans that an agent plays, each on the same simulated customers."""
    played = Counter(map(tuple, plans(play(name, env, cycles, seed))))
    instance = env.unwrapped.instance
    values = [simulated_profit(instance, plan, sample)[0] for plan in played]
    return np.average(values, weights=list(played.values()))


def share_of_best_profit(name, env, seed):
    profit, instance = mean_profit(name, env, 365, seed), env.unwrapped.instance
    return profit / simulated_profit(instance, solve(instance).levels, 2000)[0]


YEARS = {
    "nested-20": lambda seed: make("nested-20"),
    "random": random_shop,
    "nested-20 as the logit": lambda seed: make("nested-20", choice_model=nested(5, 1)),
    "random as the logit": lambda seed: random_shop(seed, dissimilarity=1),
}
SEEDS = range(2000, 2008)


def mean_share(name, shops):
    return np.mean([share_of_best_profit(name, YEARS[shops](seed), seed) for seed in SEEDS])


@pytest.mark.slow
@pytest.mark.parametrize("shops", ["nested-20", "random"])
def test_year_earns_99_percent_and_closes_most_of_thompsons_loss(shops):
    loss = 1 - mean_share("thompson-nested", shops)
    assert loss < 0.01
    assert loss < 0.4 * (1 - mean_share("thompson", shops))


@pytest.mark.slow
@pytest.mark.parametrize("shops", ["nested-20 as the logit", "random as the logit"])
def test_year_loses_little_where_the_nests_do_not_matter(shops):
    assert mean_share("thompson-nested", shops) > 0.987


def test_it_earns_more_than_thompson_by_dropping_a_cheap_close_substitute():
    shop = {"attractions": [0.1, 0.4], "prices": [8, 5], "costs": 1}
    env = make(**shop, arrivals=poisson(30), choice_model=nested(1, 0.1), product_capacity=20)
    ours, logits = (mean_profit(name, env, 60, 0, 500) for name in ("thompson-nested", "thompson"))
    assert ours > 1.05 * logits


@pytest.mark.slow
def test_it_finds_the_one_good_product_in_a_shop_with_few_customers():
    shop = {"attractions": [0.02] * 13 + [3] + [0.02] * 6, "prices": 5, "costs": 3}
    env = make(**shop, arrivals=poisson(2), choice_model=nested(4, 0.5), horizon=365)
    assert (plans(play("thompson-nested", env, 365))[-100:, 13] > 0).all()


def test_orders_follow_the_traffic_and_a_closed_day_gets_none():
    shop = {"attractions": [0.6, 0.4, 0.5], "prices": 4, "costs": 1, "arrivals": poisson(5)}
    env = make(**shop, traffic=[0.6, 0, 2.4], choice_model=nested())
    quiet, closed, busy = plans(play("thompson-nested", env, 18)).sum(axis=1)[-3:]
    assert closed == 0 < quiet < busy / 2


@pytest.mark.parametrize("nests", [1, 4], ids=["one nest", "one product in each nest"])
def test_product_that_nobody_buys_is_dropped(nests):
    shop = {"attractions": [0.6, 0, 0.5, 0], "prices": 4, "costs": 1, "arrivals": poisson(8)}
    env = make(**shop, choice_model=nested(nests), capacity=8)
    stocked = (plans(play("thompson-nested", env, 60))[-20:] > 0).mean(axis=0)
    assert stocked == pytest.approx([1, 0, 1, 0], abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"choice_model": None}, "has no nests"),
        ({"choice_model": {"kind": "markov", "transitions": np.zeros((20, 20))}}, "has no nests"),
        ({"feedback": "sales"}, "feedback='sales'"),
        ({"lead_time": 1}, "lead_time"),
        ({"shelf_life": 2}, "shelf_life"),
        ({"drift": 0.05}, "drift"),
        ({"turnover": 0.05}, "turnover"),
        ({"products": 501}, "500 products"),
    ],
)
def test_env_that_it_cannot_play_is_refused_by_name(arguments, cause):
    shop = {"products": 20, "attractions": {"lognormal": [-2, 1]}, "prices": 2}
    env = make(**shop | {"arrivals": poisson(9), "choice_model": nested()} | arguments)
    with pytest.raises(Refusal, match=f"thompson-nested.*{cause}"):
        make_agent("thompson-nested", env)


def test_lp_is_refused_when_the_agent_is_made():
    with pytest.raises(ValueError, match=r"lp.*only the multinomial logit"):
        make_agent("thompson-nested", make("nested-20"), oracle="lp")
