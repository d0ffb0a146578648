"""From known attractions to a plan, and from a plan to its expected profit."""
