"""Deep RL agents from Stable-Baselines3 (SB3): their settings, networks, training and model files.

A learner runs under one of two protocols. *Online*, it starts untrained and learns within the
episode that is scored. *Pretrained*, it learns on other episodes, is saved, and then plays frozen.
See docs/reference/training.md.

| module | job |
|---|---|
| `recipes` | each algorithm's hyperparameters |
| `networks` | the policy that shares its weights across products |
| `rewards` | variance reduction for the rewards |
| `product_credit` | an advantage for each product of a large catalogue |
| `learners` | makes an SB3 model from a recipe, and runs its learning |
| `vec_env`, `varied` | the envs, as SB3's `VecEnv` |
| `model_file`, `format_1` | the files that `train` saves, and the networks of their oldest format |
| `shipped` | `ppo-pretrained`, the trained policies that come with the package |
| `warm_start` | going on from a trained policy |
| `imitation` | DAgger, by which a policy imitates an agent |
| `foreign` | models that users trained themselves |
| `compatibility` | the check of whether a trained model fits an env |
| `playing` | a trained policy as an agent |
| `extra` | what the rest of the package needs, whether or not SB3 is installed |

`train` itself is in `benchmarks/training.py`. Importing `extra` or `shipped` does not import torch.
"""
