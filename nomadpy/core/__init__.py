"""Problem, evaluation, cache and barrier: plain data and rules."""
