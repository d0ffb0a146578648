"""The simulator's random numbers: a counter-based generator, and Walker's alias method.

`random_bits(key, position)` is a pure function, so a draw does not depend on how many draws came
before it. That gives every policy the same customers. It also keeps NumPy's generators, which are
slow to hand to Numba, out of the inner loop. A draw can serve as the key of a further stream: an
episode's key gives each cycle's key, which gives that cycle's proposals.

The alias method samples a discrete distribution in constant time. Its table has K columns of equal
mass. Column j gives part of its mass, its *threshold*, to outcome j, and the rest to one other
outcome, its *alias*. A draw picks a column uniformly, and then one of the column's two outcomes.
Each column is one integer: the threshold in the high bits, and the alias in the low 20.
"""

import numpy as np

from assortment_gym.model.compiled import Floats, Ints, bare_kernel

_ALIAS_BITS = 20
"""Enough for the largest table, whose outcomes are 0 to 1,000,000 customers."""
_ALIAS_MASK = 2**_ALIAS_BITS - 1
_COLUMN_MASS = 2**42
"""Masses are whole numbers, and this is the mass of one column."""


@bare_kernel
def random_bits(key: int, position: int) -> int:
    """64 random bits: output number `position` of the SplitMix64 generator seeded with `key`.

    The constants and shifts are SplitMix64's. A position may be negative.
    """
    x = np.uint64(np.int64(key)) + np.uint64(np.int64(position + 1)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(x ^ (x >> np.uint64(31)))  # type: ignore[return-value]


@bare_kernel
def uniform(key: int, position: int) -> float:
    """A uniform draw from [0, 1), made of the 53 bits that a float holds exactly."""
    return (random_bits(key, position) & (2**53 - 1)) / 2**53


@bare_kernel
def draw_outcome(table: Ints, bits: int) -> int:
    """Turn 64 random bits into an outcome of an alias table.

    This is `column if uniform < threshold else alias`, without a branch.
    """
    column = bits & (len(table) - 1)
    entry = table[np.uint64(column)]  # unsigned, so that Numba adds no test for a negative index
    uniform = (bits >> _ALIAS_BITS) & (_COLUMN_MASS - 1)
    threshold, alias = entry >> _ALIAS_BITS, entry & _ALIAS_MASK
    below_mask = (uniform - threshold) >> 63  # all bits set if uniform < threshold, else none
    return (column & below_mask) | (alias & ~below_mask)


def table_size(outcomes: int) -> int:
    """The number of columns for this many outcomes: a power of two, so that a mask picks one."""
    return 1 << (outcomes - 1).bit_length()


def alias_table(weights: Floats) -> Ints:
    """Build the alias table that draws outcome j with probability proportional to `weights[j]`."""
    table, queue = np.empty((2, table_size(len(weights))), dtype=np.int64)
    fill_alias_table(table, weights, queue)
    return table


@bare_kernel
def fill_alias_table(table: Ints, weights: Floats, queue: Ints) -> None:
    """Write `alias_table(weights)` into `table`. `queue` is scratch space of the same length."""
    size = len(table)
    total = 0.0
    for weight in weights:
        total += weight

    # Give each column its outcome's mass, and sort the columns in `queue`: the light ones, with
    # less than a full column's mass, at the front, and the heavy ones at the back. To avoid a
    # branch, a column is written at both ends, and only the end where it belongs moves on.
    light_end, heavy_start = 0, size
    for column in range(size):
        mass = int(weights[column] * (size * _COLUMN_MASS / total)) if column < len(weights) else 0
        table[column] = mass
        queue[light_end] = queue[heavy_start - 1] = column
        light_end += mass < _COLUMN_MASS
        heavy_start -= mass >= _COLUMN_MASS

    # Fill up each light column from the first heavy one, which becomes its alias. A heavy column
    # that turns light by this joins the light ones, which lie just before it in the queue.
    filled = 0
    while filled < heavy_start < size:
        light, heavy = queue[filled], queue[heavy_start]
        table[heavy] -= _COLUMN_MASS - table[light]
        table[light] = (table[light] << _ALIAS_BITS) | heavy
        heavy_start += table[heavy] < _COLUMN_MASS
        filled += 1

    # The other columns are full, up to rounding. Each gets threshold 0 and itself as its alias.
    for place in range(filled, size):
        table[queue[place]] = queue[place]
