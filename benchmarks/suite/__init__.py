"""A fixed list of tasks, one score, and the stored baselines that an agent is ranked among."""
