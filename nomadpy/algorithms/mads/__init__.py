"""Mesh adaptive direct search: the loop, the mesh, the poll and its directions."""
