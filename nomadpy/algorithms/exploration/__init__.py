"""The global search: what the default method does besides descending from the best point."""
