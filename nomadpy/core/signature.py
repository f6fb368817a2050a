"""How the variables become the arguments of a user's function."""

from collections.abc import Sequence
from inspect import Parameter
from typing import NamedTuple

from nomadpy.core.arrays import Vector
from nomadpy.core.problem import Problem
from nomadpy.text.spelling import suggestion

Argument = float | str | list[float]  # a list is the whole point
_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_OPEN = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


class SignatureError(Exception):
    """The function's arguments do not fit the variables."""


class Slot(NamedTuple):
    """One parameter of a function. `kind` is one of inspect.Parameter's."""

    name: str
    kind: int = Parameter.POSITIONAL_ONLY
    has_default: bool = False

    @property
    def is_required(self) -> bool:
        return not self.has_default and self.kind not in _OPEN


class Binding(NamedTuple):
    """The variables that are passed by position, and by keyword. With neither, the vector is."""

    positional: tuple[str, ...] = ()
    keywords: tuple[str, ...] = ()

    @property
    def is_vector(self) -> bool:
        return not (self.positional or self.keywords)

    def arguments(
        self, problem: Problem, scaled: Vector
    ) -> tuple[list[Argument], dict[str, Argument]]:
        if self.is_vector:
            return [scaled.tolist()], {}
        values = variables_of(problem, scaled)
        return [values[name] for name in self.positional], {k: values[k] for k in self.keywords}


def variables_of(problem: Problem, point: Vector) -> dict[str, float | str]:
    values = problem.shown(point)
    for i, catalogue in enumerate(problem.kinds.catalogues):
        if catalogue and all(float(each).is_integer() for each in (*catalogue, point[i])):
            values[i] = int(point[i])
    return dict(zip(problem.names, values, strict=True))


def takes_one_argument(slots: Sequence[Slot]) -> bool:
    """Whether f(x) is a valid call."""
    has_place = bool(slots) and slots[0].kind in (*_POSITIONAL, Parameter.VAR_POSITIONAL)
    return has_place and not any(slot.is_required for slot in slots[1:])


def bind(slots: Sequence[Slot], problem: Problem, function: str) -> Binding:
    """By name, unless the one argument is no variable's name. Raises SignatureError."""
    variables, kinds = set(problem.names), {slot.kind for slot in slots}
    named = [slot for slot in slots if slot.name in variables and slot.kind not in _OPEN]
    takes_any = Parameter.VAR_KEYWORD in kinds
    if not named and takes_one_argument(slots) and (slots[0].is_required or not takes_any):
        return Binding()
    last = max((slots.index(s) for s in named if s.kind == Parameter.POSITIONAL_ONLY), default=-1)
    for i, slot in enumerate(slots):
        if slot.name not in variables and (slot.is_required or i < last):
            remedy = suggestion(slot.name, problem.names, "variables")
            raise SignatureError(f"{function} takes {slot.name}, which is no variable; {remedy}")
    taken, statement = {slot.name for slot in named}, problem.statement
    in_formulas = {*statement.names, *(name for each in statement.known for name in each.names)}
    for name in () if takes_any else problem.free_names:
        if name not in taken and (name not in in_formulas or not taken):
            raise SignatureError(
                f"{function} does not take the variable {name}; add that argument, or have a "
                "single one, with no variable's name, for the whole vector"
            )
    positional = tuple(slot.name for slot in slots[: last + 1])
    others = [name for name in problem.names if takes_any or name in taken]
    return Binding(positional, tuple(name for name in others if name not in positional))
