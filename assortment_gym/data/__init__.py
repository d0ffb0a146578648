"""Readers for a shop's own files: catalogue, sales, log of choices and PrefLib rankings."""

from assortment_gym.data.bakery import example_shop
from assortment_gym.data.catalogue import Catalogue, read_catalogue
from assortment_gym.data.errors import DataError
from assortment_gym.data.log import SalesLog, read_log
from assortment_gym.data.preflib import read_preflib
from assortment_gym.data.sales.daily import Sales
from assortment_gym.data.sales.reader import read_sales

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
