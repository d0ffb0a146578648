"""A guard for tests of loops that might never end."""

import faulthandler
import sys
from contextlib import contextmanager

SECONDS = 300
"""Far more than any such test needs, even if it compiles on a busy machine."""


@contextmanager
def time_limit():
    """End the process with a traceback. Unlike a signal's handler, this stops compiled code too."""
    faulthandler.dump_traceback_later(SECONDS, exit=True, file=sys.__stderr__)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()
