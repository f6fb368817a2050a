"""The `nomadpy` command."""
