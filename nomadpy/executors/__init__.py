"""Where calls run: in this thread, in a pool, or on a cluster."""
