"""Telling an internal error, which is a bug in this library, from an error that users can fix.

The command line prints the message of an expected error, and asks for a report of an internal one.
An error in a user's own code is neither: it carries that code's traceback, also out of a worker.
"""

import dis
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

_SYSTEM_ERRORS = OSError, ImportError, MemoryError
_BAD_INPUT_ERRORS = ValueError, TypeError, RuntimeError
_CLASSIFICATION = "_is_assortment_gym_fault"
"""The attribute in which an error carries the answer of `is_internal_error` out of a worker."""
_USERS_FAILURES = "_assortment_gym_users_failures"
"""The attribute in which an error carries the `_Failure`s of a user's code, the earliest first."""
_CALLERS_OF_USERS_CODE = "assortment_gym", "cloudpickle", "contextlib", "importlib"

_Error = TypeVar("_Error", bound=Exception)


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


class _Failure(NamedTuple):
    """An error and its traceback as plain data, which can be pickled whatever the error is."""

    frames: list[tuple[str, int, str]]
    """The file, the line number and the function of each frame."""
    message: str


def with_users_traceback(report: _Error, cause: BaseException) -> _Error:
    """Record on `report` where a user's code raised `cause`, and return `report`.

    Nothing is recorded if `cause` did not pass through the user's code.
    """
    failures: list[_Failure] = []
    seen: list[BaseException] = []
    error: BaseException | None = cause
    while error is not None and not any(error is each for each in seen):
        seen.append(error)
        frames = _frames_from_users_code(error)
        if not frames and not isinstance(error, SyntaxError):  # whose message shows the line
            break
        failures.insert(0, _Failure(frames, "".join(traceback.format_exception_only(error))))
        error = error.__cause__ if error.__suppress_context__ else error.__context__
    if failures:
        vars(report)[_USERS_FAILURES] = failures
    return report


def users_traceback(error: Exception) -> str:
    """Return the traceback that `with_users_traceback` recorded, or "" if there is none.

    The lines of source are looked up only now, since a worker may not have the user's files.
    """
    texts = []
    for frames, message in vars(error).get(_USERS_FAILURES, ()):
        stack = traceback.format_list([traceback.FrameSummary(*frame) for frame in frames])
        heading = "Traceback of your code (most recent call last):\n" if frames else ""
        texts.append("".join([heading, *stack, message]))
    return "\nThat led to the following error.\n\n".join(texts).rstrip()


def _frames_from_users_code(error: BaseException) -> list[tuple[str, int, str]]:
    """Return the frames of an error's traceback, from the first one in a user's code."""
    frames: list[tuple[str, int, str]] = []
    for frame, line in traceback.walk_tb(error.__traceback__):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if frames or package not in _CALLERS_OF_USERS_CODE:
            frames.append((frame.f_code.co_filename, line, frame.f_code.co_name))
    return frames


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
