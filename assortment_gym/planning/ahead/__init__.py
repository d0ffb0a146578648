"""Planning over many cycles, for known attractions, where orders take time or units expire.

With a lead time or a shelf life, the best order depends on what is in transit and on the ages of
the stock, so the problem is a Markov decision process (MDP). `mdp` defines it, and `queues` its
state. There are two ways to solve it, both described in docs/methods/look-ahead.md.

Exactly, for a small shop:

    truncation        upper bounds on stock and orders, which keep the number of states small
    state_space       the states within those bounds, numbered
    bellman           the transition probabilities and the Bellman backup
    value_iteration   the optimal policy, and the regret of any order against it

By a heuristic, for a shop of any size:

    ordering_rules    the base-stock, capped base-stock and projected-stock rules
    initial_rules     their starting parameters, from a newsvendor model of each product
    substitution      the demand that those newsvendors leave each other
    rollouts          their profit, by simulation
    tuning            better parameters, by local search on that profit
    tracking_rule     a rule for attractions or traffic that change from cycle to cycle

`reference_policy` chooses which of the two solutions an agent's regret is measured against.

In the shapes of arrays, N is the number of products. A product's *position* is its inventory
position: the units on hand plus those on order.
"""
