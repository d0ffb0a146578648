"""Sweeps: the same race, played once for each value of one parameter.

`sweep`, in `running`, goes through these modules in order:

1. `values` checks the values, and `variation` works out the env and the agents for each.
2. `manifest` gives each value its own race folder, and refuses the folder of another sweep.
3. `race.running` plays all the races on one pool of workers.
4. `sweep_result` reports them as tables, and `plotting` draws them.

docs/guides/sweep.md describes sweeps from the user's side.
"""
