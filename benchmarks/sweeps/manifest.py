"""The folder of a sweep, which has a race folder for each value and a manifest that lists them.

    sweep.json      the manifest: its format, the key, and each value with its folder
    drift=0.02/     an ordinary folder of `compare`

The manifest keeps every value that was ever tried, so that sweeps with other values resume. It has
no settings of the env, since each race folder has its own.
"""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from assortment_gym.benchmarks.race.running import open_race_folder
from assortment_gym.benchmarks.runs.runner import fits
from assortment_gym.benchmarks.runs.store import CodeVersion, Store
from assortment_gym.benchmarks.sweeps.sweep_result import OUTPUTS
from assortment_gym.benchmarks.sweeps.values import (
    is_stored_function,
    stored_value,
    text_of,
    texts_of,
)
from assortment_gym.output.writing import write_json

FORMAT = 1
MANIFEST = "sweep.json"

_FOLDER_NAME = re.compile(r"[\w.+-]*=[\w.+-]*", re.ASCII)
"""The names that we give to race folders. None of them leads out of the sweep's folder."""
_MAX_NAME_PART = 40
"""A folder's name has at most this many characters of the key, and as many of the value."""


def open_sweep_folder(
    folder: Path, key: str, values: Sequence[Any], settings_at: Callable[[Any], Mapping[str, Any]]
) -> list[Store]:
    """Open or make a sweep's folder, and return the store of each value's race.

    Args:
        folder: The folder of the same sweep, or a place for a new one.
        key: The key of `over`.
        values: The values to be played now.
        settings_at: Gives the env's settings for any value of the key.

    Raises:
        ValueError: If the folder belongs to another sweep or another command.
        NotADirectoryError: If `folder` is a file.
    """
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"out must be a folder, and {folder} is a file")
    _require_absent(folder, ["settings.json"])  # which marks the folder of another command
    values_by_text = dict(zip(texts_of(values), values, strict=True))
    if (folder / MANIFEST).exists():
        races = _read_races(folder / MANIFEST, key)
        _require_same_sweep(folder, key, races, values_by_text, settings_at)
    else:
        _require_absent(folder, OUTPUTS)
        races = []

    names = {text_of(race["value"]): race["folder"] for race in races}
    stores = []
    for text, value in values_by_text.items():
        settings = settings_at(value)
        if text not in names:
            names[text] = _new_name(key, text, taken=names.values())
            races.append({"value": stored_value(value, text, settings), "folder": names[text]})
        stores.append(open_race_folder(folder / names[text], settings))
    version = CodeVersion.current()._asdict()
    write_json(folder / MANIFEST, {"format": FORMAT, **version, "over": key, "races": races})
    return stores


def _require_absent(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if (folder / name).exists():
            raise ValueError(f"{folder} holds a {name} that no sweep wrote; choose another folder")


def _read_races(path: Path, key: str) -> list[dict[str, Any]]:
    """The `value` and the `folder` of each race in the manifest of a sweep over this key."""
    try:
        manifest = json.loads(path.read_bytes())
    except ValueError:
        manifest = None
    if fits(manifest, {"format": int}) and manifest["format"] != FORMAT:
        raise ValueError(
            f"{path} is in format {manifest['format']} and this version reads format {FORMAT}; "
            "upgrade assortment-gym"
        )
    is_whole = fits(manifest, {"format": int, "over": str, "races": list}) and all(
        fits(race, {"value": object, "folder": str}) and _FOLDER_NAME.fullmatch(race["folder"])
        for race in manifest["races"]
    )
    if not is_whole:
        raise ValueError(
            f"{path} is damaged, or was not written by a sweep; restore the file, or choose "
            "another folder"
        )
    if manifest["over"] != key:
        raise ValueError(
            f"{path.parent} holds a sweep over {manifest['over']}, and this one is over {key}; "
            "choose another folder"
        )
    return manifest["races"]


def _require_same_sweep(
    folder: Path,
    key: str,
    races: Iterable[Mapping[str, Any]],
    values_by_text: Mapping[str, Any],
    settings_at: Callable[[Any], Mapping[str, Any]],
) -> None:
    """Raise unless today's arguments give each stored race the settings that it has.

    This also finds another sweep that has no value in common with this one. A stored function can
    be checked only if today's values have one of that name.
    """
    for race in races:
        if not (folder / race["folder"]).exists():  # a user may delete a value's folder
            continue
        value = race["value"]
        if is_stored_function(value):
            if text_of(value) not in values_by_text:
                continue
            value = values_by_text[text_of(value)]
        try:
            settings = settings_at(value)
        except (ValueError, TypeError, OSError) as error:
            raise ValueError(
                f"{folder} holds a sweep with other settings, as its results for "
                f"{key}={text_of(race['value'])} show: {error}; choose another folder"
            ) from error
        open_race_folder(folder / race["folder"], settings)


def _new_name(key: str, text: str, taken: Iterable[str]) -> str:
    """A name such as "drift=0.02" that every file system takes, and that no other value has."""
    name = f"{_safe(key)}={_safe(text)}"
    lowered = {each.lower() for each in taken}  # some file systems ignore case
    candidates = (name if number == 1 else f"{name}_{number}" for number in count(1))
    return next(each for each in candidates if each.lower() not in lowered)


def _safe(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9.+-]+", "_", text)[:_MAX_NAME_PART].strip("_.")
