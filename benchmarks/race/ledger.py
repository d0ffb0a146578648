"""The books of one run, kept outside the observation."""

from time import perf_counter
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from assortment_gym.benchmarks.race.worth import worth_for
from assortment_gym.envs import AssortInvEnv


def checkpoints(cycles: int) -> list[int]:
    """The cycles at which totals are kept: even on a log scale and on a linear one."""
    marks = np.concatenate([np.geomspace(1, cycles, 25), np.linspace(0, cycles, 21)])
    return sorted({round(mark) for mark in marks.tolist()} - {0})


def shape_of_books(cycles: int) -> tuple[dict[str, Any], ...]:
    """What a stored run of this length must hold, as `runs.runner.fits` takes it."""
    marks = checkpoints(cycles)
    shape = {
        "cycles": marks,
        "realised": [float] * len(marks),
        "expected": ([float] * len(marks), None),
        "best_plan_profit": (float, None),
        "projected": int,
        "seconds": float,
        "protocol": ("online", "pretrained"),
        "memorised": bool,
    }
    top = {"protocol": "clairvoyant", "best_plan_profit": float, "is_optimal": bool}
    return shape, shape | top


class Ledger(gym.Wrapper[Any, Any, Any, Any]):
    """Records the episode of one seed, whatever seed the player resets with, and no later one."""

    def __init__(self, env: AssortInvEnv, seed: int) -> None:
        super().__init__(env)
        env.reset(seed=seed)
        self.scored, self.cycles = env, 0
        self._seed = seed
        self._worth = worth_for(env)
        self._marks = checkpoints(env.briefing.horizon)
        self._realised: list[float] = []
        self._profit = self._thinking = 0.0
        self._since = perf_counter()
        self._projected = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self._since = perf_counter()
        return self.env.reset(seed=self._seed)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        thought = perf_counter() - self._since
        outcome = seen, profit, _, _, info = self.scored.step(action)
        if self.cycles < self._marks[-1]:
            self.cycles += 1
            self._thinking += thought
            self._profit += profit
            self._projected += info["projected"]
            self._worth.note(seen, profit)
            if self.cycles == self._marks[len(self._realised)]:
                self._realised.append(self._profit)
                self._worth.mark()
        self._since = perf_counter()
        return outcome

    def close_books(self) -> dict[str, Any]:
        """The run as plain JSON. `expected` is None where it cannot be worked out."""
        return {
            "cycles": self._marks,
            "realised": self._realised,
            **self._worth.totals(),
            "projected": self._projected,
            "seconds": self._thinking,
        }
