import gymnasium as gym
import minari
import numpy as np
from worth import ID

from assortment_gym import Instance

shop = Instance([0.8, 0.3], [3, 5], 1, arrivals={"kind": "poisson", "mean": 9})
for number, name in enumerate([ID, "AssortInv-v0"]):
    env = minari.DataCollector(gym.make(name, scenario=shop, horizon=20), record_infos=True)
    env.reset(seed=7)
    for _ in range(20):
        env.step(env.action_space.sample())
    env.create_dataset(f"shop/random-v{number}", algorithm_name="random")

    dataset = minari.load_dataset(f"shop/random-v{number}")
    (episode,), again = dataset.iterate_episodes(), dataset.recover_environment()
    assert again.unwrapped.instance == shop
    again.reset(seed=7)
    np.testing.assert_allclose([again.step(each)[1] for each in episode.actions], episode.rewards)
