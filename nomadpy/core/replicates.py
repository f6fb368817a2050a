"""The calls at one point of a noisy problem, and how much they scatter."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation, Outcome
from nomadpy.core.long_vectors import LONG, as_kept
from nomadpy.core.protocol import CONFIRMATION_ORIGIN
from nomadpy.text.numbers import exact_text

_HUGE = 1e100  # stands for an infinite output, so that its square is finite
# Two points share their noise if their means are within so many standard deviations, and the
# logarithms of their variances within so many standard errors. So many degrees of freedom suffice.
_NEAR_MEANS, _NEAR_VARIANCES, _ENOUGH_FREEDOM = 4.0, 3.0, 60


class Moments:
    """Of f and the constraints, by Welford's update: equal values have exactly that mean."""

    def __init__(self) -> None:
        self.calls: list[Evaluation] = []
        self.mean: Vector = np.zeros(1)
        self.squares: Vector = np.zeros(1)

    def __len__(self) -> int:
        return len(self.calls)

    def add(self, call: Evaluation) -> None:
        self.calls.append(call)
        values = np.append(call.f, call.constraints).clip(-_HUGE, _HUGE)
        change = values - self.mean
        self.mean = self.mean + change / len(self)
        self.squares = self.squares + change * (values - self.mean)


class Replicates:
    """`fresh` are the calls made after the point was chosen, so their luck played no part."""

    def __init__(self, x: Vector) -> None:
        self.x = x
        self.every, self.fresh = Moments(), Moments()

    def add(self, call: Evaluation) -> None:
        self.every.add(call)
        if call.origin == CONFIRMATION_ORIGIN:
            self.fresh.add(call)

    @property
    def sample(self) -> Moments:
        """The calls that an estimate rests on."""
        return self.fresh or self.every


@dataclass(frozen=True, eq=False)
class Noise:
    """One call's standard deviation in f and each constraint; 0 with no degree of freedom."""

    deviation: Vector
    freedom: Vector

    @property
    def is_known(self) -> bool:
        return bool(self.freedom[0])


def pooled_noise(own: Moments, others: Iterable[Moments]) -> Noise:
    """The scatter at a repeated point, with that of others where it is much the same."""
    count = len(own) - 1
    squares, freedom, variance = own.squares, np.full(len(own.mean), count), own.squares / count
    for other in others:
        if other is own or freedom.min() >= _ENOUGH_FREEDOM:
            continue
        theirs = other.squares / (len(other) - 1)
        larger, smaller = np.maximum(variance, theirs), np.minimum(variance, theirs)
        ratio = np.exp(_NEAR_VARIANCES * np.sqrt(2 / count + 2 / (len(other) - 1)))
        is_alike = (own.mean - other.mean) ** 2 <= _NEAR_MEANS**2 * larger
        is_alike &= (larger <= ratio * smaller) | (smaller == 0)  # counts are often equal by chance
        squares, freedom = squares + is_alike * other.squares, freedom + is_alike * (len(other) - 1)
    return Noise(np.sqrt(squares / freedom), freedom)


def mean_outcome(calls: Sequence[Evaluation]) -> Outcome:
    """Output by output. A vector whose length varies is the last call's."""
    last = calls[-1].outcome
    if len(calls) == 1:
        return last
    outputs = _mean([each.outcome.outputs for each in calls]).tolist()
    kept, named = [as_kept(each.outcome.named) for each in calls], dict(last.named)
    for name, value in named.items():
        values = [each[name] for each in kept if name in each]
        if len({np.shape(each) for each in values}) == 1:
            mean = _mean(values)
            named[name] = tuple(mean.tolist()) if np.ndim(value) else float(mean)
    # In a history or a cache, the named numbers follow the plain ones.
    more = max(len(last.kept_text.split()) - len(outputs), 0)
    numbers = [each for each in named.values() if isinstance(each, float)][:more]
    text = " ".join(map(exact_text, outputs + numbers)) if more or len(outputs) < LONG else ""
    return replace(last, outputs=tuple(outputs), text=text, named=named)


def _mean(rows: Sequence[float | Sequence[float]]) -> Vector:
    values = np.array(rows, dtype=float)
    with np.errstate(all="ignore"):
        return np.where((values == values[0]).all(axis=0), values[0], values.mean(axis=0))
