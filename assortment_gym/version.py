"""Which code this is, for results to say what made them."""

import platform
from contextlib import suppress
from importlib import metadata

__version__ = "0.1.0"


def versions() -> dict[str, str]:
    """The versions of all that is installed and can touch a result."""
    found = {"assortment-gym": __version__, "python": platform.python_version()}
    for name in ("gymnasium", "numpy", "scipy", "numba", "stable-baselines3", "torch"):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found
