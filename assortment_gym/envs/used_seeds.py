"""A record of bounded size of the seeds that an env was reset with."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Set

from assortment_gym.envs.seeds import SCORING_SEEDS, SUITE_SEEDS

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
