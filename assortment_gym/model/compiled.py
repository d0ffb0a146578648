"""How hot loops are compiled, and the array types that they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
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
