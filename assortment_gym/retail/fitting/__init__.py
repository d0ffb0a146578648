"""From a shop's daily sales, or its log of choices, to attractions."""
