"""Arithmetic on arrays that each cover a window of counts, `low:high`, and are 0 outside it.

Indices are unsigned, so that the loops use vector instructions. Slices would do that too, but take
far longer to compile.
"""

from numpy import uint64

from assortment_gym.model.compiled import Floats, Ints, inner_kernel

_TINY = 1e-18


@inner_kernel
def add(
    target: Floats, low: int, high: int, source: Floats, first: int, stop: int, factor: float
) -> None:
    """Add a multiple of `source`, which covers first:stop, where `target` covers low:high too."""
    begin = max(low, first)
    for n in range(min(high, stop) - begin):
        target[uint64(begin - low + n)] += factor * source[uint64(begin - first + n)]


@inner_kernel
def dot(one: Floats, low: int, high: int, other: Floats, first: int, stop: int) -> float:
    """The inner product of an array that covers low:high and one that covers first:stop."""
    begin, total = max(low, first), 0.0
    for n in range(min(high, stop) - begin):
        total += one[uint64(begin - low + n)] * other[uint64(begin - first + n)]
    return total


@inner_kernel
def clear(layers: Floats, size: int) -> None:
    """Set the first `size` entries of each layer to 0."""
    for layer in range(len(layers)):
        for n in range(size):
            layers[layer, n] = 0.0


@inner_kernel
def keep(counts: Floats, low: int, high: int, law: Floats, span: Ints) -> None:
    """Store a law that covers low:high without its negligible ends."""
    begin, end = 0, max(high - low, 0)
    while begin < end and counts[0, begin] < _TINY:
        begin += 1
    while begin < end and counts[0, end - 1] < _TINY:
        end -= 1
    end = min(end, begin + law.shape[1])
    span[0], span[1] = low + begin, low + end
    for layer in range(len(law)):
        for n in range(end - begin):
            law[layer, n] = counts[layer, uint64(begin + n)]
