"""Validation of users' arguments.

Each check takes the argument's name and its value, and returns the value in a standard type. It
raises a `TypeError` or a `ValueError` that names the argument, what was given and what is allowed.
"""

import difflib
import reprlib
from collections.abc import Iterable
from numbers import Integral, Real

import numpy as np

from assortment_gym.model.compiled import Floats, Ints

LARGEST_NUMBER = 1e15
"""Sums of numbers up to this size cannot overflow, and whole ones are exact as floats."""


def number(name: str, value: object, *, at_least: float = -LARGEST_NUMBER) -> float:
    """Check for a finite number. A bool is refused."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {reprlib.repr(value)}")
    if not -LARGEST_NUMBER <= value <= LARGEST_NUMBER:  # type: ignore[operator]
        raise ValueError(
            f"{name} must be finite and within ±{LARGEST_NUMBER:g}, got {reprlib.repr(value)}"
        )
    if value < at_least:
        raise ValueError(f"{name} must be at least {at_least:g}, got {value}")
    return float(value)


def positive(name: str, value: object) -> float:
    """Check for a finite number above zero."""
    checked = number(name, value)
    if checked <= 0:
        raise ValueError(f"{name} must be above 0, got {value}")
    return checked


def within(name: str, value: object, least: float, most: float) -> float:
    """Check for a number from `least` to `most`, both included."""
    checked = number(name, value)
    if not least <= checked <= most:
        raise ValueError(f"{name} must be from {least:g} to {most:g}, got {value}")
    return checked


def whole(name: str, value: object, *, at_least: int = 0) -> int:
    """Check for a whole number, which may be given as a float such as 3.0."""
    checked = number(name, value, at_least=at_least)
    if not checked.is_integer():
        raise ValueError(f"{name} must be a whole number, got {value}")
    return int(checked)


def seed(name: str, value: object) -> int:
    """Check for a seed: a whole number from 0, which may exceed `LARGEST_NUMBER`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0:
        return int(value)
    return whole(name, value)


def flag(name: str, value: object) -> bool:
    """Check for True or False. Values such as 0 or the text "false" are refused."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {reprlib.repr(value)}")
    return bool(value)


def entries(name: str, value: object) -> list[object] | None:
    """The entries of a per-product argument, or None if it is one value for all products."""
    if isinstance(value, np.ndarray):
        return value.tolist() if value.ndim else None
    if isinstance(value, dict | set | frozenset):
        raise TypeError(f"{name} must be a list in product order, got a {type(value).__name__}")
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return list(value)
    return None


def each(name: str, value: object, products: int) -> list[tuple[str, object]]:
    """A (name, value) pair for each product, to pass to another check.

    The names of a list's entries are like "prices[2]". A scalar is repeated for all products.
    """
    given = entries(name, value)
    if given is None:
        return [(name, value)] * products
    if len(given) != products:
        raise ValueError(f"{name} has {len(given)} entries but there are {products} products")
    return [(f"{name}[{i}]", entry) for i, entry in enumerate(given)]


def per_product(name: str, value: object, products: int, *, at_least: float = 0) -> Floats:
    """Check for a finite number for each product, or one for all. Returns a new array of N."""
    if np.isscalar(value):
        return np.full(products, number(name, value, at_least=at_least))
    if isinstance(value, np.ndarray) and value.dtype == np.float64 and value.shape == (products,):
        # A fast path, because a non-stationary env makes a new instance every cycle.
        floats = np.array(value)
        if ((floats >= max(at_least, -LARGEST_NUMBER)) & (floats <= LARGEST_NUMBER)).all():
            return floats
    named_entries = each(name, value, products)
    return np.array([number(label, entry, at_least=at_least) for label, entry in named_entries])


def levels(name: str, value: object, shape: tuple[int, ...]) -> Ints:
    """Check for stock levels, which are whole numbers from 0, and return a new int64 array.

    `shape` is (N,), or (rows, N) for a batch, in which case an error names the row. Levels above
    `LARGEST_NUMBER` are cut to it.
    """
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must have shape {shape}{_misshapen_row(value, shape)}") from None
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold whole numbers, got {reprlib.repr(value)}")
    if array.shape != shape:
        raise ValueError(
            f"{name} must have shape {shape}, got {array.shape}{_misshapen_row(value, shape)}"
        )
    floats = array.astype(np.float64, order="C")
    is_invalid = ~(np.isfinite(floats) & (floats >= 0) & (floats == np.floor(floats)))
    if is_invalid.any():
        index = tuple(np.argwhere(is_invalid)[0])
        where = f" in row {index[0]}" if len(index) > 1 else ""
        raise ValueError(
            f"{name}{where} has level {array[index]} at index {index[-1]}; levels must be whole "
            "numbers of at least 0"
        )
    return np.minimum(floats, LARGEST_NUMBER).astype(np.int64)


def _misshapen_row(value: object, shape: tuple[int, ...]) -> str:
    """The end of an error message that shows a batch's first row of the wrong length, if any."""
    if len(shape) == 2 and isinstance(value, list | tuple | np.ndarray):
        for index, row in enumerate(entries("actions", value) or ()):
            if not isinstance(row, list | tuple | np.ndarray) or len(row) != shape[1]:
                return f": row {index} is {reprlib.repr(row)}"
    return ""


def one_of(name: str, value: object, known: Iterable[str]) -> str:
    """Check for one of the `known` names. The error suggests the closest match."""
    choices = list(known)
    listing = f"choose from {', '.join(choices)}" if choices else "there are none"
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a name, got {reprlib.repr(value)}; {listing}")
    if value not in choices:
        nearest = difflib.get_close_matches(value.lower(), choices, n=1, cutoff=0.5)
        hint = f" did you mean {nearest[0]!r}? Or" if nearest else ""
        raise ValueError(f"unknown {name} {reprlib.repr(value)}:{hint} {listing}")
    return value
