"""Reading an attribute off any form of the env: single, wrapped, or a vector env."""

from typing import Any

from assortment_gym.model.briefing import Briefing


def attribute_of_each(env: Any, name: str) -> list[Any]:
    """A list with an attribute of a single env, or of each env in a Gymnasium or SB3 vector env."""
    base = getattr(env, "unwrapped", env)
    try:
        return list(base.get_attr(name)) if hasattr(base, "get_attr") else [getattr(base, name)]
    except AttributeError:
        raise TypeError(f"env must be an AssortInv-v0, got a {type(base).__name__}") from None


def briefing_of(env: Any) -> Briefing:
    """The briefing of an env, or the briefing that all the envs in a vector env have to share."""
    first, *others = attribute_of_each(env, "briefing")
    if any(other != first for other in others):
        raise ValueError(
            "the envs in this vector env have different limits or arrivals; make them all with the "
            "same arguments"
        )
    return first
