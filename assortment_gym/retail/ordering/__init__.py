"""From a shop's own files to an order, and a backtest of such orders.

Start at `plan`, which takes all the steps:

1. It reads the files. `dates` says which days count, and which day the order is for.
2. `anomalies` sets aside the sales that the model would get wrong, and `fitting` fits the rest.
3. `choosing` picks the order. It runs `order_search` within the `constraints`, on the objective in
   `mean_profit`, which uses `independent_demand` where buyers are not known to substitute.

The result is in `order`, and what the sales add to it is in `past_sales`. `backtest` replays `plan`
on past days. `wording` prepares results for the terminal, and `saving` writes them to files.
"""
