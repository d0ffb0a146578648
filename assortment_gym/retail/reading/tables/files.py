"""Opening a user's file."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import Place

FilePath = str | os.PathLike[str]


@contextmanager
def open_file(place: Place) -> Iterator[BinaryIO]:
    """Open a regular file within the size limit. Failures to read it become `DataError`."""
    try:
        _check(place)
        with Path(place.path).open("rb") as file:
            yield file
    except OSError as error:
        raise place.error(
            f"cannot be read ({error.strerror})", "check the path and the file's permissions"
        ) from error


def peek(file: BinaryIO, size: int) -> bytes:
    """Return the first bytes of the file and leave it at its start."""
    file.seek(0)
    head = file.read(size)
    file.seek(0)
    return head


def _check(place: Place) -> None:
    try:
        status = Path(place.path).stat()
    except ValueError as error:
        raise place.error("is not a possible file name", "check the path") from error
    if stat.S_ISDIR(status.st_mode):
        raise place.error("is a folder", "name a file inside it")
    # Finding the encoding takes a pass of its own, which a pipe does not allow.
    if not stat.S_ISREG(status.st_mode):
        raise place.error("is a pipe or a device", "save its content to a file first")
    if status.st_size == 0:
        raise place.error("is empty", "save or export it again")
    if status.st_size > size_limits.MAX_FILE_BYTES:
        raise place.error(
            f"has {status.st_size:,} bytes, over the limit of {size_limits.MAX_FILE_BYTES:,}",
            "remove the rows or columns that you do not need",
        )
