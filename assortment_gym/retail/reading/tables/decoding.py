"""From a file's bytes to clean text: opening the file, finding its encoding, normalising names.

See "Code pages" in docs/reference/files.md.
"""

import codecs
import io
import re
import stat
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO, TextIO

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import Place, quote_text

_BLOCK_BYTES = 2**16

# Invisible characters that exports and web pages leave around a value: NUL, DOS's end-of-file mark,
# zero-width spaces, and all white space, of which U+3000 is the last in Unicode.
_PADDING = "\x00\x1a\u200b\ufeff" + "".join(filter(str.isspace, map(chr, range(0x3001))))

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}

# Every header has an ASCII word, and UTF-16 puts a zero byte beside each of its letters.
_UTF16_WORD = re.compile(rb"(?:[ -~]\0){5}")

# Patterns that appear when another encoding is read as Windows-1252, but not in Western text.
_NOT_WESTERN = re.compile(
    r"""
      [^\x00-\x7f\xa0]{4}                                  # a run of two-byte characters
    | (?<![A-Za-zÀ-ÿ]) [À-ÿ]{3} (?![A-Za-z])               # a Cyrillic, Greek or Hebrew word
    | [ƒˆ˜¤¦¬¯¸¶]                                          # bytes of Japanese characters
    | [¹³£¥] [a-zà-ÿ]{2} | [a-zà-ÿ] (?!m³) [a-zà-ÿ] [¹³¿]  # Polish letters, but not cm³
    | [ÂÃÅ] [^\x00-\x7fÀ-ÿ] | â€                           # UTF-8 in a file with a stray byte
    """,  # noqa: RUF001
    re.VERBOSE,
)


@contextmanager
def open_file(place: Place) -> Iterator[BinaryIO]:
    """Open a regular file within the size limit. Any failure to read it raises `DataError`."""
    try:
        _check_file(place)
        with Path(place.path).open("rb") as file:
            yield file
    except OSError as error:
        raise place.error(
            f"cannot be read ({error.strerror})", "check the path and the file's permissions"
        ) from error


def _check_file(place: Place) -> None:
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


def peek(file: BinaryIO, size: int) -> bytes:
    """Return the first bytes of the file and leave it at its start."""
    file.seek(0)
    head = file.read(size)
    file.seek(0)
    return head


@dataclass(frozen=True)
class DecodedText:
    """The text of a file, as a stream."""

    lines: Iterator[str]
    """The lines with their endings. A byte that cannot be decoded becomes U+FFFD."""
    guessed_encoding: bool
    """Whether Windows-1252 was assumed, with nothing in the file to confirm it."""


@contextmanager
def decode(file: BinaryIO, place: Place, encoding: str | None) -> Iterator[DecodedText]:
    """Decode a text file with the first encoding that applies.

    The order is: the encoding that a byte-order mark or UTF-16's zero bytes show, UTF-8 if the
    file is valid UTF-8, the user's `encoding`, and Windows-1252.
    """
    known = _marked_encoding(file) or _unmarked_encoding(file, encoding)
    encoding = encoding or known or "cp1252"
    try:
        "a".encode(encoding)  # refuses an unknown encoding, even if the file overrules it
        # Replacing bad bytes lets the caller name the cell, or ignore a column it does not need.
        stream = io.TextIOWrapper(file, known or encoding, errors="replace", newline="")
    except (LookupError, ValueError) as error:
        raise place.error(
            f"{quote_text(encoding)} is not a text encoding",
            "give one such as utf-8, cp1252 or cp1251",
        ) from error
    with stream:
        try:
            yield DecodedText(_lines(stream, place), guessed_encoding=known is None)
        except UnicodeError as error:
            raise place.error(
                f"is not in the encoding {quote_text(encoding)}",
                "give the encoding that the file was saved in",
            ) from error


def _marked_encoding(file: BinaryIO) -> str | None:
    """Return the encoding that a byte-order mark or UTF-16's zero bytes show, if any."""
    head = peek(file, _BLOCK_BYTES)
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    if word := _UTF16_WORD.search(head):
        return "utf-16-be" if word.start() % 2 else "utf-16-le"
    return None


def _unmarked_encoding(file: BinaryIO, given: str | None) -> str | None:
    """Return "utf-8" if the whole file is valid UTF-8, and otherwise the `given` encoding.

    Text in a code page is hardly ever valid UTF-8 by accident. The exception is pure ASCII, which
    is valid in both, so there a given encoding is kept.
    """
    is_ascii = True
    try:
        for text in codecs.iterdecode(iter(partial(file.read, _BLOCK_BYTES), b""), "utf-8"):
            is_ascii = is_ascii and text.isascii()
    except UnicodeDecodeError:
        return given
    finally:
        file.seek(0)
    return given if given and is_ascii else "utf-8"


def _lines(stream: TextIO, place: Place) -> Iterator[str]:
    """Yield the lines, and refuse one that is over the limit without reading all of it."""
    longest = size_limits.MAX_LINE_CHARACTERS
    for row, line in enumerate(iter(partial(stream.readline, longest + 1), ""), start=1):
        if len(line) > longest:
            raise place.at(row).error(
                f"is longer than {longest:,} characters", "check that this is a text file"
            )
        yield line


def is_garbled(text: str, guessed: bool) -> bool:
    """Return whether decoded text shows signs of the wrong encoding.

    The patterns of non-Western text are looked for only if the encoding was `guessed`.
    """
    return "\ufffd" in text or (guessed and _NOT_WESTERN.search(text) is not None)


def trim(text: str) -> str:
    """Remove white space and invisible padding from both ends of a text."""
    return text.strip(_PADDING)


def name_key(name: str) -> str:
    """Return the form in which names are compared: composed accents, single spaces, case kept."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def fold_case_and_accents(text: str) -> str:
    """Return the text in lower case and without accents, which exports often drop."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).casefold()


def strip_point_zero(name: str) -> str:
    """Return `101` for `101.0`, as pandas writes an article number in a column with gaps."""
    return re.sub(r"^([0-9]+)\.0$", r"\1", name)
