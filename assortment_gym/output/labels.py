"""Display names: what `labels=` shows in place of an agent's label, in a plot or a table."""

import reprlib
from collections.abc import Iterable, Mapping


class Markup(str):
    """A display name, which Matplotlib and LaTeX get as it was written, mathematics included.

    Any other string is escaped. Joining or slicing a `Markup` gives such an ordinary string.
    """


def display_names(known: Iterable[str], labels: Mapping[str, str] | None) -> dict[str, str]:
    """Return what to show for each known label: its `Markup` from `labels`, or else the label.

    Raises:
        TypeError: If `labels` is not a dict, or one of its values is not a string.
        ValueError: If one of its keys is not a known label.
    """
    names = {label: label for label in known}
    if labels is None:
        return names
    if not isinstance(labels, Mapping):
        raise TypeError(
            f"labels must be a dict from an agent's label to its name, got {reprlib.repr(labels)}"
        )
    for label, name in labels.items():
        if label not in names:
            raise ValueError(
                f"labels has the key {label!r}, which is not the label of an agent; choose from "
                + ", ".join(map(repr, names))
            )
        if not isinstance(name, str):
            raise TypeError(f"labels[{label!r}] must be a string, got {reprlib.repr(name)}")
        names[label] = Markup(name)
    return names


def with_suffix(name: str, suffix: str) -> str:
    """Append plain words to a label or a display name, which stays the kind that it is."""
    return Markup(name + suffix) if isinstance(name, Markup) else name + suffix
