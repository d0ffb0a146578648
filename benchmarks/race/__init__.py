"""Races: comparisons in which every agent meets the same instances and the same customers.

A run is one agent's episode on one seed. `compare` goes through these modules in order:

1. `entry_parsing` turns each agent that the user lists into a `Contestant`. The ways in which a
   contestant plays are in `contestants` (built-in agents), `user_agents` and `wrapped_policy`.
2. `running` plays every contestant on every seed, and a `recorder` keeps each run's totals.
3. `accounting` turns those records into regret.
4. `comparison` reports the regret, with the confidence intervals of `intervals`.

Four more modules serve the agents that users bring. `user_code` finds and pickles their code,
`guards` has the envs that they are given, `protocols` tells online agents from pretrained ones, and
`probe` notices when an agent has changed since its runs were stored.

docs/compare.md describes races from the user's side.
"""
