"""From what a function returns, or `tell` is told, to an outcome."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import FORMULA_MISFIT, Failure, Outcome, outcome_of
from nomadpy.core.long_vectors import LONG, Kept, compact, compact_named
from nomadpy.core.problem import Problem
from nomadpy.text.numbers import exact_text, read_printed
from nomadpy.text.spelling import suggestion

MISFIT = FORMULA_MISFIT  # as a failure's details: the fault is in the parameters, not the point
_NOT_NUMBERS = (TypeError, ValueError, OverflowError, RuntimeError)
_LONGEST_UNUSED = 10_000  # a longer vector would swell the journal, and is kept only if needed


@dataclass(frozen=True)
class Record:
    """Outputs that have both names and an order, as a named tuple's do."""

    fields: Mapping[Any, object]
    values: object


def outcome_of_returned(returned: object, problem: Problem) -> Outcome:
    fields, values = _fields_and_values(returned)
    names = problem.statement.printed_names
    if fields is None:
        return _of_values(values, problem)
    if values is not None and problem.printed and not (names and set(names) <= set(fields)):
        return _of_values(values, problem)
    return _of_named(_numbers_among(fields, problem), problem)


def _fields_and_values(returned: Any) -> tuple[Mapping[Any, object] | None, object]:
    if isinstance(returned, float):
        return None, returned
    if isinstance(returned, Record):
        return returned.fields, returned.values
    if hasattr(returned, "_asdict"):
        return returned._asdict(), tuple(returned)
    if hasattr(returned, "keys") and hasattr(returned, "items"):
        return dict(returned.items()), returned if hasattr(returned, "tolist") else None
    if hasattr(returned, "__float__") or hasattr(returned, "__len__"):
        return None, returned
    if dataclasses.is_dataclass(returned):
        names = [each.name for each in dataclasses.fields(returned)]
        return {name: getattr(returned, name) for name in names}, None
    return (vars(returned), None) if isinstance(returned, SimpleNamespace) else (None, returned)


def _of_values(returned: object, problem: Problem) -> Outcome:
    types = problem.printed
    try:
        values = _vector(returned)
    except _NOT_NUMBERS:
        reason = f"it returned {returned!r:.200}, not real numbers"
        return Outcome((), "", Failure.BAD_OUTPUT, reason)
    if len(values) == 1 and math.isnan(values[0]):
        if not types:
            return Outcome((), "", Failure.NAN, "the result is not a number")
        values = np.full(len(types), math.nan)
    if len(values) == len(types) >= LONG:
        return outcome_of(values, "", types)
    text = " ".join(map(exact_text, values.tolist()))
    if not types and 0 < len(values) == len(problem.statement.sources):
        names = [name for name, _ in problem.statement.sources]
        return Outcome((), text, named=dict(zip(names, values.tolist(), strict=True)))
    if len(values) and not types:
        reason = "the outputs came without names; return a mapping, or add OUTPUT_NAMES"
        return Outcome((), text, Failure.BAD_OUTPUT, reason, MISFIT)
    if len(values) != len(types):
        keyword = "OUTPUT_NAMES" if problem.statement.printed_names else "BB_OUTPUT_TYPE"
        reason = f"{keyword} declares {len(types)} outputs, but {len(values)} numbers came"
        return Outcome((), text, Failure.BAD_OUTPUT, reason)
    return outcome_of(values, text, types)


def _of_named(named: Kept, problem: Problem) -> Outcome:
    names = problem.statement.printed_names
    if problem.printed and not names:
        reason = f"the outputs came by name ({', '.join(named):.200}), but no line uses names; "
        reason += "write MINIMIZE and CONSTRAINT lines, with no BB_OUTPUT_TYPE"
        return Outcome((), "", Failure.BAD_OUTPUT, reason, MISFIT)
    for name in names:
        if name not in named:
            reason = f"there is no output {name}; {suggestion(name, named, 'outputs')}"
            return Outcome((), "", Failure.BAD_OUTPUT, reason, MISFIT)
        if np.size(named[name]) != 1:
            reason = f"{name} is a vector, but OUTPUT_NAMES names single numbers; remove that line"
            return Outcome((), "", Failure.BAD_OUTPUT, reason, MISFIT)
    values = _flatten([named[name] for name in names])
    shown = values or [each for each in named.values() if isinstance(each, float)]
    outcome = outcome_of(values, " ".join(map(exact_text, shown)), problem.printed)
    others = compact_named({k: value for k, value in named.items() if k not in names})
    return replace(outcome, named=others)


def _numbers_among(fields: Mapping[Any, object], problem: Problem) -> Kept:
    named: dict[str, float | Sequence[float]] = {}
    for name, value in fields.items():
        if not isinstance(name, str) or isinstance(value, str | bytes) or name in problem.names:
            continue
        try:
            if not isinstance(value, list | tuple) and np.iscomplexobj(array := np.asarray(value)):
                value = np.where(array.imag == 0, array.real, np.nan)
            numbers = _vector(value)
        except _NOT_NUMBERS:
            continue
        if not isinstance(value, list | tuple) and np.ndim(np.asarray(value)) == 0:
            named[str(name)] = float(numbers[0])
        elif len(numbers) <= _LONGEST_UNUSED or name in problem.statement.names:
            named[str(name)] = compact(numbers)
    return named


def _vector(returned: object) -> Vector:
    """As `_flatten`, but with no loop in Python over a plain array or list."""
    if type(returned) is np.ndarray and returned.dtype.kind in "biuf":
        return returned.astype(float).ravel()
    if isinstance(returned, list | tuple) and set(map(type, returned)) <= {float, np.float64}:
        return np.array(returned)
    return np.array(_flatten(returned))


def _flatten(returned: object) -> list[float]:
    """Accepts a number, a sequence, or a mix such as `f, constraint_array`."""
    if isinstance(returned, float):
        return [float(returned)]
    if isinstance(returned, list | tuple):
        return [value for part in returned for value in _flatten(part)]
    if returned is None:
        return [math.nan]
    if isinstance(returned, str | bytes | bytearray):
        word = returned if isinstance(returned, str) else returned.decode()
        if (value := read_printed(word.strip())) is None:
            raise ValueError(word)
        return [value]
    array = np.asanyarray(returned)
    # A cast to float would drop an imaginary part or a mask, and count a date's days.
    if array.dtype.kind not in "biufOSU":
        raise TypeError(array.dtype)
    if array.dtype.kind == "O" and not isinstance(returned, np.ndarray) and array.ndim == 0:
        return [float(array.item())]  # a Decimal, a Fraction, or the like
    if array.dtype.kind in "OSU" or hasattr(array, "mask"):
        return _flatten(array.tolist())  # with None for what is masked
    values: list[float] = np.asarray(array, dtype=float).ravel().tolist()
    return values
