"""Finding a user's function by its name, and packing it for another process or machine."""

import importlib
import sys
from contextlib import suppress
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
    module = sys.modules.get(getattr(code, "__module__", ""))
    file = Path(getattr(module, "__file__", None) or "")
    source = file.read_bytes() if file.is_file() else b""
    pickled = None
    if source and "site-packages" not in file.parts:
        cloudpickle.register_pickle_by_value(module)
        with suppress(Exception):  # it holds something that cannot travel; workers must import it
            pickled = cloudpickle.dumps(code)
        cloudpickle.unregister_pickle_by_value(module)
    pickled = pickled or cloudpickle.dumps(code)
    # A top-level name in a file stands for its source. For anything else the pickle has to.
    name = getattr(code, "__qualname__", "")
    is_plain = source and getattr(module, name, None) is code
    return f"{name} {digest([source if is_plain else pickled])}", pickled
