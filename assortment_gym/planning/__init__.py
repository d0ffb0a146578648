"""Planning: find good stock levels for known attractions, and compute a plan's expected profit.

A *plan* is the stock levels at the start of one cycle, and an *oracle* is a method that finds one.
The modules share the notation of docs/methods/planning.md: N products, M customers, attractions v,
levels u, overage costs o, and unit revenues r = margin + overage. Start reading at `plans`.

- The interface: `plans` for users, `oracles` for agents, and `evaluator` for computing regret.
- The input of every method: `problem`.
- The oracles: `lattice` (exact), `lp`, and `local_search`, which starts from `newsvendors`.
- A plan's exact profit: `sales_integral`, built on `forward_backward` and `poisson_embedding`.
- An upper bound on the optimum: `lagrangian_bound`.
- Under any choice model: `sales_chain` and `simulated_cycles` value a plan, and `choice` finds one.
- Beyond one cycle: `holding` for closed and quiet days, and `ahead` for lead times and shelf lives.
"""
