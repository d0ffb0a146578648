"""How a warning names many things."""

from collections.abc import Sequence

from assortment_gym.data.errors import shown

_MOST_NAMED = 10


def listed(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = len(names) - _MOST_NAMED
    return ", ".join(map(shown, names[:_MOST_NAMED])) + (f" and {more:,} more" if more > 0 else "")
