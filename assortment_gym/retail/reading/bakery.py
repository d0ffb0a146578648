"""Paths to the files of the made-up bakery that ships with the package as an example."""

from __future__ import annotations

from pathlib import Path

_FOLDER = Path(__file__).parents[2] / "data" / "example"


def example_shop() -> tuple[Path, Path]:
    """Return the paths of an example catalogue and log of choices, from a made-up bakery.

    The log is simulated from the catalogue's attractions, so a fit can be checked against them.

    Returns:
        The catalogue's path, for `read_catalogue`, and the log's path, for `read_log`.
    """
    return _FOLDER / "catalogue.csv", _FOLDER / "log.csv"


def example_sales() -> Path:
    """Return the path of the example bakery's daily sales.

    The sales are simulated with attractions a third as large as those in the catalogue, so that
    52% of the customers buy something from a full shelf.
    """
    return _FOLDER / "sales.csv"
