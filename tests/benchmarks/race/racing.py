"""Small races, and agents for them, that several test files share."""

import gymnasium as gym
import torch
from stable_baselines3 import PPO

from assortment_gym.benchmarks import compare
from assortment_gym.benchmarks.race.entry_parsing import contestants_of
from assortment_gym.benchmarks.race.running import Race
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.envs import RLView


def totals(scenario, agent, cycles=20, seeds=2, **arguments):
    """The summary of one agent in a race of its own."""
    return compare(scenario, {"x": agent}, cycles, seeds, **arguments).summary["agents"]["x"]


def protocol_of(result):
    return result["protocol"], result["memorised"]


def even_shelf(env, seed):
    """A learner that stocks fixed levels for ever, and swallows every error."""
    env.reset(seed=seed)
    env.reset()
    while True:
        try:
            if env.step([2, 1, 1, 1, 1])[3]:
                env.reset()
        except Exception:
            continue


def view_model(seed=0, scenario="meta-small"):
    """A model in the view that counts as trained, and whose actions depend on what it sees."""
    model = PPO("MlpPolicy", gym.make("AssortInvRL-v0", scenario=scenario), n_steps=64, seed=seed)
    torch.nn.init.normal_(model.policy.action_net.weight, std=0.3)
    model.num_timesteps = 1
    return model


def learn_with_ppo(env, seed):
    settings = {"n_steps": 32, "batch_size": 32, "n_epochs": 4, "gamma": 0, "seed": seed}
    little_noise = {"log_std_init": -2}
    PPO("MlpPolicy", RLView(env), 1e-3, policy_kwargs=little_noise, **settings).learn(10**9)


def play_once(scenario, agent, cycles=6, **arguments):
    """The record of one run, without the cost of a reference."""
    race = Race(scenario, contestants_of([agent]), cycles, [0], arguments, measure="realised")
    ((record,),) = race.records(Runner()).values()
    return record
