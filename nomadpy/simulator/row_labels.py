"""FIT: columns such as `condition`, which both tables have, and which tell curves apart."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nomadpy.core.arrays import Vector
from nomadpy.core.fit import CurveRule, MeasuredColumn
from nomadpy.simulator.pairing import headed
from nomadpy.text.curve_table import NumberTable
from nomadpy.text.headings import conversion_between, headings_of
from nomadpy.text.numbers import read_printed
from nomadpy.text.pointer import ReadError
from nomadpy.text.table import Table

Codes = NDArray[np.intp]  # for each row, a number that stands for its label


@dataclass(frozen=True)
class Label:
    """A column that both tables have. Equal codes stand for equal cells."""

    column: int
    source: MeasuredColumn
    simulated: Codes
    measured: Codes


def shared_words(rule: CurveRule, table: Table, abscissa: Collection[int]) -> list[Label]:
    """But not remarks, which have gaps and nothing in common."""
    shared = _shared(rule, table, abscissa, [each for each in rule.measured if each.is_text])
    return [each for each in shared if _overlaps(each) or all(each.source.cells)]


def labels_of(
    rule: CurveRule, table: Table, abscissa: Collection[int], x: Vector, words: list[Label]
) -> list[Label]:
    """Those by which rows are paired. `x` are the simulated abscissas, in the measured unit."""
    labels = [each for each in words if not _is_stage(each, x, rule.abscissas)]
    if _rises_or_falls(x) and len(np.unique(rule.abscissas)) == len(rule.abscissas):
        return labels
    others = [each for each in rule.measured if not each.is_text]
    numbers = [
        each
        for each in _shared(rule, table, abscissa, others)
        if _tells_curves_apart(each, x, rule.abscissas)
    ]
    if sum(each.source.is_fitted for each in numbers) == len(rule.columns):
        numbers = [each for each in numbers if not each.source.is_fitted]
    # A state that the simulator computes, such as a relay's in a loop, leaves a curve unsorted.
    curves = joined(labels + numbers, len(x), 0)[0] if numbers else np.zeros(0, np.intp)
    if not all(_is_function(x[rows]) for rows in groups(curves).values()):
        return labels
    return labels + numbers


def joined(labels: list[Label], simulated: int, measured: int) -> tuple[Codes, Codes]:
    """One code for each combination, for so many rows of each table."""
    codes = np.zeros(simulated + measured, np.intp)
    for each in labels:
        own = np.concatenate([each.simulated, each.measured[:measured]])
        codes = np.unique(codes * (own.max() + 1) + own, return_inverse=True)[1]
    return codes[:simulated], codes[simulated:]


def groups(codes: Codes) -> dict[int, Codes]:
    """The rows that have each code, in their order."""
    order = np.argsort(codes, kind="stable")
    found, starts = np.unique(codes[order], return_index=True)
    return dict(zip(found.tolist(), np.split(order, starts[1:]), strict=False))


def _shared(
    rule: CurveRule, table: Table, abscissa: Collection[int], columns: list[MeasuredColumn]
) -> list[Label]:
    labels = []
    for each in columns:
        try:
            if (j := headed(table, each.heading, abscissa)) is None:
                continue
            change = conversion_between(headings_of(table)[j], each.heading)
        except ReadError:  # which matters only if the column is fitted, and is then reported
            continue
        own = (
            table.numbers[:, j].tolist()
            if isinstance(table, NumberTable)
            else [row.cells[j] for row in table.rows]
        )
        keys = {cell: _key(cell, change.scale, change.offset) for cell in set(own)}
        theirs = {cell: _key(cell) for cell in set(each.cells)}
        codes = {key: i for i, key in enumerate({*keys.values(), *theirs.values()})}
        simulated = np.array([codes[keys[cell]] for cell in own])
        measured = np.array([codes[theirs[cell]] for cell in each.cells])
        labels.append(Label(j, each, simulated, measured))
    return labels


def _key(cell: str | float, scale: float = 1.0, offset: float = 0.0) -> str:
    """1, 1.0 and 1,0 are one label."""
    number = read_printed(cell.replace(",", ".")) if isinstance(cell, str) else cell
    return str(cell) if number is None else f"{number * scale + offset:.12g}"


def _overlaps(label: Label) -> bool:
    is_filled = np.array(label.source.cells, dtype=bool)
    return bool(np.isin(label.measured[is_filled], label.simulated).any())


def _is_stage(label: Label, x: Vector, at: Vector) -> bool:
    """Whether it names stretches of one curve, as heating and cooling do, alike in both tables."""
    codes = label.simulated
    if x[0] > x[-1]:
        x, at = -x, -at
    if (np.diff(x) < 0).any() or (np.diff(np.flatnonzero(np.diff(codes))) == 1).any():
        return False
    before = (np.searchsorted(x, at, side="right") - 1).clip(min=0)
    after = (before + (x[before] < at)).clip(max=len(x) - 1)
    is_empty = ~np.array(label.source.cells, dtype=bool)
    return bool(
        np.all(is_empty | (codes[before] == label.measured) | (codes[after] == label.measured))
    )


def _tells_curves_apart(label: Label, x: Vector, at: Vector) -> bool:
    """Whether a column of numbers is a setting, such as a dose, and no result."""
    is_measured_so = _has_several_curves(label.measured, at) and _recurs(label.measured, at)
    if np.ptp(label.simulated) == 0 or not (is_measured_so or _overlaps(label)):
        return is_measured_so
    most_at_one = np.unique(x, return_counts=True)[1].max()
    is_few = len(np.unique(label.simulated)) <= most_at_one or _recurs(label.simulated, x)
    return is_few and _has_several_curves(label.simulated, x)


def _recurs(codes: Codes, x: Vector) -> bool:
    return all(np.ptp(x[rows]) > 0 for rows in groups(codes).values())


def _has_several_curves(codes: Codes, x: Vector) -> bool:
    """They follow each other or take turns. In one curve, a state changes only at its jumps."""
    steps, changes = np.diff(x), np.diff(codes) != 0
    if (steps > 0).any() and (steps < 0).any():
        return bool(changes.any())
    return bool(changes[steps == 0].any() and (changes[steps != 0].any() or not steps.any()))


def _rises_or_falls(x: Vector) -> bool:
    steps = np.diff(x)
    return bool((steps > 0).all() or (steps < 0).all())


def _is_function(x: Vector) -> bool:
    """Whether the rows go one way, or have an abscissa each."""
    steps = np.diff(x)
    return bool((steps >= 0).all() or (steps <= 0).all() or len(np.unique(x)) == len(x))
