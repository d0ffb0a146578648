import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from scipy import stats

from assortment_gym import Instance
from tests.choice import (
    KINDS,
    KNOWN,
    probabilities_by_hand,
    random_model,
    random_shop,
    sales_by_hand,
)
from tests.playing import make, reachable

each_kind = pytest.mark.parametrize("kind", KINDS)
COMBINED = {
    "limits": {"capacity": 9, "max_assortment": 3, "record_choices": True},
    "sales alone": {"feedback": "sales", "carryover": True},
    "looking ahead": {"lead_time": 1, "shelf_life": 2, "drift": 0.3, "traffic": [0, 1, 2]},
    "launches": {"features": 2, "turnover": 0.3},
}


def arguments_for(kind, **others):
    model = random_model(kind, 5, np.random.default_rng(0))
    arrivals = {"kind": "poisson", "mean": 15}
    return {
        "scenario": "nested-20",
        "products": 5,
        "choice_model": model,
        "arrivals": arrivals,
        **others,
    }


def observations(instance, levels, envs, cycles, **arguments):
    batch = gym.make_vec("AssortInv-v0", envs, scenario=instance, **arguments)
    batch.reset(seed=0)
    steps = [batch.step(np.tile(levels, (envs, 1))) for _ in range(cycles)]
    seen = [observation | info for observation, *_, info in steps]
    return {key: np.concatenate([step[key] for step in seen]) for key in seen[0]}


def assert_mean_is(samples, expected):
    error = samples.std(axis=0) / np.sqrt(len(samples))
    assert (np.abs(samples.mean(axis=0) - expected) <= 4 * error).all()


@pytest.mark.parametrize("case", KNOWN)
def test_mean_sales_are_the_known_ones(case):
    sales = observations(case["instance"], case["levels"], 200, 400)["sales"]
    assert_mean_is(sales, case["expected_sales"])


@each_kind
def test_mean_sales_are_those_of_the_definition(kind):
    instance, levels = random_shop(kind, 5, 9, np.random.default_rng(1)), [3, 0, 1, 2, 1]
    assert_mean_is(
        observations(instance, levels, 100, 150)["sales"], sales_by_hand(instance, levels)
    )


@pytest.mark.parametrize("escape", [0, 0.01])
def test_customers_who_circle_for_long_end_where_the_chain_would_take_them(escape):
    transitions = [[0, 1, 0, 0], [1 - escape, 0, escape / 4, escape / 2], [1, 0, 0, 0], [0] * 4]
    model = {"kind": "markov", "transitions": transitions}
    instance = Instance(
        [2, 1, 0.5, 0.5], 1, arrivals={"kind": "fixed", "count": 6}, choice_model=model
    )
    levels = [1, 0, 1, 4]
    assert_mean_is(
        observations(instance, levels, 100, 200)["sales"], sales_by_hand(instance, levels)
    )


@each_kind
def test_each_recorded_choice_follows_the_shelf_that_the_customer_found(kind):
    instance, levels = random_shop(kind, 3, 6, np.random.default_rng(2)), np.array([1, 2, 1])
    seen = observations(instance, levels, 50, 60, record_choices=True)
    bought = seen["choices"][:, :, None] == [1, 2, 3]
    found = bought.cumsum(axis=1) - bought < levels
    has_come = seen["choices"] >= 0
    assert (bought.sum(axis=1) == seen["sales"]).all()
    assert ((found & has_come[:, :, None]).sum(axis=1) == seen["exposure"]).all()
    for shelf in np.unique(found[has_come], axis=0)[1:]:  # all but the empty shelf
        counts = np.bincount(seen["choices"][has_come & (found == shelf).all(axis=2)], minlength=4)
        purchases = probabilities_by_hand(instance, shelf)
        shares, is_possible = np.append(1 - purchases.sum(), purchases), np.append(True, shelf)
        assert not counts[~is_possible].any()
        assert (
            stats.chisquare(counts[is_possible], counts.sum() * shares[is_possible]).pvalue > 1e-4
        )


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_customer_keeps_her_first_choice_if_it_is_in_stock(kind):
    instance = random_shop(kind, 4, 10, np.random.default_rng(3))
    full, gappy = (
        observations(instance, levels, 20, 5, record_choices=True)["choices"]
        for levels in ([60] * 4, [60, 0, 60, 0])
    )
    is_displaced = np.isin(full, [2, 4])
    assert (full == gappy)[~is_displaced].all()
    assert np.isin(gappy[is_displaced], [1, 3]).any()


@pytest.mark.parametrize("kind", ["nested", "mixed", "function"])
def test_choices_follow_the_attractions_as_they_drift(kind):
    crowd = {"kind": "fixed", "count": 20_000}
    env = make(**arguments_for(kind, drift=0.5, turnover=0.2, arrivals=crowd))
    env.reset(seed=0)
    for _ in range(6):
        shares = probabilities_by_hand(env.unwrapped.instance, [1, 1, 0, 1, 1])
        sales = env.step([20_000, 20_000, 0, 20_000, 20_000])[0]["sales"]
        assert (np.abs(sales - 20_000 * shares) <= 4 * np.sqrt(20_000 * shares)).all()


@each_kind
@pytest.mark.parametrize("env_id", ["AssortInv-v0", "AssortInvRL-v0"])
def test_checker_passes_without_a_warning(kind, env_id):
    with warnings.catch_warnings(action="error"):
        check_env(gym.make(env_id, **arguments_for(kind)).unwrapped)


@each_kind
@pytest.mark.parametrize("others", COMBINED.values(), ids=COMBINED)
def test_vector_rows_copies_and_pickles_play_the_single_envs_episode(kind, others):
    arguments, rng = arguments_for(kind, **others), np.random.default_rng(0)
    batch, single = gym.make_vec("AssortInv-v0", 3, **arguments), make(**arguments).unwrapped
    batch.reset(seed=5)
    single.reset(seed=7)
    for _ in range(6):
        actions = rng.integers(5, size=(3, 5))
        twins = copy.deepcopy(single), pickle.loads(pickle.dumps(single))
        rows, profits, *_ = batch.step(actions)
        outcome = single.step(actions[2])
        assert data_equivalence({key: rows[key][2] for key in rows}, outcome[0], exact=True)
        assert profits[2] == outcome[1]
        assert all(data_equivalence(twin.step(actions[2]), outcome, exact=True) for twin in twins)


@pytest.mark.parametrize(
    "others", [{"carryover": True}, {"lead_time": [0, 1, 2, 1, 0], "shelf_life": 3}]
)
def test_stock_is_kept_and_charged_as_under_the_logit(others):
    """With no substitution and one product at a time in demand, the two kernels must agree."""
    arguments = {"attractions": [1e12, 0, 0, 0, 0], "holding_cost": 0.1, "capacity": 30, **others}
    nested = make(**arguments_for("nested", **arguments))
    logit = make(**arguments_for("nested", **arguments) | {"choice_model": None})
    nested.reset(seed=0), logit.reset(seed=0)
    for action in np.random.default_rng(0).integers(25, size=(20, 5)):
        assert data_equivalence(nested.step(action), logit.step(action), exact=True)


@each_kind
def test_fork_keeps_the_model_and_for_a_belief_nothing_of_the_true_attractions(kind):
    env = make(**arguments_for(kind)).unwrapped
    env.reset(seed=0)
    env.step([1, 0, 2, 1, 1])
    first_choices = env.instance.choice_probabilities([1] * 5)
    fork = env.fork(0, attractions=[0.1] * 5)
    assert fork.instance.choice_model == env.instance.choice_model
    for array in reachable(fork.simulation.shelves):
        if isinstance(array, np.ndarray):
            assert not np.isin(array, [*env.instance.attractions, *first_choices]).any()


def test_briefing_has_the_nests_and_nothing_else_of_the_model():
    def briefing(model):
        return make("small-1", choice_model=model).unwrapped.briefing

    nested = {"kind": "nested", "nests": list("bacab"), "dissimilarity": 0.2}
    assert briefing(nested).nests == (1, 0, 2, 0, 1)
    assert briefing(nested) == briefing(nested | {"dissimilarity": 0.9})
    assert briefing({"kind": "markov", "transitions": np.eye(5) / 2}) == briefing(None)
    assert briefing(None).nests is None


def test_episode_cannot_have_another_model_than_its_env():
    env = make(**arguments_for("nested"))
    env.reset(seed=0)
    own = env.unwrapped.instance.to_dict()
    env.reset(options={"instance": own})
    with pytest.raises(ValueError, match="has choice_model None but the env has"):
        env.reset(options={"instance": own | {"choice_model": None}})


def test_bad_answer_after_a_sell_out_stops_the_step():
    def ignores_stock(attractions, in_stock):
        return attractions / (1 + attractions.sum())

    env = make("small-1", choice_model=ignores_stock)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"ignores_stock.* not in stock"):
        env.step([1, 0, 1, 1, 1])
