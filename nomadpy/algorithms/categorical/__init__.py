"""Variables that have no order."""
