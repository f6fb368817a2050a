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
    return [
        Entry(
            str(name), _from_python(value), f"parameters[{name!r}]", isinstance(value, os.PathLike)
        )
        for name, given in mapping.items()
        if (value := _choices_as_pairs(str(name), given)) is not None
    ]


def _choices_as_pairs(name: str, value: object) -> object:
    is_choices = name.upper() == "CHOICES"
    return list(value.items()) if is_choices and isinstance(value, Mapping) else value


def _read_line(line: str, place: str) -> Entry | None:
    match = None if line.lstrip().startswith(COMMENT_MARKS) else _LINE.match(line)
    return Entry(match["name"], match["value"].strip(), place) if match else None


def _from_python(value: object, depth: int = 0) -> str | list[object]:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range) and depth < MOST_YAML_DEPTH:
        return [_from_python(item, depth + 1) for item in value]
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
        place = f"{name}:{key.start_mark.line + 1}"
        with findings.at(place):
            if not isinstance(key, yaml.ScalarNode):
                raise MistakeError("expected a keyword before the colon")
            if key.value.upper() == "CHOICES" and isinstance(node, yaml.MappingNode):
                pairs = [yaml.SequenceNode("", list(pair)) for pair in node.value]
                node = yaml.SequenceNode("", pairs)
            entries.append(Entry(key.value, _from_yaml(node, 0, budget), place, literal=True))
    return entries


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


def _from_yaml(node: yaml.Node, depth: int, budget: Iterable[int]) -> str | list[object]:
    # Aliases can make a small file describe a huge or endless value.
    if depth > MOST_YAML_DEPTH or next(iter(budget), None) is None:
        raise MistakeError("the aliases expand too far; write the values out")
    if isinstance(node, yaml.SequenceNode):
        return [_from_yaml(item, depth + 1, budget) for item in node.value]
    if isinstance(node, yaml.MappingNode):
        raise MistakeError("expected a value or a list; keywords are not nested")
    if node.tag.endswith(":null") and depth:
        return "-"
    return re.sub(r"^([+-]?)\.(inf|nan)$", r"\1\2", str(node.value), flags=re.IGNORECASE)
