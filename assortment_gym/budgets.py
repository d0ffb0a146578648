"""How much work each method may do.

Work is counted and never timed, so that no result depends on the speed of the machine. Changing a
budget changes results, so remake the suite's stored baselines afterwards. The units are:

- A *multiply-add* in the exact evaluation of a plan, which is the integral that gives the expected
  profit of one cycle's stock levels. One core does about 4e9 in a second.
- An *update* in the exact oracle, the dynamic program that evaluates all plans at once. It makes
  one update for each plan and each customer.
- A *term* in a sweep of value iteration, which is one state, one order and one cycle's sales.
- A *simulated customer* in a rollout, with each product's bookkeeping counted as so many customers
  as take the same time. One core simulates about 2e8 in a second.
"""

# Exact evaluation of a plan, in multiply-adds.

EVALUATION_LIMIT = 2e11
"""The most that one evaluation may take. A larger one is refused before it starts."""
EVALUATION_PER_CALL = 1e9
"""An evaluation is split into compiled calls of about this size, since Ctrl-C waits for a call."""
SEARCH_EVALUATION_LIMIT = 5e9
"""Where one evaluation takes more, local search returns its starting plan, the newsvendor
approximation's, if that clearly beats its other starts. Each step would take seconds, and in so
large a shop that plan is nearly optimal."""
REGRET_PER_RUN = 2e9
"""What `compare` may spend by default on the expected profits of one run's plans: about half a
second. A run that needs more is scored on its realised profit."""
REGRET_PER_CYCLE = 2e5
"""What each cycle of the run adds to `REGRET_PER_RUN`: about 50 microseconds."""

# The exact oracle, in updates.

EXACT_ORACLE_LIMIT = 5_000_000_000
"""The most that `oracle="exact"` may take. A larger problem is refused before it starts."""
EXACT_IN_SOLVE = 30_000_000
"""Up to this size, `oracle="auto"` is exact in `solve`, which is called once."""
EXACT_IN_AGENT = 500_000
"""Up to this size, `oracle="auto"` is exact in an agent, which may plan in every cycle."""

# Local search for one cycle's plan. A *climb* is one run of hill climbing.

SEARCH_WORK = 2e9
"""The multiply-adds for `solve`'s search. They pay for 1,000 evaluations on a small instance, and
for a few at 1,000 products. The actual work is twice this, since an evaluation also covers the
plans that differ by one unit."""
SEARCH_EVALUATION_OVERHEAD = 2e6
"""The multiply-adds that each evaluation is charged on top of its integral. They stand for the
Python around it, which takes most of the time on a small instance."""
SHORTEST_USEFUL_CLIMB = 4
"""With a budget of fewer evaluations than this, climbing from the last plan cannot keep up with an
agent's changing beliefs. The agent then tries the newsvendor approximation's plan first."""
CLIMB_STEP_LIMIT = 100_000
"""The most plans that one climb may try, whatever its budget. It then ends at the best so far."""
AGENT_SEARCH_EFFORT = 0.08
"""An agent's share of the evaluations that `solve` gives its search. An agent plans again and again
for similar beliefs, and each search starts from the last plan."""
FULL_SEARCHES_PER_EPISODE = 7
"""Regret is measured against a plan for each cycle's true instance. Without drift or turnover, and
with at most this many distinct traffic factors, each such plan gets `solve`'s full search. That
takes up to a second for each factor."""
BOUND_MIN_STEPS = 60
"""How often `lagrangian_bound`, the upper bound on the optimal profit, may evaluate its Lagrangian
on the smallest instance. A larger instance gets more, since its search takes longer too."""
BOUND_MAX_STEPS = 200
"""The most evaluations of the Lagrangian for one bound, which keeps it a small part of `solve`."""
BOUND_MAX_STEPS_PER_STRATUM = 100
"""The same for each stratum of negative binomial arrivals, which take up to eight bounds."""

# One cycle under a choice model other than the logit.

SALES_CHAIN_LIMIT = 2e10
"""The most multiply-adds for one plan's exact sales. A larger plan is refused before they start."""
SALES_CHAIN_IN_SOLVE = 2e8
"""Up to this many multiply-adds, `solve` values a plan exactly, and beyond them by simulation."""
EXACT_ASSORTMENTS_LIMIT = 2e11
"""The most multiply-adds that `oracle="exact"` may take for the choice probabilities of all
assortments."""
ASSORTMENT_WORK_PER_UPDATE = 200
"""What `oracle="auto"` may spend on them, in multiply-adds for each update of its own budget."""
SIMULATION_SEARCH = 7e7
"""The simulated customers of `solve`'s search."""
SIMULATION_SEARCH_CYCLES = 20_000
"""In a large shop the search gets more customers, to reach this many cycles."""
SIMULATION_SEARCH_LIMIT = 2e9
"""But it never gets more customers than this."""
AGENT_SIMULATION_EFFORT = 0.08
"""An agent's share of the search's customers. It searches again and again, from its last plan."""
DIVERSIONS_LIMIT = 2e8
"""The most multiply-adds for asking a model about one shelf for each product. Beyond them the
search makes no kicks, and except in a Markov chain it only climbs from the logit's plan."""
PLAN_VALUATION = 1e7
"""The simulated customers on which `solve` values a plan that it cannot value exactly."""

# Value iteration, in terms.

SWEEP_LIMIT = 500_000_000
"""The most that one sweep may have. A larger shop is refused before iteration starts."""
CHEAP_SWEEP = 10_000_000
"""If a sweep over all the states that the shop's limits allow has at most this many terms, the
state space is not truncated. The optimum is then proven, and every agent's regret is exact."""
AUTO_REFERENCE_TERMS = 3.5e8
"""The terms in all sweeps that `reference="auto"` may spend on the optimum: about ten seconds."""
AUTO_REFERENCE_TERMS_UNDER_MODEL = 1e9
"""The same under a choice model. There the tuned rule starts from a rougher approximation, so the
optimum is worth more work. It is enough for both of Hendrix's two-product cases."""
AGENT_SWEEP_PER_CYCLE = 1e4
"""How much an agent's largest sweep grows with each cycle played. As its estimates settle, an agent
keeps each policy for longer, so a policy is worth more work."""
AGENT_SWEEP_LIMIT = 1e7
"""The largest sweep of an agent, however long it has played."""

# Tuning an ordering rule, in simulated customers.

REFERENCE_TUNING = 2e8
"""For the best known rule, which regret is measured against where the optimum is out of reach."""
REFERENCE_SCORING = 3e7
"""For that rule's mean profit, on other customers than it was tuned on."""
TRACKING_TUNING = 4e7
"""For the `TrackingRule` that regret is measured against under drift or traffic. It is smaller than
`REFERENCE_TUNING`, since that rule tunes only corrections to its starting parameters."""
AGENT_TUNING_PER_CYCLE = 2.5e4
"""How much an agent's tuning grows with each cycle played, as for `AGENT_SWEEP_PER_CYCLE`. This is
for each product, since each has parameters of its own."""
AGENT_TUNING_PRODUCTS = 8
"""The most products that count for it. With more, a single product's parameters matter little."""
AGENT_TRACKING_PER_CYCLE = 8e4
"""The growth for a `TrackingRule`, for all products together. Its corrections carry over from one
tuning to the next, so each tuning needs less."""
AGENT_TUNING_LIMIT = 2e8
"""The most that an agent spends on one tuning, which is what the reference spends."""

# The order for a user's own shop, in multiply-adds.

ORDER_EXACT_SEARCH = 3e7
"""Up to this size the search evaluates orders exactly, and beyond it approximately."""
ORDER_CLIMBING = 2e10
"""After this much work the search stops climbing, and keeps the best order so far."""
ORDER_ESCAPING = 1e8
"""After this much work the search stops trying to escape from a local optimum. It gets ten times as
much if products come in cases or have minimum orders."""
ORDER_REPORTING = 2e9
"""Up to this size the expected sales and profit that `plan` prints are exact."""
