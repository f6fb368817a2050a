"""The blackbox protocol and the executors that run it."""
