"""The decorators that compile a function with Numba, and the array types that kernels take.

A *kernel* is a compiled function of arrays and numbers. Choose its decorator by what it does:

| decorator        | may allocate | may reorder sums | compiled when called from Python |
|------------------|--------------|------------------|----------------------------------|
| `kernel`         | yes          | no               | yes                              |
| `bare_kernel`    | no           | no               | yes                              |
| `large_kernel`   | no           | no               | yes                              |
| `summing_kernel` | no           | yes              | yes                              |
| `inner_kernel`   | no           | yes              | no                               |

In all of them a division by zero raises nothing, as in NumPy. `NUMBA_DISABLE_JIT=1` runs them as
plain Python, for debugging.
"""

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


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and cache the machine code on disk."""
    return _compile(function, _nrt=True)


def bare_kernel(function: _Function) -> _Function:
    """Compile a function that allocates no array, and inline it into the kernels that call it.

    It runs without Numba's runtime (NRT), whose atomic reference counts on every array argument and
    slice cost more than the arithmetic of a small shop.
    """
    return _compile(function, _nrt=False, forceinline=True)


def large_kernel(function: _Function) -> _Function:
    """A `bare_kernel` that is not inlined, since compiling its copies would take too long."""
    return _compile(function, _nrt=False)


def summing_kernel(function: _Function) -> _Function:
    """A `bare_kernel` whose floating-point sums may be reordered, to use vector instructions."""
    return _compile(function, _nrt=False, forceinline=True, fastmath={"reassoc", "contract"})


def inner_kernel(function: _Function) -> _Function:
    """A helper that is compiled only as part of the kernels that call it. It may reorder sums.

    It has no entry point from Python and no cache of its own, which shortens the first compile.
    Called from Python, it runs as plain Python.
    """
    return register_jitable(error_model="numpy", fastmath={"reassoc", "contract"})(function)


def _compile(function: _Function, **options: object) -> _Function:
    """`numba.njit` with these options, and with `KernelCache` in place of Numba's cache."""
    if numba.config.DISABLE_JIT:
        # Machine code does not warn of overflow or division by zero, so neither should this.
        return np.errstate(all="ignore")(function)
    # No kernel is called through a C pointer, and a wrapper for that takes time to compile.
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    dispatcher._cache = KernelCache(function)  # if Numba drops this private name, nothing is cached
    numba_compile = dispatcher.compile

    def compile_with_known_options(signature: Any) -> Any:
        try:
            return numba_compile(signature)
        except KeyError:  # if Numba drops the private option `_nrt`, the code is only slower
            dispatcher.targetoptions.pop("_nrt", None)
            return numba_compile(signature)

    dispatcher.compile = compile_with_known_options
    return dispatcher
