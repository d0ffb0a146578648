"""Finding a user's function by its name, and packing it for another process or machine."""

import importlib
import io
import pickle
import site
import sys
import sysconfig
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle

from assortment_gym.version import digest


def find(entry: str) -> Any:
    """What "module:name" names, in the current folder or an installed module."""
    module, _, name = entry.partition(":")
    if (here := str(Path.cwd())) not in sys.path:  # a console script does not look there itself
        sys.path.append(here)
    try:
        found: Any = importlib.import_module(module)
        for part in name.split("."):
            found = getattr(found, part)
    except Exception as error:
        raise ValueError(f"cannot load agent {entry!r}: {type(error).__name__}: {error}") from error
    return found


def pack(code: Any) -> tuple[str, bytes]:
    """An identity and a pickle. A module that is not installed travels along, and counts whole."""
    named = code.func if isinstance(code, partial) else code
    module = sys.modules.get(getattr(named, "__module__", ""))
    file = Path(getattr(module, "__file__", None) or "")
    is_ours = module is not None and module.__name__.startswith("assortment_gym.")
    source = file.read_bytes() if file.is_file() and not is_ours else b""
    # A top-level name in a file stands for its source. For anything else the pickle has to.
    name = getattr(code, "__qualname__", "")
    is_plain = source and getattr(module, name, None) is code

    def packed() -> tuple[str, bytes]:
        steady = io.BytesIO(source if is_plain else b"")
        if not is_plain:
            _SteadyPickler(steady).dump(code)
        return f"{name} {digest([steady.getvalue()])}", cloudpickle.dumps(code)

    if source and not _is_installed(file):
        cloudpickle.register_pickle_by_value(module)
        try:
            with suppress(Exception):  # something in it cannot travel, so workers must import it
                return packed()
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return packed()
    except (TypeError, AttributeError, RuntimeError, pickle.PicklingError) as error:
        raise TypeError(
            f"each run gets a copy of your agent, and {code!r} cannot be pickled: {error}. Give a "
            "factory(env) that opens or builds what cannot be copied"
        ) from error


def _is_installed(file: Path) -> bool:
    """Whether a file belongs to Python or to an installed package, which a worker has too."""
    folders = {sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")}
    folders |= {*site.getsitepackages(), site.getusersitepackages()}
    folders -= {sys.prefix, sys.exec_prefix}  # Windows lists them, and users' code may lie there
    if any(file.resolve().is_relative_to(Path(folder).resolve()) for folder in folders if folder):
        return True
    # Neither knows of another environment's packages that were put on PYTHONPATH.
    return not {"site-packages", "dist-packages"}.isdisjoint(file.parts)


class _SteadyPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """For digests only. It leaves out what differs in each process: the address of a tensor, and
    the random tag of a class that is pickled by value."""

    def reducer_override(self, thing: Any) -> Any:
        if (torch := sys.modules.get("torch")) and isinstance(thing, torch.Tensor):
            return list, (thing.detach().cpu().double().numpy(),)
        reduced = super().reducer_override(thing)
        if isinstance(thing, type) and reduced is not NotImplemented and reduced[2:]:
            return list, (thing.__qualname__, thing.__bases__), *reduced[2:]
        return reduced
