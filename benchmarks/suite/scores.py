"""The suite's score, with intervals from a bootstrap that is stratified by task and paired.

An agent's loss on a task is the share of the reference's profit that it fails to earn:

    loss = the mean over seeds of (1 - profit / reference's profit), clipped to [0.001, 1]
    score = -100 log10(loss) / 3

The score of several tasks is the mean of their scores. The bootstrap resamples the seeds within
each task. Every agent gets the same resamples, so differences between agents are paired. See "The
score" in docs/reference/suite.md.

In this module an *estimate* is an array of shape (1 + resamples,). Its first entry is the value on
the seeds as they were played, and each other entry is the value on one resample.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any
from zlib import crc32

import numpy as np
from scipy import special

from assortment_gym.benchmarks.race.comparison import TIE_TOLERANCE
from assortment_gym.benchmarks.suite.stored_results import Outcome, Outcomes
from assortment_gym.benchmarks.suite.tasks import tasks_by_tag
from assortment_gym.model.compiled import Floats

_SMALLEST_LOSS = 0.001
"""The loss that scores 100."""
_RESAMPLES = 4000
_LOW_QUANTILE, _HIGH_QUANTILE = 0.025, 0.975

AgentOutcomes = Mapping[str, Outcome]
"""One agent's outcomes, by task."""


def estimate_loss(task: str, profits: Sequence[float], reference: Sequence[float]) -> Floats:
    """Estimate the loss on a task, before clipping, from the total profits on each seed.

    An agent that refused the task has no profits, and its loss is 1.
    """
    if not profits:
        return np.ones(1 + _RESAMPLES)
    loss_by_seed = 1 - np.divide(profits, reference)
    return _bootstrap_weights(task, len(reference)) @ loss_by_seed


def score_of(loss: Floats) -> Floats:
    """Convert losses to scores: a loss of 1 scores 0, 0.1 scores 33, 0.01 67 and 0.001 100."""
    score = 100 * np.log10(loss.clip(_SMALLEST_LOSS, 1)) / np.log10(_SMALLEST_LOSS)
    return score + 0.0  # turns -0.0 into 0.0


def percentile_interval(estimate: Floats) -> dict[str, float]:
    """Return an estimate's value as `mean`, and a 95% interval around it as `low` and `high`."""
    mean, resampled = float(estimate[0]), estimate[1:]
    low, high = np.quantile(resampled, [_LOW_QUANTILE, _HIGH_QUANTILE]).tolist()
    return {"mean": mean, "low": min(low, mean), "high": max(high, mean)}


@cache
def _bootstrap_weights(task: str, seeds: int) -> Floats:
    """Return each seed's weight in each mean of an estimate, with shape (1 + resamples, seeds).

    The task's name fixes the resamples. With few seeds a bootstrap's interval is too narrow, so the
    weights are stretched away from equal weights until it is about as wide as Student's t interval.
    """
    equal = np.full(seeds, 1 / seeds)
    rng = np.random.default_rng(crc32(task.encode()))
    times_drawn = rng.multinomial(seeds, equal, _RESAMPLES)
    t_over_normal = special.stdtrit(seeds - 1, _HIGH_QUANTILE) / special.ndtri(_HIGH_QUANTILE)
    bessel_correction = np.sqrt(seeds / (seeds - 1))
    stretch = t_over_normal * bessel_correction
    return np.vstack([equal, equal + stretch * (times_drawn / seeds - equal)])


@dataclass(frozen=True)
class Scorer:
    """Scores agents on a choice of tasks. Every score it returns is an interval."""

    tasks: list[str]
    references: Mapping[str, Sequence[float]]
    """The reference's total profit on each seed, by task."""

    def summarise(self, agent: AgentOutcomes, baselines: Outcomes) -> dict[str, Any]:
        """Return an agent's entry in the summary: overall, against baselines, by tag and task."""
        tags = tasks_by_tag(self.tasks)
        return {
            **self._summarise_group(agent, self.tasks),
            "ahead_of": {
                label: self.difference(agent, baseline) for label, baseline in baselines.items()
            },
            "tags": {tag: self._summarise_group(agent, tasks) for tag, tasks in tags.items()},
            "tasks": {task: self._summarise_task(agent, task) for task in self.tasks},
        }

    def difference(self, agent: AgentOutcomes, other: AgentOutcomes) -> dict[str, float]:
        """Return one agent's score minus another's, paired by seed."""
        return percentile_interval(self._score(agent, self.tasks) - self._score(other, self.tasks))

    def _summarise_group(self, agent: AgentOutcomes, tasks: list[str]) -> dict[str, Any]:
        """An agent counts as pretrained or as memorised in a group if it is so on any one task."""
        outcomes = [agent[task] for task in tasks]
        protocols = {outcome.protocol for outcome in outcomes} - {None}
        return {
            "score": percentile_interval(self._score(agent, tasks)),
            "protocol": "pretrained" if len(protocols) > 1 else next(iter(protocols), None),
            "memorised": any(outcome.memorised for outcome in outcomes),
            "tasks_refused": sum(outcome.refused is not None for outcome in outcomes),
        }

    def _summarise_task(self, agent: AgentOutcomes, task: str) -> dict[str, Any]:
        outcome, loss = agent[task], self._loss(agent, task)
        share = percentile_interval(1 - loss) if outcome.profits else None
        return {
            "score": percentile_interval(score_of(loss)),
            "share_of_best_profit": share,
            "beats_reference": share is not None and share["low"] > 1 + TIE_TOLERANCE,
            **outcome.status(),
        }

    def _score(self, agent: AgentOutcomes, tasks: list[str]) -> Floats:
        return np.mean([score_of(self._loss(agent, task)) for task in tasks], axis=0)

    def _loss(self, agent: AgentOutcomes, task: str) -> Floats:
        return estimate_loss(task, agent[task].profits, self.references[task])
