"""The optimal policy of whatever describes a shop: an instance, a scenario or an env."""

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
from assortment_gym.planning.ahead.value_iteration import Optimum, optimum_of
from assortment_gym.scenarios.lookup import find_scenario
from assortment_gym.scenarios.scenario import SCENARIO_ARGUMENTS, Scenario


@dataclass(frozen=True, eq=False)
class OptimalPolicy:
    """The orders that earn most in the long run."""

    profit_per_cycle: float
    _optimum: Optimum = field(repr=False)
    _widths: dict[str, int] = field(repr=False)

    def levels(self, observation: Observation) -> Ints:
        """The action for an observation of the env, or for each in a batch."""
        if not isinstance(observation, Mapping):
            raise TypeError(
                f"observation must be the env's own dict, got a {type(observation).__name__}"
            )
        for key, width in self._widths.items():
            if (shown := np.shape(observation.get(key, ()))[-1]) != width:
                raise ValueError(
                    f"observation has {shown} entries of {key}, but the shop that was solved "
                    f"has {width}"
                )
        seen = {key: np.asarray(observation[key]) for key, n in self._widths.items() if n}
        if seen["inventory"].ndim == 1:
            return self._optimum.levels(seen)
        return np.array([self._optimum.levels(row) for row in rows_of(seen)])


def solve_ahead(instance: Any, **arguments: Any) -> OptimalPolicy:
    """The optimal policy for known attractions, over all cycles, by value iteration.

    Args:
        instance: An `Instance`, a scenario's name, or an env, for its current episode.
        **arguments: `lead_time`, `shelf_life`, `issuing`, `carryover` and `holding_cost` as the env
            takes them, and any argument of `Instance`. They override a scenario's own.

    Raises:
        ValueError: If there are too many states, or the env changes from cycle to cycle.
    """
    shop, logistics = _shop(instance, arguments)
    optimum = optimum_of(Mdp.of(shop, logistics))
    lines = {
        "inventory": 1,
        "on_order": logistics.longest_lead,
        "inventory_by_age": logistics.longest_life * logistics.has_ages,
    }
    widths = {key: count * shop.products for key, count in lines.items()}
    return OptimalPolicy(optimum.profit_per_cycle, optimum, widths)


def _shop(given: Any, arguments: dict[str, Any]) -> tuple[Instance, Logistics]:
    if (env := getattr(given, "unwrapped", None)) is not None:
        if not isinstance(env, AssortInvEnv):
            raise TypeError(f"env must be a single AssortInv-v0, got a {type(env).__name__}")
        if arguments:
            raise TypeError(f"an env has its own {next(iter(arguments))}; give it to gym.make")
        _require_stationary(env.config.scenario)
        if env.config.scenario.is_drawn and not env.simulation.is_open:
            raise ResetNeeded("this env draws a shop for each episode; call reset() first")
        return env.instance, env.briefing.logistics
    for name in arguments:
        checks.one_of("argument", name, SCENARIO_ARGUMENTS)
    scenario = find_scenario(given, arguments)
    _require_stationary(scenario)
    if scenario.is_drawn:
        raise ValueError("this scenario draws a shop for each episode; pass an env after its reset")
    return scenario.bounding_instance, scenario.logistics


def _require_stationary(scenario: Scenario) -> None:
    if changes := [name for name in scenario.change.to_dict() if name != "features"]:
        raise ValueError(
            f"solve_ahead needs the same truth in every cycle, and this one changes by "
            f"{' and '.join(changes)}; the agent 'clairvoyant' follows the truth of each"
        )
