"""Numba's own reader and writer of machine code, pointed at a folder of our choice.

Numba's public settings are global, so they would reach users' functions in other threads, and they
put some 100 characters of names behind the folder. This file has the private names that avoid both.
`kernel_cache.py` does without a cache, and warns, if a later Numba drops one of them.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import caching


class _Locator:
    """What Numba asks about the place of a function's cache."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(exist_ok=True)

    def get_source_stamp(self) -> str:
        return self._folder.name  # which holds a digest of the source


def files_in(folder: Path, function: Callable[..., Any]) -> Any:
    """Make Numba's cache of one function, with files such as `folder/12.py311.1.nbc`."""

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
