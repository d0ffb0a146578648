"""The machinery under the readers: from a file's bytes to the cells of named columns."""
