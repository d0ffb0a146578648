"""Which env seeds are for scoring and which for training. No seed is for both."""

import numpy as np

from assortment_gym.model import checks

_SCORING_SEEDS = 2**32
MAX_SEEDS = 100_000
MAX_TRAINING_ENVS = 2**16


def scoring_seeds(first: int, count: int) -> range:
    """The env seeds of a comparison."""
    first = checks.whole("seed", first)
    seeds = range(first, first + checks.whole("seeds", count, at_least=1))
    if len(seeds) > MAX_SEEDS:
        raise ValueError(f"seeds has a limit of {MAX_SEEDS:,}, got {len(seeds):,}")
    if seeds.stop > _SCORING_SEEDS:
        raise ValueError(f"seed plus seeds must stay within {_SCORING_SEEDS:,}, got {seeds.stop:,}")
    return seeds


def training_seed(seed: int) -> int:
    """The first of the `MAX_TRAINING_ENVS` env seeds that belong to a training run."""
    return _SCORING_SEEDS + seed * MAX_TRAINING_ENVS


def visitors_seed(seed: int) -> int:
    """What users' code gets in place of a scoring seed: far from it, and fit for any library."""
    bits = np.random.SeedSequence(seed, spawn_key=(0x5EED,)).generate_state(1).item()
    return 2**30 + bits % 2**29
