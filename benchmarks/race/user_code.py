"""Finding a user's code by its name, and packing it for another process or machine.

Packing also gives the code an identity, a digest that changes when the code does. Stored runs are
found by it, so the way in which it is computed must not change.
"""

import importlib
import io
import pickle
import site
import sys
import sysconfig
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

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
        raise ValueError(f"cannot load agent {entry!r}: {type(error).__name__}: {error}") from error
    return found


def pack(code: Any) -> Packed:
    """Pickle a user's function, class or object, and give it an identity.

    A worker may be unable to import a module that is not installed. Code from such a module is
    therefore pickled by value: the pickle holds the code itself, and not just its name.

    Raises:
        TypeError: If the code cannot be pickled.
    """
    defined = code.func if isinstance(code, partial) else code
    module = sys.modules.get(getattr(defined, "__module__", ""))
    file = Path(getattr(module, "__file__", None) or "")
    is_this_library = module is not None and module.__name__.startswith("assortment_gym.")
    source = file.read_bytes() if file.is_file() and not is_this_library else b""

    if source and not _is_installed(file):
        cloudpickle.register_pickle_by_value(module)
        try:
            with suppress(Exception):  # if that fails, workers will have to import the module
                return Packed(_identity(code, module, source), cloudpickle.dumps(code))
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return Packed(_identity(code, module, source), cloudpickle.dumps(code))
    except (TypeError, AttributeError, RuntimeError, pickle.PicklingError) as error:
        raise TypeError(
            f"each run gets a copy of your agent, and {code!r} cannot be pickled: {error}. Give a "
            "factory(env) that opens or builds what cannot be copied"
        ) from error


def _identity(code: Any, module: object, source: bytes) -> str:
    """The code's name and a digest. `source` is the file of its module, or empty if there is none.

    For a function or class at the top level of a file, the digest is of the whole file. Anything
    else, such as a lambda or an object, may hold data too, so the digest is of its pickle.
    """
    name = getattr(code, "__qualname__", "")
    if source and getattr(module, name, None) is code:
        return f"{name} {digest([source])}"
    pickled = io.BytesIO()
    _ReproduciblePickler(pickled).dump(code)
    return f"{name} {digest([pickled.getvalue()])}"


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


class _ReproduciblePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler whose output is the same in every process. It is hashed, and never loaded.

    It leaves out the memory address of a tensor, and the random id that cloudpickle gives to a
    class that it pickles by value. `list` only fills the place of the function that would rebuild
    such an object.
    """

    def reducer_override(self, obj: Any) -> Any:
        torch = sys.modules.get("torch")
        if torch and isinstance(obj, torch.Tensor):
            return list, (obj.detach().cpu().double().numpy(),)
        reduced = super().reducer_override(obj)
        if isinstance(obj, type) and reduced is not NotImplemented:
            # A reduction is (function, arguments, state, ...). A class pickled by value has the id
            # among its arguments, and its methods and attributes in its state.
            _function, _arguments, *state = reduced
            if state:
                return list, (obj.__qualname__, obj.__bases__), *state
        return reduced
