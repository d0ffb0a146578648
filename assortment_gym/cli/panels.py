"""The titles under which `--help` groups the options. A title means the same in every command.

A command's main options have no panel, so Typer lists them first, under "Options". The other panels
follow in the order of their first option among the command's parameters. A panel should fit on a
terminal of 80 columns and 24 lines.
"""

OUTPUT = "Output"
PARALLEL = "Running in parallel"
LEARNER = "The learner"
WARM_START = "Starting from a model or a teacher"
SHELF = "Shelf"
CUSTOMERS = "Customers"
STOCK = "Deliveries and unsold stock"
CHANGE = "Change over time"
FEATURES = "Product features"
DEMAND = "Demand from your own files"
DAYS = "Which days count"
SOLVER = "The solver"
READING = "Reading your files"
