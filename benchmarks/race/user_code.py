"""Finding a user's code by its name, and packing it for another process or machine.

Packing also gives the code an identity, a digest that changes when the code does. Stored runs are
found by it, so the way in which it is computed must not change.
"""

import importlib
import pickle
import site
import sys
import sysconfig
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from assortment_gym.agents import Policy
from assortment_gym.benchmarks.race.pickling import (
    ContentPickler,
    CopyingPickler,
    ReproduciblePickler,
    TraceablePickler,
    pickled_with,
)
from assortment_gym.output.errors import with_users_traceback
from assortment_gym.version import digest


class Packed(NamedTuple):
    """A user's function, class or object, ready to be sent to a worker."""

    identity: str
    """A text that is the same in every process, and changes when the code does."""
    pickled: bytes


def find(entry: str) -> Any:
    """Import the object that "module:name" names, from an installed module or the current folder.

    Raises:
        ValueError: If the module cannot be imported, or has no such name.
    """
    module, _, name = entry.partition(":")
    current_folder = str(Path.cwd())
    if current_folder not in sys.path:  # a console script does not look there by itself
        sys.path.append(current_folder)
    try:
        found: Any = importlib.import_module(module)
        for attribute in name.split("."):
            found = getattr(found, attribute)
    except Exception as error:
        message = f"cannot load agent {entry!r}: {type(error).__name__}: {error}"
        raise with_users_traceback(ValueError(message), error) from error
    return found


def pack(code: Any) -> Packed:
    """Pickle a user's function, class or object, and give it an identity.

    A worker may be unable to import a module that is not installed. Code from such a module is
    therefore pickled by value: the pickle holds the code itself, and not just its name.

    Raises:
        TypeError: If the code cannot be pickled.
    """
    module = _module_of(code)
    source = _source_of(module)

    def packed() -> Packed:
        return Packed(_identity(code, module, source), pickled_with(TraceablePickler, code))

    return _pack_with_modules(code, [module], packed)


def pack_policy(policy: partial[Any]) -> Packed:
    """Pickle a subclass of `Policy` with its options, and give it an identity.

    As in `pack`, modules that are not installed are pickled by value: here those of the class, of
    its base classes and of its options. The identity covers the files of all these modules, the
    options, and the class with the functions and variables that it uses. The file of the main
    script is left out, since it also holds the settings of the race, and asking for more seeds
    there must not discard the stored runs.

    Raises:
        TypeError: If the class or an option cannot be pickled.
    """
    policy_class: Any = policy.func
    options = dict(sorted(policy.keywords.items()))
    classes = [each for each in policy_class.__mro__ if each not in Policy.__mro__]
    defining_modules = dict.fromkeys(map(_module_of, [*classes, *options.values()]))
    modules = [module for module in defining_modules if module and module.__name__ != "__main__"]
    sources = [source for source in map(_source_of, modules) if source]

    def packed() -> Packed:
        content = pickled_with(ContentPickler, [policy_class, policy.args, options])
        identity = f"policy {policy_class.__name__} {digest([content, *sources])}"
        return Packed(identity, pickled_with(CopyingPickler, policy))

    return _pack_with_modules(policy, modules, packed)


def _module_of(code: Any) -> ModuleType | None:
    defined = code.func if isinstance(code, partial) else code
    return sys.modules.get(getattr(defined, "__module__", ""))


def _file_of(module: ModuleType | None) -> Path:
    return Path(getattr(module, "__file__", None) or "")


def _source_of(module: ModuleType | None) -> bytes:
    """The content of a module's file. Empty if it has no file, or is part of `assortment_gym`."""
    if module is None or module.__name__.startswith("assortment_gym."):
        return b""
    file = _file_of(module)
    return file.read_bytes() if file.is_file() else b""


def _pack_with_modules(
    code: Any, modules: Sequence[ModuleType | None], packed: Callable[[], Packed]
) -> Packed:
    """Call `packed`, while those of the modules that are not installed are pickled by value."""
    with_source = filter(_source_of, modules)
    not_installed = [module for module in with_source if not _is_installed(_file_of(module))]
    if not_installed:
        # If this fails, workers will have to import the modules.
        with ExitStack() as registered, suppress(Exception):
            for module in not_installed:
                cloudpickle.register_pickle_by_value(module)
                registered.callback(cloudpickle.unregister_pickle_by_value, module)
            return packed()
    try:
        return packed()
    except (TypeError, AttributeError, RuntimeError, pickle.PicklingError) as error:
        raise TypeError(
            f"each run gets a copy of your agent, and {code!r} cannot be pickled: {error}. Give a "
            "factory(env), or a Policy, that itself opens or builds what cannot be copied"
        ) from error


def _identity(code: Any, module: object, source: bytes) -> str:
    """The code's name and a digest. `source` is the file of its module, or empty if there is none.

    For a function or class at the top level of a file, the digest is of the whole file. Anything
    else, such as a lambda or an object, may hold data too, so the digest is of its pickle.
    """
    name = getattr(code, "__qualname__", "")
    if source and getattr(module, name, None) is code:
        return f"{name} {digest([source])}"
    return f"{name} {digest([pickled_with(ReproduciblePickler, code)])}"


def _is_installed(file: Path) -> bool:
    """Whether a file belongs to Python or to an installed package, which a worker has too."""
    folders = {sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")}
    folders |= {*site.getsitepackages(), site.getusersitepackages()}
    # On Windows `site` lists the environment's root too, where a user's project may lie.
    folders -= {sys.prefix, sys.exec_prefix}
    if any(file.resolve().is_relative_to(Path(folder).resolve()) for folder in folders if folder):
        return True
    # `sysconfig` and `site` do not know of another environment's packages that are on PYTHONPATH.
    return "site-packages" in file.parts or "dist-packages" in file.parts
