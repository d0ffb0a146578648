"""The package's version, and digests of its source code.

Installs from different git commits share a version number, so stored results and the cache of
compiled kernels identify the code by a digest.
"""

import hashlib
import platform
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

__version__ = "0.3.0"

_PACKAGE = Path(__file__).parent
UNLINKED_PACKAGES = [
    name for name in ("agents", "benchmarks") if not (_PACKAGE / name / "__init__.py").is_file()
]
"""The subpackages that are missing from this folder, and have to be found beside it.

In the repository `agents/` and `benchmarks/` are top-level folders, with symbolic links to them
here. A checkout on Windows or from a zip file may lack the links.
"""


@cache
def sources() -> dict[str, bytes]:
    """The content of every source file, by its path in the package, such as "model/serving.py".

    The order, the paths and the line endings are the same on every operating system.
    """
    folders = [folder for folder in _PACKAGE.iterdir() if folder.is_dir()]
    folders += [_PACKAGE.parent / name for name in UNLINKED_PACKAGES]
    files = {file.name: file for file in _PACKAGE.glob("*.py")}
    for folder in folders:
        for file in folder.rglob("*.py"):
            files[file.relative_to(folder.parent).as_posix()] = file
    return {name: files[name].read_bytes().replace(b"\r\n", b"\n") for name in sorted(files)}


def digest(parts: Iterable[bytes]) -> str:
    """A hash of a sequence of byte strings: the first 16 hexadecimal digits of their SHA-256."""
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


@cache
def code_digest() -> str:
    """A hash of the names and contents of all source files."""
    parts = []
    for name, source in sources().items():
        parts += [name.encode(), source]
    return digest(parts)


def versions() -> dict[str, str]:
    """The versions of this package, Python, and the installed libraries that affect results."""
    found = {
        "assortment-gym": __version__,
        "code": code_digest(),
        "python": platform.python_version(),
    }
    for name in ("gymnasium", "numpy", "scipy", "numba", "stable-baselines3", "torch"):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found
