"""Estimating demand from a shop's daily sales, or attractions from its log of choices.

`log_fit` fits a log. `sales_fit` fits daily sales, by these steps:

1. `usable_days` checks the sales, and sets aside the columns that cannot be true.
2. `smoothing` chooses the half-life of old days' weight, and estimates the weekday factors.
3. `demand_model` maximises the likelihood at one buying share.
4. `profile_likelihood` repeats that at several shares, to find which shares are plausible.
5. `wald_intervals` gives each product's 95% intervals.

`results` holds what both fits return. `calendar` and `stock_records` interpret the dates and the
stock columns of a sales file.
"""
