"""Numba's cache on disk, with a folder for each kernel that is checked before it is read.

Left to itself, Numba notices an edit only in a function's own file, though the machine code holds
all that the function calls, and it trusts whatever bytes it finds.

Processes take turns at a kernel's folder by a file lock, which the system frees if its holder is
killed. The lock is held to read or to write, never during a compile, so no one who holds a lock
waits for another, even where compiling one kernel compiles a second. Threads take turns already:
Numba calls the cache under its own compiler lock.
"""

import os
import re
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock, Timeout

from assortment_gym.version import digest, sources

_IMPORT = re.compile(r"^from assortment_gym\.?([\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_LOCK_SECONDS, _POLL_SECONDS = 20, 0.01
"""A lock is held for milliseconds, so one that is not free in this time has a suspended holder."""

_waiting_to_hear: list[Callable[[str], None]] = []
_stalled_places: set[Path] = set()
"""Where a wait for a lock has timed out. This process does not wait there again."""
_has_warned = False


def before_first_compile(say: Callable[[str], None]) -> None:
    """Have the wait explained once, if a kernel turns out not to be in the cache."""
    _waiting_to_hear.append(say)


def files_behind(path: str) -> list[str]:
    """A source file and those that it imports, at any remove: all that its kernels can read."""
    found = [path]
    for file in found:
        for module, names in _IMPORT.findall(sources().get(file, b"").decode()):
            stem = module.replace(".", "/")
            imported = re.findall(r"\w+", names)
            if stem:
                inside = [f"{stem}/{name}.py" for name in ["__init__", *imported]]
            else:  # a top-level module; the package's own `__init__` would bring in everything
                inside = [f"{name}.py" for name in imported]
            found += sorted((sources().keys() & {f"{stem}.py", *inside}).difference(found))
    return found


@cache
def _version_of(module: str) -> str:
    path = module.removeprefix("assortment_gym.").replace(".", "/") + ".py"
    return digest(sources().get(file, b"") for file in files_behind(path))


class KernelCache:
    """What a Numba dispatcher asks before it compiles a kernel, and tells afterwards.

    Neither a damaged cache nor a full disk stops a run.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        kernel = digest([os.fsencode(function.__code__.co_filename), function.__name__.encode()])
        self._name = f"{kernel}-{_version_of(function.__module__)}"
        self.cache_path: Path | None = None
        """The kernel's folder, in the first place that could be used at the latest load."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored machine code for a signature, or None if it has to be compiled."""
        context.refresh()  # slow the first time, so it is done before the lock is taken
        code = self._load(signature, context)
        while code is None and _waiting_to_hear:
            later = "; later runs reuse it" if self.cache_path else ""
            _waiting_to_hear.pop()(f"compiling to machine code, which takes some seconds{later}")
        return code

    def save_overload(self, signature: Any, code: Any) -> None:
        """Store the machine code that has just been compiled."""
        if (folder := self.cache_path) is None:
            return
        try:
            with _opened(folder):
                self._files_in(folder).save_overload(signature, code)
                _seal(folder)
        except Exception as error:
            _warn_once(error)

    def flush(self) -> None:
        """Forget the stored code, as a dispatcher's `recompile` asks."""
        if folder := self.cache_path:
            with suppress(OSError), _opened(folder):
                shutil.rmtree(folder)

    def _load(self, signature: Any, context: Any) -> Any:
        failures = []
        for place in _places():
            self.cache_path = folder = place / self._name
            try:
                with _opened(folder):
                    return self._files_in(folder).load_overload(signature, context)
            except Exception as error:  # of the disk, of the lock, or of a Numba that has changed
                failures.append(error)
        self.cache_path = None
        _warn_once(failures[0])
        return None

    def _files_in(self, folder: Path) -> Any:
        from assortment_gym.model.numba_files import files_in

        return files_in(folder, self._function)


def _places() -> list[Path]:
    """The folders in which the cache may be kept, the preferred one first."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    chosen = [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else []
    roots = *chosen, Path(__file__).parents[1] / "__pycache__", Path(home)
    return [root / "assortment-gym" for root in roots]


@contextmanager
def _opened(folder: Path) -> Iterator[None]:
    """Hold a kernel's lock, with its folder checked. All versions of a kernel share the lock."""
    place, kernel = folder.parent, folder.name.partition("-")[0]
    if place in _stalled_places:
        raise TimeoutError(f"another process keeps a lock in {place}")
    place.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(place / f"{kernel}.lock").acquire(_LOCK_SECONDS, _POLL_SECONDS):
            for other in place.glob(f"{kernel}-*"):
                if other != folder:
                    shutil.rmtree(other, ignore_errors=True)
            if folder.exists() and not (folder / _checksum(folder)).exists():
                shutil.rmtree(folder)
            folder.mkdir(exist_ok=True)
            _seal(folder)  # which fails where nothing can be written
            yield
    except Timeout:
        _stalled_places.add(place)
        raise


def _seal(folder: Path) -> None:
    """Mark a folder's content as whole, with an empty file that is named after its checksum."""
    (folder / _checksum(folder)).touch()


def _checksum(folder: Path) -> str:
    try:
        return digest(file.read_bytes() for file in sorted(folder.glob("*.nb[ic]")))
    except OSError:
        return "unreadable"


def _warn_once(cause: Exception) -> None:
    global _has_warned
    if not _has_warned:
        _has_warned = True
        warnings.warn(
            "assortment-gym cannot keep its machine code, so every run compiles it again "
            f"({type(cause).__name__}: {cause}); set NUMBA_CACHE_DIR to a folder with a short "
            "path that you can write to",
            stacklevel=2,
        )
