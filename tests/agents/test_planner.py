"""`Planner` gives the order for a belief, in every kind of env."""

import numpy as np
import pytest

from assortment_gym import Instance, expected_profit, simulated_profit, solve, solve_ahead
from assortment_gym.agents import Planner, Refusal, planning_methods
from assortment_gym.envs import AssortInvEnv, AssortInvVectorEnv
from tests.choice import decoy_effect

POISSON = {"kind": "poisson", "mean": 30}
EQUALS = {"attractions": [0.5] * 3, "prices": 4, "costs": 2, "arrivals": POISSON}
KINDS = {
    "one cycle": {},
    "carryover": {"carryover": True, "holding_cost": 0.3, "traffic": [1, 0.5]},
    "few places": {"max_assortment": 2},
    "lead time": {"lead_time": 1},
    "lead time and traffic": {"lead_time": 1, "traffic": [1, 1.5]},
    "drift": {"drift": 0.05, "shelf_life": 2},
}


def started(scenario=None, seed=0, **arguments):
    env = AssortInvEnv(scenario, strict=True, **arguments)
    return env, env.reset(seed=seed)[0], Planner(env.briefing, np.random.default_rng(0))


def jittered(attractions, rng):
    return attractions * np.exp(0.01 * rng.normal(size=len(attractions)))


@pytest.mark.parametrize("scenario", ["small-2", "meta-small", "sushi-20"])
def test_plan_for_the_truth_earns_what_solve_does(scenario):
    env, observation, own = started(scenario)
    levels = own.levels(observation, env.instance.attractions)
    assert expected_profit(env.instance, levels) > 0.9995 * solve(env.instance).expected_profit


def test_plan_is_for_the_traffic_of_the_day():
    env, observation, own = started("small-1", costs=0.2, capacity=None, traffic=[2, 0, 0.5])
    for _ in range(6):
        levels = own.levels(observation, env.instance.attractions)
        assert expected_profit(env.instance, levels) == pytest.approx(
            solve(env.instance).expected_profit
        )
        observation = env.step(levels)[0]


@pytest.mark.parametrize("kind", KINDS)
def test_levels_follow_the_latest_belief_in_the_very_next_call(kind):
    env, observation, own = started(**EQUALS, **KINDS[kind])
    for _ in range(40):
        observation = env.step(own.levels(observation, [0.5, 0.5, 0.001]))[0]
    for _ in range(3):  # until the shelf is empty
        observation = env.step([0, 0, 0])[0]
    assert own.levels(observation, [0.5, 0.5, 0.001])[2] == 0
    levels = own.levels(observation, [0.001, 0.1, 1])
    assert levels[2] > 8
    assert levels[0] <= observation["inventory"][0]


@pytest.mark.parametrize("kind", KINDS)
def test_same_calls_give_the_same_feasible_levels(kind):
    def episode():
        env, observation, own = started(**EQUALS, **KINDS[kind])
        rng, orders = np.random.default_rng(1), []
        for _ in range(12):
            orders.append(own.levels(observation, rng.uniform(0, 1, 3)).tolist())
            observation = env.step(orders[-1])[0]
        return orders

    assert episode() == episode()


def test_unchanged_belief_is_planned_once_and_a_belief_changed_in_place_again():
    asked = []

    def oracle(instance):
        asked.append(instance.attractions.tolist())
        return [1, 1, 1]

    env = AssortInvEnv(**EQUALS)
    own, belief = Planner(env.briefing, np.random.default_rng(0), oracle), np.full(3, 0.5)
    observation, _ = env.reset(seed=0)
    for _ in range(3):
        levels = own.levels(observation, belief)
        assert levels.tolist() == [1, 1, 1]
        levels[:] = 7
        observation = env.step(levels)[0]
    belief[0] = np.inf
    own.levels(observation, belief)
    assert asked == [[0.5, 0.5, 0.5], [env.briefing.max_attraction, 0.5, 0.5]]


def test_new_belief_in_every_cycle_earns_nearly_the_optimum_with_few_value_iterations(monkeypatch):
    calls, solve_truncated = [], planning_methods.solve_truncated
    monkeypatch.setattr(
        planning_methods,
        "solve_truncated",
        lambda *given: calls.append(1) or solve_truncated(*given),
    )
    env, observation, own = started("lost-sales", lead_time=1)
    twin, optimum, rng = env.fork(1), solve_ahead(env), np.random.default_rng(0)
    env, twins_observation, ours, best = env.fork(1), observation, 0, 0
    for _ in range(300):
        belief = jittered(env.instance.attractions, rng)
        observation, profit, *_ = env.step(own.levels(observation, belief))
        twins_observation, best_profit, *_ = twin.step(optimum.levels(twins_observation))
        ours, best = ours + profit, best + best_profit
    assert ours > 0.99 * best
    assert len(calls) < 45


@pytest.mark.parametrize("bonus", [0.2, [0, 0.5, np.inf]])
def test_revenue_bonus_is_the_papers_delta(bonus):
    prices, attractions = np.array([10.0, 5, 3]), [0.3, 0.6, 0.9]
    shop = {"costs": 2, "arrivals": {"kind": "poisson", "mean": 6}, "product_capacity": 5}
    _, observation, own = started(attractions=attractions, prices=prices, **shop)
    raised = Instance(attractions, 10 * np.minimum(1, prices / 10 + bonus), **shop)
    levels = own.levels(observation, attractions, revenue_bonus=bonus)
    assert levels.tolist() == solve(raised).levels.tolist()
    assert levels.tolist() != own.levels(observation, attractions).tolist()


@pytest.mark.parametrize("others", [{}, {"drift": 0.01}])
def test_where_it_looks_ahead_the_bonus_raises_the_margin_by_as_much_money(others):
    shop = EQUALS | {"lead_time": 1, **others}
    _, observation, own = started(**shop | {"prices": [10, 3, 3]})
    _, dearer_observation, dearer = started(**shop | {"prices": [10, 8, 10]})
    levels = own.levels(observation, [0.5] * 3, revenue_bonus=[1, 0.5, np.inf])
    assert levels.tolist() == dearer.levels(dearer_observation, [0.5] * 3).tolist()


@pytest.mark.parametrize(
    ("attractions", "bonus", "message"),
    [
        ([1, 1], None, "attractions has 2 entries but there are 3"),
        ([[1, 1, 1]], None, "attractions has the shape"),
        ([1, np.nan, 1], None, r"attractions\[1\] is nan"),
        ([1, 1, -0.1], None, r"attractions\[2\] is -0.1"),
        (["a", 1, 1], None, "attractions must be a number"),
        ([1, 1, 1], [0, np.nan, 0], r"revenue_bonus\[1\]"),
        ([1, 1, 1], -1, "revenue_bonus"),
    ],
)
def test_bad_belief_is_refused_by_name_every_time(attractions, bonus, message):
    _, observation, own = started(**EQUALS)
    own.levels(observation, [1, 1, 1])
    for _ in range(2):
        with pytest.raises((ValueError, TypeError), match=message):
            own.levels(observation, attractions, revenue_bonus=bonus)


def test_other_misuse_is_refused_by_name():
    env, _, own = started(**EQUALS)
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="batch"):
        own.levels(AssortInvVectorEnv(2, **EQUALS).reset(seed=0)[0], [1, 1, 1])
    with pytest.raises(TypeError, match=r"env\.unwrapped\.briefing"):
        Planner(env, rng)
    with pytest.raises(TypeError, match="Generator"):
        Planner(env.briefing, 0)
    with pytest.raises(ValueError, match=r"single cycle.*leave oracle out"):
        Planner(AssortInvEnv("fresh-2").briefing, rng, "lp")


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_is_ordered_for_customers_who_want_nothing(kind):
    _, observation, own = started(**EQUALS, **KINDS[kind])
    assert own.levels(observation, [0, 0, 0]).tolist() == [0, 0, 0]
    assert own.levels(observation, [0, np.inf, 0])[1] > 5


NESTED = {"kind": "nested", "nests": 2, "dissimilarity": 0.2}


@pytest.mark.parametrize("model", [NESTED, decoy_effect])
def test_plan_for_a_choice_model_is_its_optimum_and_without_one_the_logits(model):
    env, observation, own = started("small-1", choice_model=model, costs=0.2)
    truth = env.instance
    believed = env.briefing.instance(observation, truth.attractions, model)
    levels = own.levels(observation, truth.attractions, choice_model=model)
    assert expected_profit(believed, levels) == pytest.approx(solve(truth).expected_profit)
    logit = env.briefing.instance(observation, truth.attractions)
    assert logit.choice_model is None
    levels = own.levels(observation, truth.attractions)
    assert expected_profit(logit, levels) == pytest.approx(solve(logit).expected_profit)


def test_search_follows_the_believed_model_and_keeps_its_plan_for_an_equal_one():
    env, observation, own = started("nested-20", 1, max_assortment=15)
    truth = env.instance

    def plan(dissimilarity):
        model = {"kind": "nested", "nests": 5, "dissimilarity": dissimilarity}
        return own.levels(observation, truth.attractions, choice_model=model)

    wrong, right, again = plan(1), plan(0.25), plan(0.25)
    assert (right == again).all()
    assert simulated_profit(truth, right, 2000)[0] > 1.04 * simulated_profit(truth, wrong, 2000)[0]


def test_planner_refuses_a_choice_model_that_it_cannot_plan_for():
    _, observation, own = started("small-1", lead_time=1)
    with pytest.raises(Refusal, match="choice_model"):
        own.levels(observation, 0.5, choice_model=NESTED)
    env, observation, _ = started("small-1")
    with pytest.raises(ValueError, match="'lp'"):
        Planner(env.briefing, np.random.default_rng(0), "lp").levels(
            observation, 0.5, choice_model=NESTED
        )


@pytest.mark.parametrize("others", [{}, {"drift": 0.01}], ids=["steady", "drift"])
def test_first_order_leaves_out_a_perishable_whose_buyers_would_take_a_better_one(others):
    """In the first cycle there is no budget for tuning, so this is the untuned rule's order."""
    shop = {"attractions": [2, 1], "prices": [5, 3.4], "costs": 2, "max_attraction": 9}
    shop["arrivals"] = {"kind": "poisson", "mean": 30}
    # Stock that keeps for one cycle has the best plan of a single cycle, whatever its lead time.
    best = solve(Instance(**shop), "exact").levels
    env = AssortInvEnv(**shop, **others, lead_time=2, shelf_life=1)
    planner = Planner(env.briefing, np.random.default_rng(0))
    levels = planner.levels(env.reset(seed=0)[0], shop["attractions"])
    assert best[1] == 0
    assert levels[1] == 0
    assert levels[0] == pytest.approx(best[0], abs=2)
