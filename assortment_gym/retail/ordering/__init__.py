"""From a shop's own files to an order, with its table and chart."""
