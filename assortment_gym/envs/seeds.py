"""Which env seeds are for scoring and which for training. No seed is for both."""

from assortment_gym.model import checks

_SCORING_SEEDS = 2**32
MAX_TRAINING_ENVS = 2**16


def scoring_seeds(first: int, count: int) -> range:
    """The env seeds of a comparison."""
    first = checks.whole("seed", first)
    seeds = range(first, first + checks.whole("seeds", count, at_least=1))
    if seeds.stop > _SCORING_SEEDS:
        raise ValueError(f"seed plus seeds must stay within {_SCORING_SEEDS:,}, got {seeds.stop:,}")
    return seeds


def training_seed(seed: int) -> int:
    """The first of the `MAX_TRAINING_ENVS` env seeds that belong to a training run."""
    return _SCORING_SEEDS + seed * MAX_TRAINING_ENVS
