"""Turning what a user passes as `scenario` into a `Scenario`.

It may be a name, a catalogue file, an `Instance` or its dict, or a function that draws an instance.
"""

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
    GeneratedScenario,
    Scenario,
)


@runtime_checkable
class CatalogueLike(Protocol):
    """Recognises a `retail.Catalogue` by its attributes, so that `retail` need not be imported."""

    @property
    def path(self) -> str:
        """The file that it was read from."""

    @property
    def prices(self) -> Any:
        """Each product's price."""


ScenarioLike = (
    str
    | os.PathLike[str]
    | CatalogueLike
    | Instance
    | Scenario
    | Mapping[str, Any]
    | Callable[[np.random.Generator], Instance]
)

_DEFAULT_NAME = "small-1"
_USERS_DESCRIPTION = "A shop of your own"


def is_catalogue(scenario: object) -> bool:
    """Whether `scenario` is a catalogue or the path of one. A text is, with a suffix or folder."""
    if isinstance(scenario, str):
        return bool(Path(scenario).suffix) or Path(scenario).name != scenario
    return isinstance(scenario, os.PathLike | CatalogueLike)


def name_of(scenario: ScenarioLike | None, arguments: Mapping[str, Any]) -> str:
    """A scenario's name for titles: its own name, its file's name, or "own shop" if it has none."""
    if isinstance(scenario, CatalogueLike):
        scenario = scenario.path
    if isinstance(scenario, str | os.PathLike):
        return Path(scenario).name
    if scenario is None and "attractions" not in arguments:
        return _DEFAULT_NAME
    return "own shop"


def find_scenario(scenario: ScenarioLike | None, arguments: Mapping[str, Any]) -> Scenario:
    """The `Scenario` that `scenario` stands for, overridden by any of the `SCENARIO_ARGUMENTS`."""
    if isinstance(scenario, Scenario):
        return scenario.overridden(arguments)
    if isinstance(scenario, Instance):
        return Scenario(_USERS_DESCRIPTION, _arguments_of(scenario, arguments))
    if isinstance(scenario, Mapping) or (scenario is None and "attractions" in arguments):
        return _from_arguments({**(scenario or {}), **arguments})
    if callable(scenario):
        return GeneratedScenario(_USERS_DESCRIPTION, arguments, generate=scenario)
    if scenario is not None and is_catalogue(scenario):
        return _from_catalogue(scenario, arguments)
    name = checks.one_of("scenario", _DEFAULT_NAME if scenario is None else scenario, SCENARIOS)
    return SCENARIOS[name].overridden(arguments)


def _from_arguments(arguments: Mapping[str, Any]) -> Scenario:
    """A scenario that has only the given arguments, and inherits none."""
    for name in arguments:
        checks.one_of("key of scenario", name, SCENARIO_ARGUMENTS)
    for needed in ("attractions", "prices", "arrivals"):
        if needed not in arguments:
            raise TypeError(f"{needed} is required, unless the shop is based on a named scenario")
    return Scenario(_USERS_DESCRIPTION, arguments)


def _from_catalogue(catalogue: Any, arguments: Mapping[str, Any]) -> Scenario:
    """A scenario with the products of a catalogue file."""
    from assortment_gym.retail import load_shop

    # `load_shop` takes numbers, and the catalogue may lack the column of an argument that is drawn.
    # So a typical draw stands in for each law while the file is read.
    laws = Scenario(_USERS_DESCRIPTION, arguments).laws
    fixed = {name: value for name, value in arguments.items() if name in INSTANCE_ARGUMENTS}
    fixed |= {name: law.typical_range[0] for name, law in laws.items()}
    instance = load_shop(catalogue, **fixed)
    overrides = dict(arguments)
    if "attractions" in laws:  # the default bound has to come from the law, not from the stand-in
        overrides.setdefault("max_attraction", None)
    return Scenario(_USERS_DESCRIPTION, _arguments_of(instance, overrides))


def _arguments_of(instance: Instance, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """An instance's arguments, with overrides.

    A `max_attraction` at its default value is unset under drift, whose default is higher.
    """
    arguments = instance.to_dict()
    is_default = instance.max_attraction == default_max_attraction(instance.attractions.max())
    if is_default and overrides.get("drift"):
        arguments["max_attraction"] = None
    return {**arguments, **overrides}
