"""The keyword table, the readers of parameter files, and validation."""
