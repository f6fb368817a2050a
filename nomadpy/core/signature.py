"""How the variables become the arguments of a user's function."""

from collections.abc import Sequence
from inspect import Parameter
from typing import NamedTuple

from nomadpy.core.arrays import Vector
from nomadpy.core.problem import Problem
from nomadpy.text.spelling import suggestion

Argument = float | str | list[float]  # a list is the whole point
_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
SEED = "seed"  # the argument that gets the call's seed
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
    """The variables that are passed by position, and by keyword. With neither, the vector is.

    SEED may stand among them, or beside the vector.
    """

    positional: tuple[str, ...] = ()
    keywords: tuple[str, ...] = ()
    has_vector: bool = False

    @property
    def is_vector(self) -> bool:
        return not (self.positional or self.keywords) or self.has_vector

    def arguments(
        self, problem: Problem, scaled: Vector, seed: int
    ) -> tuple[list[Argument], dict[str, Argument]]:
        values: dict[str, Argument] = {SEED: seed}
        values |= {} if self.is_vector else variables_of(problem, scaled)
        positional = [scaled.tolist()] * self.is_vector + [values[k] for k in self.positional]
        return positional, {k: values[k] for k in self.keywords}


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


def seed_slot(slots: Sequence[Slot], problem: Problem) -> Slot | None:
    """One with a default is left to it, unless each call has a seed of its own."""
    for slot in slots if len(slots) > 1 and SEED not in problem.names else ():
        if slot.name == SEED and (slot.is_required or (problem.is_noisy and slot.has_default)):
            return slot
    return None


def bind(slots: Sequence[Slot], problem: Problem, function: str) -> Binding:
    """By name, unless the one argument is no variable's name. Raises SignatureError."""
    if (seed := seed_slot(slots, problem)) is None:
        return _bind(slots, problem, function)
    positional, keywords, _ = _bind([each for each in slots if each != seed], problem, function)
    is_vector, place = not (positional or keywords), slots.index(seed)
    if seed.kind != Parameter.POSITIONAL_ONLY and (place or not is_vector):
        return Binding(positional, (*keywords, SEED), is_vector)
    if not 0 <= (place := place - is_vector) <= len(positional):
        raise SignatureError(f"{function} takes {SEED} out of turn; put it after the variables")
    return Binding((*positional[:place], SEED, *positional[place:]), keywords, is_vector)


def _bind(slots: Sequence[Slot], problem: Problem, function: str) -> Binding:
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
