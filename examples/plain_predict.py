"""Write an agent with nothing but `predict`, as Stable-Baselines3 has it, and race it against ucb.

From this folder, the same race is:
    assortment-gym compare --scenario meta-small --agents plain_predict:Newsvendor,ucb
"""

import numpy as np

from assortment_gym.benchmarks import compare


class Newsvendor:
    """Splits the shelf in proportion to each product's margin times its odds of selling."""

    def __init__(self, env, seed=None):
        self.tops = env.action_space.nvec - 1

    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        odds = (observation["total_sales"] + 1) / (observation["total_no_purchases"] + 1)
        worth = observation["margin"] * odds
        return np.rint(self.tops * worth / worth.max()), None


if __name__ == "__main__":
    race = compare("meta-small", [Newsvendor, "ucb"], seeds=10)
    for name, totals in race.summary["agents"].items():
        print(f"{name}: regret {totals['regret']['mean']:.1f}")
