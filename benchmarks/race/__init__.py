"""Contestants, the records of their runs, regret and the comparison."""
