"""How hot loops are compiled, and the array types that they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compile(function: _Function, **options: object) -> _Function:
    return cast(_Function, numba.njit(cache=True, error_model="numpy", **options)(function))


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
