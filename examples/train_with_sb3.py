"""Train Stable-Baselines3's own PPO in the view, and race it on instances that it has not met."""

from stable_baselines3 import PPO

from assortment_gym.agents.sb3_vec_env import AssortInvVecEnv
from assortment_gym.benchmarks import Pretrained, compare

envs = AssortInvVecEnv(64, "meta-small", view=True, split="train")
model = PPO("MlpPolicy", envs, 1e-3, n_steps=32, batch_size=256, n_epochs=4, gamma=0, seed=0)
model.learn(60_000)

race = compare("meta-small", {"mine": Pretrained(model), "ucb": "ucb"}, seeds=10)
for name, totals in race.summary["agents"].items():
    print(f"{name}: regret {totals['regret']['mean']:.1f}")
