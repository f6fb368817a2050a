"""Calling the function of `optimize` with the variables by name."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass

from nomadpy.core.arrays import Vector
from nomadpy.core.problem import Problem
from nomadpy.core.signature import (
    Binding,
    SignatureError,
    Slot,
    bind,
    seed_slot,
    takes_one_argument,
)
from nomadpy.parameters.load import Parameters
from nomadpy.simulator.blackbox import Function, Seeded
from nomadpy.text.errors import ParameterError


@dataclass(frozen=True)
class _ByName:
    function: Callable[..., object]
    binding: Binding
    problem: Problem

    def __call__(self, scaled: Vector, seed: int) -> object:
        positional, keywords = self.binding.arguments(self.problem, scaled, seed)
        if self.binding.is_vector:
            return self.function(scaled, *positional[1:], **keywords)
        return self.function(*positional, **keywords)


def taking_a_vector(function: Callable[..., object], parameters: Parameters) -> Function:
    problem, given = parameters.problem, parameters.settings.given
    try:
        signature = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # a compiled function
        return function
    slots = [Slot(each.name, each.kind, each.default is not each.empty) for each in signature]
    seed = seed_slot(slots, problem)
    if not (seed or {"VARIABLE", "VARIABLE_NAMES"} & given):
        return function
    # In NOMAD's form, f(x) gets the vector even if a variable is named x.
    is_plain = "VARIABLE" not in given and not problem.statement
    if is_plain and not seed and takes_one_argument(slots) and slots[0].is_required:
        return function
    try:
        binding = bind(slots, problem, getattr(function, "__name__", "the function"))
    except SignatureError as error:
        if takes_one_argument(slots):
            return function
        raise ParameterError(str(error)) from None
    return function if binding == Binding() else Seeded(_ByName(function, binding, problem))
