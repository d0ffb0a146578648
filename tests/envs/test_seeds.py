"""The record of an env's seeds, held to a plain set."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assortment_gym.benchmarks import SUITE
from assortment_gym.envs.seeds import UsedSeeds, training_seed

NEAR_THE_EDGES = st.builds(
    int.__add__, st.sampled_from([5, 700_000, 701_000, 2**32 - 6]), st.integers(-5, 5)
)
RNG = np.random.default_rng(0)
SCHEDULES = {
    "consecutive": range(30_000),
    "every other": range(0, 60_000, 2),
    "random": RNG.integers(2**32, size=30_000).tolist(),
    "random below a million": RNG.integers(10**6, size=30_000).tolist(),
}


@settings(derandomize=True, deadline=None)
@given(st.lists(NEAR_THE_EDGES, max_size=40))
def test_few_seeds_are_kept_exactly(seeds):
    assert list(UsedSeeds(seeds)) == sorted(set(seeds))


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_record_stays_small_forgets_nothing_and_is_exact_where_races_score(schedule):
    seeds = set(SCHEDULES[schedule])
    used = UsedSeeds(SCHEDULES[schedule])
    assert len(pickle.dumps(used)) < 40_000
    assert all(seed in used for seed in seeds)
    scored = {*range(4000), *(seed for task in SUITE.values() for seed in task.seeds)}
    assert {seed for seed in scored if seed in used} == scored & seeds


def test_consecutive_seeds_and_those_never_scored_add_nothing_to_a_pickle():
    envs = gym.make_vec("AssortInv-v0", 100)
    envs.reset(seed=0)
    before = len(pickle.dumps(envs.simulation.seeds_used))
    for first in 200, 100, training_seed(0), 2**70:
        envs.reset(seed=first)
    assert len(pickle.dumps(envs.simulation.seeds_used)) == before
    assert envs.simulation.seeds_used == set(range(300))
