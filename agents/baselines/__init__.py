"""The yardsticks that other agents are measured by."""
