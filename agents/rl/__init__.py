"""Stable-Baselines3's learners: their recipes, networks, training and model files."""
