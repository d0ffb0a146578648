"""Names with options in brackets, such as `ucb(oracle=lp)`."""

import ast
import re
from typing import Any

_PIECE = re.compile(r"""'[^']*'|"[^"]*"|.""", re.DOTALL)
_OPTION = re.compile(r"(\w+)\s*=(.*)", re.DOTALL)
CODE_WITH_OPTIONS = re.compile(r"[\w.]+:[\w.]+\s*(\(.*)?", re.DOTALL)
"""Matches "module:name" and "module:name(a=1)"."""


def split_at_commas(text: str) -> list[str]:
    """The parts between those commas that are outside brackets and quotes."""
    parts, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in "([{") - (piece in ")]}")
        if piece == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts if part.strip()]


def parse_call(text: str) -> tuple[str, list[Any], dict[str, Any]]:
    """The name, values and options in "name(value, a=1, b=word)". Nothing is evaluated.

    A value that names code, as "module:name(a=1)" does, is returned as that text.
    """
    name, bracket, rest = text.strip().partition("(")
    values, options = [], {}
    try:
        if bracket and not rest.endswith(")"):
            raise ValueError("the bracket is not closed")
        for part in split_at_commas(rest[:-1]):
            if not (option := _OPTION.fullmatch(part)):
                values.append(part if CODE_WITH_OPTIONS.fullmatch(part) else _value(part))
            elif option[1] in options:
                raise ValueError(f"{option[1]} is given twice")
            else:
                options[option[1]] = _value(option[2].strip())
    except ValueError as error:
        raise _unreadable(text, str(error)) from None
    return name.strip(), values, options


def parse_options(text: str) -> tuple[str, dict[str, Any]]:
    """The name and options in "name(a=1, b=word)"."""
    name, values, options = parse_call(text)
    if values:
        raise _unreadable(text, f"the value {values[0]!r} has no option name")
    return name, options


def _value(text: str) -> Any:
    """A Python literal. A bare word or path is text."""
    try:
        return ast.literal_eval(text)
    except (SyntaxError, ValueError, TypeError):
        if not text or re.search(r"""[][(){}'"]""", text):
            raise ValueError(f"{text!r} is neither a Python literal nor a plain word") from None
        return text


def _unreadable(text: str, reason: str) -> ValueError:
    return ValueError(
        f"cannot read the options of {text!r}: {reason}; write them as ucb(oracle=lp)"
    )
