"""Readers for a shop's own files: catalogue, sales, log of choices and PrefLib rankings."""
