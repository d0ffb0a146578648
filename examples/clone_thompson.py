"""Clone thompson by regression in the view, and race the clone.

Prices differ so much here that the best plan drops the cheap products, which action 0 never does.
"""

import gymnasium as gym
import numpy as np

from assortment_gym.agents import make_agent
from assortment_gym.benchmarks import Pretrained, compare
from assortment_gym.envs import RLView

SCENARIO = {
    "products": 8,
    "attractions": {"uniform": [0.2, 1]},
    "prices": {"uniform": [3, 10]},
    "costs": 1,
    "arrivals": {"kind": "poisson", "mean": 60},
}
CYCLES = 100


def terms(features):
    """A row for each product: its columns, a 1, and the products of every two of those."""
    columns = features.reshape(SCENARIO["products"], -1)
    rows = np.column_stack([columns, np.ones(len(columns))])
    first, second = np.triu_indices(rows.shape[1])
    return rows[:, first] * rows[:, second]


view = RLView(gym.make("AssortInv-v0", split="train", **SCENARIO))
teacher, inputs, targets = make_agent("thompson", view, seed=0), [], []
for seed in range(20):
    features, _ = view.reset(seed=seed)
    for _ in range(CYCLES):
        action = view.action_for(teacher.predict(view.raw_observation)[0])
        inputs.append(terms(features))
        targets.append(action)
        features, *_ = view.step(action)
weights = np.linalg.lstsq(np.vstack(inputs), np.concatenate(targets), rcond=1e-4)[0]

clone = Pretrained(lambda features: terms(features) @ weights, wrap=RLView)
entries = {"mean-demand": "mean-demand", "clone": clone, "thompson": "thompson"}
race = compare(None, entries, CYCLES, seeds=10, **SCENARIO)
for name, totals in race.summary["agents"].items():
    print(f"{name}: share of the best profit {totals['share_of_best_profit']['mean']:.3f}")
