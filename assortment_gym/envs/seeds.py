"""Keeping the episodes that agents train on apart from those on which they are scored.

Scoring uses env seeds below 2^32, and our training runs use seeds from 2^32 on. An env with
`split="train"`, and a fork, draw from random streams that no plain env reaches. For all other envs,
`UsedSeeds` records the seeds, so that a race can tell if a model has met a scored episode. See
"Seeds" in docs/reference/environment.md.
"""

from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence, Set
from itertools import islice

import numpy as np

from assortment_gym.model import checks

SCORING_SEEDS = 2**32
"""Only seeds below this can be scored."""
SUITE_SEEDS = range(700_000, 701_000)
"""Each task of the suite scores the first few of these. They are far from the usual 0, 1, 2."""
MAX_SEEDS = 100_000
"""The most seeds in one comparison."""
MAX_TRAINING_ENVS = 2**16
PROBE_SEED = 2**32 + 2**16 - 1
"""The seed of the episode on which a race first tries a user's agent. It is never scored."""


def scoring_seeds(first: int, seeds: int | Iterable[int]) -> Sequence[int]:
    """Check a comparison's seeds. `seeds` is a list, or the number of seeds from `first` on."""
    first = checks.whole("seed", first)
    if not isinstance(seeds, Iterable) or isinstance(seeds, str):
        seeds = range(first, first + checks.whole("seeds", seeds, at_least=1))
    elif first:
        raise ValueError(
            "seed sets the first seed when seeds is a number, but seeds is a list; leave seed out"
        )
    listed = [checks.whole("each entry of seeds", seed) for seed in islice(seeds, MAX_SEEDS + 1)]
    if not listed:
        raise ValueError("seeds is empty; list at least one")
    if len(listed) > MAX_SEEDS:
        raise ValueError(f"seeds has a limit of {MAX_SEEDS:,} episodes; give fewer")
    if max(listed) >= SCORING_SEEDS:
        raise ValueError(f"every seed must be below {SCORING_SEEDS:,}, got {max(listed):,}")
    seed, times = Counter(listed).most_common(1)[0]
    if times > 1:
        raise ValueError(f"seeds lists {seed} {times} times; each must be different")
    return listed


def independent_stream(purpose: str, seed: int) -> np.random.Generator:
    """A generator for a purpose such as "train" or "fork", independent of every plain env's."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(purpose.encode())))


def training_seed(seed: int) -> int:
    """The first of the `MAX_TRAINING_ENVS` env seeds of the training run with this seed."""
    return SCORING_SEEDS + seed * MAX_TRAINING_ENVS


def seed_for_user_code(seed: int) -> int:
    """The seed that a user's agent is given in place of a scoring seed.

    It is a hash, far above the seeds that are usually scored, so an env that the agent seeds with
    it plays another episode. It stays well below 2^31, which any library takes.
    """
    arbitrary_key = (0x5EED,)
    bits = np.random.SeedSequence(seed, spawn_key=arbitrary_key).generate_state(1).item()
    return 2**30 + bits % 2**29


MAX_RANGES = 2048
"""The most ranges kept below the suite's seeds, and again above them. Each takes 8 bytes."""


class UsedSeeds(Set[int]):
    """A set of bounded size that contains every scoring seed that an env was reset with.

    Seeds are kept as ranges, so consecutive ones take no extra memory. Past `MAX_RANGES`, the two
    highest ranges are merged, which adds the unused seeds between them. So the set may contain too
    much but never too little, and it stays exact for the low seeds that races score. The suite's
    seeds are kept apart, and are too few ever to reach the limit.
    """

    def __init__(self, seeds: Iterable[int] = ()) -> None:
        self._below, self._suite, self._above = _Ranges(), _Ranges(), _Ranges()
        for seed in seeds:
            self.add(seed)

    def add(self, seed: int) -> None:
        """Record a seed, unless it is too high to be scored."""
        if seed < SCORING_SEEDS:
            self._part_for(seed).add(int(seed))

    def ranges(self) -> list[tuple[int, int]]:
        """The first and the last seed of each range, in rising order."""
        parts = self._below, self._suite, self._above
        return [ends for part in parts for ends in zip(part.firsts, part.lasts, strict=True)]

    def __contains__(self, seed: object) -> bool:
        return isinstance(seed, int) and self._part_for(seed).holds(seed)

    def __iter__(self) -> Iterator[int]:
        return (seed for first, last in self.ranges() for seed in range(first, last + 1))

    def __len__(self) -> int:
        return sum(last + 1 - first for first, last in self.ranges())

    def _part_for(self, seed: int) -> "_Ranges":
        if seed < SUITE_SEEDS.start:
            return self._below
        return self._suite if seed < SUITE_SEEDS.stop else self._above


class _Ranges:
    """Sorted ranges of seeds with gaps between them, in arrays, which are quick to copy."""

    def __init__(self) -> None:
        self.firsts, self.lasts = array("I"), array("I")

    def holds(self, seed: int) -> bool:
        place = bisect_right(self.firsts, seed)
        return place > 0 and seed <= self.lasts[place - 1]

    def add(self, seed: int) -> None:
        if self.holds(seed):
            return
        place = bisect_right(self.firsts, seed)
        self.firsts.insert(place, seed)
        self.lasts.insert(place, seed)
        if place + 1 < len(self.firsts) and self.firsts[place + 1] == seed + 1:
            self._join_with_next(place)
        if place > 0 and self.lasts[place - 1] == seed - 1:
            self._join_with_next(place - 1)
        if len(self.firsts) > MAX_RANGES:
            self._join_with_next(MAX_RANGES - 1)

    def _join_with_next(self, place: int) -> None:
        del self.lasts[place], self.firsts[place + 1]
