"""Running independent tasks in parallel, and storing their results so that a command can resume.

A task is any picklable function of no arguments that returns JSON data, such as one agent's
episode on one seed. Nothing in this package knows about envs or agents.
"""
