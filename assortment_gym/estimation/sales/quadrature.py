"""Where to integrate many one-humped functions of time at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Floats

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_DEPTH = 24.0
"""A hump ends where its logarithm has fallen by this much, which leaves out 1e-11 of it."""
_MOST_STEPS = 60


class Shape(NamedTuple):
    """The logarithm of an integrand over log τ, and its first two derivatives in log τ."""

    height: Floats
    slope: Floats
    bend: Floats


def nodes_around(shape_at: Callable[[Floats], Shape], guess: Floats) -> tuple[Floats, Floats]:
    """Times and weights for an integral over log τ, a row for each hump.

    Each side of the peak gets its own Gauss-Legendre panel in √τ, so a hump may be lopsided.
    """
    peak, top = _peak(shape_at, np.log(guess)[:, None])
    edges = np.exp(_edges(shape_at, peak, top) / 2)[..., None]
    half = (edges - np.exp(peak / 2)[..., None]) / 2
    roots = edges - half * (1 + _POINTS)
    weights = 2 * np.abs(half) * _WEIGHTS / roots
    return (roots**2).reshape(len(guess), -1), weights.reshape(len(guess), -1)


def _peak(shape_at: Callable[[Floats], Shape], place: Floats) -> tuple[Floats, Shape]:
    """Newton's method, with steps that shorten each time they turn back."""
    longest, step = np.ones_like(place), np.zeros_like(place)
    for _ in range(_MOST_STEPS):
        here = shape_at(np.exp(place))
        bend = np.maximum(-here.bend, 1e-3)
        if (here.slope**2 < 0.1 * bend).all():
            break
        longest = np.where(step * here.slope < 0, np.abs(step) / 2, longest)
        step = np.clip(here.slope / bend, -longest, longest) * (here.slope**2 >= 0.1 * bend)
        place = place + step
    return place, here


def _edges(shape_at: Callable[[Floats], Shape], peak: Floats, top: Shape) -> Floats:
    """Newton's method for both ends. On a concave function, each step lands beyond the end."""
    sides = np.array([-1.0, 1.0])
    reach = np.minimum(np.sqrt(2 * _DEPTH / np.maximum(-top.bend, 1e-3)), [8.0, 1.0])
    for _ in range(_MOST_STEPS):
        here = shape_at(np.exp(peak + sides * reach))
        above = here.height - top.height + _DEPTH
        step = above / np.maximum(-sides * here.slope, 1e-3)
        reach = reach + np.clip(step, -reach / 2, [8.0, 0.5])
        if (np.abs(above) < _DEPTH / 3).all():
            break
    return peak + sides * reach
