"""Contestants, their books, regret and the comparison."""
