"""The books of one run, kept outside the observation."""

from collections import Counter
from time import perf_counter
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from assortment_gym.envs import AssortInvEnv
from assortment_gym.planning.appraiser import appraiser_of

_WORK_PER_RUN, _WORK_PER_CYCLE = 2e9, 2e5
"""The multiply-adds that evaluating a run's plans may take: about half a second, and 50 µs a cycle.
It is counted and not timed, so that a result does not depend on the machine."""


def checkpoints(cycles: int) -> list[int]:
    """The cycles at which totals are kept: even on a log scale and on a linear one."""
    marks = np.concatenate([np.geomspace(1, cycles, 25), np.linspace(0, cycles, 21)])
    return sorted({round(mark) for mark in marks.tolist()} - {0})


class Ledger(gym.Wrapper[Any, Any, Any, Any]):
    """Records the episode of one seed, whatever seed the player resets with, and no later one."""

    def __init__(self, env: AssortInvEnv, seed: int) -> None:
        super().__init__(env)
        env.reset(seed=seed)
        self._seed = seed
        self._appraiser = appraiser_of(env.instance)
        self._marks = checkpoints(env.briefing.horizon)
        self._affordable = max(
            (_WORK_PER_RUN + _WORK_PER_CYCLE * env.briefing.horizon) / self._appraiser.work, 1
        )
        self._plans: dict[bytes, bytes] = {}
        self._played: list[Counter[bytes]] = [Counter()]  # for each stretch between checkpoints
        self._realised: list[float] = []
        self._profit = self._thinking = self._since = 0.0
        self._projected = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self._since = perf_counter()
        return self.env.reset(seed=self._seed)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        thought = perf_counter() - self._since
        outcome = seen, profit, _, _, info = self.env.step(action)
        if len(self._realised) < len(self._marks):
            self._thinking += thought
            self._profit += float(profit)
            self._projected += info["projected"]
            if len(self._plans) <= self._affordable:
                plan = seen["stocked"].tobytes()
                self._played[-1][self._plans.setdefault(plan, plan)] += 1
            if seen["cycle"].item() == self._marks[len(self._realised)]:
                self._realised.append(self._profit)
                self._played.append(Counter())
        self._since = perf_counter()
        return outcome

    def close_books(self) -> dict[str, Any]:
        """The run as plain JSON. `expected` is None if it played too many plans to evaluate."""
        expected, best = None, None
        if len(self._plans) <= self._affordable:
            worth = {
                key: self._appraiser.profit(np.frombuffer(key, np.int64)) for key in self._plans
            }
            earned = [sum(worth[key] * n for key, n in each.items()) for each in self._played[:-1]]
            expected, best = np.cumsum(earned).tolist(), max(worth.values())
        return {
            "cycles": self._marks,
            "realised": self._realised,
            "expected": expected,
            "best_plan_profit": best,
            "projected": self._projected,
            "seconds": self._thinking,
        }
