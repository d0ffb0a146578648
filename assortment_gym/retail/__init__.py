"""A shop's own files: reading them, fitting demand to them, and ordering from them.

This package builds on the research core, and the core does not import it.
"""

from assortment_gym.retail.fitting.log_fit import fit_log
from assortment_gym.retail.fitting.results import Estimate, Fit, SalesFit
from assortment_gym.retail.fitting.sales_fit import fit_sales
from assortment_gym.retail.own_shop import load_shop
from assortment_gym.retail.reading.bakery import example_shop
from assortment_gym.retail.reading.catalogue import Catalogue, read_catalogue
from assortment_gym.retail.reading.errors import DataError
from assortment_gym.retail.reading.log import SalesLog, read_log
from assortment_gym.retail.reading.preflib import read_preflib
from assortment_gym.retail.reading.sales.daily import Sales
from assortment_gym.retail.reading.sales.reader import read_sales

__all__ = [
    "Catalogue",
    "DataError",
    "Estimate",
    "Fit",
    "Sales",
    "SalesFit",
    "SalesLog",
    "example_shop",
    "fit_log",
    "fit_sales",
    "load_shop",
    "read_catalogue",
    "read_log",
    "read_preflib",
    "read_sales",
]
