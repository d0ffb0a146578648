"""A user's `Policy`, built from the public toolkit, as an agent."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from assortment_gym import expected_profit
from assortment_gym.agents import Policy, Refusal, confidence_bounds, make_agent
from assortment_gym.benchmarks import SUITE, compare, run_suite
from assortment_gym.benchmarks.workloads import Optimist, PublicUcb
from tests.playing import make, plans, play


class Returns(Policy):
    def __init__(self, briefing, rng, answer=None):
        super().__init__(briefing, rng)
        self.answer = answer

    def decide(self, observation):
        return self.answer


class Dice(Policy):
    def decide(self, observation):
        return self.rng.integers(2, size=self.briefing.products)


@pytest.mark.parametrize("task", SUITE)
def test_optimist_plays_every_task_feasibly(task):
    assert plans(play(Optimist, make(task, strict=True), 6)).any()


@pytest.mark.slow
def test_optimist_scores_near_thompson_on_the_suite():
    summary = run_suite({"mine": Optimist}, workers=None).summary["agents"]["mine"]
    assert summary["tasks_refused"] == 0
    assert summary["score"]["mean"] > 55


@pytest.mark.parametrize(
    ("scenario", "cycles", "seeds"),
    [
        ("small-2", 300, 6),
        pytest.param("counterexample", 2000, 4, marks=pytest.mark.slow),
        pytest.param("small-1", 5000, 10, marks=pytest.mark.slow),
        pytest.param("small-2", 5000, 10, marks=pytest.mark.slow),
        pytest.param("sushi-20", 500, 3, marks=pytest.mark.slow),
        pytest.param("random-1", 500, 3, marks=pytest.mark.slow),
    ],
)
def test_algorithm_1_from_public_names_has_the_regret_of_ucb(scenario, cycles, seeds):
    agents = compare(scenario, {"mine": PublicUcb, "ucb": "ucb"}, cycles, seeds).summary["agents"]
    mine, ucb = agents["mine"]["regret"], agents["ucb"]["regret"]
    assert mine["low"] <= ucb["high"]
    assert ucb["low"] <= mine["high"]
    assert mine["mean"] == pytest.approx(ucb["mean"], rel=0.1, abs=1e-6)


def test_ucb_features_looks_ahead_unless_it_is_given_an_oracle():
    def profit(**options):
        history = play("ucb-features", make("lost-sales", lead_time=3), 100, **options)
        return sum(earned for _, _, earned, _ in history)

    assert profit() > 1.5 * profit(oracle="exact")


def test_options_come_beside_the_class_or_in_a_partial_and_levels_are_made_feasible():
    env = make("small-1", strict=True)
    observation, _ = env.reset(seed=0)
    for agent in (
        make_agent(Returns, env, answer=[6, 6.0, 0, 0, 0]),
        make_agent(partial(Returns, answer=np.array([60, 60, 0, 0, 0])), env),
    ):
        assert agent.predict(observation)[0].tolist() == [3, 3, 0, 0, 0]


def test_each_row_of_a_batch_has_its_own_seeded_policy():
    envs = gym.make_vec("AssortInv-v0", 2, scenario="sushi-20")
    batch = make_agent(Dice, envs, seed=3).predict(envs.reset(seed=0)[0])[0]
    singles = [play(Dice, make("sushi-20"), 1, seed)[0][0].tolist() for seed in (3, 4)]
    assert batch.tolist() == singles


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "is None"),
        (([1] * 5, None), "pair"),
        ([1, 1], r"shape \(5,\)"),
        ([0.5, 1, 1, 1, 1], "whole numbers"),
        ([np.nan, 1, 1, 1, 1], "nan"),
        ([-1, 1, 1, 1, 1], "level -1"),
        ("five", "whole numbers"),
    ],
)
def test_wrong_answer_of_decide_is_refused_and_names_the_policy(answer, message):
    with pytest.raises((TypeError, ValueError), match=rf"Returns\.decide.*{message}"):
        play(Returns, make("small-1"), 1, answer=answer)


def test_policy_that_cannot_be_made_is_refused_before_it_plays():
    class NoDecide(Policy):
        pass

    class NoRng(Dice):
        def __init__(self, briefing):
            pass

    env = make("small-1")
    for entry, options, message in [
        (Returns, {"anser": 1}, "did you mean 'answer'"),
        (NoDecide, {}, "needs a method decide"),
        (NoRng, {}, r"NoRng\(briefing, rng"),
        (Dice(env.unwrapped.briefing, None), {}, "give the class Dice"),
        (dict, {}, "subclass of Policy"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            make_agent(entry, env, **options)


def test_agent_asked_about_a_later_cycle_of_another_episode_starts_afresh():
    env = make("meta-small")
    early, late = play("fixed", env, 2, seed=0)[-1][1], play("fixed", env, 9, seed=1)[-1][1]
    used, fresh = (make_agent(Optimist, env, seed=0) for _ in range(2))
    used.predict(early)
    assert used.predict(late)[0].tolist() == fresh.predict(late)[0].tolist()


def test_confidence_bounds_are_the_papers():
    env = make("small-1", max_attraction=5)
    observation = play("fixed", env, 900)[-1][1]
    lower, upper, slack = confidence_bounds(observation, env.unwrapped.briefing, scale=0.1)
    sales = observation["total_sales"]
    gap = (observation["total_no_purchases"] - observation["pending_no_purchases"]) / sales
    q = 0.1 * np.log(np.sqrt(5 * 901 * observation["total_customers"]) + 1) / sales
    radius = np.maximum(np.sqrt(gap), gap) * np.sqrt(48 * q) + 48 * q
    assert (lower, upper) == (pytest.approx(1 / (gap + radius)), pytest.approx(1 / (gap - radius)))
    assert slack == pytest.approx(upper / lower - 1)


def test_confidence_bounds_refuse_sales_alone():
    with pytest.raises(Refusal, match="feedback='sales'"):
        play(PublicUcb, make("sales-10"), 1)


def test_briefing_tells_the_rules_of_the_shop():
    briefing = make(
        attractions=[1, 2], prices=3, arrivals={"kind": "poisson", "mean": 10}, traffic=[1, 0.5],
        product_capacity=[4, 5], lead_time=[0, 2], shelf_life=[3, None], holding_cost=0.25,
        issuing="freshest", feedback="sales", horizon=7,
    ).unwrapped.briefing  # fmt: skip
    numbers = "products", "horizon", "max_attraction", "capacity", "max_assortment"
    assert [getattr(briefing, name) for name in numbers] == [2, 7, 2, 9, 2]
    for_each = "top_levels", "lead_time", "shelf_life", "holding_cost"
    lists = [list(getattr(briefing, name)) for name in for_each]
    assert lists == [[4, 5], [0, 2], [3, None], [0.25, 0.25]]
    assert (briefing.carryover, briefing.issuing, briefing.feedback) == (True, "freshest", "sales")
    assert [briefing.mean_customers(cycle) for cycle in (0, 1, np.array([2]))] == [10, 5, 10]
    briefing.top_levels[:] = 0
    assert briefing.top_levels.tolist() == [4, 5]


@pytest.mark.parametrize(
    "others", [{"salvage": 0.1}, {"carryover": True, "holding_cost": 0.05}, {"traffic": [1, 2]}]
)
def test_briefings_instance_has_this_episodes_money_and_day(others):
    env = make("meta-small", costs=0.3, **others)
    observation, truth = play("fixed", env, 1, seed=7)[-1][1], env.unwrapped.instance
    believed = env.unwrapped.briefing.instance(observation, truth.attractions)
    levels = [2, 0, 1, 2, 1]
    assert expected_profit(believed, levels) == pytest.approx(expected_profit(truth, levels))
    assert believed.limits == truth.limits
    for bad in [1, 1], [1, 1, 1, 1, np.nan], [1, 1, 1, 1, -1]:
        with pytest.raises(ValueError, match="attractions"):
            env.unwrapped.briefing.instance(observation, bad)
