"""Values by key, from JSON, YAML, Fortran namelists and Matlab's or Octave's files."""

import io
import json
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import yaml

from nomadpy.text.decoding import decode, plain
from nomadpy.text.numbers import read_printed
from nomadpy.text.octave_text import read_octave_text
from nomadpy.text.spelling import suggestion

_MOST_BRACKETS_FOR_C = 2000  # libyaml's composer recurses without a limit
_FORMATS = {".json": "JSON", ".yaml": "YAML", ".yml": "YAML", ".nml": "a namelist"}


class KeyedFileError(ValueError):
    """The message gives the cause."""


@dataclass(frozen=True)
class KeyedFile:
    root: object
    text: str = ""  # of a file that has lines

    def value(self, key: str) -> float | tuple[float, ...]:
        """A number or a vector. The key is like a.b or a[0].b, and indices count from 0."""
        node, parts, done = self.root, _parts(key), 0
        while done < len(parts):
            node, used = _child(node, parts[done:], ".".join(parts[:done]) or "the file")
            done += used
        if isinstance(node, Mapping):
            keys = ", ".join(f"{key}.{each}" for each in list(node)[:10])
            raise KeyedFileError(f"{key} is a group of values; name one of {keys}")
        if isinstance(node, np.ndarray | np.generic):
            node = np.squeeze(node).tolist()
        while isinstance(node, list) and len(node) == 1 and isinstance(node[0], list):
            node = node[0]
        if not isinstance(node, list):
            return _number(node, key)
        items = [item[0] if isinstance(item, list) and len(item) == 1 else item for item in node]
        if not items:
            raise KeyedFileError(f"{key} is empty")
        if any(isinstance(item, list) for item in items):
            raise KeyedFileError(f"{key} is a matrix; name one of its rows, as in {key}[0]")
        return tuple(_number(item, f"{key}[{i}]") for i, item in enumerate(items))

    def line_of(self, key: str) -> tuple[int, str] | None:
        """The line where the key seems to be, for a person to look at."""
        start = None
        for part in (part for part in _parts(key) if not part.lstrip("-").isdigit()):
            pattern = re.compile(rf"(?<!\w){re.escape(part)}(?!\w)", re.IGNORECASE)
            if (found := pattern.search(self.text, start or 0)) is None:
                return None
            start = found.start()
        if start is None:
            return None
        begin = max(self.text.rfind("\n", 0, start) + 1, start - 60)
        return self.text.count("\n", 0, start) + 1, self.text[begin : start + 140].split("\n")[0]


def read_keyed(data: bytes, name: str) -> KeyedFile:
    """The format is told by the content, or else by the name. Raises KeyedFileError."""
    suffix = PurePath(name).suffix.lower()
    if data.startswith((b"MATLAB 7.3", b"\x89HDF", b"Octave-1-", b"\x1f\x8b")):
        raise KeyedFileError("it is in HDF5 (-v7.3) or a binary form of Octave; save it with -v7")
    is_binary = data.startswith(b"MATLAB ") or (suffix == ".mat" and b"\0" in data)
    text = "" if is_binary else plain(decode(data))
    if not is_binary and not text.strip():
        raise KeyedFileError("it is empty")
    kind = "a .mat file" if is_binary else _format(text, suffix)
    try:
        return KeyedFile(_matlab(data) if is_binary else _parsed(text, kind), text)
    except KeyedFileError:
        raise
    except Exception as error:  # on a damaged file, these libraries raise errors of any type
        reason = " ".join(str(error).split())[:200] or "it is damaged or cut short"
        raise KeyedFileError(f"it cannot be read as {kind} ({reason})") from None


def _format(text: str, suffix: str) -> str:
    if re.search(r"^[#%] name: .*\n[#%] type: ", text, re.MULTILINE):
        return "Octave's text"
    if suffix == ".mat":
        raise KeyedFileError("it has no names, as after save -ascii; use COLUMN, or save with -v7")
    if suffix in _FORMATS:
        return _FORMATS[suffix]
    if re.search(r"^\s*[&$][A-Za-z]", text, re.MULTILINE):
        return "a namelist"
    return "JSON" if re.match(r'\s*(?:\{\s*"|\[)', text) else "YAML"


def _parsed(text: str, kind: str) -> object:
    if kind == "JSON":
        return json.loads(text, parse_int=float)
    if kind == "YAML":
        # Scalars stay text, so that 1e3 is a number, and neither 010 nor 1:30 is one of YAML 1.1.
        is_shallow = text.count("[") + text.count("{") < _MOST_BRACKETS_FOR_C
        loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader) if is_shallow else yaml.BaseLoader
        return [None, *filter(None, yaml.load_all(text, Loader=loader))][-1]
    return _namelist(text) if kind == "a namelist" else read_octave_text(text)


def _namelist(text: str) -> dict[str, object]:
    """The last of each group; and each name that only one group has, without the group."""
    try:
        import f90nml  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise KeyedFileError("namelists need f90nml; run: pip install f90nml") from None
    if re.search(r"^[^!'\"\n]*\d,\d[^!'\"\n]*;\s*$", text, re.MULTILINE):
        raise KeyedFileError("it has decimal commas; write it with DECIMAL='POINT'")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        groups = {str(name): group for name, group in f90nml.reads(text).items()}
    pairs = [pair for group in groups.values() for pair in group.items()]
    names = [name for name, _ in pairs]
    return {name: value for name, value in pairs if names.count(name) == 1} | groups


def _matlab(data: bytes) -> dict[str, object]:
    from scipy.io import loadmat

    variables = loadmat(io.BytesIO(data), simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _parts(key: str) -> list[str]:
    return re.split(r"[.%]", re.sub(r"\[(-?\d+)\]", r".\1", key).removeprefix("."))


def _child(node: object, parts: list[str], where: str) -> tuple[object, int]:
    """What the next parts lead to, and how many they are: a key may itself have dots."""
    if isinstance(node, Mapping):
        for count, key in _joined(parts):
            alike = [each for each in node if str(each).casefold() == key.casefold()]
            if key in node or len(alike) == 1:
                return node[key if key in node else alike[0]], count
        remedy = suggestion(parts[0], map(str, node), "keys")
        raise KeyedFileError(f"{where} has no key {parts[0]}; {remedy}")
    if not (isinstance(node, list) or (isinstance(node, np.ndarray) and node.ndim)):
        raise KeyedFileError(f"{where} has no keys, and so no {parts[0]}: it is {node!r:.80}")
    if not re.fullmatch(r"-?\d{1,9}", parts[0]):
        if len(node) and all(isinstance(item, Mapping) for item in node):
            return [_child(item, parts[:1], where)[0] for item in node], 1
        raise KeyedFileError(f"{where} is a list, with no key {parts[0]}; give an index, as in [0]")
    if not -len(node) <= int(parts[0]) < len(node):
        raise KeyedFileError(f"{where} has {len(node)} elements, and they count from 0")
    return node[int(parts[0])], 1


def _joined(parts: list[str]) -> Iterator[tuple[int, str]]:
    return ((count, ".".join(parts[:count])) for count in range(len(parts), 0, -1))


def _number(item: object, key: str) -> float:
    item = item.item() if isinstance(item, np.generic) else item
    if isinstance(item, int | float) and not isinstance(item, bool):
        return float(item)
    if isinstance(item, str):
        word = re.sub(r"(?i)^([+-]?)\.(inf|nan)$", r"\1\2", item.strip())
        if (value := read_printed(word)) is not None:
            return value
    shown = "empty" if item is None or item == "" else f"{item!r:.80}"
    raise KeyedFileError(f"{key} is {shown}, which is not a real number")
