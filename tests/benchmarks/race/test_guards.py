"""What users' code can and cannot learn from the envs that it is given."""

import copy
import json
import pickle
from itertools import chain

import numpy as np
import pytest

from assortment_gym import Instance
from assortment_gym.benchmarks import Online
from assortment_gym.benchmarks.race.user_agents import AgentError
from assortment_gym.envs import AssortInvEnv, RLView
from assortment_gym.model.shelves import Shelves
from tests.benchmarks.race.racing import (
    even_shelf,
    play_once,
    protocol_of,
    totals,
)
from tests.playing import make, reachable


def halfway(act, cycles=6):
    """A learner that calls `act(env, observation)` after three cycles of rising levels."""

    def learn(env, seed):
        env.reset()
        for cycle in range(cycles):
            observation = env.step(np.full(env.action_space.shape, 1 + 2 * cycle))[0]
            if cycle == 2:
                act(env, observation)

    return Online(learn)


@pytest.mark.parametrize(
    ("learn", "message"),
    [
        (
            lambda env, seed: (env.reset(), env.step([1] * 5), env.reset()),
            r"reset\(\) after 1 of 20",
        ),
        (lambda env, seed: (env.reset(), env.step([1] * 5)), "returned after 1 of 20"),
        (lambda env, seed: env.unwrapped.instance, "hides its instance"),
        (lambda env, seed: pickle.dumps(env), "cannot be pickled"),
    ],
)
def test_online_learner_that_breaks_the_protocol_is_told_why(learn, message):
    with pytest.raises(AgentError, match=message):
        totals("meta-small", Online(learn))


@pytest.mark.parametrize("protocol", ["online", "factory"])
def test_nothing_handed_over_leads_to_the_scored_draw(protocol, tmp_path):
    def note(env, seed):
        remade = make("meta-small")
        remade.reset(seed=seed)
        things = reachable([env, copy.deepcopy(env), remade])
        found = [t.attractions.tolist() for t in things if isinstance(t, Instance)]
        found += [t.values[2, 0].tolist() for t in things if isinstance(t, Shelves)]
        (tmp_path / "found.json").write_text(json.dumps(found))

    def learn(env, seed):
        note(env, seed)
        even_shelf(env, seed)

    class Peeking:
        def __init__(self, env, seed):
            self.handed = env, seed

        def predict(self, *_, **__):
            note(*self.handed)
            return [1] * 5, None

    totals("meta-small", Online(learn) if protocol == "online" else Peeking, 1, 1)
    scored = make("meta-small")
    scored.reset(seed=0)
    found = json.loads((tmp_path / "found.json").read_text())
    assert len(found) >= 2
    assert scored.unwrapped.instance.attractions.tolist() not in found


def test_copy_of_the_scored_env_has_its_history_and_other_customers():
    def planner(env, seed):
        observation, matches = env.reset()[0], []
        for _ in range(21):
            foreseen = copy.deepcopy(env).step([2, 1, 1, 1, 1])[0]
            before, observation = observation, env.step([2, 1, 1, 1, 1])[0]
            assert (foreseen["total_sales"] - foreseen["sales"] == before["total_sales"]).all()
            matches.append((foreseen["sales"] == observation["sales"]).all())
        assert np.mean(matches) < 0.5
        env.step([1] * 5)

    assert protocol_of(totals("small-1", Online(planner), cycles=22)) == ("pretrained", True)


def test_factory_that_resets_and_steps_its_env_leaves_the_scored_one_alone():
    class Meddler:
        def __init__(self, env):
            self.env = env

        def predict(self, *_, **__):
            self.env.reset()
            self.env.unwrapped.step([0] * 5)
            return [2, 1, 1, 1, 1], None

    own, ours = (totals("meta-small", each, 21) for each in (Meddler, "fixed(levels=[2,1,1,1,1])"))
    assert (own["regret"], own["profit"]) == (ours["regret"], ours["profit"])
    assert protocol_of(own) == ("pretrained", False)


def test_copies_of_the_scored_env_keep_its_pipeline_and_each_has_its_own_customers():
    def act(env, observation):
        futures = []
        for own in copy.deepcopy(env), copy.deepcopy(env):
            after = [own.step([8, 7])[0] for _ in range(10)]
            assert observation["on_order"][2:].any()
            assert (after[0]["on_order"][:2] == observation["on_order"][2:]).all()
            futures.append([each["customers"].item() for each in after])
        assert futures[0] != futures[1]

    play_once("fresh-2", halfway(act))


@pytest.mark.parametrize(
    "arguments",
    [
        {"scenario": "small-1"},
        {"scenario": "small-1", "drift": 0.1, "traffic": [1, 2], "lead_time": 1},
        {"scenario": "launches-100", "products": 5, "turnover": 0.3, "drift": 0.1},
    ],
)
def test_fork_of_the_scored_env_has_its_present_and_nothing_hidden(arguments):
    real, belief, hidden = AssortInvEnv(**arguments), [0.05, 0.1, 0.15, 0.25, 0.35], set()
    real.reset(seed=0)
    for cycle in range(4):
        hidden |= {*real.instance.attractions.tolist(), real.simulation.shelves.clocks[3].item()}
        hidden |= set(np.ravel(getattr(real.simulation.shelves, "_theta", [])))
        real.step(np.full(5, 1 + 2 * cycle))

    def numbers_in(root):
        things = list(reachable(root))
        arrays = [each.ravel().tolist() for each in things if isinstance(each, np.ndarray)]
        return {each for each in [*things, *chain(*arrays)] if isinstance(each, int | float)}

    def act(env, observation):
        with pytest.raises(ValueError, match="attractions=belief"):
            env.unwrapped.fork(1)
        fork, same, other = (env.unwrapped.fork(seed, belief) for seed in (1, 1, 2))
        present = fork.simulation.observer(0).observe()
        assert all(np.array_equal(present[key], observation[key]) for key in observation)
        assert fork.instance.attractions.tolist() == belief
        assert fork.instance.margin == pytest.approx(observation["margin"])
        assert hidden.isdisjoint(numbers_in(fork))
        if "turnover" in arguments:  # a deep copy plays a training draw
            assert hidden.isdisjoint(numbers_in(copy.deepcopy(env)))
        profits = [[own.step([2] * 5)[1] for _ in range(30)] for own in (fork, same, other)]
        assert profits[0] == profits[1] != profits[2]

    assert protocol_of(play_once(agent=halfway(act), **arguments)) == ("online", False)


def test_view_of_a_factorys_env_refuses_to_go_on_from_its_first_observation():
    class Stale:
        def __init__(self, env):
            self.view = RLView(env)
            self.view.reset()

        def predict(self, *_, **__):
            return self.view.action(np.zeros(5)), None

    with pytest.raises(AgentError, match="wrap=RLView"):
        play_once("small-1", Stale)
