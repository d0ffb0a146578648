"""`EnvConfig`: all the arguments of an env, checked, as one frozen value.

The single env, the vector env, races and training all start from an `EnvConfig`. To make another
env like a given one, pass that env's `config` as the scenario: `AssortInvEnv(env.config)`.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

from gymnasium.envs.registration import EnvSpec

from assortment_gym.model import checks
from assortment_gym.model.arrivals import daily_laws, warn_if_traffic_rounds_to_zero
from assortment_gym.model.briefing import FEEDBACK, Briefing
from assortment_gym.model.choice_models import NestedLogit
from assortment_gym.model.instance import Instance, to_plain_json
from assortment_gym.scenarios.lookup import ScenarioLike, find_scenario
from assortment_gym.scenarios.scenario import SCENARIO_ARGUMENTS, Scenario

_COMMAND_LINE_NAMES = {
    "customers": "write arrivals={'kind': 'poisson', 'mean': 80}, or the kind 'fixed' with a count",
    "cycles": "the env calls an episode's length horizon, as in horizon=100",
}
"""Advice for users who give the env an argument by its name on the command line."""


class UnknownArgumentError(TypeError, ValueError):
    """The env was given an argument that it does not have.

    Some RL libraries try an argument on an env to see whether it is supported. They recognise
    Python's own error by its type and by the words "unexpected keyword argument", so this has both.
    """


@dataclass(frozen=True)
class EnvConfig:
    """Everything that defines an env, apart from its seeds. `AssortInvEnv` explains each field."""

    scenario: Scenario
    horizon: int
    feedback: str
    split: str | None = None
    record_choices: bool = False
    strict: bool = False

    def __post_init__(self) -> None:
        checked = {
            "horizon": checks.whole("horizon", self.horizon, at_least=1),
            "feedback": checks.one_of("feedback", self.feedback, FEEDBACK),
            "split": None if self.split is None else checks.one_of("split", self.split, ["train"]),
            "record_choices": checks.flag("record_choices", self.record_choices),
            "strict": checks.flag("strict", self.strict),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.record_choices and self.feedback == "sales":
            raise ValueError(
                "record_choices would show the choices that feedback='sales' hides; leave out one "
                "of the two"
            )

    @classmethod
    def of(cls, scenario: ScenarioLike | Self | None = None, /, **arguments: Any) -> Self:
        """Check a user's arguments. They override those of the scenario, or of a given config."""
        _require_known(arguments)
        if isinstance(scenario, cls) and not arguments:
            return scenario
        scenario_arguments = {
            name: arguments[name] for name in arguments if name in SCENARIO_ARGUMENTS
        }
        options = {name: arguments[name] for name in arguments if name not in SCENARIO_ARGUMENTS}
        for name in "horizon", "feedback":  # None stands for the default
            if options.get(name) is None:
                options.pop(name, None)
        if isinstance(scenario, EnvConfig):
            base = scenario
            return replace(base, scenario=base.scenario.overridden(scenario_arguments), **options)
        found = find_scenario(scenario, scenario_arguments)
        config = cls(found, **{"horizon": found.horizon, "feedback": found.feedback, **options})
        warn_if_traffic_rounds_to_zero(config.briefing.arrivals, config.briefing.traffic)
        found.logistics.warn_if_salvage_is_unused(found.bounding_instance)
        return config

    @cached_property
    def busiest_instance(self) -> Instance:
        """An instance with the arrivals of the busiest day, which the arrays are sized for."""
        instance, traffic = self.scenario.bounding_instance, self.scenario.change.traffic
        if not traffic:
            return instance
        days = daily_laws(instance.arrivals, traffic)
        return replace(instance, arrivals=max(days, key=lambda day: day.max_customers))

    @cached_property
    def briefing(self) -> Briefing:
        """What agents are told about this env."""
        instance = self.scenario.bounding_instance
        logistics = self.scenario.logistics
        change, model = self.scenario.change, instance.choice_model
        return Briefing(
            limits=logistics.position_limits(self.busiest_instance),
            arrivals=instance.arrivals,
            max_attraction=instance.max_attraction,
            horizon=self.horizon,
            logistics=logistics,
            feedback=self.feedback,
            features=change.features,
            has_turnover=change.turnover > 0,
            has_drift=change.drift > 0,
            traffic=change.traffic,
            nests=tuple(model.nest_of.tolist()) if isinstance(model, NestedLogit) else None,
        )

    def to_dict(self) -> dict[str, Any]:
        """The settings that result folders and model files store, as plain JSON.

        Stored folders are matched by this dict, so a key stays out of it where released versions
        left it out.
        """
        settings = {"env": "AssortInv-v0", "horizon": self.horizon, "strict": self.strict}
        if "sales" in (self.feedback, self.scenario.feedback):
            settings["feedback"] = self.feedback
        if self.split:
            settings["split"] = self.split
        return settings | self.scenario.to_dict()


ENV_ARGUMENTS = (*SCENARIO_ARGUMENTS, *(field.name for field in fields(EnvConfig)))


def _require_known(arguments: dict[str, Any]) -> None:
    for name in arguments:
        try:
            checks.one_of("argument", name, ENV_ARGUMENTS)
        except ValueError as error:
            hint = _COMMAND_LINE_NAMES.get(name, error)
            raise UnknownArgumentError(
                f"the env got an unexpected keyword argument {name!r}; {hint}"
            ) from None


class PlainSpec:
    """A mixin for envs that keeps the arguments in their Gymnasium `spec` as plain JSON.

    Offline RL datasets store `spec.to_json()`, which would fail on an array or an `Instance`.
    """

    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        """Gymnasium's record of how this env was made."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = None if spec is None else replace(spec, kwargs=to_plain_json(spec.kwargs))
