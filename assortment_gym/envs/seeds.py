"""Which env seeds are for scoring and which for training. No seed is for both."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from assortment_gym.model import checks

SCORING_SEEDS = 2**32
SUITE_SEEDS = range(700_000, 701_000)
"""Each task of the suite scores the first few. They are far from the seeds that people tune on."""
MAX_SEEDS = 100_000
MAX_TRAINING_ENVS = 2**16
PROBE_SEED = 2**32 + 2**16 - 1
"""The episode on which a race tries out a user's agent. It is never scored."""


def scoring_seeds(first: int, seeds: int | Iterable[int]) -> Sequence[int]:
    """The env seeds of a comparison: so many from `first` on, or those listed."""
    first = checks.whole("seed", first)
    if not isinstance(seeds, Iterable) or isinstance(seeds, str):
        seeds = range(first, first + checks.whole("seeds", seeds, at_least=1))
    elif first:
        raise ValueError("seed says where a number of seeds begins; with a list, leave it out")
    listed = [checks.whole("each of seeds", seed) for seed in islice(seeds, MAX_SEEDS + 1)]
    if not listed:
        raise ValueError("seeds is empty; list at least one")
    if len(listed) > MAX_SEEDS:
        raise ValueError(f"seeds has a limit of {MAX_SEEDS:,}")
    if max(listed) >= SCORING_SEEDS:
        raise ValueError(f"every seed must be below {SCORING_SEEDS:,}, got {max(listed):,}")
    seed, times = Counter(listed).most_common(1)[0]
    if times > 1:
        raise ValueError(f"seeds lists {seed} {times} times; each must be different")
    return listed


def stream_apart(purpose: str, seed: int) -> np.random.Generator:
    """Random numbers for a "train" split or a "fork", which no seed of a plain env gives."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(purpose.encode())))


def training_seed(seed: int) -> int:
    """The first of the `MAX_TRAINING_ENVS` env seeds that belong to a training run."""
    return SCORING_SEEDS + seed * MAX_TRAINING_ENVS


def users_seed(seed: int) -> int:
    """What users' code gets in place of a scoring seed: far from it, and fit for any library."""
    bits = np.random.SeedSequence(seed, spawn_key=(0x5EED,)).generate_state(1).item()
    return 2**30 + bits % 2**29
