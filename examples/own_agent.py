"""Write an agent from the toolkit's parts, and race it against ucb.

From this folder, the same race is:
    assortment-gym compare --scenario meta-small --agents 'own_agent:Optimist(width=0.25),ucb'
"""

from functools import partial

import numpy as np

from assortment_gym.agents import Planner, Policy, Posterior
from assortment_gym.benchmarks import compare


class Optimist(Policy):
    """Orders as if each log attraction were `width` standard deviations above its estimate."""

    def __init__(self, briefing, rng, *, width=0.5):
        super().__init__(briefing, rng)
        self.posterior = Posterior(briefing)
        self.planner = Planner(briefing, rng)
        self.width = width

    def decide(self, observation):
        self.posterior.update(observation)
        optimistic = np.exp(self.posterior.log_mean + self.width * self.posterior.log_std)
        return self.planner.levels(observation, optimistic)


if __name__ == "__main__":
    race = compare("meta-small", [partial(Optimist, width=0.25), "ucb"], seeds=5)
    for name, totals in race.summary["agents"].items():
        print(f"{name}: regret {totals['regret']['mean']:.1f}")
