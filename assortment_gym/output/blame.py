"""Whether an error refuses a user's input, or is a fault in this library."""

import dis
from collections.abc import Iterator
from contextlib import contextmanager

_OF_THE_MACHINE = OSError, ImportError, MemoryError
_OF_BAD_INPUT = ValueError, TypeError, RuntimeError
_VERDICT = "_is_assortment_gym_fault"


def is_our_fault(error: Exception) -> bool:
    """Whether an error is none that we meant to raise, nor one of a file, an install or memory.

    The type alone does not tell, since NumPy and Python raise `ValueError` and `TypeError` at our
    slips too. So an error of those types is meant only if it began at a `raise` in this package.
    """
    if was_judged(error):
        return getattr(error, _VERDICT)
    if isinstance(error, _OF_THE_MACHINE) or _is_ours(type(error).__module__):
        return False
    return not (isinstance(error, _OF_BAD_INPUT) and _began_at_our_raise(error))


@contextmanager
def keeping_blame() -> Iterator[None]:
    """Judge an error inside a worker, since its traceback does not travel with it."""
    try:
        yield
    except Exception as error:
        vars(error)[_VERDICT] = is_our_fault(error)
        raise


def was_judged(error: Exception) -> bool:
    """Whether an error has passed through `keeping_blame`."""
    return _VERDICT in vars(error)


def _began_at_our_raise(error: Exception) -> bool:
    if (innermost := error.__traceback__) is None:
        return False
    while innermost.tb_next:
        innermost = innermost.tb_next
    frame = innermost.tb_frame
    if not _is_ours(frame.f_globals.get("__name__", "")):
        return False
    return dis.opname[frame.f_code.co_code[innermost.tb_lasti]] == "RAISE_VARARGS"


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == "assortment_gym"
