"""The result folder, which stores each finished run so that an interrupted command can resume.

    settings.json           the command and the settings that all the runs share
    runs/NAME-DIGEST.json   one run's key and result

Every file also records its format, and the version of the code that wrote it.
"""

import hashlib
import json
import re
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from assortment_gym.output.writing import write_json
from assortment_gym.version import __version__, code_digest

FORMAT = 1


class CodeVersion(NamedTuple):
    """The version of assortment-gym that made a run. The field names are keys in stored files."""

    version: str
    code: str | None
    """A digest of the source. It is None for the first release, which recorded no digest."""

    @classmethod
    def current(cls) -> "CodeVersion":
        """Return the version of the code that is running."""
        return cls(__version__, code_digest())

    def __str__(self) -> str:
        return f"assortment-gym {self.version} (code {self.code or 'not recorded'})"


class Store:
    """A result folder, in which each run is stored under a key.

    Args:
        folder: An existing result folder with the same settings, or a place for a new one.
        settings: What all the runs have in common, as JSON data.
        outputs: The names of the other files that the command will write into the folder.

    Raises:
        ValueError: If the folder was made with other settings, or if it is not a result folder
            and holds a file that would be overwritten.
        NotADirectoryError: If `folder` is a file.
    """

    def __init__(self, folder: Path, settings: Mapping[str, Any], outputs: Iterable[str]) -> None:
        self.folder = folder
        settings_file = folder / "settings.json"
        if folder.exists() and not folder.is_dir():
            raise NotADirectoryError(f"out must be a folder, and {folder} is a file")
        if settings_file.exists():
            as_stored = json.loads(json.dumps(settings))  # tuples become lists, for example
            _require_same_settings(settings_file, as_stored)
            return
        for name in ("runs", *outputs):
            if (folder / name).exists():
                raise ValueError(
                    f"{folder} holds a {name} that this command did not write; choose another "
                    "folder"
                )
        _write(settings_file, {"settings": settings})

    def has(self, key: str) -> bool:
        """Return whether a run has a file, even a damaged one."""
        return self._path(key).exists()

    def get(self, key: str) -> tuple[Any, CodeVersion]:
        """Return a run's result, or None if its file is damaged, and the version that made it."""
        stored = _read(self._path(key)) or {}
        result = stored.get("result") if stored.get("key") == key else None
        code = stored.get("code")
        return result, CodeVersion(str(stored.get("version", "unknown")), code and str(code))

    def results(self) -> Iterator[tuple[str, Any]]:
        """Yield the key and the result of every run that can be read."""
        for path in sorted((self.folder / "runs").glob("*.json")):
            stored = _read(path)
            if stored:
                yield str(stored.get("key")), stored.get("result")

    def put(self, key: str, result: Any, version: CodeVersion | None = None) -> None:
        """Store a run's result atomically. `version` made it, and is by default the running one."""
        made_by = (version or CodeVersion.current())._asdict()
        _write(self._path(key), {**made_by, "key": key, "result": result})

    def _path(self, key: str) -> Path:
        """Name a run's file by the start of its key, to be readable, and a digest, to be unique."""
        readable = re.sub(r"[^A-Za-z0-9]+", "-", key).strip("-")[:80]
        digest = hashlib.sha256(key.encode(errors="backslashreplace")).hexdigest()[:12]
        return self.folder / "runs" / f"{readable}-{digest}.json"


def _write(path: Path, content: Mapping[str, Any]) -> None:
    write_json(path, {"format": FORMAT, **CodeVersion.current()._asdict(), **content})


def _read(path: Path) -> dict[str, Any] | None:
    """Return a file's content: None if it is not JSON, and {} if another program wrote it."""
    try:
        stored = json.loads(path.read_bytes())
    except ValueError:
        return None
    if not isinstance(stored, dict) or "format" not in stored:
        return {}
    if stored["format"] != FORMAT:
        raise ValueError(
            f"{path} is in format {stored['format']!r} and this version reads format {FORMAT}; "
            "upgrade assortment-gym"
        )
    return stored


def _require_same_settings(path: Path, wanted: dict[str, Any]) -> None:
    """Raise a `ValueError` unless the `settings.json` at `path` holds the wanted settings."""
    content, folder = _read(path), path.parent
    if content == {}:
        raise ValueError(
            f"{folder} holds a settings.json that assortment-gym did not write; choose another "
            "folder"
        )
    stored = None if content is None else content.get("settings")
    if not isinstance(stored, dict):
        raise ValueError(
            f"{path} is empty or damaged, so the settings of the folder's runs are unknown; "
            "restore the file, or choose another folder"
        )
    for name in wanted | stored:
        if stored.get(name) != wanted.get(name):
            there, here = reprlib.repr(stored.get(name)), reprlib.repr(wanted.get(name))
            raise ValueError(
                f"{folder} was made with other settings: {name} is {there} there and {here} here; "
                "choose another folder"
            )
