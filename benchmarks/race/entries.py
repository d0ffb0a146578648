"""From the way a user names an agent to a contestant."""

import ast
import hashlib
import importlib
import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle

from assortment_gym.agents import AGENTS
from assortment_gym.agents.registry import is_model_file
from assortment_gym.agents.rl.extra import ALGORITHMS, require_rl
from assortment_gym.benchmarks.race.contestants import (
    Contestant,
    Learner,
    Named,
    Pretrained,
    UsersOwn,
)
from assortment_gym.model import checks

Entry = str | os.PathLike[str] | Callable[..., Any]
Entries = str | Iterable[Entry] | Mapping[str, Entry]

_FACTORY = re.compile(r"[\w.]+:[\w.]+")
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^()]*\))")


def contestants_of(entries: Entries) -> list[Contestant]:
    """Contestants from "a,b", from a list, or from a dict that gives each its label."""
    if isinstance(entries, str):
        entries = [entry.strip() for entry in _COMMA_OUTSIDE_BRACKETS.split(entries)]
    if isinstance(entries, Mapping):
        labelled = [(str(label), entry) for label, entry in entries.items()]
    else:
        labelled = [(getattr(entry, "__name__", str(entry)), entry) for entry in entries if entry]
    if not labelled:
        raise ValueError("agents is empty; name at least one")
    label, times = Counter(label for label, _ in labelled).most_common(1)[0]
    if times > 1:
        raise ValueError(f"agents lists {label!r} {times} times")
    return [_contestant(label, entry) for label, entry in labelled]


def _contestant(label: str, entry: Entry) -> Contestant:
    if callable(entry):
        return _users_own(label, entry)
    if is_model_file(entry):
        require_rl("a trained model")
        content = Path(entry).read_bytes()
        return Pretrained(label, f"model {_digest(content)}", Path(entry), content)
    if not isinstance(entry, str):
        raise TypeError(f"agents must hold names, model files or factories, got {entry!r}")
    if _FACTORY.fullmatch(entry):
        return _users_own(label, _import(entry))
    name, bracket, rest = entry.partition("(")
    name = checks.one_of("agent", name.strip(), [*AGENTS, *ALGORITHMS])
    options = _options(entry, bracket + rest) if bracket else {}
    identity = f"{name} {dict(sorted(options.items()))}" if options else name
    if name in ALGORITHMS:
        require_rl(name)
        return Learner(label, identity, name, options)
    return Named(label, identity, name, options)


def _options(entry: str, brackets: str) -> dict[str, Any]:
    """The literals in "(a=1, b=word)". A bare word is text, and nothing is evaluated."""
    with suppress(SyntaxError, ValueError):
        call = ast.parse("agent" + brackets, mode="eval").body
        if isinstance(call, ast.Call) and not call.args:
            return {
                str(k.arg): k.value.id
                if isinstance(k.value, ast.Name)
                else ast.literal_eval(k.value)
                for k in call.keywords
            }
    raise ValueError(f"cannot read the options of agent {entry!r}; write them as ucb(oracle=lp)")


def _import(entry: str) -> Callable[..., Any]:
    module, _, name = entry.partition(":")
    if (here := str(Path.cwd())) not in sys.path:  # a console script does not look there itself
        sys.path.append(here)
    try:
        found: Any = importlib.import_module(module)
        for part in name.split("."):
            found = getattr(found, part)
    except Exception as error:
        raise ValueError(f"cannot load agent {entry!r}: {type(error).__name__}: {error}") from error
    if not callable(found):
        raise TypeError(f"agent {entry!r} must be a function from an env to an agent")
    return found


def _users_own(label: str, factory: Callable[..., Any]) -> UsersOwn:
    """A module that is not installed travels with its factory, and editing it makes new runs."""
    module = sys.modules.get(getattr(factory, "__module__", ""))
    file = Path(getattr(module, "__file__", None) or "")
    source = file.read_bytes() if file.is_file() else b""
    pickled = None
    if source and "site-packages" not in file.parts:
        cloudpickle.register_pickle_by_value(module)
        with suppress(Exception):  # it holds something that cannot travel; workers must import it
            pickled = cloudpickle.dumps(factory)
        cloudpickle.unregister_pickle_by_value(module)
    pickled = pickled or cloudpickle.dumps(factory)
    # A top-level name in a file stands for its source. For anything else the pickle has to.
    name = getattr(factory, "__qualname__", "")
    is_plain = source and getattr(module, name, None) is factory
    return UsersOwn(label, f"{name} {_digest(source if is_plain else pickled)}", pickled)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
