"""`solve_ahead`: the optimal ordering policy under lead times and shelf lives.

This is the public entry to the value iteration in `planning.ahead`. It lives here because it also
takes an env. See "The optimum" in docs/methods/look-ahead.md.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from assortment_gym.envs.single import AssortInvEnv
from assortment_gym.model import checks
from assortment_gym.model.briefing import Observation, rows_of
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.logistics import Logistics
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.value_iteration import Optimum, solve_mdp
from assortment_gym.scenarios.lookup import find_scenario
from assortment_gym.scenarios.scenario import SCENARIO_ARGUMENTS, Scenario


@dataclass(frozen=True, eq=False)
class OptimalPolicy:
    """The policy with the highest long-run profit per cycle, as `solve_ahead` returns it.

    Attributes:
        profit_per_cycle: Its long-run expected profit per cycle.
    """

    profit_per_cycle: float
    _optimum: Optimum = field(repr=False)
    _key_lengths: dict[str, int] = field(repr=False)
    """The length of each observation entry that describes the stock, or 0 if it is absent."""

    def levels(self, observation: Observation) -> Ints:
        """Return the optimal action for an observation.

        Args:
            observation: An observation of the env that was solved, or a vector env's batch.

        Returns:
            Order-up-to levels of shape (N,), or (rows, N) for a batch.

        Raises:
            TypeError: If the observation is not the env's dict.
            ValueError: If the shapes of its stock differ from those of the shop that was solved.
        """
        if not isinstance(observation, Mapping):
            raise TypeError(
                f"observation must be the env's own dict, got a {type(observation).__name__}"
            )
        for key, length in self._key_lengths.items():
            given = np.shape(observation.get(key, ()))[-1]
            if given != length:
                raise ValueError(
                    f"observation has {given} entries of {key}, but the shop that was solved "
                    f"has {length}"
                )
        keys = [key for key, length in self._key_lengths.items() if length > 0]
        stock = {key: np.asarray(observation[key]) for key in keys}
        if stock["inventory"].ndim == 1:
            return self._optimum.levels(stock)
        return np.array([self._optimum.levels(row) for row in rows_of(stock)])


def solve_ahead(instance: Any, **arguments: Any) -> OptimalPolicy:
    """Find the policy with the highest long-run profit for known attractions, by value iteration.

    Args:
        instance: An `Instance`, a scenario's name, or an env, whose current episode is solved.
        **arguments: `lead_time`, `shelf_life`, `issuing`, `carryover` and `holding_cost` as the env
            takes them, and any argument of `Instance`. They override the scenario's.

    Returns:
        The `OptimalPolicy`, with its `profit_per_cycle` and its `levels(observation)`.

    Raises:
        ValueError: If there are too many states, if the env changes from cycle to cycle, or if a
            scenario that draws its instance is given in place of an env.
        TypeError: If an env is not a single `AssortInv-v0`, or comes with arguments.
        ResetNeeded: If an env that draws its instance has not been reset.

    Example:
        >>> policy = solve_ahead("fresh-2")
        >>> round(policy.profit_per_cycle, 3)
        2.224
    """
    shop, logistics = _instance_and_logistics(instance, arguments)
    optimum = solve_mdp(Mdp.of(shop, logistics))
    rows_by_key = {
        "inventory": 1,
        "on_order": logistics.longest_lead,
        "inventory_by_age": logistics.longest_life if logistics.has_ages else 0,
    }
    key_lengths = {key: rows * shop.products for key, rows in rows_by_key.items()}
    return OptimalPolicy(optimum.profit_per_cycle, optimum, key_lengths)


def _instance_and_logistics(given: Any, arguments: dict[str, Any]) -> tuple[Instance, Logistics]:
    """The problem that the arguments of `solve_ahead` describe."""
    env = getattr(given, "unwrapped", None)
    if env is not None:
        if not isinstance(env, AssortInvEnv):
            raise TypeError(f"env must be a single AssortInv-v0, got a {type(env).__name__}")
        if arguments:
            raise TypeError(
                f"solve_ahead takes its settings from the env, so {next(iter(arguments))} cannot "
                "be given with an env; give it to gym.make instead"
            )
        _require_stationary(env.config.scenario)
        if env.config.scenario.is_drawn and not env.simulation.has_started:
            raise ResetNeeded(
                "this env draws a new instance for each episode, so there is none to solve yet; "
                "call reset() first"
            )
        return env.instance, env.briefing.logistics
    for name in arguments:
        checks.one_of("argument", name, SCENARIO_ARGUMENTS)
    scenario = find_scenario(given, arguments)
    _require_stationary(scenario)
    if scenario.is_drawn:
        raise ValueError(
            "this scenario draws a new instance for each episode, so there is no single one to "
            "solve; make an env, call reset(), and pass the env"
        )
    return scenario.bounding_instance, scenario.logistics


def _require_stationary(scenario: Scenario) -> None:
    changes = [name for name in scenario.change.to_dict() if name != "features"]
    if changes:
        raise ValueError(
            "solve_ahead needs a shop that is the same in every cycle, but this one has "
            f"{' and '.join(changes)}; use the agent 'clairvoyant', which knows each cycle's true "
            "parameters"
        )
