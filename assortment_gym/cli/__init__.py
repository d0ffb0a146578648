"""The `assortment-gym` command: parse arguments, call one function, print."""

from assortment_gym.cli.app import main

__all__ = ["main"]
