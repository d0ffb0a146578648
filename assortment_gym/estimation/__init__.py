"""From customers' choices to attractions."""

from assortment_gym.estimation.log_fit import Estimate, Fit, fit_log

__all__ = ["Estimate", "Fit", "fit_log"]
