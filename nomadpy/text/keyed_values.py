"""What the readers of keyed files build: mappings, lists and arrays, of numbers or their text."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NoReturn

MOST_VALUES = 10_000_000  # in an array that a few bytes stand for, as a range or a repeat does
MOST_SINGLE_VALUES = 1_000_000  # likewise, where each takes work of its own


class UnfitError(ValueError):
    """Why a value cannot be given, in words that follow its key: "is cut short"."""


class Lazy:
    """A value that is built when a key reaches it, so that its faults and size harm no other."""

    def __init__(self, build: Callable[..., object], *arguments: Any) -> None:
        self._build, self._arguments = build, arguments

    @cached_property
    def value(self) -> object:
        return self._build(*self._arguments)


class Tail(list[object]):
    """The elements of an array from some index on, where the array's first index is unknown."""


def refused(reason: str) -> Lazy:
    return Lazy(_refuse, reason)


def no_number(what: str) -> Lazy:
    return refused(f"is {what}, which is not a real number")


def mapping_of(pairs: Iterable[tuple[str, object]]) -> dict[str, object]:
    mapping: dict[str, object] = {}
    for key, value in pairs:
        if key in mapping and mapping[key] != value:
            value = refused("is given twice, with different values; write it once, or use AFTER")
        mapping[key] = value
    return mapping


def check_size(count: float, most: int = MOST_VALUES) -> None:
    if count > most:
        _refuse(f"has over {most:,} elements; have the simulator write what is needed apart")


def _refuse(reason: str) -> NoReturn:
    raise UnfitError(reason)
