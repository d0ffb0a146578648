"""The baselines that other agents are measured by."""
