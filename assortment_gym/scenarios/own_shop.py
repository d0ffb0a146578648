"""A user's catalogue, with or without a sales log, as an instance."""

from typing import Any

from assortment_gym.data import Catalogue, SalesLog, read_catalogue, read_log
from assortment_gym.data.errors import Place
from assortment_gym.data.tables.files import FilePath
from assortment_gym.estimation import fit_log
from assortment_gym.model.instance import Instance


def load_shop(
    catalogue: FilePath | Catalogue,
    log: FilePath | SalesLog | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    **arguments: Any,
) -> Instance:
    """The instance that a catalogue describes.

    Args:
        catalogue: The products, with prices and perhaps costs, salvage, capacities, attractions.
        log: A sales log, whose fitted attractions replace the catalogue's.
        encoding: The files' code page, where they leave it open.
        decimal: The catalogue's decimal mark, where it leaves it open.
        **arguments: `arrivals`, and any other `Instance` argument; these override the files.
    """
    if not isinstance(catalogue, Catalogue):
        catalogue = read_catalogue(catalogue, encoding=encoding, decimal=decimal)
    attractions = catalogue.attractions
    if log is not None:
        log = log if isinstance(log, SalesLog) else read_log(log, encoding=encoding)
        positions = catalogue.positions_in(log)
        estimates = list(fit_log(log).products.values())
        attractions = tuple(estimates[position].attraction for position in positions)
    if attractions is None and "attractions" not in arguments:
        raise Place(catalogue.path).error(
            "there is no attraction column", "add one, or give a sales log to fit them from (--log)"
        )
    if "arrivals" not in arguments:
        raise TypeError("a catalogue needs arrivals too: how many customers come (--customers)")
    from_files: dict[str, Any] = {
        "attractions": attractions,
        "prices": catalogue.prices,
        "costs": catalogue.costs,
        "salvage": catalogue.salvage,
        "product_capacity": catalogue.capacities,
        "names": catalogue.names,
    }
    return Instance(**from_files | arguments)
