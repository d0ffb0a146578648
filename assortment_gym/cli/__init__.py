"""The `assortment-gym` command. Each subcommand parses its options, calls the library and prints.

`app` lists the subcommands and reports errors. `research` has a researcher's subcommands, and
`shop` an analyst's. They share `options`, `panels` and `tables`.
"""

from assortment_gym.cli.app import main

__all__ = ["main"]
