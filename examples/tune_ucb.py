"""Choose the one `confidence_scale` of `ucb-tuned`: the sweeps of docs/methods/exploration.md.

There is a sweep for each of the suite's scenarios that UCB can play, on seeds that are not the
suite's. The scale with the highest mean score wins. Everything goes to results/ucb-tuning, and a
second run resumes.
"""

from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from assortment_gym.benchmarks import SUITE, sweep

SCALES = [1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6]
# The number of seeds, counted from 0. The suite's other two tasks hide the no-purchases.
SEEDS = {
    "small-2": 8,
    "meta-small": 16,
    "lost-sales": 4,
    "fresh-10": 4,
    "drift-20": 2,
    "sushi-20": 2,
    "launches-100": 2,
    "long-tail-200": 2,
}


def score(share):
    """The suite's score for a share of the best profit."""
    return -100 * np.log10(np.clip(1 - share, 0.001, 1)) / 3 + 0.0


def run(out, scales=SCALES, seeds=SEEDS):
    """Each task's scores, with one for each scale."""
    scores = {}
    for name, count in seeds.items():
        task, over = SUITE[name], {"ucb.confidence_scale": scales}
        result = sweep(task.scenario, ["ucb"], task.horizon, count, over=over, out=out / name)
        shares = [row["share_of_best_profit"] for row in result.rows() if row["agent"] == "ucb"]
        scores[name] = score(np.array(shares))
        print(f"{name:14}", *(f"{share:8.1%}" for share in shares))
    return scores


def plot(scores, scales=SCALES):
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.add_subplot()
    mean = np.mean(list(scores.values()), axis=0)
    axes.plot(scales, mean, "o-", color="black", linewidth=2.5, label="mean", zorder=3)
    for (name, by_scale), marker in zip(scores.items(), cycle("sv^D<>px")):
        axes.plot(scales, by_scale, marker=marker, markersize=4, linewidth=1, label=name)
    axes.axvline(scales[mean.argmax()], color="0.5", linestyle=":", label="chosen")
    axes.set(xscale="log", xlabel="confidence_scale (1 is the paper)", ylabel="Score")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    figure.legend(loc="outside right center", frameon=False)
    return figure


if __name__ == "__main__":
    folder = Path("results/ucb-tuning")
    print(f"{'scale':14}", *(f"{scale:8g}" for scale in SCALES))
    scores = run(folder)
    mean = np.mean(list(scores.values()), axis=0)
    print(f"{'mean score':14}", *(f"{each:8.1f}" for each in mean))
    print(f"The best scale is {SCALES[mean.argmax()]:g}.")
    plot(scores).savefig(folder / "ucb-tuning.png", dpi=150)
