"""Batching, seeding and `predict`, written once for all policies."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from assortment_gym.agents.policy import Policy
from assortment_gym.model import checks
from assortment_gym.model.briefing import (
    Briefing,
    Observation,
    can_follow,
    checked_observation,
    position,
    rows_of,
)
from assortment_gym.model.compiled import Ints

_AGENT_STREAM = (0xA6E17,)
"""Keeps an agent's random numbers apart from those of an env with the same seed."""

_EVIDENCE = ("total_sales", "total_no_purchases", "margin", "on_order")
"""Two observations with the same cycle number belong to one episode if these entries agree."""


class Predictor(Protocol):
    """The protocol of an agent: any object with the `predict` of a Stable-Baselines3 model."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Any, Any]:
        """Choose an action.

        Args:
            observation: The env's observation, or a batch of them.
            state: The state that the last call returned, for a recurrent policy.
            episode_start: Whether each env has just started an episode.
            deterministic: Whether to take the most likely action.

        Returns:
            The action, or one for each observation in the batch, and the next state.
        """


@dataclass(slots=True)
class _Decision:
    """The latest decision for one env of a batch."""

    policy: Policy
    cycle: int
    observation: Observation
    evidence: list[bytes]
    levels: Ints


class Agent:
    """Runs a fresh policy for each episode of each env in a batch; row i has seed + i.

    Without a seed, each episode of each row draws a seed of its own. With `checks_levels`, as for a
    user's policy, each decision is checked and projected onto the limits.
    """

    def __init__(
        self,
        briefing: Briefing,
        make_policy: Callable[[Briefing, np.random.Generator], Policy],
        seed: int | None,
        checks_levels: bool = False,
    ) -> None:
        self.briefing = briefing
        self._make_policy = make_policy
        self._seed = seed
        self._checks_levels = checks_levels
        self._holds_stock = briefing.carryover or briefing.logistics.looks_ahead
        self._latest: dict[int, _Decision] = {}
        self._drawn_seeds: dict[int, int] = {}
        """For an agent without a seed: the seed of each row's present episode."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Ints, None]:
        """Feasible levels for an observation, or for each in a batch.

        The observation tells where an episode starts, and exploring is part of the policy, so the
        other arguments are accepted and not used.
        """
        checked = checked_observation(observation, self.briefing.limits.products)
        if checked["cycle"].ndim == 1:
            return self._act(0, checked).copy(), None
        return np.array(
            [self._act(row, single) for row, single in enumerate(rows_of(checked))]
        ), None

    def new_policy(self, row: int, observation: Observation) -> Policy:
        """The policy for an episode that `observation` belongs to."""
        seed = self._drawn_seeds[row] if self._seed is None else self._seed + row
        seeds = np.random.SeedSequence(seed, spawn_key=_AGENT_STREAM)
        return self._make_policy(self.briefing, np.random.default_rng(seeds))

    def _act(self, row: int, observation: Observation) -> Ints:
        cycle = observation["cycle"].item()
        evidence = [observation[key].tobytes() for key in _EVIDENCE if key in observation]
        latest = self._latest.get(row)
        if latest and 0 < cycle == latest.cycle and evidence == latest.evidence:
            return latest.levels
        if latest and _continues(latest, cycle, observation):
            policy = latest.policy
        else:
            if self._seed is None and not self._is_first_cycle_again(latest, evidence):
                self._drawn_seeds[row] = secrets.randbits(63)
            policy = self.new_policy(row, observation)
        levels: Any = policy.decide(observation)
        if self._checks_levels:
            levels = _checked_decision(policy, levels, self.briefing.products)
        if self._holds_stock or self._checks_levels:  # stock may leave less room than a plan needs
            levels = within_limits(self.briefing, levels, position(observation))
        self._latest[row] = _Decision(policy, cycle, observation, evidence, levels)
        return levels

    def _is_first_cycle_again(self, latest: _Decision | None, evidence: list[bytes]) -> bool:
        """Whether an episode's first cycle is asked about twice, which must give one answer.

        Where an episode has only one cycle, a second question is taken for a second episode.
        """
        if latest is None or self.briefing.horizon == 1:
            return False
        return latest.cycle == 0 and evidence == latest.evidence


def _continues(latest: _Decision, cycle: int, observation: Observation) -> bool:
    """Whether an observation comes later in the episode of the latest decision."""
    if cycle == latest.cycle + 1:
        return True
    return cycle > latest.cycle and can_follow(latest.observation, observation)


def _checked_decision(policy: Policy, levels: object, products: int) -> Ints:
    """What a policy's `decide` returned, as levels, or else an error that says what is wrong."""
    name = f"what {type(policy).__name__}.decide returned"
    if levels is None:
        raise TypeError(f"{name} is None; it must return a level for each product")
    if isinstance(levels, tuple) and len(levels) == 2 and levels[1] is None:
        raise TypeError(
            f"{name} is a pair, like the (action, state) of predict; it must return only the levels"
        )
    return checks.levels(name, levels, (products,))


def within_limits(briefing: Briefing, order: Ints, on_hand: Ints) -> Ints:
    """Cut an order to what the env would stock anyway, so that it keeps to the limits."""
    return np.minimum(order, briefing.limits.project(order, on_hand))
