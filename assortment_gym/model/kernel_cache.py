"""The cache of compiled kernels on disk. It replaces Numba's `cache=True`, for two reasons.

1. Numba notices an edit only in a function's own file, although the machine code includes all that
   the function calls. Here a kernel's folder is named by a digest of every file that it imports.
2. Numba trusts whatever bytes it finds. Here a folder is checked against a checksum before it is
   read, and a damaged one is deleted.

Each kernel has a file lock, which the operating system frees if its holder is killed. The lock is
held only to read or write, never during a compile. So no process waits for one lock while it holds
another, even where compiling one kernel compiles a second. Threads need no lock of ours, because
Numba calls the cache under its own compiler lock.
"""

import os
import re
import shutil
import sys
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
"""Matches an import from this package. The groups are the module and the imported names."""
_LOCK_SECONDS, _POLL_SECONDS = 20, 0.01
"""A lock is held for milliseconds. If it is not free in this time, its holder is suspended."""

_compile_listeners: list[Callable[[str], None]] = []
_stalled_roots: set[Path] = set()
"""Cache folders in which a wait for a lock has timed out. This process will not wait again."""
_has_warned = False


def before_first_compile(say: Callable[[str], None]) -> None:
    """Call `say` once with a note on the wait, if a kernel turns out not to be in the cache."""
    _compile_listeners.append(say)


class KernelCache:
    """The cache of one kernel, with the methods that a Numba dispatcher calls on its cache.

    A damaged cache or a full disk costs a recompile, and never stops a run.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        kernel = digest([os.fsencode(function.__code__.co_filename), function.__name__.encode()])
        self._folder_name = f"{kernel}-{_source_digest(function.__module__)}"
        self.cache_path: Path | None = None
        """The kernel's folder as of the latest load, or None if no cache folder could be used."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored machine code for a signature, or None if it has to be compiled."""
        context.refresh()  # slow the first time, so it is done before the lock is taken
        code = self._load(signature, context)
        while code is None and _compile_listeners:
            later = "; later runs reuse it" if self.cache_path else ""
            say = _compile_listeners.pop()
            say(f"compiling to machine code, which takes some seconds{later}")
        return code

    def save_overload(self, signature: Any, code: Any) -> None:
        """Store the machine code that has just been compiled."""
        folder = self.cache_path
        if folder is None:
            return
        try:
            with _locked(folder):
                _numba_cache_in(folder, self._function).save_overload(signature, code)
                _write_checksum(folder)
        except Exception as error:
            _warn_once(error)

    def flush(self) -> None:
        """Delete the stored code. A dispatcher's `recompile` calls this."""
        folder = self.cache_path
        if folder is not None:
            with suppress(OSError), _locked(folder):
                shutil.rmtree(folder)

    def _load(self, signature: Any, context: Any) -> Any:
        """Look for the code in the first cache folder that works, and remember that folder."""
        failures = []
        for root in _cache_roots():
            self.cache_path = folder = root / self._folder_name
            try:
                with _locked(folder):
                    return _numba_cache_in(folder, self._function).load_overload(signature, context)
            except Exception as error:  # from the disk, the lock, or a change in Numba's internals
                failures.append(error)
        self.cache_path = None
        _warn_once(failures[0])
        return None


def source_dependencies(path: str) -> list[str]:
    """A source file and all the package's files that it imports, directly or indirectly.

    These hold every function and constant that the file's kernels can use. Paths are the keys of
    `version.sources()`.
    """
    found = [path]
    for file in found:  # the list grows as it is walked
        for module, names in _IMPORT.findall(sources().get(file, b"").decode()):
            stem = module.replace(".", "/")
            imported = re.findall(r"\w+", names)
            if stem:  # the module may be a package, and each imported name one of its modules
                submodules = [f"{stem}/{name}.py" for name in ["__init__", *imported]]
            else:  # a top-level module; the package's own `__init__` would bring in everything
                submodules = [f"{name}.py" for name in imported]
            existing = sources().keys() & {f"{stem}.py", *submodules}
            found += sorted(existing.difference(found))
    return found


@cache
def _source_digest(module: str) -> str:
    """A digest that changes whenever the machine code of the module's kernels could."""
    path = module.removeprefix("assortment_gym.").replace(".", "/") + ".py"
    return digest(sources().get(file, b"") for file in source_dependencies(path))


def _cache_roots() -> list[Path]:
    """The folders in which the cache may be kept, the preferred one first."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    parents = [Path(__file__).parents[1] / "__pycache__", Path(user_cache)]
    if numba.config.CACHE_DIR:
        parents.insert(0, Path(numba.config.CACHE_DIR))
    return [parent / "assortment-gym" for parent in parents]


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold a kernel's lock, and make sure that its folder exists, is intact and can be written to.

    The folders of other versions of the kernel, which share the lock, are deleted.
    """
    root, kernel = folder.parent, folder.name.partition("-")[0]
    if root in _stalled_roots:
        raise TimeoutError(f"another process holds a lock in {root}")
    root.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(root / f"{kernel}.lock").acquire(_LOCK_SECONDS, _POLL_SECONDS):
            for other in root.glob(f"{kernel}-*"):
                if other != folder:
                    shutil.rmtree(other, ignore_errors=True)
            if folder.exists() and not (folder / _checksum(folder)).exists():
                shutil.rmtree(folder)
            folder.mkdir(exist_ok=True)
            _write_checksum(folder)  # this raises if the folder is read-only
            yield
    except Timeout:
        _stalled_roots.add(root)
        raise


def _write_checksum(folder: Path) -> None:
    """Mark a folder's content as intact, with an empty file that is named after its checksum."""
    (folder / _checksum(folder)).touch()


def _checksum(folder: Path) -> str:
    """A digest of Numba's index files (.nbi) and code files (.nbc) in a folder."""
    try:
        return digest(file.read_bytes() for file in sorted(folder.glob("*.nb[ic]")))
    except OSError:
        return "unreadable"


def _numba_cache_in(folder: Path, function: Callable[..., Any]) -> Any:
    """Numba's own reader and writer of machine code, with files such as `folder/12.py311.1.nbc`.

    Numba's public settings for the folder are global, so they would affect users' functions in
    other threads, and they add some 100 characters to each path. This function avoids both by
    private names of Numba. If a later Numba drops one, it raises, and `KernelCache` warns and does
    without a cache.
    """
    from numba.core import caching

    class Layout(caching.CompileResultCacheImpl):  # type: ignore[misc]
        def __init__(self, _: object) -> None:
            python = sys.version_info
            self._lineno = function.__code__.co_firstlineno
            self._locator = _Locator(folder)
            self._filename_base = f"{self._lineno}.py{python.major}{python.minor}"
            self._filename_base += getattr(sys, "abiflags", "")

    class Files(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = Layout

    return Files(function)


class _Locator:
    """Tells Numba where a function's cache is, and which version of the source it belongs to."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(exist_ok=True)

    def get_source_stamp(self) -> str:
        return self._folder.name  # it contains a digest of the source


def _warn_once(cause: Exception) -> None:
    global _has_warned
    if not _has_warned:
        _has_warned = True
        warnings.warn(
            "assortment-gym cannot cache its compiled code, so every run compiles it again "
            f"({type(cause).__name__}: {cause}); set NUMBA_CACHE_DIR to a folder with a short path "
            "that you can write to",
            stacklevel=2,
        )
