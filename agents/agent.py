"""Batching, seeding and `predict`, written once for all policies."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from assortment_gym.agents.policy import Policy
from assortment_gym.model.briefing import Briefing, Observation, position, rows_of
from assortment_gym.model.compiled import Ints

_AGENT_STREAM = (0xA6E17,)
"""Keeps an agent's random numbers apart from those of an env with the same seed."""

_FLOATS = ("margin", "overage", "features")
_EVIDENCE = ("total_sales", "total_no_purchases", "margin", "on_order")
"""Two observations with the same cycle number belong to one episode if these entries agree."""


class Predictor(Protocol):
    """Anything that acts as a Stable-Baselines3 model does."""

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
    evidence: list[bytes]
    levels: Ints


class Agent:
    """Runs a fresh policy for each episode of each env in a batch; row i has seed + i.

    Without a seed, each episode of each row draws a seed of its own.
    """

    def __init__(
        self,
        briefing: Briefing,
        make_policy: Callable[[Briefing, np.random.Generator], Policy],
        seed: int | None,
    ) -> None:
        self.briefing = briefing
        self._make_policy = make_policy
        self._seed = seed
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
        if latest and cycle > latest.cycle:
            policy = latest.policy
        else:
            if self._seed is None and not self._is_first_cycle_again(latest, evidence):
                self._drawn_seeds[row] = secrets.randbits(63)
            policy = self.new_policy(row, observation)
        levels = policy.decide(observation)
        if self._holds_stock:  # which may leave less room than the plan needs
            levels = within_limits(self.briefing, levels, position(observation))
        self._latest[row] = _Decision(policy, cycle, evidence, levels)
        return levels

    def _is_first_cycle_again(self, latest: _Decision | None, evidence: list[bytes]) -> bool:
        """Whether an episode's first cycle is asked about twice, which must give one answer.

        Where an episode has only one cycle, a second question is taken for a second episode.
        """
        if latest is None or self.briefing.horizon == 1:
            return False
        return latest.cycle == 0 and evidence == latest.evidence


def within_limits(briefing: Briefing, order: Ints, on_hand: Ints) -> Ints:
    """Cut an order to what the env would stock anyway, so that it keeps to the limits."""
    return np.minimum(order, briefing.limits.project(order, on_hand))


def checked_observation(observation: Any, products: int) -> dict[str, Any]:
    """Check that this is an observation, or a batch, for this many products, and return arrays."""
    cycle = observation.get("cycle") if type(observation) is dict else None
    if type(cycle) is not np.ndarray or cycle.dtype.kind != "i":
        if not isinstance(observation, Mapping) or "cycle" not in observation:
            raise TypeError(
                "observation must be the env's own dict, not flattened and not reset()'s "
                f"(observation, info) pair; got a {type(observation).__name__}"
            )
        observation = {  # counts come as floats from `AssortInvVecEnv`
            key: np.asarray(value).astype(np.float64 if key in _FLOATS else np.int64)
            for key, value in observation.items()
        }
    if (shown := observation["margin"].shape[-1]) != products:
        raise ValueError(f"observation has {shown} products but the agent was made for {products}")
    return observation
