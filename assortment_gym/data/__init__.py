"""The readers of a shop's own files, which `assortment_gym.retail` exports too."""

from assortment_gym.retail import (
    Catalogue,
    DataError,
    Sales,
    SalesLog,
    example_shop,
    read_catalogue,
    read_log,
    read_preflib,
    read_sales,
)

__all__ = [
    "Catalogue",
    "DataError",
    "Sales",
    "SalesLog",
    "example_shop",
    "read_catalogue",
    "read_log",
    "read_preflib",
    "read_sales",
]
