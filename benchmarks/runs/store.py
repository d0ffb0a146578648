"""A folder of finished runs, from which an interrupted command goes on."""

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


class Maker(NamedTuple):
    """The code that made a run. The first release recorded no digest."""

    version: str
    code: str | None

    @classmethod
    def here(cls) -> "Maker":
        """The code that is running."""
        return cls(__version__, code_digest())

    def __str__(self) -> str:
        return f"assortment-gym {self.version} (code {self.code or 'not recorded'})"


class Store:
    """`settings.json` says what the folder is for, and `runs/` holds a file for each finished run.

    A folder is only taken if its settings are the same, or if it has none of the `outputs` that
    would be written into it.
    """

    def __init__(self, folder: Path, settings: Mapping[str, Any], outputs: Iterable[str]) -> None:
        self.folder = folder
        record = folder / "settings.json"
        if folder.exists() and not folder.is_dir():
            raise NotADirectoryError(f"out must be a folder, and {folder} is a file")
        if record.exists():
            _require_same(record, json.loads(json.dumps(settings)))
            return
        for name in ("runs", *outputs):
            if (folder / name).exists():
                raise ValueError(f"{folder} holds a {name} from elsewhere; choose another folder")
        _write(record, {"settings": settings})

    def has(self, key: str) -> bool:
        """Whether a run has a file, whole or not."""
        return self._path(key).exists()

    def get(self, key: str) -> tuple[Any, Maker]:
        """A stored result, or None if its file is damaged, and what made it."""
        stored = _read(self._path(key)) or {}
        code = stored.get("code")
        maker = Maker(str(stored.get("version", "unknown")), code and str(code))
        return stored.get("result") if stored.get("key") == key else None, maker

    def results(self) -> Iterator[tuple[str, Any]]:
        """Every readable run's key and result."""
        for path in sorted((self.folder / "runs").glob("*.json")):
            if stored := _read(path):
                yield str(stored.get("key")), stored.get("result")

    def put(self, key: str, result: Any) -> None:
        """Store a result, whole or not at all."""
        _write(self._path(key), {"key": key, "result": result})

    def _path(self, key: str) -> Path:
        readable = re.sub(r"[^A-Za-z0-9]+", "-", key).strip("-")[:80]
        digest = hashlib.sha256(key.encode(errors="backslashreplace")).hexdigest()[:12]
        return self.folder / "runs" / f"{readable}-{digest}.json"


def _write(path: Path, content: Mapping[str, Any]) -> None:
    write_json(path, {"format": FORMAT, **Maker.here()._asdict(), **content})


def _read(path: Path) -> dict[str, Any] | None:
    """A file's content: None if it is not JSON, and empty if it is not ours."""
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


def _require_same(path: Path, wanted: dict[str, Any]) -> None:
    record, folder = _read(path), path.parent
    if record == {}:
        raise ValueError(f"{folder} holds a settings.json from elsewhere; choose another folder")
    if record is None or not isinstance(stored := record.get("settings"), dict):
        raise ValueError(
            f"{path} is empty or damaged, so what the folder's runs were made with is unknown; "
            "restore the file, or choose another folder"
        )
    for name in {**wanted, **stored}:
        if stored.get(name) != wanted.get(name):
            there, here = reprlib.repr(stored.get(name)), reprlib.repr(wanted.get(name))
            raise ValueError(
                f"{folder} was made with other settings: {name} is {there} there and {here} here; "
                "choose another folder"
            )
