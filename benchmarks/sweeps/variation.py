"""What the key of a sweep varies, and so which env and which agents each value stands for.

The key is one of these:

    drift               an argument of the env
    arrivals.mean       a key inside such an argument, at any depth
    cycles              the length of an episode
    u.confidence_scale  an option of the agent with the label "u"
"""

import reprlib
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from assortment_gym.agents import AGENTS
from assortment_gym.agents.option_syntax import CODE_WITH_OPTIONS, parse_options
from assortment_gym.agents.registry import is_policy_class
from assortment_gym.agents.rl.extra import ALGORITHMS
from assortment_gym.benchmarks.race import user_code
from assortment_gym.benchmarks.race.entry_parsing import contestants_of
from assortment_gym.benchmarks.sweeps.values import text_of
from assortment_gym.envs.config import ENV_ARGUMENTS, EnvConfig
from assortment_gym.model import checks
from assortment_gym.model.instance import to_plain_json

_LENGTH_ARGUMENTS = ("cycles", "horizon")
"""Two names for the length of an episode: `compare`'s and the env's."""
_KINDS_OF_KEY = (
    "A key can be an argument of the env (drift), a key inside one (arrivals.mean), cycles, or "
    "LABEL.OPTION for an agent's option"
)


class Variation:
    """One key of `over`, applied to the other arguments of a sweep.

    Args:
        key: The key.
        arguments: The env's arguments that the user gave, including `scenario` and `cycles`.
        entries: The agents by label. An entry may be a dict from value to entry.

    Attributes:
        label: The label of the agent whose option varies, or None if the env varies.

    Raises:
        ValueError: If the key is unknown, or is also given as an argument.
    """

    def __init__(self, key: str, arguments: Mapping[str, Any], entries: Mapping[str, Any]) -> None:
        self.key, self._arguments, self._entries = key, dict(arguments), entries
        self._argument, *self._path = key.split(".")
        owner, _, self._option = key.rpartition(".")
        self.label = _label_named(owner, entries) if owner else None

        is_of_env = self._argument in (*ENV_ARGUMENTS, "cycles")
        if self.label is not None and is_of_env:
            raise ValueError(
                f"{key} could be a part of the env's {self._argument} or an option of the agent "
                f"{self.label!r}; give that agent another label"
            )
        if self.label is not None:
            return
        if not is_of_env:
            _refuse_unknown(key, entries)
        if self._path:
            self._template = self._dict_around_key()
        else:
            self._require_not_given()

    def arguments_at(self, value: Any) -> dict[str, Any]:
        """The env's arguments for one value, including any `scenario` and `cycles`."""
        if self.label is not None:
            return dict(self._arguments)
        if self._path:
            value = _replaced(self._template, self._path, value)
        return self._arguments | {self._argument: value}

    def entries_at(self, value: Any) -> dict[str, Any]:
        """The agents for one value, by label."""
        entries = {
            label: self._chosen(label, entry, value) if isinstance(entry, Mapping) else entry
            for label, entry in self._entries.items()
        }
        if self.label is not None:
            entries[self.label] = _with_option(self.label, entries[self.label], self._option, value)
        return entries

    def _chosen(self, label: str, entry_by_value: Mapping[Any, Any], value: Any) -> Any:
        """The entry that a dict has for a value. A tuple stands for a list."""
        by_text = {}
        for each, entry in entry_by_value.items():
            if not callable(each):
                by_text[text_of(each)] = entry
            elif each == value:  # two functions may share their text
                return entry
        if text_of(value) not in by_text:
            raise ValueError(
                f"the dict of {label!r} has no entry for {self.key}={text_of(value)}; its keys "
                f"are {reprlib.repr(list(entry_by_value))}"
            )
        return by_text[text_of(value)]

    def _require_not_given(self) -> None:
        for name in _LENGTH_ARGUMENTS if self.key in _LENGTH_ARGUMENTS else [self.key]:
            if name in self._arguments:
                raise ValueError(
                    f"over varies {self.key}, and {name} is also given as an argument; leave that "
                    "argument out"
                )

    def _dict_around_key(self) -> dict[str, Any]:
        """The argument that holds a nested key, as the user or else the scenario gives it."""
        if self._argument in self._arguments:
            template = to_plain_json(self._arguments[self._argument])
        else:
            template = settings_of(self._arguments).get(self._argument)
        inner, name = template, self._argument
        for part in self._path:
            if not isinstance(inner, dict):
                raise ValueError(
                    f"cannot vary {self.key}, since {name} is {reprlib.repr(inner)} here, which is "
                    f"not a dict; give {self._argument} as a dict, or vary it as a whole"
                )
            inner, name = inner.get(part), f"{name}.{part}"
        return template


def settings_of(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of the env with these arguments, which may include `scenario` and `cycles`."""
    others = dict(arguments)
    scenario, cycles = others.pop("scenario", None), others.pop("cycles", None)
    others.pop("render_mode", None)  # it is no setting
    if cycles is not None:
        others["horizon"] = cycles
    return EnvConfig.of(scenario, **others).to_dict()


def _replaced(template: Mapping[str, Any], path: Sequence[str], value: Any) -> dict[str, Any]:
    """A copy of a nested dict, with a value at the end of a path of keys."""
    first, *rest = path
    return {**template, first: _replaced(template[first], rest, value) if rest else value}


def _label_named(name: str, entries: Mapping[str, Any]) -> str | None:
    """The label that a key names, if any. "ucb" also names the label "ucb(oracle=lp)"."""
    if name in entries:
        return name
    labels = [label for label in entries if label.partition("(")[0].strip() == name]
    if len(labels) > 1:
        raise ValueError(
            f"{name!r} could be any of the agents {labels}; put a label on the one to vary, as in "
            f"mine={labels[0]}"
        )
    return labels[0] if labels else None


def _refuse_unknown(key: str, entries: Mapping[str, Any]) -> None:
    """Raise the error for a key that starts with neither an argument nor a label."""
    if key == "customers":
        raise ValueError(
            "unknown key of over 'customers'; vary arrivals.mean, or arrivals.count where their "
            "number is fixed"
        )
    known = ["cycles", *ENV_ARGUMENTS]
    try:
        if "." in key:
            checks.one_of("label or argument", key.rpartition(".")[0], [*entries, *known])
        checks.one_of("key of over", key, known)
    except ValueError as error:
        raise ValueError(f"{error}. {_KINDS_OF_KEY}") from None


def _with_option(label: str, entry: Any, option: str, value: Any) -> Any:
    """An entry with one more option, in the form that a user would give to `compare`."""
    if not option.isidentifier():
        raise ValueError(f"{option!r} is not a valid option name; write the key as {label}.OPTION")
    if is_policy_class(entry):
        _require_unset(label, option, entry.keywords if isinstance(entry, partial) else {})
        return partial(entry, **{option: value})
    if isinstance(entry, str) and _takes_options(entry.partition("(")[0].strip()):
        name, options = parse_options(entry)
        _require_unset(label, option, options)
        options[option] = to_plain_json(value)
        return f"{name}({', '.join(f'{each}={options[each]!r}' for each in options)})"
    contestants_of({label: entry})  # a misspelt name has its own, better error
    raise ValueError(
        f"{label!r} has no options to vary: only a built-in agent or a subclass of Policy has "
        "options. Give it as a dict from each value to the agent for that value"
    )


def _takes_options(name: str) -> bool:
    """Whether the name before an entry's bracket is a built-in agent or "module:PolicyClass"."""
    if name in AGENTS or name in ALGORITHMS:
        return True
    return bool(CODE_WITH_OPTIONS.fullmatch(name)) and is_policy_class(user_code.find(name))


def _require_unset(label: str, option: str, options: Mapping[str, Any]) -> None:
    if option in options:
        raise ValueError(
            f"over varies {option}, and the agent {label!r} is also given it as an option; leave "
            "that option out"
        )
