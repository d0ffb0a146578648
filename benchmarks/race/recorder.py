"""The record of a run, and the wrapper that keeps it while an agent plays.

A run is one agent's episode on one seed. Its record is plain JSON, and is what a result folder
stores. It has these fields:

    cycles             the checkpoints: the cycles after which totals are kept
    realised           the cumulative profit at each checkpoint
    expected           the cumulative expected profit at each, or None if it was not computed
    is_exact           whether `expected` is free of sampling noise from the customers in every
                       cycle. The field is absent if `expected` is None.
    best_plan_profit   the highest expected profit per cycle of any plan (stock levels) played, or
                       None if that was not computed, the reference is not one fixed plan, or there
                       is a choice model
    projected          the number of infeasible actions, which the env projected onto its limits
    seconds            the time spent outside the env: deciding and learning

It also has the four counts of `_StockTotals`. The contestant adds its protocol (see `protocols`),
the clairvoyant adds `Reference.describe()`, and the race may add the digest of a `Probe`.
If a factory mistook its practice env for the scored one, `misread` lists the instance fields that
it read there (see `protocols.misread_fields`).
"""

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
"""The record of a run. A stored one may lack any field that is not in `shape_of_record`."""

_LOG_CHECKPOINTS = 25
_LINEAR_CHECKPOINTS = 20


@dataclass(frozen=True)
class Scoring:
    """How the profit of a run is measured."""

    reference: str = "auto"
    """The reference policy, as in `ExpectedRegret`: "auto", "optimal" or "heuristic"."""
    measure: str = "auto"
    """Whether to compute expected profit as well as realised profit. "realised" never does,
    "expected" does wherever the env allows it, and "auto" does so unless that takes more
    computation than `budgets.REGRET_PER_RUN` and `budgets.REGRET_PER_CYCLE` allow."""


REALISED_ONLY = Scoring(measure="realised")
"""The cheapest scoring, for an episode that only tests an agent."""


def checkpoints(cycles: int) -> list[int]:
    """The cycles after which a run of this length keeps its totals.

    Some are evenly spaced on a log scale and some on a linear scale, so that a regret curve is
    smooth on both. They are part of the stored format.
    """
    logarithmic = np.geomspace(1, cycles, _LOG_CHECKPOINTS).tolist()
    linear = np.linspace(0, cycles, _LINEAR_CHECKPOINTS + 1).tolist()
    return sorted({round(cycle) for cycle in logarithmic + linear} - {0})


def shape_of_record(cycles: int) -> tuple[dict[str, Any], ...]:
    """The fields that a stored run of this length must have, or else it counts as damaged.

    The result is a schema for `runs.runner.fits`, in which a tuple lists alternatives: the record
    of an ordinary agent, or the record of the clairvoyant.
    """
    recorded_cycles = checkpoints(cycles)
    curve = [float] * len(recorded_cycles)
    ordinary = {
        "cycles": recorded_cycles,
        "realised": curve,
        "expected": (curve, None),
        "best_plan_profit": (float, None),
        "projected": int,
        "seconds": float,
        "protocol": ("online", "pretrained"),
        "memorised": bool,
    }
    of_clairvoyant = {"protocol": "clairvoyant", "best_plan_profit": float, "is_optimal": bool}
    return ordinary, ordinary | of_clairvoyant


class Recorder(gym.Wrapper[Any, Any, Any, Any]):
    """A wrapper that plays the episode of one seed and records it, unseen by the agent.

    Every reset starts that seed's episode, whatever seed the agent asks for. Steps after the
    horizon are played but not recorded.

    Attributes:
        scored: The wrapped env, which plays the scored episode.
        seed: The seed of the episode.
        cycles: The number of cycles recorded so far.
        meter: What computes the expected profits. It is None if they are not wanted, and becomes
            None if they turn out to need too much computation (see `Scoring.measure`).
    """

    def __init__(self, env: AssortInvEnv, seed: int, scoring: Scoring) -> None:
        super().__init__(env)
        env.reset(seed=seed)
        self.scored, self.seed, self.cycles = env, seed, 0
        self.meter: Meter | None = None
        if scoring.measure != "realised":
            self.meter = meter_for(env.simulation, scoring.reference)
        budget = budgets.REGRET_PER_RUN + budgets.REGRET_PER_CYCLE * env.briefing.horizon
        self._work_budget = budget if scoring.measure == "auto" else math.inf
        self._checkpoints = checkpoints(env.briefing.horizon)
        self._profit = 0.0
        self._profit_at_checkpoints: list[float] = []
        self._projected_actions = 0
        self._stock_totals = _StockTotals(env)
        self._agent_seconds = 0.0
        self._agent_started_at = perf_counter()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self._agent_started_at = perf_counter()
        return self.env.reset(seed=self.seed)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        decision_seconds = perf_counter() - self._agent_started_at
        outcome = self.scored.step(action)
        _, profit, _, _, info = outcome
        if self.cycles < self._checkpoints[-1]:  # the last checkpoint is the horizon
            self.cycles += 1
            self._agent_seconds += decision_seconds
            self._profit += profit
            self._projected_actions += info["projected"]
            self._stock_totals.add_cycle()
            if self.meter:
                self.meter.record_cycle()
                if not self.meter.affords(self._work_budget):
                    self.meter = None
            next_checkpoint = self._checkpoints[len(self._profit_at_checkpoints)]
            if self.cycles == next_checkpoint:
                self._profit_at_checkpoints.append(self._profit)
        self._agent_started_at = perf_counter()
        return outcome

    def record(self) -> Record:
        """The record of the finished run. Call it once: the meter returns each profit only once."""
        record: Record = {
            "cycles": self._checkpoints,
            "realised": self._profit_at_checkpoints,
            "expected": None,
            "best_plan_profit": None,
            "projected": self._projected_actions,
            "seconds": self._agent_seconds,
            **self._stock_totals.to_dict(),
        }
        if self.meter and self.meter.is_expected:
            profit_by_cycle = self.meter.earned()
            between_checkpoints = [
                math.fsum(profit_by_cycle[start:end])
                for start, end in pairwise([0, *self._checkpoints])
            ]
            record["expected"] = list(accumulate(between_checkpoints))
            record["is_exact"] = self.meter.is_exact
            if isinstance(self.meter, PlanMeter) and not self.scored.briefing.changes:
                record["best_plan_profit"] = max(profit_by_cycle)
        return record


class _StockTotals:
    """Counts the waste and the sell-outs of a run."""

    def __init__(self, env: AssortInvEnv) -> None:
        # A NumPy view of the env's counters (`STOCKED`, `SALES`, ...), which each step updates in
        # place. Its shape is (counters, products). A single env is a batch of one, hence the 0.
        self._counts = env.simulation.shelves.counts[:, 0]
        self._summed_counts = np.zeros_like(self._counts)
        self._last_inventory = self._counts[INVENTORY].copy()
        self._products_stocked = 0
        self._products_with_leftovers = 0

    def add_cycle(self) -> None:
        """Add the cycle that the env has just played."""
        counts = self._counts
        self._summed_counts += counts
        self._last_inventory[:] = counts[INVENTORY]
        self._products_stocked += int(np.count_nonzero(counts[STOCKED]))
        self._products_with_leftovers += int(np.count_nonzero(counts[STOCKED] - counts[SALES]))

    def to_dict(self) -> dict[str, int]:
        """The totals. A product counts once for each cycle in which it was stocked or sold out."""
        stocked = int(self._summed_counts[STOCKED].sum())
        sold = int(self._summed_counts[SALES].sum())
        carried_over = int(self._summed_counts[INVENTORY].sum())
        # In every cycle, each unit on the shelf is sold, carried over or thrown out.
        thrown_out = stocked - sold - carried_over
        return {
            "units_delivered": sold + thrown_out + int(self._last_inventory.sum()),
            "units_thrown_out": thrown_out,
            "products_stocked": self._products_stocked,
            "products_sold_out": self._products_stocked - self._products_with_leftovers,
        }
