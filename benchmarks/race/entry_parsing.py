"""From the way a user names an agent to a contestant."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import cloudpickle

from assortment_gym.agents import AGENTS
from assortment_gym.agents.option_syntax import parse_call, parse_options, split_at_commas
from assortment_gym.agents.registry import is_model_file
from assortment_gym.agents.rl.extra import ALGORITHMS, require_rl
from assortment_gym.benchmarks.race import user_code, weights
from assortment_gym.benchmarks.race.contestants import ClairvoyantEntry, Contestant, Learner, Named
from assortment_gym.benchmarks.race.protocols import Online, Pretrained
from assortment_gym.benchmarks.race.user_agents import (
    Factory,
    ForeignModel,
    ModelFile,
    OnlineLearner,
)
from assortment_gym.model import checks
from assortment_gym.version import digest

Entry = str | os.PathLike[str] | Callable[..., Any] | Online | Pretrained
Entries = str | Iterable[Entry] | Mapping[str, Entry]

_CODE = re.compile(r"[\w.]+:[\w.]+")
_PROTOCOL = re.compile(r"(online|pretrained)\s*\(.*", re.IGNORECASE | re.DOTALL)


def contestants_of(entries: Entries) -> list[Contestant]:
    """Contestants from "a,b", from a list, or from a dict that gives each its label."""
    if isinstance(entries, str):
        entries = split_at_commas(entries)
    if isinstance(entries, Mapping):
        labelled = [(str(label), entry) for label, entry in entries.items()]
    else:
        listed = entries if isinstance(entries, Iterable) else [entries]
        labelled = [(_label(entry), entry) for entry in listed if entry]
    if not labelled:
        raise ValueError("agents is empty; name at least one")
    label, times = Counter(label for label, _ in labelled).most_common(1)[0]
    if times > 1:
        raise ValueError(f"agents lists {label!r} {times} times; a dict gives each its own label")
    return [_contestant(label, entry) for label, entry in labelled]


def _label(entry: Any) -> str:
    if isinstance(entry, Online | Pretrained):
        return _label(entry.learn if isinstance(entry, Online) else entry.model)
    if hasattr(entry, "predict") and not isinstance(entry, type):
        return type(entry).__name__
    return getattr(entry, "__name__", str(entry))


def _contestant(label: str, entry: Any) -> Contestant:
    if isinstance(entry, Online):
        identity, pickled = user_code.pack(entry.learn)
        return OnlineLearner(label, f"online {identity}", pickled)
    if isinstance(entry, Pretrained):
        return _pretrained(label, entry.model, entry.normalizer)
    if callable(entry):
        return Factory(label, *user_code.pack(entry), is_pretrained=False)
    if is_model_file(entry) or weights.is_model(entry):
        return _pretrained(label, entry, None)
    if not isinstance(entry, str):
        raise TypeError(
            f"agents must hold names, model files, factories, Online or Pretrained, got {entry!r}"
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
    return (ClairvoyantEntry if name == "clairvoyant" else Named)(label, identity, name, options)


def _parse_protocol(entry: str) -> Online | Pretrained:
    name, values, options = parse_call(entry)
    is_online = name.lower() == "online"
    for option in options:
        checks.one_of(f"option of {name}", option, [] if is_online else ["normalizer"])
    is_code = len(values) == 1 and _CODE.fullmatch(str(values[0]))
    if len(values) != 1 or (is_online and not is_code):
        raise ValueError(
            f"cannot read {entry!r}; write Online(module:learn), Pretrained(module:factory) or "
            "Pretrained(model.zip, normalizer=file.pkl)"
        )
    given = user_code.find(values[0]) if is_code else values[0]
    return Online(given) if is_online else Pretrained(given, **options)


def _pretrained(label: str, given: Any, normalizer: Any) -> Contestant:
    if weights.is_model(given) or isinstance(given, str | os.PathLike):
        return _model(label, given, normalizer)
    if normalizer is not None:
        raise ValueError("normalizer goes with a model or its zip; a factory applies its own")
    is_agent = hasattr(given, "predict") and not isinstance(given, type)
    identity, pickled = user_code.pack((lambda env: given) if is_agent else given)
    return Factory(label, f"pretrained {identity}", pickled, is_pretrained=True)


def _model(label: str, given: Any, normalizer: Any) -> Contestant:
    require_rl("a trained model")
    from assortment_gym.agents.rl import foreign, model_file

    scaling = foreign.scaling_of(normalizer)
    if weights.is_model(given):
        name, shop = label, foreign.shop_of(given)
        policy = cloudpickle.loads(cloudpickle.dumps(given.policy)).cpu()
        scaling = scaling or foreign.scaling_of(given.get_vec_normalize_env())
    else:
        name, content = os.fspath(given), Path(given).read_bytes()
        if model_file.is_ours(content):
            if normalizer is not None:
                raise ValueError(f"{name} was saved by train, which uses no normalizer")
            return ModelFile(label, f"model {digest([content])}", name, content)
        policy, shop = foreign.policy_in(name, content), None
    identity = f"weights {weights.fingerprint(policy, scaling)}"
    return ForeignModel(label, identity, name, cloudpickle.dumps((policy, scaling, shop)))
