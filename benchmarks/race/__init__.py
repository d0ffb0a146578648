"""Races: comparisons in which every agent meets the same instances and the same customers.

These terms are used throughout. docs/reference/glossary.md has the full glossary.

    cycle         one step of the env: the agent orders stock, and then customers arrive
    run           one agent's episode on one seed. The seed fixes the instance and the customers.
    attractions   the products' multinomial logit weights, which the agent has to learn
    instance      the true parameters of one episode, including the attractions
    scenario      a distribution over instances, or one fixed instance
    briefing      what an agent is told about the env besides its observations
    plan          the stock levels for one cycle: one action, as opposed to a policy
    reference     the best known plan or policy given the true attractions. Regret is measured
                  against it, and the agent `clairvoyant` plays it.
    scored        counting towards the results, as opposed to training or trial episodes
    factory       a user's function `factory(env, seed)` that builds an agent

`compare` goes through these modules in order:

1. `entry_parsing` turns each agent that the user lists into a `Contestant`. The ways in which a
   contestant plays are in `contestants` (built-in agents), `user_agents` and `wrapped_policy`.
2. `running` plays every contestant on every seed, and a `recorder` keeps each run's totals.
3. `accounting` turns those records into regret.
4. `comparison` reports the regret, with the confidence intervals of `intervals`.

Four more modules serve the agents that users bring. `user_code` finds and pickles their code,
`guards` has the envs that they are given, `protocols` tells online agents from pretrained ones, and
`probe` notices when an agent has changed since its runs were stored.

docs/reference/races.md describes races from the user's side.
"""
