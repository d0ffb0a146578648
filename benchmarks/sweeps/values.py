"""The values of a sweep: checking them, telling them apart, and writing them as text."""

import hashlib
import json
import reprlib
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from functools import partial
from typing import Any

import numpy as np

from assortment_gym.model.instance import to_plain_json

_EXAMPLE = "{'drift': [0.02, 0.04, 0.08]}"
_SIGNIFICANT_DIGITS = 12
"""A number is shown to this precision, which hides rounding errors such as those of 0.1 * 3."""
_MAX_SHOWN_ENTRIES = 24
"""A table with more entries is shown by its size and a digest, as is such a list inside a dict."""


def key_and_values(over: object) -> tuple[str, list[Any]]:
    """Check the argument `over`, and return its only key and that key's values."""
    if not isinstance(over, Mapping):
        raise TypeError(f"over must be a dict such as {_EXAMPLE}, got {reprlib.repr(over)}")
    if len(over) != 1:
        raise ValueError(
            f"over must have one key, as in {_EXAMPLE}, got {list(over)}; for a grid, make one "
            "sweep for each value of the other key"
        )
    ((key, given),) = over.items()
    if not isinstance(key, str):
        raise TypeError(f"the key of over must be a name, as in {_EXAMPLE}, got {key!r}")
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if not isinstance(given, Iterable) or isinstance(given, str | bytes | Mapping | Set):
        raise TypeError(f"the values of {key} must be a list, got {reprlib.repr(given)}")
    values = [value.item() if isinstance(value, np.generic) else value for value in given]
    if not values:
        raise ValueError(f"over has no values for {key}; list at least one")

    texts = set()
    for value, text in zip(values, texts_of(values), strict=True):
        if not (key == "choice_model" and callable(value)):
            _require_plain(key, value)
        if text in texts:
            raise ValueError(f"over lists {key}={text} twice; each value must differ")
        texts.add(text)
    return key, values


def _require_plain(key: str, value: Any) -> None:
    """Refuse a value that a manifest could not store."""
    try:
        json.dumps(to_plain_json(value), allow_nan=False, sort_keys=True)
    except (TypeError, ValueError):
        raise ValueError(
            f"each value of {key} must be a finite number, a string, a boolean, None, or a list or "
            f"dict of those; got {reprlib.repr(value)}"
        ) from None


def is_number(value: object) -> bool:
    """Whether a value has a place on a numeric axis, which a boolean does not."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def stored_value(value: Any, text: str, settings: Mapping[str, Any]) -> Any:
    """A value as plain JSON. A function is its text, and the digest in its race's `settings`."""
    return {"name": text, **settings["choice_model"]} if callable(value) else to_plain_json(value)


def is_stored_function(value: object) -> bool:
    """Whether a result of `stored_value` stands for a function."""
    return isinstance(value, dict) and value.keys() == {"name", "function"}


def texts_of(values: Iterable[Any]) -> list[str]:
    """The text of each of a sweep's values. Functions that share a name are numbered."""
    texts: list[str] = []
    uses: Counter[str] = Counter()
    for value in values:
        text = text_of(value)
        uses[text] += 1
        texts.append(f"{text} #{uses[text]}" if callable(value) and uses[text] > 1 else text)
    return texts


def text_of(value: Any) -> str:
    """A value as tables, plots and messages show it. Values with the same text count as the same.

    So 1 and 1.0 are one value, as are a list and a tuple with equal entries, but 1 and True differ.
    """
    value = to_plain_json(value)
    if callable(value):
        return _name_of(value)
    if is_stored_function(value):
        return str(value["name"])
    if isinstance(value, dict):
        pairs = sorted(f"{key}: {_brief_text(entry)}" for key, entry in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return _brief_text(value) if _is_table(value) else _whole_text(value)
    if isinstance(value, float):
        return f"{value:z.{_SIGNIFICANT_DIGITS}g}"
    return str(value)


def _is_table(value: list[Any]) -> bool:
    return bool(value) and all(isinstance(row, list) for row in value)


def _whole_text(entries: list[Any]) -> str:
    return "[" + ", ".join(map(text_of, entries)) + "]"


def _brief_text(value: Any) -> str:
    """`text_of`, with a long list or a large table cut to its size and a digest of its entries."""
    if not isinstance(value, list):
        return text_of(value)
    shape = [len(value), len(value[0])] if _is_table(value) else [len(value)]
    if np.prod(shape) <= _MAX_SHOWN_ENTRIES:
        return _whole_text(value)
    digest = hashlib.sha256(_whole_text(value).encode(errors="backslashreplace")).hexdigest()
    return f"[{' by '.join(map(str, shape))} entries, {digest[:8]}]"


def _name_of(function: Any) -> str:
    """A function's name, with a partial's options, or the class of an object that is called."""
    if isinstance(function, partial):
        options = [
            f"{name}={text_of(option)}"
            for name, option in function.keywords.items()
            if isinstance(option, int | float | str)
        ]
        return _name_of(function.func) + (f"({', '.join(options)})" if options else "")
    return str(getattr(function, "__name__", type(function).__name__))
