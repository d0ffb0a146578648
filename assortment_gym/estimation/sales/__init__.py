"""From units sold per day, without the customers who bought nothing, to attractions."""
