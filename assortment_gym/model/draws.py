"""Random numbers addressed by a key and a position, and the tables that shape them.

A draw depends on nothing that happened before it. That is what gives every policy the same
customers, and it keeps NumPy's generators, which are slow to hand to Numba, out of the hot loop.
"""

import numpy as np

from assortment_gym.model.compiled import Floats, bare_kernel, kernel


@bare_kernel
def subkey(key: int, position: int) -> int:
    """64 random bits: output number `position` of the SplitMix64 generator seeded with `key`."""
    x = np.uint64(key) + np.uint64(position + 1) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(x ^ (x >> np.uint64(31)))  # type: ignore[return-value]


@bare_kernel
def uniform(key: int, position: int) -> float:
    """A draw from [0, 1)."""
    return (subkey(key, position) & (2**53 - 1)) * 2.0**-53


@bare_kernel
def draw_alias(table: Floats, draw: float) -> np.uint64:
    """The outcome of an `alias_table` for a uniform draw, in constant time."""
    scaled = draw * len(table)
    column = np.int64(scaled)
    entry = table[np.uint64(column)]
    alias = np.int64(entry)
    return np.uint64(column if scaled - column < entry - alias else alias)


@kernel
def alias_table(weights: Floats) -> Floats:
    """Walker's alias table for outcomes in proportion to `weights`.

    The whole part of an entry is its column's alias, and the fraction is the chance that the
    column stands for itself.
    """
    size = len(weights)
    mass = weights * (size / weights.sum())
    table = np.empty(size)
    queue = np.empty(size, np.int64)  # light columns from the front, heavy ones from the back
    light, heavy = 0, size
    for column in range(size):
        table[column] = column
        if mass[column] < 1:
            queue[light] = column
            light += 1
        else:
            heavy -= 1
            queue[heavy] = column
    done = 0
    while done < heavy < size:
        short, donor = queue[done], queue[heavy]
        table[short] = donor + min(mass[short], 1 - 2.0**-32)  # the fraction must not round up
        mass[donor] -= 1 - mass[short]
        heavy += mass[donor] < 1
        done += 1
    return table
