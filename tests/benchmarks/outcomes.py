"""Comparing results, which agree in everything but time."""


def numbers(summary):
    return {
        label: {key: value for key, value in totals.items() if key != "seconds_per_decision"}
        for label, totals in summary["agents"].items()
    }
