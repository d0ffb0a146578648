"""Which code this is. Installs from git share a version number, so a digest tells them apart."""

import hashlib
import platform
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

__version__ = "0.2.0"

_PACKAGE = Path(__file__).parent
OUTER_FOLDERS = [
    name for name in ("agents", "benchmarks") if not (_PACKAGE / name / "__init__.py").is_file()
]
"""The packages that lie beside this one, as in a checkout whose links were not made."""


@cache
def sources() -> dict[str, bytes]:
    """Every source file by its path in the package, the same on every system."""
    folders = [folder for folder in _PACKAGE.iterdir() if folder.is_dir()]
    folders += [_PACKAGE.parent / name for name in OUTER_FOLDERS]
    files = {file.name: file for file in _PACKAGE.glob("*.py")} | {
        file.relative_to(folder.parent).as_posix(): file
        for folder in folders
        for file in folder.rglob("*.py")
    }
    return {name: files[name].read_bytes().replace(b"\r\n", b"\n") for name in sorted(files)}


def digest(parts: Iterable[bytes]) -> str:
    """A short name for some content."""
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


@cache
def code_digest() -> str:
    """What any change to the source changes."""
    return digest(part for name, source in sources().items() for part in (name.encode(), source))


def versions() -> dict[str, str]:
    """The versions of all that is installed and can touch a result."""
    found = {
        "assortment-gym": __version__,
        "code": code_digest(),
        "python": platform.python_version(),
    }
    for name in ("gymnasium", "numpy", "scipy", "numba", "stable-baselines3", "torch"):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found
