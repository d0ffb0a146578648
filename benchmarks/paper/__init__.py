"""The paper's experiments and their compiled batches."""
