"""Benchmark problems, peers and profiles, behind `nomadpy bench`."""
