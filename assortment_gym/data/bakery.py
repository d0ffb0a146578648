"""The example shop that ships with the package."""

from pathlib import Path


def example_shop() -> tuple[Path, Path]:
    """Return the catalogue and the sales log of a made-up bakery.

    The log is simulated from the catalogue's attractions, so a fit can be checked against them.
    """
    folder = Path(__file__).with_name("example")
    return folder / "catalogue.csv", folder / "log.csv"
