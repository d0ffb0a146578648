"""The values of a sweep: checking them, telling them apart, and writing them as text."""

import json
import reprlib
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from assortment_gym.model.instance import to_plain_json

_EXAMPLE = "{'drift': [0.02, 0.04, 0.08]}"
_SIGNIFICANT_DIGITS = 12
"""A number is shown to this precision, which hides rounding errors such as those of 0.1 * 3."""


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
    for value in values:
        _require_plain(key, value)
        if text_of(value) in texts:
            raise ValueError(f"over lists {key}={text_of(value)} twice; each value must differ")
        texts.add(text_of(value))
    return key, values


def _require_plain(key: str, value: Any) -> None:
    """Refuse a value that a manifest could not store."""
    try:
        json.dumps(to_plain_json(value), allow_nan=False, sort_keys=True)
    except (TypeError, ValueError):
        raise ValueError(
            f"each value of {key} must be a finite number, a text, a boolean, None, or a list or "
            f"dict of those; got {reprlib.repr(value)}"
        ) from None


def is_number(value: object) -> bool:
    """Whether a value has a place on a numeric axis, which a boolean does not."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def text_of(value: Any) -> str:
    """A value as tables, plots and messages show it. Values with the same text count as the same.

    So 1 and 1.0 are one value, as are a list and a tuple with equal entries, but 1 and True differ.
    """
    value = to_plain_json(value)
    if isinstance(value, dict):
        pairs = sorted(f"{key}: {text_of(entry)}" for key, entry in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(text_of, value)) + "]"
    if isinstance(value, float):
        return f"{value:z.{_SIGNIFICANT_DIGITS}g}"
    return str(value)
