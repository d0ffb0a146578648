"""A user's policy. The keys of the runs in compare-1-function hold a digest of this file."""

import numpy as np


def middle_action(observation):
    return np.zeros(3, np.float32)
