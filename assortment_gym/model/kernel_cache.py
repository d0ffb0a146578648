"""Numba's cache on disk, with a folder for each kernel that is checked before it is read.

Left to itself, Numba notices an edit only in a function's own file, though the machine code holds
all that the function calls, and it trusts whatever bytes it finds.
"""

import os
import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from assortment_gym.version import digest, sources

_IMPORT = re.compile(r"^from assortment_gym\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)
_waiting_to_hear: list[Callable[[str], None]] = []


def before_first_compile(say: Callable[[str], None]) -> None:
    """Have the wait explained once, if a kernel turns out not to be in the cache."""
    _waiting_to_hear.append(say)


def files_behind(path: str) -> list[str]:
    """A source file and those that it imports, at any remove: all that its kernels can read."""
    found = [path]
    for file in found:
        for module, names in _IMPORT.findall(sources().get(file, b"").decode()):
            stem = module.replace(".", "/")
            inside = (f"{stem}/{name}.py" for name in ["__init__", *re.findall(r"\w+", names)])
            found += sorted((sources().keys() & {f"{stem}.py", *inside}).difference(found))
    return found


@cache
def _version_of(module: str) -> str:
    path = module.removeprefix("assortment_gym.").replace(".", "/") + ".py"
    return digest(sources().get(file, b"") for file in files_behind(path))


def with_cache(dispatcher: Any) -> Callable[[Any], Any]:
    """A dispatcher's `compile`, which neither a damaged cache nor a full disk can stop."""
    compile_, function = dispatcher.compile, dispatcher.py_func
    kernel = digest([os.fsencode(function.__code__.co_filename), function.__name__.encode()])
    name = f"{kernel}-{_version_of(function.__module__)}"

    def compile_with_cache(signature: Any) -> Any:
        folder = _attach(dispatcher, name)
        while _waiting_to_hear and not (folder and any(folder.glob("*/*.nbc"))):
            advice = "set NUMBA_CACHE_DIR to a folder that you can write to, to keep it"
            later = "later runs reuse it" if folder else advice
            _waiting_to_hear.pop()(f"compiling to machine code, which takes some seconds; {later}")
        with suppress(OSError):  # the code is in memory before it is saved
            compile_(signature)
            if folder:
                (folder / _checksum(folder)).touch()
        return compile_(signature)

    return compile_with_cache


def _attach(dispatcher: Any, name: str) -> Path | None:
    """Give a kernel its folder in the first place that can be written to, if there is one."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    chosen = [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else []
    for root in (*chosen, Path(__file__).parents[1] / "__pycache__", Path(home)):
        folder = root / "assortment-gym" / name
        with suppress(OSError, RuntimeError):
            _clean(folder)
            # Numba reads these only here, so the user's own functions never see our values.
            settings, ours = vars(numba.config), {"CACHE_DIR": folder, "CACHE_LOCATOR_CLASSES": ""}
            theirs = {key: settings.get(key) for key in ours}
            try:
                settings.update(ours)
                dispatcher.enable_caching()
            finally:
                settings.update(theirs)
            return folder
    return None


def _clean(folder: Path) -> None:
    """Remove the kernel's older folders, and this one unless a file in it names its checksum."""
    for other in folder.parent.glob(folder.name.partition("-")[0] + "-*"):
        if other != folder:
            shutil.rmtree(other, ignore_errors=True)
    if folder.exists() and not (folder / _checksum(folder)).exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _checksum(folder)).touch()  # which fails where nothing can be written


def _checksum(folder: Path) -> str:
    try:
        return digest(file.read_bytes() for file in sorted(folder.glob("*/*.nb[ic]")))
    except OSError:
        return "unreadable"
