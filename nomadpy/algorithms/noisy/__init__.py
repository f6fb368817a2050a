"""The method for NOISY yes. docs/noise.md describes it."""
