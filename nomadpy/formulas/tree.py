"""A parsed formula, and its value."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nomadpy.formulas.operations import FUNCTIONS, OPERATORS, Values, joined
from nomadpy.text.spelling import suggestion

Scope = Mapping[str, Values]
Linear = dict[str, float]  # a coefficient for each name, and the constant under ""


class FormulaError(ValueError):
    """What is wrong, and the remedy."""


@dataclass(frozen=True)
class Formula:
    """`kind` is number, name, index, negative, chain, or the name of a function.

    A chain applies its `operators` from left to right, so a long sum is not a deep tree.
    """

    kind: str
    text: str
    parts: tuple["Formula", ...] = ()
    number: float = 0.0
    operators: str = ""
    elements: int | tuple[int | None, int | None] = 0

    @cached_property
    def names(self) -> tuple[str, ...]:
        found = (name for part in self.parts for name in part.names)
        return (self.text,) if self.kind == "name" else tuple(dict.fromkeys(found))

    def value(self, scope: Scope) -> Values:
        """NaN where it is undefined. Raises FormulaError for a missing name or a wrong length."""
        with np.errstate(all="ignore"):
            return self._value(scope)

    def pieces(self, scope: Scope, extreme: str) -> Values:
        """The elements of which it is the `extreme`, max or min: each is smooth where it is not."""
        if self.kind != extreme:
            return self.value(scope)
        return joined(*(part.pieces(scope, extreme) for part in self.parts))

    def terms(self) -> Iterator["Formula"]:
        is_sum = self.kind == "chain" and self.operators[0] in "+-"
        yield from self.parts if is_sum else [self]

    def linear(self) -> Linear | None:
        """None unless it is linear in its names, taken as numbers."""
        if not self.names:
            return {"": float(self.value({})[0, 0])}
        if self.kind == "name":
            return {self.text: 1.0}
        parts = [found for part in self.parts if (found := part.linear()) is not None]
        if len(parts) < len(self.parts) or self.kind not in ("chain", "negative", "sum", "mean"):
            return None
        if self.kind != "chain":
            factor = {"negative": -1.0, "sum": 1.0, "mean": 1 / len(parts)}[self.kind]
            return _sum_of([(factor, part) for part in parts])
        total: Linear | None = parts[0]
        for operator, part in zip(self.operators, parts[1:], strict=True):
            total = total and _combined(total, operator, part)
        return total

    def _value(self, scope: Scope) -> Values:
        if self.kind == "number":
            return np.full((1, 1), self.number)
        if self.kind == "name":
            if self.text not in scope:
                raise FormulaError(
                    f"the simulator gave no output named {self.text}; "
                    + suggestion(self.text, scope, "names")
                )
            return self._not_empty(scope[self.text])
        parts = [part._value(scope) for part in self.parts]
        if self.kind == "negative":
            return -parts[0]
        if self.kind == "index":
            return self._chosen(parts[0])
        try:
            if self.kind != "chain":
                return self._not_empty(FUNCTIONS[self.kind].apply(*parts))
            total = parts[0]
            for operator, part in zip(self.operators, parts[1:], strict=True):
                total = OPERATORS[operator](total, part)
        except FormulaError:
            raise
        except ValueError:
            raise unequal_lengths(self.text, parts) from None
        return total

    def _chosen(self, values: Values) -> Values:
        if isinstance(self.elements, tuple):
            return self._not_empty(values[slice(*self.elements)])
        if not -len(values) <= self.elements < len(values):
            raise FormulaError(
                f"{self.text} is past the end of {self.parts[0].text}, which has {len(values)} "
                "elements; the first is [0] and the last [-1]"
            )
        return values[[self.elements]]

    def _not_empty(self, values: Values) -> Values:
        if not len(values):
            raise FormulaError(f"{self.text} has no elements; check the output and any range")
        return values


def unequal_lengths(text: str, parts: list[Values]) -> FormulaError:
    lengths = " and ".join(dict.fromkeys(str(len(part)) for part in parts if len(part) > 1))
    return FormulaError(f"{text} pairs vectors of {lengths} elements; reduce or cut one of them")


def _sum_of(weighted: list[tuple[float, Linear]]) -> Linear:
    total: Linear = {}
    for factor, part in weighted:
        for name, coefficient in part.items():
            total[name] = total.get(name, 0.0) + factor * coefficient
    return total


def _combined(left: Linear, operator: str, right: Linear) -> Linear | None:
    if operator in "+-":
        return _sum_of([(1.0, left), (1.0 if operator == "+" else -1.0, right)])
    if operator == "*" and set(left) == {""}:
        return _sum_of([(left[""], right)])
    if set(right) != {""} or (operator == "/" and not right[""]):
        return None
    if operator == "^":
        return left if right[""] == 1 else None
    return {name: float(OPERATORS[operator](each, right[""])) for name, each in left.items()}
