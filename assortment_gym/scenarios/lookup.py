"""From what a user passes as `scenario`, and the arguments beside it, to a `Scenario`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from assortment_gym.data import Catalogue
from assortment_gym.model import checks
from assortment_gym.model.instance import Instance
from assortment_gym.scenarios.named import SCENARIOS
from assortment_gym.scenarios.own_shop import load_shop
from assortment_gym.scenarios.scenario import Scenario

ScenarioLike = str | os.PathLike[str] | Catalogue | Instance | Scenario

_DEFAULT = "small-1"
_OWN = "A shop of your own"


def is_catalogue(scenario: object) -> bool:
    """Whether `scenario` means a file: a name has no suffix and no folder."""
    if isinstance(scenario, str):
        return bool(Path(scenario).suffix) or Path(scenario).name != scenario
    return isinstance(scenario, os.PathLike | Catalogue)


def name_of(scenario: ScenarioLike | None, arguments: Mapping[str, Any]) -> str:
    """What to call a scenario in a title."""
    if isinstance(scenario, Catalogue):
        scenario = scenario.path
    if isinstance(scenario, str | os.PathLike):
        return Path(scenario).name
    return _DEFAULT if scenario is None and "attractions" not in arguments else "own shop"


def find_scenario(scenario: ScenarioLike | None, arguments: Mapping[str, Any]) -> Scenario:
    """The scenario, with `Instance` arguments overriding its own."""
    if scenario is None and "attractions" in arguments:
        for needed in ("prices", "arrivals"):
            if needed not in arguments:
                raise TypeError(f"{needed} is required when attractions come without a scenario")
        return Scenario(_OWN, Instance(**arguments).to_dict())
    if isinstance(scenario, Scenario):
        return scenario.overridden(arguments)
    if isinstance(scenario, Instance):
        return Scenario(_OWN, scenario.to_dict()).overridden(arguments)
    if scenario is not None and is_catalogue(scenario):
        return Scenario(_OWN, load_shop(scenario, **arguments).to_dict())
    name = checks.one_of("scenario", _DEFAULT if scenario is None else scenario, SCENARIOS)
    return SCENARIOS[name].overridden(arguments)
