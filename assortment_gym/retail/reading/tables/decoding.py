"""From bytes to lines of text, in whichever encoding the file was saved."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO, TextIO

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import Place, shown
from assortment_gym.retail.reading.tables.files import peek

_BLOCK_BYTES = 2**16

# Exports and web pages leave these around a value, unseen: NUL, DOS's end mark, zero-width spaces.
_PADDING = "\x00\x1a\u200b\ufeff" + "".join(filter(str.isspace, map(chr, range(0x3001))))

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}

# Every header has an ASCII word, and UTF-16 puts a zero byte beside each of its letters.
_UTF16_WORD = re.compile(rb"(?:[ -~]\0){5}")

# What other encodings look like when read as Windows-1252, and Western text does not.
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


@dataclass(frozen=True)
class Text:
    """The lines of a file with their endings. A byte that makes no sense becomes U+FFFD."""

    lines: Iterator[str]
    guessed: bool
    """Whether Windows-1252 was assumed, with nothing in the file to confirm it."""


@contextmanager
def decode(file: BinaryIO, place: Place, encoding: str | None) -> Iterator[Text]:
    """Go by the file's own marks, else UTF-8 if that fits, else `encoding`, else Windows-1252."""
    known = _marked_encoding(file) or _unmarked_encoding(file, encoding)
    encoding = encoding or known or "cp1252"
    try:
        "a".encode(encoding)  # a wrong name is refused even where the file overrules it
        # Replacing bad bytes lets the caller name the cell, or ignore a column it has no use for.
        stream = io.TextIOWrapper(file, known or encoding, errors="replace", newline="")
    except (LookupError, ValueError) as error:
        raise place.error(
            f"{shown(encoding)} is not a text encoding", "give one such as utf-8, cp1252 or cp1251"
        ) from error
    with stream:
        try:
            yield Text(_lines(stream, place), guessed=known is None)
        except UnicodeError as error:
            raise place.error(
                f"is not in the encoding {shown(encoding)}", "give the one it was saved in"
            ) from error


def trim(text: str) -> str:
    """The text without white space and unseen padding around it."""
    return text.strip(_PADDING)


def name_key(name: str) -> str:
    """Return what all spellings of one name share. Letter case still tells names apart."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def plain(text: str) -> str:
    """Return the text in lower case and without accents, which exports often drop."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).casefold()


def whole_id(name: str) -> str:
    """Return `101` for `101.0`, as pandas writes an article number in a column with gaps."""
    return re.sub(r"^([0-9]+)\.0$", r"\1", name)


def is_garbled(text: str, guessed: bool) -> bool:
    """Tell whether decoded text shows signs of the wrong encoding."""
    return "\ufffd" in text or (guessed and _NOT_WESTERN.search(text) is not None)


def _marked_encoding(file: BinaryIO) -> str | None:
    head = peek(file, _BLOCK_BYTES)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if word := _UTF16_WORD.search(head):
        return "utf-16-be" if word.start() % 2 else "utf-16-le"
    return None


def _unmarked_encoding(file: BinaryIO, given: str | None) -> str | None:
    """Text in a code page is hardly ever valid UTF-8, unless it is ASCII and shows nothing."""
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
    longest = size_limits.MAX_LINE_CHARACTERS
    for row, line in enumerate(iter(partial(stream.readline, longest + 1), ""), start=1):
        if len(line) > longest:
            raise place.at(row).error(
                f"is longer than {longest:,} characters", "check that this is a text file"
            )
        yield line
