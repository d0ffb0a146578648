import tracemalloc

import numpy as np
import pytest

from assortment_gym.benchmarks.paper.compiled_batches import AGENTS, play_batch
from tests.playing import make, play


@pytest.mark.parametrize("agent", AGENTS)
@pytest.mark.parametrize("scenario", ["sushi-50", "random-2"])
def test_compiled_batch_plays_the_episode_of_the_env_and_the_agent(scenario, agent):
    horizons = [1, 100, 2500]  # late enough for the bounds to leave max_attraction
    batch = play_batch(scenario, agent, [3, 8], horizons)
    history = play(agent, make(scenario, horizon=2500), 2500, seed=8, oracle="lp")
    totals = np.cumsum([profit for _, _, profit, _ in history])
    assert batch[1].tolist() == totals[np.subtract(horizons, 1)].tolist()


def test_memory_of_a_batch_does_not_grow_with_the_horizon():
    peaks = []
    for cycles in 1, 100, 10_000:
        tracemalloc.start()
        play_batch("random-1", "ucb", range(4), [cycles])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 10_000
