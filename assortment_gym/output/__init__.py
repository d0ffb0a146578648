"""What users see: figures, progress bars, tables, files and the reporting of errors.

Names of products and agents come from users. Every writer here escapes them, so that no
spreadsheet, terminal, Matplotlib or LaTeX reads a name as a formula or a command.
"""
