"""Which env seeds are for scoring and which for training. No seed is for both.

A record of bounded size of the seeds that an env was reset with.
"""

from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence, Set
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


MOST_RANGES = 2048
"""For the seeds below the suite's, and again for those above them. A range takes 8 bytes."""


class UsedSeeds(Set[int]):
    """The seeds that an env has or may have been reset with, of those that a race can score.

    They are kept as ranges, so consecutive seeds take no room. No record of bounded size can list
    every scattered seed, so past `MOST_RANGES` the highest two ranges are joined, with the seeds
    between them. A used seed is thus never forgotten, and the record stays exact for the low seeds
    that races score. The suite's seeds have ranges of their own, which are never joined.
    """

    def __init__(self, seeds: Iterable[int] = ()) -> None:
        self._below, self._suite, self._above = _Ranges(), _Ranges(), _Ranges()
        for seed in seeds:
            self.add(seed)

    def add(self, seed: int) -> None:
        """Record a seed."""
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
    """Sorted ranges that do not touch. Arrays are copied and pickled in one piece, unlike lists."""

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
        if len(self.firsts) > MOST_RANGES:
            self._join_with_next(MOST_RANGES - 1)

    def _join_with_next(self, place: int) -> None:
        del self.lasts[place], self.firsts[place + 1]
