"""What it costs to assume the logit: the sweep of docs/guides/customers.md.

It trains PPO for each dissimilarity, and races it against three agents. That takes about ten
minutes of CPU time. Everything goes to results/wrong-model, and a second run resumes.
"""

from pathlib import Path

from assortment_gym.benchmarks import sweep, train

DISSIMILARITIES = [0.1, 0.25, 0.5, 0.75, 1]


def run(out, dissimilarities=DISSIMILARITIES, steps=None, cycles=None, seeds=8):
    models = {}
    for dissimilarity in dissimilarities:
        models[dissimilarity] = out / f"ppo-{dissimilarity}.zip"
        if not models[dissimilarity].exists():
            customers = {"kind": "nested", "nests": 5, "dissimilarity": dissimilarity}
            train("nested-20", steps=steps, choice_model=customers, out=models[dissimilarity])

    agents = {name: name for name in ["ucb", "thompson", "thompson-nested"]} | {"ppo": models}
    over = {"choice_model.dissimilarity": dissimilarities}
    return sweep("nested-20", agents, cycles=cycles, seeds=seeds, over=over, out=out / "sweep")


if __name__ == "__main__":
    folder = Path("results/wrong-model")
    result = run(folder)
    for row in result.rows():
        print(row["value"], row["agent"], f"{row['share_of_best_profit']:.1%}")
    names = {"choice_model.dissimilarity": "Dissimilarity λ (1 is the logit)"}
    result.plot(labels=names).savefig(folder / "wrong-model.png", dpi=150)
