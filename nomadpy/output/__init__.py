"""Files and console: listeners to the events of a run."""
