"""How hot loops are compiled, and the array types that they take."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from assortment_gym.model.kernel_cache import KernelCache

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compile(function: _Function, **options: object) -> _Function:
    if numba.config.DISABLE_JIT:  # machine code wraps around and divides by zero in silence
        return np.errstate(all="ignore")(function)
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    dispatcher._cache = KernelCache(function)  # a Numba without this name would only cache nothing
    compile_ = dispatcher.compile

    def compile_with_known_options(signature: Any) -> Any:
        try:
            return compile_(signature)
        except KeyError:  # `_nrt` is private; a Numba that has dropped it only makes slower code
            dispatcher.targetoptions.pop("_nrt", None)
            return compile_(signature)

    dispatcher.compile = compile_with_known_options
    return dispatcher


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


def inner_kernel(function: _Function) -> _Function:
    """A part of a bare kernel, whose sums may be reordered. Called from Python, it is not compiled.

    It has no entry point and no cache of its own, which shortens the first compile.
    """
    return register_jitable(error_model="numpy", fastmath={"reassoc", "contract"})(function)
