"""The seed that a call of the simulator is given."""

import hashlib

from nomadpy.core.problem import Problem

_SEEDS = 2**31 - 2  # positive, and within a 32-bit integer


def call_seed(problem: Problem, seed: int, tag: int) -> int:
    """The run's own, or with noise one for each call. Weak generators dislike seeds in a row."""
    if not problem.is_noisy:
        return seed
    return 1 + int.from_bytes(hashlib.sha256(b"%d %d" % (seed, tag)).digest()[:8], "big") % _SEEDS
