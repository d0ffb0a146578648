"""From customers' choices, or from sales alone, to attractions."""

from assortment_gym.estimation.log_fit import Estimate, Fit, fit_log
from assortment_gym.estimation.sales.findings import SalesFit
from assortment_gym.estimation.sales.fit import fit_sales

__all__ = ["Estimate", "Fit", "SalesFit", "fit_log", "fit_sales"]
