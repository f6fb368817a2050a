"""Turn a parameter file, a YAML file, a mapping or a --set option into entries."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import yaml

from nomadpy.parameters.syntax.entries import Entry, Findings, MistakeError, read_text
from nomadpy.text.cells import COMMENT_MARKS
from nomadpy.text.decoding import plain

MOST_YAML_DEPTH = 8
_MOST_YAML_BYTES = 2 * 2**20  # room for ten full lists of the most variables, in full precision
_MOST_YAML_VALUES = 1_000_000
_YAML_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_FOREIGN_COMMENT = re.compile(r"^(?:%(?!YAML |TAG )|!(?!!)|//).*", re.MULTILINE)
_LINE = re.compile(r"\s*(?P<name>[^\s#]\w*(?:[^\s#(\[*=:\"']*))\s*[=:]?\s*(?P<value>.*)", re.DOTALL)


def read_file(path: Path, findings: Findings) -> list[Entry]:
    with findings.at(str(path)):
        if path.suffix.lower() in (".yaml", ".yml"):
            remedy = "that is the limit for YAML, so put long lists in files, as in X0: x0.txt"
            text = read_text(path, _MOST_YAML_BYTES, remedy)
            return _read_yaml(text, str(path), findings)
        lines = enumerate(read_text(path).split("\n"), start=1)
        return [entry for number, line in lines if (entry := _read_line(line, f"{path}:{number}"))]
    return []


def read_overrides(lines: Iterable[str]) -> list[Entry]:
    return [entry for line in lines if (entry := _read_line(plain(line), f'--set "{line}"'))]


def read_mapping(mapping: Mapping[str, object]) -> list[Entry]:
    given = ((name, value) for name, value in mapping.items() if value is not None)
    return [_python_entry(name, value, "parameters", 0) for name, value in given]


def _python_entry(name: object, given: object, within: str, depth: int) -> Entry:
    place = f"{within}[{name!r}]"
    value = _from_python(given, place, depth)
    places = () if isinstance(value, str) else tuple(f"{place}[{i}]" for i in range(len(value)))
    return Entry(str(name), value, place, isinstance(given, os.PathLike), places)


def _read_line(line: str, place: str) -> Entry | None:
    match = None if line.lstrip().startswith(COMMENT_MARKS) else _LINE.match(line)
    return Entry(match["name"], match["value"].strip(), place) if match else None


def _from_python(value: object, place: str, depth: int) -> str | list[object]:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range) and depth < MOST_YAML_DEPTH:
        return [_from_python(item, f"{place}[{i}]", depth + 1) for i, item in enumerate(value)]
    if isinstance(value, Mapping) and depth < MOST_YAML_DEPTH:
        return [_python_entry(name, item, place, depth + 1) for name, item in value.items()]
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else plain(str(value))


def _read_yaml(text: str, name: str, findings: Findings) -> list[Entry]:
    """Scalars are kept as text, so that `1e3` and `no` mean what they do in a parameter file."""
    text = _FOREIGN_COMMENT.sub("", text)
    try:
        _check_yaml_size(text)
        root = yaml.compose(text, Loader=_YAML_LOADER)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        findings.mistakes.append(
            f"{name}:{mark.line + 1 if mark else 1}: invalid YAML ({problem}); write "
            "'KEYWORD: value', indent with spaces, and quote a value that starts with *"
        )
        return []
    if not isinstance(root, yaml.MappingNode):
        raise MistakeError("expected one 'KEYWORD: value' on each line")
    entries = []
    budget = iter(range(_MOST_YAML_VALUES))
    for key, node in root.value:
        with findings.at(_place(name, key)):
            entries.append(_yaml_entry(key, node, name, 0, budget))
    return entries


def _place(file: str, node: yaml.Node) -> str:
    return f"{file}:{node.start_mark.line + 1}"


def _yaml_entry(
    key: yaml.Node, node: yaml.Node, file: str, depth: int, budget: Iterable[int]
) -> Entry:
    if not isinstance(key, yaml.ScalarNode):
        raise MistakeError(f"expected a {'name' if depth else 'keyword'} before the colon")
    items = node.value if isinstance(node, yaml.SequenceNode) else []
    places = tuple(_place(file, item) for item in items)
    if isinstance(node, yaml.ScalarNode) and node.style == "|":
        first = node.start_mark.line + 2
        places = tuple(f"{file}:{first + i}" for i in range(node.value.count("\n") + 1))
    return Entry(key.value, _from_yaml(node, file, depth, budget), _place(file, key), True, places)


def _check_yaml_size(text: str) -> None:
    depth = 0
    for event in yaml.parse(text, Loader=_YAML_LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MOST_YAML_DEPTH:
            line = event.start_mark.line + 1 if event.start_mark else 1
            raise MistakeError(
                f"line {line} is nested more than {MOST_YAML_DEPTH} deep; a list of lists is enough"
            )


def _from_yaml(node: yaml.Node, file: str, depth: int, budget: Iterable[int]) -> str | list[object]:
    # Aliases can make a small file describe a huge or endless value.
    if depth > MOST_YAML_DEPTH or next(iter(budget), None) is None:
        raise MistakeError("the aliases expand too far; write the values out")
    if isinstance(node, yaml.SequenceNode):
        return [_from_yaml(item, file, depth + 1, budget) for item in node.value]
    if isinstance(node, yaml.MappingNode):
        return [_yaml_entry(key, item, file, depth + 1, budget) for key, item in node.value]
    if node.tag.endswith(":null") and depth:
        return "-"
    return re.sub(r"^([+-]?)\.(inf|nan)$", r"\1\2", str(node.value), flags=re.IGNORECASE)
