"""Planning one cycle for customers who follow a `choice_model` and not the multinomial logit.

The logit's integral, LP and bounds do not hold for other models. The methods here need only a
model's choice probabilities. Each takes a `Problem` for the products, arrivals and limits, and the
model beside it. See "Other choice models" in docs/methods/planning.md.

    oracles             chooses the method that finds a plan
    simulation_search   local search on simulated customers, for shops of any size
    spill               an approximation that gives the search its starting plans

A plan is valued exactly by `planning.sales_chain`, or else by `planning.simulated_cycles`.
`planning.lattice` finds the optimum of a small shop under any model.
"""
