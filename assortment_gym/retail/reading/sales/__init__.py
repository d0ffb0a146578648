"""Reading a sales file in any common layout into arrays of shape (days, products).

"Sales" in docs/reference/files.md states the rules for users. `reader` runs these steps:

1. `layouts` recognises the layout, with the help of the vocabulary in `headers`.
2. `long`, `wide` or `one_product` reshapes the table into `Entries`: columns of text, with one
   entry for each mention of a product on a date. On the way, `screening` and `movements` drop the
   rows that are not sales, `variants` tells sizes and flavours apart, and `product_columns` picks
   the products from a wide header.
3. `transactions` parses the entries into numbers, using `units` for the cells.
4. `last_day` detects a last day that the export cut short.
5. `daily_totals` adds the transactions up by day and product.
6. `shelf` infers what was on offer and what sold out. The result is the `Sales` of `daily`.
"""
