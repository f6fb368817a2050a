"""Long vectors of outputs, kept in arrays: a tuple of floats takes four times the memory."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from nomadpy.core.arrays import Vector

LONG = 500  # elements; a shorter vector stays a tuple


class LongVector(Sequence[float]):
    """Reads as a tuple of floats does, and goes to NumPy without a copy."""

    __slots__ = ("_array",)

    def __init__(self, values: Sequence[float] | Vector) -> None:
        self._array = np.array(values, dtype=float)
        self._array.flags.writeable = False

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Vector:
        return self._array.astype(dtype or float, copy=bool(copy))

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, index: Any) -> Any:
        found = self._array[index].tolist()
        return tuple(found) if isinstance(index, slice) else found

    def __iter__(self) -> Iterator[float]:
        return iter(self._array.tolist())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LongVector | tuple):
            return NotImplemented
        return np.array_equal(self._array, other, equal_nan=True)

    def __hash__(self) -> int:
        return hash(len(self))

    def __repr__(self) -> str:
        return repr(tuple(self))


def compact(values: Sequence[float] | Vector) -> Sequence[float]:
    if len(values) >= LONG:
        return values if isinstance(values, LongVector) else LongVector(values)
    return tuple(values.tolist() if isinstance(values, np.ndarray) else values)


Kept = Mapping[str, float | Sequence[float]]


class CompactNamed(Mapping[str, float | tuple[float, ...]]):
    """Outputs by name. A long vector is a tuple only for as long as a reader holds it."""

    def __init__(self, named: Mapping[str, float | Sequence[float] | Vector]) -> None:
        self.kept: Kept = {
            name: value if isinstance(value, float | int) else compact(value)
            for name, value in named.items()
        }

    def __getitem__(self, name: str) -> float | tuple[float, ...]:
        value = self.kept[name]
        return tuple(value) if isinstance(value, Sequence) else value

    def __contains__(self, name: object) -> bool:
        return name in self.kept

    def __iter__(self) -> Iterator[str]:
        return iter(self.kept)

    def __len__(self) -> int:
        return len(self.kept)

    def __repr__(self) -> str:
        return repr(self.kept)


def as_kept(named: Kept) -> Kept:
    """For a reader that takes any sequence, and so needs no tuples made."""
    return named.kept if isinstance(named, CompactNamed) else named


def compact_named(named: Mapping[str, Any]) -> Mapping[str, float | tuple[float, ...]]:
    """The mapping itself if it has only numbers and short tuples, or is compact already."""
    is_plain = isinstance(named, CompactNamed) or all(
        isinstance(value, float | int) or (isinstance(value, tuple) and len(value) < LONG)
        for value in named.values()
    )
    return named if is_plain else CompactNamed(named)
