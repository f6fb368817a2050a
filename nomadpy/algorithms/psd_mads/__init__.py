"""Parallel space decomposition, for hundreds of variables."""
