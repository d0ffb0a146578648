"""Agents for shops where orders take time and units age."""
