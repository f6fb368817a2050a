"""The keyword table, and entries parsed by it."""
