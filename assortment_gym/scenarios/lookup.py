"""From what a user passes as `scenario`, and the arguments beside it, to a `Scenario`."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from assortment_gym.model import checks
from assortment_gym.model.instance import Instance, default_max_attraction
from assortment_gym.scenarios.named import SCENARIOS
from assortment_gym.scenarios.scenario import (
    INSTANCE_ARGUMENTS,
    SCENARIO_ARGUMENTS,
    Generated,
    Scenario,
)


@runtime_checkable
class ReadCatalogue(Protocol):
    """A `Catalogue`, as far as the core needs to know one without importing `retail`."""

    @property
    def path(self) -> str:
        """The file that it was read from."""

    @property
    def prices(self) -> Any:
        """Each product's price."""


ScenarioLike = (
    str
    | os.PathLike[str]
    | ReadCatalogue
    | Instance
    | Scenario
    | Mapping[str, Any]
    | Callable[[np.random.Generator], Instance]
)

_DEFAULT = "small-1"
_OWN = "A shop of your own"


def is_catalogue(scenario: object) -> bool:
    """Whether `scenario` means a file: a name has no suffix and no folder."""
    if isinstance(scenario, str):
        return bool(Path(scenario).suffix) or Path(scenario).name != scenario
    return isinstance(scenario, os.PathLike | ReadCatalogue)


def name_of(scenario: ScenarioLike | None, arguments: Mapping[str, Any]) -> str:
    """What to call a scenario in a title."""
    if isinstance(scenario, ReadCatalogue):
        scenario = scenario.path
    if isinstance(scenario, str | os.PathLike):
        return Path(scenario).name
    return _DEFAULT if scenario is None and "attractions" not in arguments else "own shop"


def find_scenario(scenario: ScenarioLike | None, arguments: Mapping[str, Any]) -> Scenario:
    """The scenario, with any of the `SCENARIO_ARGUMENTS` overriding its own."""
    if isinstance(scenario, Scenario):
        return scenario.overridden(arguments)
    if isinstance(scenario, Instance):
        return Scenario(_OWN, _arguments_of(scenario, arguments))
    if isinstance(scenario, Mapping) or (scenario is None and "attractions" in arguments):
        return _from_scratch({**(scenario or {}), **arguments})
    if callable(scenario):
        return Generated(_OWN, arguments, generate=scenario)
    if scenario is not None and is_catalogue(scenario):
        return _from_catalogue(scenario, arguments)
    name = checks.one_of("scenario", _DEFAULT if scenario is None else scenario, SCENARIOS)
    return SCENARIOS[name].overridden(arguments)


def _from_scratch(arguments: Mapping[str, Any]) -> Scenario:
    for name in arguments:
        checks.one_of("key of scenario", name, SCENARIO_ARGUMENTS)
    for needed in ("attractions", "prices", "arrivals"):
        if needed not in arguments:
            raise TypeError(f"{needed} is required in a shop that starts from no named scenario")
    return Scenario(_OWN, arguments)


def _from_catalogue(catalogue: Any, arguments: Mapping[str, Any]) -> Scenario:
    from assortment_gym.retail import load_shop

    # A usual draw stands in while the files are read, since a catalogue may lack that column.
    laws = Scenario(_OWN, arguments).laws
    fixed = {name: value for name, value in arguments.items() if name in INSTANCE_ARGUMENTS}
    fixed |= {name: law.usual[0] for name, law in laws.items()}
    instance = load_shop(catalogue, **fixed)
    unbounded = {"max_attraction": None} if "attractions" in laws else {}
    return Scenario(_OWN, _arguments_of(instance, unbounded | {**arguments}))


def _arguments_of(instance: Instance, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A bound that is only the instance's default gives way to the wider default under drift."""
    arguments = instance.to_dict()
    is_default = instance.max_attraction == default_max_attraction(instance.attractions.max())
    if is_default and overrides.get("drift"):
        arguments["max_attraction"] = None
    return arguments | {**overrides}
