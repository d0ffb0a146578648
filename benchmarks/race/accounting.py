"""From the records of many runs to regret."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from assortment_gym.benchmarks.race.recorder import Record
from assortment_gym.envs.reference import is_policy
from assortment_gym.envs.simulation import Simulation
from assortment_gym.model.compiled import Floats

Records = Sequence[Record]
"""One agent's runs, one for each seed."""


@dataclass(frozen=True)
class Accounts:
    """Every agent's regret against one reference, as arrays of seeds by checkpoints."""

    cycles: list[int]
    records: Mapping[str, Records]
    regret: Mapping[str, Floats]
    random_regret: float
    """The mean final regret of `random`, which scores 0."""
    best_profit: Floats
    """For each seed, the reference's mean profit in a cycle."""
    against: str
    """The reference in words, such as "the optimal plan" or "the best known policy"."""
    reference_gap: float | None
    """The reference's largest `Plan.gap` over the seeds, if it has a finite one on each."""

    @property
    def is_optimal(self) -> bool:
        """Whether the reference is proven optimal on every seed."""
        return self.against.startswith("the optimal")


def account(
    played: Mapping[str, Records], top: Records, bottom: Records, simulation: Simulation
) -> Accounts:
    """Regret against the clairvoyant's runs, `top`, or against a better plan that was played."""
    cycles = np.array(top[0]["cycles"])
    briefing = simulation.briefing
    best = solved = np.array([run["best_plan_profit"] for run in top])
    if not (briefing.changes or is_policy(briefing)):  # else no one plan suits every cycle
        best = _best_plans(played, top, simulation.config.scenario.is_drawn)

    def regret_of(records: Records) -> Floats:
        behind = [_behind(ideal, run) for ideal, run in zip(top, records, strict=True)]
        # Rounding noise would show a tie as a regret just below zero.
        return np.round(behind + np.outer(best - solved, cycles), 9) + 0.0

    quality = "optimal" if all(run["is_optimal"] for run in top) else "best known"
    return Accounts(
        cycles.tolist(),
        played,
        {label: regret_of(records) for label, records in played.items()},
        float(regret_of(bottom)[:, -1].mean()),
        best,
        f"the {quality} {'policy' if is_policy(briefing) else 'plan'}",
        _largest_gap(top, best),
    )


def _behind(ideal: Record, run: Record) -> Floats:
    """Without expected profits, a run is held against the clairvoyant on the same customers."""
    profit = "realised" if run["expected"] is None else "expected"
    return np.subtract(ideal[profit], run[profit])


def _best_plans(played: Mapping[str, Records], top: Records, is_drawn: bool) -> Floats:
    """For each seed, the expected profit of the best plan that anyone played on its instance."""
    best = np.array([run["best_plan_profit"] for run in top])
    for records in played.values():
        for index, run in enumerate(records):
            if run["best_plan_profit"] is not None and not top[index]["is_optimal"]:
                best[index] = max(best[index], run["best_plan_profit"])
    return best if is_drawn else np.full_like(best, best.max())


def _largest_gap(top: Records, best: Floats) -> float | None:
    gaps = []
    for run, profit in zip(top, best.tolist(), strict=True):
        if (gap := run.get("gap")) is None:
            return None
        solved = run["best_plan_profit"]  # a better plan is that much nearer to the same bound
        gaps.append(max((1 + gap) * solved / profit - 1, 0.0) if profit > solved else gap)
    return max(gaps)
