"""Telling an internal error, which is a bug in this library, from an error that users can fix.

The command line prints the message of an expected error, and asks for a report of an internal one.
"""

import dis
from collections.abc import Iterator
from contextlib import contextmanager

_SYSTEM_ERRORS = OSError, ImportError, MemoryError
_BAD_INPUT_ERRORS = ValueError, TypeError, RuntimeError
_CLASSIFICATION = "_is_assortment_gym_fault"
"""The attribute in which an error carries the answer of `is_internal_error` out of a worker."""


def is_internal_error(error: Exception) -> bool:
    """Return whether an error is a bug in this library. Every error is, except for these:

    - a problem with a file, the installation or memory;
    - an error of a class that this package defines;
    - a `ValueError`, `TypeError` or `RuntimeError` from a `raise` statement in this package. The
      type alone is not enough, since NumPy and Python raise the same types when our code is wrong.
    """
    if was_classified(error):
        return getattr(error, _CLASSIFICATION)
    if isinstance(error, _SYSTEM_ERRORS) or _is_in_this_package(type(error).__module__):
        return False
    is_bad_input = isinstance(error, _BAD_INPUT_ERRORS) and _was_raised_on_purpose(error)
    return not is_bad_input


@contextmanager
def classifying_errors() -> Iterator[None]:
    """Record on any error whether it is internal, before it leaves a worker process.

    The classification needs the traceback, which is lost when an error is pickled.
    """
    try:
        yield
    except Exception as error:
        vars(error)[_CLASSIFICATION] = is_internal_error(error)
        raise


@contextmanager
def prefixing_errors(prefix: str) -> Iterator[None]:
    """Put a text before the message of an error of bad input. It keeps its type and traceback."""
    try:
        yield
    except _BAD_INPUT_ERRORS as error:
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (f"{prefix}: {error.args[0]}",)
        raise


def was_classified(error: Exception) -> bool:
    """Return whether an error has passed through `classifying_errors`."""
    return _CLASSIFICATION in vars(error)


def _was_raised_on_purpose(error: Exception) -> bool:
    """Return whether the instruction at which an error began is a `raise` in this package."""
    innermost = error.__traceback__
    if innermost is None:
        return False
    while innermost.tb_next:
        innermost = innermost.tb_next
    frame = innermost.tb_frame
    if not _is_in_this_package(frame.f_globals.get("__name__", "")):
        return False
    opcode = frame.f_code.co_code[innermost.tb_lasti]
    return dis.opname[opcode] == "RAISE_VARARGS"


def _is_in_this_package(module: str) -> bool:
    return module.partition(".")[0] == "assortment_gym"
