"""Optimization methods. They propose points and are told results; they do no I/O."""
