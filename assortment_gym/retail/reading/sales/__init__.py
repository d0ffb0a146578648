"""Sales alone: the units of each product sold on each day, from a table in any usual layout."""
