"""A folder of finished runs, from which an interrupted command goes on."""

import hashlib
import json
import re
import reprlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from assortment_gym.output.writing import write_json
from assortment_gym.version import __version__

FORMAT = 1
_STAMP = {"format": FORMAT, "version": __version__}


class Store:
    """`settings.json` says what the folder is for, and `runs/` holds a file for each finished run.

    A folder is only taken if its settings are the same, or if it has none of the `outputs` that
    would be written into it.
    """

    def __init__(self, folder: Path, settings: Mapping[str, Any], outputs: Iterable[str]) -> None:
        self._runs = folder / "runs"
        record = folder / "settings.json"
        if folder.exists() and not folder.is_dir():
            raise NotADirectoryError(f"out must be a folder, and {folder} is a file")
        if record.exists():
            _require_same(folder, _read(record), json.loads(json.dumps(settings)))
            return
        for name in ("runs", *outputs):
            if (folder / name).exists():
                raise ValueError(f"{folder} holds a {name} from elsewhere; choose another folder")
        write_json(record, {**_STAMP, "settings": settings})

    def get(self, key: str) -> Any:
        """A stored result, or None. A damaged file counts as missing, so its run is redone."""
        stored = _read(self._path(key))
        return stored.get("result") if stored.get("key") == key else None

    def put(self, key: str, result: Any) -> None:
        """Store a result, whole or not at all."""
        write_json(self._path(key), {**_STAMP, "key": key, "result": result})

    def _path(self, key: str) -> Path:
        readable = re.sub(r"[^A-Za-z0-9]+", "-", key).strip("-")[:80]
        digest = hashlib.sha256(key.encode(errors="backslashreplace")).hexdigest()[:12]
        return self._runs / f"{readable}-{digest}.json"


def _read(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    if not isinstance(stored, dict) or "format" not in stored:
        return {}
    if stored["format"] != FORMAT:
        raise ValueError(
            f"{path} is in format {stored['format']!r} and this version reads format {FORMAT}; "
            "upgrade assortment-gym"
        )
    return stored


def _require_same(folder: Path, record: dict[str, Any], wanted: dict[str, Any]) -> None:
    stored = record.get("settings")
    if not isinstance(stored, dict):
        raise ValueError(f"{folder} holds a settings.json from elsewhere; choose another folder")
    for name in {**wanted, **stored}:
        if stored.get(name) != wanted.get(name):
            there, here = reprlib.repr(stored.get(name)), reprlib.repr(wanted.get(name))
            raise ValueError(
                f"{folder} was made with other settings: {name} is {there} there and {here} here; "
                "choose another folder"
            )
