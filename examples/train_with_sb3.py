"""Train Stable-Baselines3's own PPO on the native vector env, and read its order."""

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from assortment_gym.agents.sb3_vec_env import AssortInvVecEnv
from assortment_gym.envs import BoxActions

envs = VecNormalize(VecMonitor(AssortInvVecEnv(64, "small-1", horizon=20, actions="box")), gamma=0)
model = PPO("MultiInputPolicy", envs, 1e-3, n_steps=20, batch_size=320, n_epochs=3, gamma=0, seed=0)
model.learn(50_000)

env = BoxActions(gym.make("AssortInv-v0", scenario="small-1"))
observation, _ = env.reset(seed=1000)
action, _ = model.predict(envs.normalize_obs(observation), deterministic=True)
observation, *_ = env.step(action)
print("asked for", env.action(action), "and stocked", observation["stocked"])
