"""Readers for a shop's own files. docs/reference/files.md describes the formats that they accept.

- `catalogue`, `sales`, `log` and `preflib` each read one kind of file.
- `history` reads a catalogue together with its sales or its log.
- `names` and `totals` hold what the readers share: checking product names, and spotting totals.
- `tables` finds the header and the cells in a CSV file, a workbook or a DataFrame.
- `errors` and `size_limits` say how and when a file is refused.
"""
