"""The record of one run, kept outside the observation."""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from time import perf_counter
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from assortment_gym import budgets
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.regret import Meter, PlanMeter, meter_for
from assortment_gym.model.serving import INVENTORY, SALES, STOCKED

Record = dict[str, Any]
"""A run as plain JSON. Stored runs may lack any field that is not in `shape_of_record`."""


@dataclass(frozen=True)
class Scoring:
    """How a run's profit is valued."""

    reference: str = "auto"
    """As `ExpectedRegret` takes it."""
    measure: str = "auto"
    """Profit as "realised", as "expected", or "auto" for expected where that is affordable."""


def checkpoints(cycles: int) -> list[int]:
    """The cycles at which totals are kept: even on a log scale and on a linear one."""
    marks = np.concatenate([np.geomspace(1, cycles, 25), np.linspace(0, cycles, 21)])
    return sorted({round(mark) for mark in marks.tolist()} - {0})


def shape_of_record(cycles: int) -> tuple[dict[str, Any], ...]:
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


class Recorder(gym.Wrapper[Any, Any, Any, Any]):
    """Records the episode of one seed, whatever seed the player resets with, and no later one."""

    def __init__(self, env: AssortInvEnv, seed: int, scoring: Scoring) -> None:
        super().__init__(env)
        env.reset(seed=seed)
        self.scored, self.seed, self.cycles = env, seed, 0
        self.meter: Meter | None = None
        if scoring.measure != "realised":
            self.meter = meter_for(env.simulation, scoring.reference)
        work = budgets.REGRET_PER_RUN + budgets.REGRET_PER_CYCLE * env.briefing.horizon
        self._work = work if scoring.measure == "auto" else math.inf
        self._marks = checkpoints(env.briefing.horizon)
        self._realised: list[float] = []
        self._stock = _StockTotals(env)
        self._profit = self._thinking = 0.0
        self._since = perf_counter()
        self._projected = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self._since = perf_counter()
        return self.env.reset(seed=self.seed)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        thought = perf_counter() - self._since
        outcome = _, profit, _, _, info = self.scored.step(action)
        if self.cycles < self._marks[-1]:
            self.cycles += 1
            self._thinking += thought
            self._profit += profit
            self._projected += info["projected"]
            self._stock.note()
            if self.meter:
                self.meter.note()
                self.meter = self.meter if self.meter.affords(self._work) else None
            if self.cycles == self._marks[len(self._realised)]:
                self._realised.append(self._profit)
        self._since = perf_counter()
        return outcome

    def record(self) -> Record:
        """The finished run. `expected` is None where it is not worked out."""
        record: Record = {
            "cycles": self._marks,
            "realised": self._realised,
            "expected": None,
            "best_plan_profit": None,
            "projected": self._projected,
            "seconds": self._thinking,
            **self._stock.totals(),
        }
        if self.meter and self.meter.is_expected:
            earned = self.meter.earned()
            stretches = (math.fsum(earned[a:b]) for a, b in pairwise([0, *self._marks]))
            record |= {"expected": list(accumulate(stretches)), "is_exact": self.meter.is_exact}
            if isinstance(self.meter, PlanMeter) and not self.scored.briefing.changes:
                record["best_plan_profit"] = max(earned)
        return record


class _StockTotals:
    """What became of the stock. A product counts once for each cycle in which it was stocked."""

    def __init__(self, env: AssortInvEnv) -> None:
        self._counts = env.simulation.shelves.counts[:, 0]
        self._sums = np.zeros_like(self._counts)
        self._kept = self._counts[INVENTORY].copy()
        self._stocked = self._lasted = 0

    def note(self) -> None:
        counts = self._counts
        self._sums += counts
        self._kept[:] = counts[INVENTORY]
        self._stocked += int(np.count_nonzero(counts[STOCKED]))
        self._lasted += int(np.count_nonzero(counts[STOCKED] - counts[SALES]))

    def totals(self) -> dict[str, int]:
        kept, stocked, sold = self._sums[[INVENTORY, STOCKED, SALES]].sum(axis=1).tolist()
        thrown_out = stocked - sold - kept
        return {
            "units_delivered": sold + thrown_out + int(self._kept.sum()),
            "units_thrown_out": thrown_out,
            "products_stocked": self._stocked,
            "products_sold_out": self._stocked - self._lasted,
        }
