"""An objective as a known convex function of smooth components, which can be modelled instead."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

import numpy as np

from nomadpy.formulas.operations import Values
from nomadpy.formulas.tree import Formula, Scope


class Outer(Enum):
    """What a term makes of its components r."""

    SUM = "sum(r)"
    SQUARES = "sum(r^2)"
    ABSOLUTE = "sum(abs(r))"
    HUBER = "sum(huber(r, threshold))"
    MAX = "max(r)"
    NORM = "norm(r)"


@dataclass(frozen=True)
class Term:
    outer: Outer
    count: int
    threshold: float = 0.0


@dataclass(frozen=True, eq=False)
class Composite:
    """The objective is the sum of the terms, each over its own run of the components."""

    components: Values
    terms: tuple[Term, ...]


_Part = tuple[Outer, Values, float]


def composite_of(formula: Formula, sign: float, scope: Scope) -> Composite | None:
    """Of sign * formula; None if it has no such structure."""
    with np.errstate(all="ignore"):
        parts = list(_parts(formula, sign, scope))
    if all(outer is Outer.SUM for outer, _, _ in parts):
        return None
    merged: dict[tuple[Outer, float, int], list[Values]] = {}
    for i, (outer, values, threshold) in enumerate(parts):
        stands_alone = outer in (Outer.MAX, Outer.NORM)
        merged.setdefault((outer, threshold, i * stands_alone), []).append(values.ravel())
    runs = [np.concatenate(each) for each in merged.values()]
    pairs = zip(merged, runs, strict=True)
    terms = tuple(Term(outer, len(run), threshold) for (outer, threshold, _), run in pairs)
    return Composite(np.concatenate(runs) if len(runs) > 1 else runs[0], terms)


def _parts(formula: Formula, weight: float, scope: Scope) -> Iterator[_Part]:
    """Of weight * the sum of the formula's elements."""
    kind, parts = formula.kind, formula.parts
    if kind == "negative":
        yield from _parts(parts[0], -weight, scope)
    elif kind in ("sum", "mean"):
        count = sum(len(part.value(scope)) for part in parts) if kind == "mean" else 1
        for part in parts:
            yield from _parts(part, weight / count, scope)
    elif kind == "chain" and formula.operators[0] in "+-":
        lengths = [len(part.value(scope)) for part in parts]
        for mark, part, length in zip(f"+{formula.operators}", parts, lengths, strict=True):
            yield from _parts(
                part, (weight if mark == "+" else -weight) * max(lengths) / length, scope
            )
    elif scaled := _scaled(formula, scope):
        yield from _parts(scaled[1], weight * scaled[0], scope)
    else:
        found = list(_convex_parts(formula, weight, scope))
        yield from found or [(Outer.SUM, weight * formula.value(scope).sum(axis=0), 0.0)]


def _scaled(formula: Formula, scope: Scope) -> tuple[float, Formula] | None:
    """The constant factor and the rest, of a product with one factor that varies."""
    if formula.kind != "chain" or formula.operators[0] not in "*/":
        return None
    factors = list(zip(f"*{formula.operators}", formula.parts, strict=True))
    varying = [(mark, part) for mark, part in factors if part.names]
    if len(varying) != 1 or varying[0][0] != "*":
        return None
    constants = (
        p.value(scope)[0, 0] ** (1 if mark == "*" else -1) for mark, p in factors if not p.names
    )
    return float(np.prod(list(constants))), varying[0][1]


def _convex_parts(formula: Formula, weight: float, scope: Scope) -> Iterator[_Part]:
    kind, parts = formula.kind, formula.parts
    if kind == ("max" if weight > 0 else "min"):
        values = [weight * part.value(scope) for part in parts]
        if len(parts) == 1 or max(map(len, values)) == 1:
            yield Outer.MAX, np.vstack(list(_pieces(formula, weight, scope))), 0.0
        elif len(parts) == 2:  # max(a, b) = (a + b + |a - b|) / 2, for each element
            yield Outer.SUM, (values[0] + values[1]).sum(axis=0) / 2, 0.0
            yield Outer.ABSOLUTE, (values[0] - values[1]) / 2, 0.0
    elif not weight > 0:
        return
    elif kind == "abs":
        yield Outer.ABSOLUTE, weight * parts[0].value(scope), 0.0
    elif kind == "chain" and formula.operators == "^" and _constant(parts[1]) == 2:
        base = parts[0].parts[0] if parts[0].kind == "abs" else parts[0]
        yield Outer.SQUARES, weight**0.5 * base.value(scope), 0.0
    elif kind == "huber" and (threshold := _constant(parts[1])) > 0:
        yield Outer.HUBER, weight**0.5 * parts[0].value(scope), weight**0.5 * threshold
    elif kind in ("norm", "rms"):
        every = np.vstack([part.value(scope) for part in parts])
        yield Outer.NORM, weight * every / (len(every) ** 0.5 if kind == "rms" else 1), 0.0
    elif kind == "sqrt" and len(formula.value(scope)) == 1:
        inside = list(_parts(parts[0], weight**2, scope))
        if all(outer is Outer.SQUARES for outer, _, _ in inside):
            yield Outer.NORM, np.vstack([values for _, values, _ in inside]), 0.0


def _pieces(formula: Formula, weight: float, scope: Scope) -> Iterator[Values]:
    """Those of which weight * formula is the largest."""
    if formula.kind == ("max" if weight > 0 else "min"):
        for part in formula.parts:
            yield from _pieces(part, weight, scope)
    elif formula.kind == "abs" and weight > 0:
        values = weight * formula.parts[0].value(scope)
        yield from (values, -values)
    else:
        yield weight * formula.value(scope)


def _constant(formula: Formula) -> float:
    return np.nan if formula.names else float(formula.value({})[0, 0])
