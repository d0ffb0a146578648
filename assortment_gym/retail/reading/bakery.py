"""The example shop that ships with the package."""

from pathlib import Path

_FOLDER = Path(__file__).parents[2] / "data" / "example"


def example_shop() -> tuple[Path, Path]:
    """Return the catalogue and the sales log of a made-up bakery.

    The log is simulated from the catalogue's attractions, so a fit can be checked against them.
    """
    return _FOLDER / "catalogue.csv", _FOLDER / "log.csv"


def example_sales() -> Path:
    """Return the same bakery's daily sales.

    They are simulated from a third of the catalogue's attractions, a buying share of 52%.
    """
    return _FOLDER / "sales.csv"
