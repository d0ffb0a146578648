"""Instances whose values were computed by two methods outside this code base."""

import json
from pathlib import Path

_CONTENT = json.loads(Path(__file__).with_suffix(".json").read_text())
SUSHI_COUNTS = _CONTENT["sushi_first_choice_counts"]
CASES = _CONTENT["cases"]
SMALL = [case for case in CASES if "lp_bound" not in case]
LARGE = [case for case in CASES if "lp_bound" in case]


def name_of(case):
    return case["name"]
