"""Settings and short ways to play the view, for the tests of this folder."""

import gymnasium as gym
import pytest

SETTINGS = {
    "plain": {"scenario": "meta-small"},
    "fresh": {"scenario": "meta-small", "lead_time": [2, 0, 1, 0, 1], "shelf_life": 3},
    "sales": {"scenario": "meta-small", "feedback": "sales", "carryover": True},
    "launches": {"scenario": "meta-small", "features": 2, "turnover": 0.2, "drift": 0.1},
    "grocer": {
        "scenario": "meta-small",
        "traffic": [2, 0.5, 1],
        "drift": 0.1,
        "lead_time": 1,
        "feedback": "sales",
    },
}


every_setting = pytest.mark.parametrize("arguments", SETTINGS.values(), ids=SETTINGS)


def view(scenario=None, **arguments):
    return gym.make("AssortInvRL-v0", scenario=scenario, **arguments)


def wander(env, cycles, seed=0, action_seed=0):
    env.reset(seed=seed)
    env.action_space.seed(action_seed)
    return [env.step(env.action_space.sample()) for _ in range(cycles)]


either_feedback = pytest.mark.parametrize("feedback", ["choices", "sales"])


CROWD = {"prices": 2, "costs": 1, "arrivals": {"kind": "poisson", "mean": 300}}


LAUNCHES = {"products": 12, "attractions": {"lognormal": [-2.2, 0.9]}, "turnover": 0.03, **CROWD}


def demand_of(env):
    truth = env.unwrapped.instance
    return truth.arrivals.expected * truth.attractions / (1 + truth.attractions.sum())


def column(env, features, name):
    places = [at for at, own in enumerate(env.feature_names) if own.startswith(f"{name}[")]
    return features[places]
