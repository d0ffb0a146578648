"""From the way a user names an agent to a contestant."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle

from assortment_gym.agents import AGENTS
from assortment_gym.agents.option_syntax import parse_call, parse_options, split_at_commas
from assortment_gym.agents.registry import is_model_file
from assortment_gym.agents.rl.extra import ALGORITHMS, is_sb3_model, require_rl
from assortment_gym.benchmarks.race import user_code
from assortment_gym.benchmarks.race.contestants import ClairvoyantEntry, Contestant, Learner, Named
from assortment_gym.benchmarks.race.labels import (
    TrainingEnv,
    training_envs_behind,
    training_envs_of,
)
from assortment_gym.benchmarks.race.protocols import Online, Pretrained
from assortment_gym.benchmarks.race.user_agents import (
    Factory,
    Model,
    ModelFile,
    OnlineLearner,
    WrappedPolicy,
)
from assortment_gym.model import checks
from assortment_gym.version import digest

Entry = str | os.PathLike[str] | Callable[..., Any] | Online | Pretrained
Entries = str | Iterable[Entry] | Mapping[str, Entry]

_CODE = re.compile(r"[\w.]+:[\w.]+")
_LABELLED = re.compile(r"([^=(]*[^=(\s])\s*=\s*(.+)", re.DOTALL)
_PROTOCOL = re.compile(r"(online|pretrained)\s*\(.*", re.IGNORECASE | re.DOTALL)


def contestants_of(entries: Entries) -> list[Contestant]:
    """Contestants from "a,label=b", from a list, or from a dict that gives each its label."""
    if isinstance(entries, str):
        entries = split_at_commas(entries)
    if isinstance(entries, Mapping):
        labelled = [(str(label), entry) for label, entry in entries.items()]
    else:
        listed = entries if isinstance(entries, Iterable) else [entries]
        labelled = [_labelled(entry) for entry in listed if entry]
    if not labelled:
        raise ValueError("agents is empty; name at least one")
    label, times = Counter(label for label, _ in labelled).most_common(1)[0]
    if times > 1:
        raise ValueError(
            f"agents lists {label!r} {times} times; give each its own label, with a dict or as "
            "label=entry"
        )
    return [_contestant(label, entry) for label, entry in labelled]


def _labelled(entry: Any) -> tuple[str, Any]:
    parts = _LABELLED.fullmatch(entry) if isinstance(entry, str) else None
    if parts and not os.path.isfile(entry):  # noqa: PTH113, as `Path` raises on a long name
        return parts[1], parts[2]
    return _label(entry), entry


def _label(entry: Any) -> str:
    if isinstance(entry, Online | Pretrained):
        return _label(entry.learn if isinstance(entry, Online) else entry.model)
    if isinstance(entry, partial):
        return _label(entry.func)
    if isinstance(entry, str | os.PathLike):
        return os.fspath(entry)
    return getattr(entry, "__name__", type(entry).__name__)


def _contestant(label: str, entry: Any) -> Contestant:
    if isinstance(entry, Online):
        identity, pickled = user_code.pack(entry.learn)
        return OnlineLearner(label, f"online {identity}", pickled)
    if isinstance(entry, Pretrained):
        return _pretrained(label, entry)
    if callable(entry):
        return Factory(label, *user_code.pack(entry), is_pretrained=False)
    if is_model_file(entry) or is_sb3_model(entry):
        return _pretrained(label, Pretrained(entry))
    if not isinstance(entry, str):
        raise TypeError(
            f"agents must hold names, model files, factories, Online or Pretrained, got {entry!r}; "
            "an agent that is ready to play goes in Pretrained(agent)"
        )
    if _CODE.fullmatch(entry):
        return _contestant(label, user_code.find(entry))
    if _PROTOCOL.fullmatch(entry):
        return _contestant(label, _parse_protocol(entry))
    name, options = parse_options(entry)
    name = checks.one_of("agent", name, [*AGENTS, *ALGORITHMS])
    identity = f"{name} {dict(sorted(options.items()))}" if options else name
    if name in ALGORITHMS:
        require_rl(name)
        return Learner(label, identity, name, options)
    if taken := sorted(options.keys() & {"name", "env", "seed"}):  # `make_agent`'s own arguments
        raise ValueError(f"{taken[0]} is no option of {name}: the race sets it for each run")
    return (ClairvoyantEntry if name == "clairvoyant" else Named)(label, identity, name, options)


def _parse_protocol(entry: str) -> Online | Pretrained:
    name, values, options = parse_call(entry)
    is_online = name.lower() == "online"
    for option in options:
        checks.one_of(f"option of {name}", option, [] if is_online else ["normalizer", "wrap"])
    is_code = len(values) == 1 and _CODE.fullmatch(str(values[0]))
    if len(values) != 1 or (is_online and not is_code):
        raise ValueError(
            f"cannot read {entry!r}; write Online(module:learn), Pretrained(module:factory), "
            "Pretrained(module:policy, wrap=module:wrap) or "
            "Pretrained(model.zip, normalizer=file.pkl)"
        )
    if "wrap" in options:
        if not _CODE.fullmatch(str(options["wrap"])):
            raise ValueError(
                f"cannot read {entry!r}; wrap is module:name, as in wrap=assortment_gym.envs:RLView"
            )
        options["wrap"] = user_code.find(options["wrap"])
    given = user_code.find(values[0]) if is_code else values[0]
    return Online(given) if is_online else Pretrained(given, **options)


def _pretrained(label: str, entry: Pretrained) -> Contestant:
    given = entry.model
    if is_sb3_model(given) or isinstance(given, str | os.PathLike):
        return _model(label, entry)
    if entry.wrap is not None:
        return _wrapped(
            label, entry, *user_code.pack(given), training_envs_of(given) or [TrainingEnv()]
        )
    if entry.normalizer is not None:
        raise ValueError("normalizer goes with a model or with wrap; a factory applies its own")
    identity, pickled = user_code.pack(given)
    return Factory(label, f"pretrained {identity}", pickled, is_pretrained=True)


def _model(label: str, entry: Pretrained) -> Contestant:
    require_rl("a trained model")
    from assortment_gym.agents.rl import model_file
    from assortment_gym.agents.rl.foreign import ForeignModel

    if is_sb3_model(entry.model):
        model = ForeignModel.of(label, entry.model, entry.normalizer)
        trained_on = training_envs_behind(entry.model)
    else:
        name, content = os.fspath(entry.model), Path(entry.model).read_bytes()
        if model_file.is_ours(content):
            if entry.normalizer is not None or entry.wrap is not None:
                raise ValueError(f"{name} was saved by train, so it takes no normalizer or wrap")
            load = partial(model_file.load_model, name, content)
            return ModelFile(label, f"model {digest([content])}", cloudpickle.dumps(load), [])
        model, trained_on = ForeignModel.in_zip(name, content, entry.normalizer), [TrainingEnv()]
    if entry.wrap is None:
        return Model(label, model.identity, cloudpickle.dumps(model.agent), trained_on)
    return _wrapped(label, entry, model.identity, cloudpickle.dumps(model.policy), trained_on)


def _wrapped(
    label: str, entry: Pretrained, identity: str, policy: bytes, trained_on: list[TrainingEnv]
) -> Contestant:
    scaling = None
    if entry.normalizer is not None:
        require_rl("normalizer")
        from assortment_gym.agents.rl.foreign import scaling_of

        scaling = scaling_of(entry.normalizer)
        identity += f" scaled {user_code.pack(scaling)[0]}"
    held = is_sb3_model(entry.model) and entry.model.get_vec_normalize_env()
    wrap_identity, wrap = user_code.pack(entry.wrap)
    identity = f"pretrained {identity} in {wrap_identity}"
    was_normalised = bool(held and held.norm_obs)
    return WrappedPolicy(label, identity, policy, trained_on, wrap, scaling, was_normalised)
