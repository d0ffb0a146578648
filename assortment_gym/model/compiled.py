"""How hot loops are compiled, and the array types that they take."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import caching, event
from numpy.typing import NDArray

from assortment_gym.version import digest, sources

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel_sources() -> dict[str, bytes]:
    """The files that machine code is made from. A constant that a kernel reads must be in one."""
    marks = re.compile(rb"^(@\w*kernel$|import numba)", re.MULTILINE)
    return {name: text for name, text in sources().items() if marks.search(text)}


@cache
def _stamp() -> str:
    return digest(kernel_sources().values())


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's cache, made stale by a change to any kernel.

    Numba looks only at a function's own file, though its machine code holds all that it calls.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = self._impl.filename_base
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, name, _stamp())

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs the next run its head start, no more
            super().save_overload(signature, compiled)


def _compile(function: _Function, **options: object) -> _Function:
    compiled = numba.njit(error_model="numpy", **options)(function)
    with suppress(RuntimeError):  # with no folder to write to, each process compiles for itself
        compiled._cache = _Cache(function)
    return compiled


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and cache the machine code on disk."""
    return _compile(function, _nrt=True)


def bare_kernel(function: _Function) -> _Function:
    """Compile a function that allocates nothing.

    It is spared Numba's atomic reference counts on every array argument and slice, which cost
    more than the arithmetic of a small shop.
    """
    return _compile(function, _nrt=False, forceinline=True)


def summing_kernel(function: _Function) -> _Function:
    """A bare kernel whose sums may be reordered, so that they use vector instructions."""
    return _compile(function, _nrt=False, forceinline=True, fastmath={"reassoc", "contract"})


def before_first_compile(say: Callable[[str], None]) -> None:
    """Have the wait explained once, if a kernel turns out not to be in the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        has_spoken = False

        def on_start(self, started: Any) -> None:
            if not self.has_spoken:
                self.has_spoken = True
                later = (
                    "later runs reuse it"
                    if started.data["dispatcher"].stats.cache_path
                    else "set NUMBA_CACHE_DIR to a folder that you can write to, to keep it"
                )
                say(f"compiling to machine code, which takes some seconds; {later}")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Listener())
