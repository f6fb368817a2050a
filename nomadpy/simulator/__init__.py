"""One call: the input deck, the process, and reading the outputs."""
