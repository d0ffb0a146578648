"""Episodes, views and races whose results a release has fixed. They use public names alone."""

import hashlib
from pathlib import Path

import gymnasium as gym
import numpy as np

from assortment_gym import Instance
from assortment_gym.benchmarks import Pretrained, compare, run_suite
from assortment_gym.envs import BoxActions, RLView
from tests.stored.users_policy import middle_action

STORED = Path(__file__).with_name("stored")

CHANGING = {
    "drawn features": {"scenario": "launches-100", "products": 12, "turnover": 0},
    "given features": {"scenario": "small-1", "features": [[1, 2], [0, 5], [3, 1], [2, 2], [4, 0]]},
    "turnover": {"scenario": "launches-100"},
    "turnover, sales alone": {"scenario": "launches-100", "products": 20, "feedback": "sales"},
    "drift": {"scenario": "drift-20"},
    "drift, carryover": {"scenario": "drift-20", "carryover": True, "holding_cost": 0.2},
    "traffic": {"scenario": "sushi-20", "traffic": [1.5, 0, 0.25]},
    "traffic, lead time": {"scenario": "fresh-10", "traffic": [2, 0, 0.5, 1]},
    "grocer": {"scenario": "grocer-20"},
    "all": {"scenario": "launches-100", "products": 9, "drift": 0.1, "traffic": [1, 0, 2]},
}


def digest_of(env, actions):
    """A digest of two episodes' observations and rewards. Floats count to four decimals."""
    digest = hashlib.sha256()
    for seed in 3, None:
        outcomes = [(env.reset(seed=seed)[0], 0.0), *(env.step(action)[:2] for action in actions)]
        for observation, reward in outcomes:
            entries = observation if isinstance(observation, dict) else {"view": observation}
            for key, values in sorted({**entries, "reward": reward}.items()):
                rounded = np.asarray(values, np.float64).round(4) + 0.0  # which turns -0.0 into 0.0
                digest.update(key.encode() + rounded.tobytes())
    return digest.hexdigest()[:16]


def episode_digest(arguments):
    env = gym.make("AssortInv-v0", **arguments)
    return digest_of(env, np.random.default_rng(0).integers(9, size=(80, *env.action_space.shape)))


def view_digest(arguments):
    env = gym.make("AssortInvRL-v0", **arguments)
    return digest_of(env, np.random.default_rng(0).uniform(-1, 1, (80, *env.action_space.shape)))


def three_drawn_products(rng):
    arrivals = {"kind": "poisson", "mean": 5}
    return Instance(
        rng.uniform(0.1, 1, 3), rng.uniform(2, 3, 3), 0.5, arrivals=arrivals, capacity=6
    )


def race_with_drift(out):
    agents = ["thompson", "ucb(oracle=lp)", "a2c"]
    return compare("drift-20", agents, 5, 1, products=4, out=out)


def race_on_a_function(out):
    agents = {
        "greedy": "greedy",
        "file": STORED / "model-2-ppo.zip",
        "in the view": Pretrained(middle_action, wrap=RLView),
        "in a box": Pretrained(middle_action, wrap=BoxActions),
    }
    return compare(three_drawn_products, agents, 5, 1, out=out)


def run_of_the_suite(out):
    return run_suite({"mine": "mean-demand"}, ["long-tail-200"], out=out)
