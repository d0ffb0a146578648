"""Train Stable-Baselines3's own PPO on the native vector env, and read its order."""

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from assortment_gym.agents.sb3_vec_env import AssortInvVecEnv
from assortment_gym.envs import BoxActions

envs = VecNormalize(VecMonitor(AssortInvVecEnv(64, "small-1", actions="box")), gamma=0)
model = PPO("MultiInputPolicy", envs, gamma=0, n_steps=16, batch_size=256, n_epochs=2, seed=0)
model.learn(20_000)

env = BoxActions(gym.make("AssortInv-v0", scenario="small-1"))
observation, _ = env.reset(seed=1000)
action, _ = model.predict(envs.normalize_obs(observation), deterministic=True)
observation, *_ = env.step(action)
print("asked for", env.action(action), "and stocked", observation["stocked"])
