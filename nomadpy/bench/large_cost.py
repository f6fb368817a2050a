"""Our CPU a call and peak memory on large problems, and another checkout's in the same run."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import nomadpy
from nomadpy.bench.instance import Instance
from nomadpy.bench.problems.large import bounded_chain
from nomadpy.bench.problems.structures import beam
from nomadpy.text.errors import RunError

# Each with its budget, in groups of n + 1 calls.
CASES = {
    **{f"beam{n}": (partial(beam, n), 15) for n in (100, 200, 400)},
    "bounds1000": (partial(bounded_chain, 1000), 5),
}
_MOST_SECONDS = 150.0  # of CPU past the first 2n + 1 calls, after which a run is cut short
# The blackbox stays in this process, so any release can be measured, and all its CPU is its own.
_SOLVER = """
import pickle, resource, sys, time
import nomadpy

def blackbox(x):
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    pickle.dump((x.tolist(), time.process_time(), peak), requests)
    requests.flush()
    return pickle.load(sys.stdin.buffer)

requests, sys.stdout = sys.stdout.buffer, sys.stderr
nomadpy.optimize(pickle.load(sys.stdin.buffer), blackbox)
"""


@dataclass(frozen=True)
class Cost:
    """Of the calls past the first 2n + 1, which a method may choose with no arithmetic."""

    calls: int
    milliseconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.milliseconds:.2f} ms a call over {self.calls:,}, {self.megabytes:.0f} MB"


def cost_of(checkout: Path, instance: Instance, budget: int) -> Cost:
    dimension, clock, peak = len(instance.x0), [], 0
    message: object = {
        "DIMENSION": dimension,
        "X0": instance.x0.tolist(),
        "LOWER_BOUND": instance.lower.tolist(),
        "UPPER_BOUND": instance.upper.tolist(),
        "BB_OUTPUT_TYPE": " ".join(["OBJ", *instance.constraint_types]),
        "MAX_BB_EVAL": budget,
    }
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve()), "OMP_NUM_THREADS": "1"}
    command, pipe = [sys.executable, "-c", _SOLVER], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=checkout, env=environment) as child:
        assert child.stdin and child.stdout
        while True:
            pickle.dump(message, child.stdin)
            child.stdin.flush()
            try:
                x, seconds, peak = pickle.load(child.stdout)
            except EOFError:
                break
            clock.append(seconds)
            if len(clock) > 2 * dimension and seconds - clock[2 * dimension] > _MOST_SECONDS:
                child.kill()
                break
            message = instance.truth(np.array(x)).tolist()
    if child.returncode > 0 or (calls := len(clock) - 2 * dimension - 1) < 1:
        raise RunError(f"the nomadpy in {checkout} ended after {len(clock)} of {budget} calls")
    megabytes = peak / 2 ** (20 if sys.platform == "darwin" else 10)
    return Cost(calls, 1000 * (clock[-1] - clock[2 * dimension]) / calls, megabytes)


def lines(name: str, beside: Path | None) -> Iterator[str]:
    make, groups = CASES[name]
    instance = make()
    budget = groups * (len(instance.x0) + 1)
    ours = cost_of(Path(nomadpy.__file__).parent.parent, instance, budget)
    yield f"{name}, past the first 2n + 1 calls: {ours}"
    if beside:
        theirs = cost_of(beside, instance, budget)
        yield f"  {ours.milliseconds / theirs.milliseconds:.2g} of the CPU of {beside}: {theirs}"
