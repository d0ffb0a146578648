"""Turning the entries of `compare`'s argument `agents` into contestants.

An entry is one agent, in any of the forms that "Entries" in docs/reference/races.md lists. Each
contestant gets its identity here, which is part of the keys of its stored runs. The format of an
identity must therefore stay as it is.
"""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle

from assortment_gym.agents import AGENTS, Policy
from assortment_gym.agents.option_syntax import (
    CODE_WITH_OPTIONS,
    parse_call,
    parse_options,
    split_at_commas,
)
from assortment_gym.agents.registry import is_model_file, is_policy_class
from assortment_gym.agents.rl.extra import ALGORITHMS, PRETRAINED, is_sb3_model, require_rl
from assortment_gym.benchmarks.race import user_agents, user_code
from assortment_gym.benchmarks.race.contestants import (
    Contestant,
    builtin_agent,
    rl_algorithm,
    shipped_policies,
)
from assortment_gym.benchmarks.race.protocols import (
    UNKNOWN_ENV,
    Online,
    Pretrained,
    TrainingEnv,
    training_envs_of_agent,
    training_envs_of_model,
)
from assortment_gym.benchmarks.race.wrapped_policy import WrappedPolicy, policy_in_wrappers
from assortment_gym.model import checks
from assortment_gym.model.instance import to_plain_json
from assortment_gym.version import digest

Entry = str | os.PathLike[str] | Callable[..., Any] | Online | Pretrained
Entries = str | Iterable[Entry] | Mapping[str, Entry]

_CODE_NAME = re.compile(r"[\w.]+:[\w.]+")
"""Matches "module:name"."""
_LABELLED_ENTRY = re.compile(r"(?P<label>[^=(]*[^=(\s])\s*=\s*(?P<entry>.+)", re.DOTALL)
"""Matches "label=entry". A label has no bracket, so "ucb(oracle=lp)" does not match."""
_PROTOCOL_CALL = re.compile(r"(online|pretrained)\s*\(.*", re.IGNORECASE | re.DOTALL)
"""Matches "Online(...)" and "Pretrained(...)", as they are written on the command line."""


def contestants_of(entries: Entries) -> list[Contestant]:
    """Make a contestant of each entry in a text like "a,label=b", a list, or a dict by label."""
    return [_contestant(label, entry) for label, entry in entries_by_label(entries).items()]


def entries_by_label(entries: Entries | Mapping[str, Any]) -> dict[str, Any]:
    """Each entry under its label, which is the given one or else a default."""
    if isinstance(entries, str):
        entries = split_at_commas(entries)
    if isinstance(entries, Mapping):
        labelled = [(str(label), entry) for label, entry in entries.items()]
    else:
        listed = entries if isinstance(entries, Iterable) else [entries]
        labelled = [_split_off_label(entry) for entry in listed if entry]
    if not labelled:
        raise ValueError("agents is empty; name at least one")
    commonest, times = Counter(label for label, _ in labelled).most_common(1)[0]
    if times > 1:
        raise ValueError(
            f"agents lists {commonest!r} {times} times; give each its own label, with a dict or as "
            "label=entry"
        )
    return dict(labelled)


def _split_off_label(entry: Any) -> tuple[str, Any]:
    """The label and the entry in "label=entry", or else a default label and the entry unchanged."""
    match = _LABELLED_ENTRY.fullmatch(entry) if isinstance(entry, str) else None
    # A file's name may contain "=". `Path.is_file` would raise on a text too long to be a name.
    if match and not os.path.isfile(entry):  # noqa: PTH113
        return match["label"], match["entry"]
    return default_label(entry), entry


def default_label(entry: Any) -> str:
    """The entry's text, or the name of its function or class. A policy shows its options."""
    if isinstance(entry, Online):
        return default_label(entry.learn)
    if isinstance(entry, Pretrained):
        return default_label(entry.model)
    if isinstance(entry, partial) and is_policy_class(entry) and entry.keywords:
        options = [f"{name}={_option_text(value)}" for name, value in entry.keywords.items()]
        return f"{default_label(entry.func)}({', '.join(options)})"
    if isinstance(entry, partial):
        return default_label(entry.func)
    if isinstance(entry, str | os.PathLike):
        return os.fspath(entry)
    return getattr(entry, "__name__", type(entry).__name__)


def _option_text(value: Any) -> str:
    """An option's value in a label. Code goes by its name, since its `repr` holds an address."""
    if callable(value) or " at 0x" in repr(value):
        return getattr(value, "__name__", type(value).__name__)
    return str(to_plain_json(value))


def _contestant(label: str, entry: Any) -> Contestant:
    """The contestant for one entry of any kind."""
    if isinstance(entry, Online):
        learn = user_code.pack(entry.learn)
        return user_agents.online_learner(label, f"online {learn.identity}", learn.pickled)
    if isinstance(entry, Pretrained):
        return _from_pretrained(label, entry)
    if is_policy_class(entry):
        policy = user_code.pack_policy(partial(entry))
        return user_agents.policy_class(
            label, policy.identity, policy.pickled, is_declared_pretrained=False
        )
    if isinstance(entry, Policy):
        raise TypeError(
            f"give the class {type(entry).__name__} itself and not an object of it, since each "
            f"episode needs a new object; options go in partial({type(entry).__name__}, "
            "option=value)"
        )
    if callable(entry):
        factory = user_code.pack(entry)
        return user_agents.agent_factory(
            label, factory.identity, factory.pickled, is_declared_pretrained=False
        )
    if is_model_file(entry) or is_sb3_model(entry):
        return _from_pretrained(label, Pretrained(entry))
    if not isinstance(entry, str):
        raise TypeError(
            "agents must hold names, subclasses of Policy, model files, factories, Online or "
            f"Pretrained, got {entry!r}; an agent that is ready to play goes in Pretrained(agent)"
        )
    if CODE_WITH_OPTIONS.fullmatch(entry):
        return _contestant(label, find_with_options(entry))
    if _PROTOCOL_CALL.fullmatch(entry):
        return _contestant(label, _parse_protocol_call(entry))
    return _from_name(label, entry)


def find_with_options(entry: str) -> Any:
    """The object that "module:name" names, or the policy in "module:Policy(option=value)"."""
    name, options = parse_options(entry)
    code = user_code.find(name)
    if options and not is_policy_class(code):
        raise ValueError(
            f"{name} is not a subclass of Policy, so it takes no options in brackets; define a "
            "functools.partial of it in its module, and name that instead"
        )
    return partial(code, **options) if options else code


def _from_name(label: str, entry: str) -> Contestant:
    """The contestant for a built-in agent or RL algorithm, as in "ucb(oracle=lp)" or "ppo"."""
    name, options = parse_options(entry)
    name = checks.one_of("agent", name, [*AGENTS, *ALGORITHMS, PRETRAINED])
    if name == PRETRAINED:
        for option in options:
            checks.one_of(f"option of {name}", option, [])
        return shipped_policies(label)
    identity = f"{name} {dict(sorted(options.items()))}" if options else name
    if name in ALGORITHMS:
        require_rl(name)
        return rl_algorithm(label, identity, name, options)
    reserved = sorted(options.keys() & {"name", "env", "seed"})  # the arguments of `make_agent`
    if reserved:
        raise ValueError(
            f"{reserved[0]} is not an option of {name}: it is set automatically for each run"
        )
    return builtin_agent(label, identity, name, options)


def _parse_protocol_call(entry: str) -> Online | Pretrained:
    """The object for a text like "Online(module:learn)", with the code that it names loaded."""
    name, arguments, options = parse_call(entry)
    is_online = name.lower() == "online"
    for option in options:
        checks.one_of(f"option of {name}", option, [] if is_online else ["normalizer", "wrap"])
    names_code = len(arguments) == 1 and CODE_WITH_OPTIONS.fullmatch(str(arguments[0]))
    if len(arguments) != 1 or (is_online and not names_code):
        raise ValueError(
            f"cannot read {entry!r}; write Online(module:learn), Pretrained(module:factory), "
            "Pretrained(module:policy, wrap=module:wrap) or "
            "Pretrained(model.zip, normalizer=file.pkl)"
        )
    if "wrap" in options:
        if not _CODE_NAME.fullmatch(str(options["wrap"])):
            raise ValueError(
                f"cannot read {entry!r}; wrap must have the form module:name, as in "
                "wrap=assortment_gym.envs:RLView"
            )
        options["wrap"] = user_code.find(options["wrap"])
    agent = find_with_options(arguments[0]) if names_code else arguments[0]
    return Online(agent) if is_online else Pretrained(agent, **options)


def _from_pretrained(label: str, entry: Pretrained) -> Contestant:
    """The contestant for a model, a `Policy`, a policy with `wrap`, a ready agent or a factory."""
    if isinstance(entry.model, str) and entry.model == PRETRAINED:
        if entry.wrap is not None or entry.normalizer is not None:
            raise ValueError(f"{PRETRAINED} takes no normalizer or wrap")
        return shipped_policies(label)
    if is_sb3_model(entry.model) or isinstance(entry.model, str | os.PathLike):
        return _from_model(label, entry)
    if is_policy_class(entry.model):
        if entry.wrap is not None or entry.normalizer is not None:
            raise ValueError(
                f"{label} is a Policy, which sees the env's own observation, so it takes no wrap "
                "or normalizer"
            )
        policy = user_code.pack_policy(partial(entry.model))
        return user_agents.policy_class(
            label, f"pretrained {policy.identity}", policy.pickled, is_declared_pretrained=True
        )
    if entry.wrap is not None:
        policy = user_code.pack(entry.model)
        trained_on = training_envs_of_agent(entry.model) or [UNKNOWN_ENV]
        return _from_policy_and_wrap(label, entry, policy, trained_on)
    if entry.normalizer is not None:
        raise ValueError(
            "normalizer can be given only with a model or with wrap; a factory must normalise its "
            "observations itself"
        )
    factory = user_code.pack(entry.model)
    return user_agents.agent_factory(
        label, f"pretrained {factory.identity}", factory.pickled, is_declared_pretrained=True
    )


def _from_model(label: str, entry: Pretrained) -> Contestant:
    """The contestant for an SB3 model, for its zip, or for a file that `train` saved.

    A file is read here and its content is sent to the workers, so they need no shared disk.
    """
    require_rl("a trained model")
    from assortment_gym.agents.rl import model_file
    from assortment_gym.agents.rl.foreign import ForeignModel

    if is_sb3_model(entry.model):
        model = ForeignModel.of(label, entry.model, entry.normalizer)
        trained_on = training_envs_of_model(entry.model)
    else:
        name, content = os.fspath(entry.model), Path(entry.model).read_bytes()
        if model_file.is_saved_by_train(content):
            if entry.normalizer is not None or entry.wrap is not None:
                raise ValueError(f"{name} was saved by train, so it takes no normalizer or wrap")
            loader = cloudpickle.dumps(partial(model_file.load_model, name, content))
            return user_agents.model_saved_by_train(label, f"model {digest([content])}", loader)
        model = ForeignModel.in_zip(name, content, entry.normalizer)
        trained_on = [UNKNOWN_ENV]
    if entry.wrap is None:
        loader = cloudpickle.dumps(model.agent)
        return user_agents.sb3_model(label, model.identity, loader, trained_on)
    policy = user_code.Packed(model.identity, cloudpickle.dumps(model.policy))
    return _from_policy_and_wrap(label, entry, policy, trained_on)


def _from_policy_and_wrap(
    label: str, entry: Pretrained, policy: user_code.Packed, trained_on: list[TrainingEnv]
) -> Contestant:
    """The contestant for an entry with `wrap`, whose policy is packed already."""
    scaling, policy_identity = None, policy.identity
    if entry.normalizer is not None:
        require_rl("normalizer")
        from assortment_gym.agents.rl.foreign import scaling_of

        scaling = scaling_of(entry.normalizer)
        policy_identity += f" scaled {user_code.pack(scaling).identity}"
    vec_normalize = entry.model.get_vec_normalize_env() if is_sb3_model(entry.model) else None
    wrap = user_code.pack(entry.wrap)
    wrapped = WrappedPolicy(
        label=label,
        pickled_policy=policy.pickled,
        pickled_wrap=wrap.pickled,
        trained_on=trained_on,
        scaling=scaling,
        was_trained_normalised=bool(vec_normalize and vec_normalize.norm_obs),
    )
    return policy_in_wrappers(f"pretrained {policy_identity} in {wrap.identity}", wrapped)
