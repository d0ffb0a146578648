"""The look of figures, progress bars, and text that stays text in a CSV or a terminal."""
