"""The model of a shop, and the simulator that plays it. Nothing here depends on an agent.

The problem:

- `instance`: one problem, with its true attractions, prices, arrivals and limits.
- `arrivals`: the distribution of the number of customers in a cycle.
- `choice_models`: how customers choose if not by the logit, and `choice_formulas`, compiled.
- `limits`: the constraints on an order, and the projection onto them.
- `logistics`: lead times, shelf lives and holding costs.
- `change`: product features, turnover, drift and traffic.
- `laws`: the distributions from which attractions, prices and costs are drawn.
- `briefing`: what an agent is told, and the env's spaces.

The simulator, best read in this order:

- `serving`: the compiled kernel that serves one cycle's customers.
- `customers`: the same under another choice model.
- `draws`: its random numbers and alias tables.
- `shelves`: its arrays, and the stock that is on order or ageing.
- `changing_shelves`: new products and drift between cycles.

Support: `checks` validates users' arguments, `compiled` has the Numba decorators, and
`kernel_cache` keeps their machine code on disk.
"""
