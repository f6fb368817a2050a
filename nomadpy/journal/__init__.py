"""The run's state on disk."""
