"""Fortran namelists, as a program would read them, as far as that needs no declarations."""

import math
import re
from collections import ChainMap, defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain, product, repeat, starmap
from typing import Any, NamedTuple

from nomadpy.text.keyed_values import (
    MOST_SINGLE_VALUES,
    Lazy,
    Tail,
    UnfitError,
    check_size,
    refused,
)

_MOST_REPEATS = 100_000
_TARGET = r"[a-z_][\w+.-]*(?:\s*\([-+\d\s,:]*\)|\s*%\s*[a-z]\w*){0,40}\s*="
# Between groups there may be any text. Within a line, & and $ open one only before an assignment.
_OPENING = re.compile(
    rf"[!#].*|(?:^[ \t]*|(?<!\w)(?=[&$]\w+[\s,]+(?:!.*\n\s*){{0,9}}{_TARGET}))"
    r"[&$](?!end\b)(?P<group>[a-z][\w-]*)",
    re.IGNORECASE | re.MULTILINE,
)
# A slash ends the group, except within a bare word: compilers may write paths without quotes.
_TOKEN = re.compile(
    rf"""\s*(?: (?P<separator>[,;]) | [!#].*
    | (?P<end>(?<!=)/|/(?![a-z])|[&$](?:end\b|(?![a-z]))) | (?P<next_group>[&$])
    | (?P<target>{_TARGET})
    | (?P<numbers>(?:[-+.\d][-+.\dedq]*(?:\s*,\s*|\s+)){{1,1000}})
    | (?:(?P<count>0*[1-9]\d{{0,17}})\*)?
      (?: (?P<quoted>'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*") | (?P<cut>['"]|\Z)
        | (?P<word>[-+.\d][-+.\dedq]*(?=/[a-z])
            | (?:\([^()=]{{0,200}}\)|[^\s,;!/&$]|/(?=\w)|(?<=[a-z])[&$](?!end\b)(?=\w))*) ))""",
    re.IGNORECASE | re.VERBOSE,
)
_STEP = re.compile(r"\([^()]*\)|[^\s%()=]+")
_BOUND = r"[-+]?\d{1,9}"
_TRIPLET = rf"(?:{_BOUND}|(?:{_BOUND})?:(?:{_BOUND})?(?::[-+]?[1-9]\d{{0,8}})?)"
_SUBSCRIPTS = re.compile(rf"\({_TRIPLET}(?:,{_TRIPLET}){{0,14}}\)")
_DECIMAL_COMMA = re.compile(r"\d,\d")
_UNSET = refused("has no value in the file; have the simulator write every element")
_UNKNOWN_LAYOUT = (
    "can be laid out only with its declaration; write each element with all its indices"
)


class _Assignment(NamedTuple):
    """In a(2)%x=3*0.5 the steps are a, (2) and x, and the one run is 0.5, three times."""

    steps: list[str]
    runs: list[tuple[object, int]]

    def rest(self) -> "_Assignment":
        return _Assignment(self.steps[1:], self.runs)

    def size(self) -> int:
        return sum(count for _, count in self.runs)

    def values(self) -> Iterator[object]:
        return chain.from_iterable(starmap(repeat, self.runs))


def read_namelist(text: str) -> Mapping[str, object]:
    """The last of each group, and behind those the names in them. Raises ValueError."""
    groups, position = {}, 0
    while opening := _OPENING.search(text, position):
        position = opening.end()
        if name := opening["group"]:
            groups[name.lower()], position = _group(text, position, name)
    names: dict[str, object] = {}
    for group, values in groups.items():
        for name, value in values.items():
            fault = f"is in several groups; name one, as in {group}.{name}"
            names[name] = refused(fault) if name in names else value
    return ChainMap(dict[str, object](groups), names)


def _group(text: str, start: int, name: str) -> tuple[dict[str, object], int]:
    """Its values, and where it ends."""
    assignments: list[_Assignment] = []
    runs: list[tuple[object, int]] = []
    is_due = has_semicolon = False  # a separator where a value is due skips one
    for token in _TOKEN.finditer(text, start):
        kind = token.lastgroup
        if kind == "numbers":  # many at once, for speed
            runs += zip(token[kind].replace(",", " ").split(), repeat(1))
            is_due = token[kind].rstrip().endswith(",")
        elif kind in ("word", "quoted"):
            value = token[kind][1:-1] if kind == "quoted" else token[kind] or _UNSET
            runs.append((value, int(token["count"] or 1)))
            is_due = False
        elif kind == "separator":
            if is_due:
                runs.append((_UNSET, 1))
            is_due = True
            has_semicolon |= token[kind] == ";"
        elif kind == "target":
            runs, is_due = [], True
            assignments.append(_Assignment(_STEP.findall(token[kind].lower()), runs))
        elif kind:
            break
    if has_semicolon and _DECIMAL_COMMA.search(text, start, token.end()):
        raise ValueError("it has decimal commas; write it with DECIMAL='POINT'")
    if kind == "end":
        return _components(assignments), token.end()
    if kind == "cut":
        raise ValueError(f"the group {name} is cut short: no / ends it")
    fault = refused(f"may be cut short, since no / ends the group {name}")
    return {each.steps[0]: fault for each in assignments}, token.end() - 1


def _components(assignments: list[_Assignment]) -> dict[str, object]:
    by_name = defaultdict(list)
    for each in assignments:
        by_name[each.steps[0]].append(each.rest())
    return {name: Lazy(_variable, its_own) for name, its_own in by_name.items()}


def _variable(assignments: list[_Assignment]) -> object:
    """What all the assignments to one variable, or to one of its components, leave in it."""
    check_size(sum(each.size() for each in assignments))
    if not any(each.steps for each in assignments):
        values = list(assignments[0].values())
        for each in assignments[1:]:
            values += [_UNSET] * (each.size() - len(values))
            for i, value in enumerate(each.values()):
                values[i] = values[i] if value is _UNSET else value
        return values if len(values) > 1 else [*values, _UNSET][0]
    if all(each.steps and each.steps[0][0] != "(" for each in assignments):
        return _components(assignments)
    return _array(assignments)


def _array(assignments: list[_Assignment]) -> object:
    """Rows first: m(i,j) is [i][j], counted from the lowest index of each dimension."""
    cells: dict[tuple[int, ...], Any] = {}
    parts = defaultdict(list)  # of elements that are of a derived type
    run_over: set[tuple[int, ...]] = set()
    room, assumes_one = _MOST_REPEATS + sum(len(each.runs) for each in assignments), False
    for each in assignments:
        subscripts = "".join(each.steps[0].split()) if each.steps else "(:)"
        assumes_one |= bool(re.search("[(,]:", subscripts))
        is_section, rest = ":" in subscripts, each.steps[1:]
        if rest and not is_section:
            parts[_indices(subscripts, 1, 1)[0]].append(each.rest())
            continue
        if any(step[0] == "(" for step in rest):  # compilers differ on a(1:2)%v(1)=3,4
            raise UnfitError(_UNKNOWN_LAYOUT)
        indices = _indices(subscripts, each.size(), room)
        room -= len(indices)
        if not is_section and len(indices) > 1:
            # a(1)=1,2 a(2)=3,4 is how elements of a derived type are given whole.
            if not run_over.isdisjoint(indices):
                raise UnfitError(_UNKNOWN_LAYOUT)
            run_over.update(indices)
        for index, value in zip(indices, chain(each.values(), repeat(_UNSET)), strict=False):
            if rest:
                parts[index].append(_Assignment(rest, [(value, 1)]))
            elif value is not _UNSET or index not in cells:
                cells[index] = value
    if cells and parts:
        raise UnfitError(_UNKNOWN_LAYOUT)
    cells = cells or {index: Lazy(_variable, its_own) for index, its_own in parts.items()}
    axes = [range(min(axis), max(axis) + 1) for axis in zip(*cells, strict=False)]
    if len(set(map(len, cells))) != 1 or (assumes_one and min(axis.start for axis in axes) < 1):
        raise UnfitError(_UNKNOWN_LAYOUT)
    check_size(size := math.prod(map(len, axes)), MOST_SINGLE_VALUES)
    # Values that run on in a matrix may pass the end of a column, unless the others show it.
    if run_over and len(axes) > 1 and (len(cells) < size or len(axes[0]) == size):
        raise UnfitError(_UNKNOWN_LAYOUT)
    nested: list[object] = [cells.get(index, _UNSET) for index in product(*axes)]
    for axis in reversed(axes):
        # Compilers write an array of a derived type whole, so its first index is the declared one.
        row = Tail if axis.start > 1 and not parts else list
        nested = [row(nested[i : i + len(axis)]) for i in range(0, len(nested), len(axis))]
    return nested[0]


def _indices(subscripts: str, count: int, room: int) -> list[tuple[int, ...]]:
    """Where `count` values go, the first index moving fastest. From one element they run on."""
    if not _SUBSCRIPTS.fullmatch(subscripts):
        raise UnfitError(_UNKNOWN_LAYOUT)
    dimensions = [each.split(":") for each in subscripts[1:-1].split(",")]
    if ":" not in subscripts:
        dimensions[0].append("")
    axes: list[range] = []
    for i, (first, *others) in enumerate(dimensions):
        last, stride = [*(others or [first]), "1"][:2]
        start, step = int(first or 1), int(stride)
        if last:
            axes.append(range(start, int(last) + (1 if step > 0 else -1), step))
        elif step < 0 or any(len(later) > 1 for later in dimensions[i + 1 :]):
            raise UnfitError(_UNKNOWN_LAYOUT)
        else:
            length = math.ceil(count / (math.prod(map(len, axes)) or 1)) or 1
            axes.append(range(start, start + step * length, step))
    if (size := math.prod(map(len, axes))) < count:
        raise UnfitError(f"has {count} values for the {size} elements of {subscripts}")
    if size > room:
        fault = f"has sections or repeats of over {_MOST_REPEATS:,} elements"
        raise UnfitError(f"{fault}; have the simulator write it whole, with no indices")
    return [index[::-1] for index in product(*axes[::-1])]
