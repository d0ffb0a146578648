"""The env as deep RL expects it.

Saved models depend on every number made in here, so a change to one needs a new version of the id
`AssortInvRL` and of the model files.
"""
