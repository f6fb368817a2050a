"""Values by key, from JSON, YAML, Fortran namelists and Matlab's or Octave's files."""

import math
import re
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import numpy as np

from nomadpy.text.decoding import decode, plain
from nomadpy.text.json_and_yaml import read_json, read_yaml
from nomadpy.text.keyed_values import MOST_VALUES, Lazy, Tail, UnfitError
from nomadpy.text.mat_file import read_mat_file
from nomadpy.text.namelist import read_namelist
from nomadpy.text.numbers import read_printed
from nomadpy.text.octave_text import ENTRY, read_octave_text
from nomadpy.text.spelling import suggestion

MOST_MEGABYTES = 16  # the whole file is held in memory
_MOST_ELEMENTS = 100_000  # of an output
_HEAD_BYTES = 8192
_FORMATS = {".json": "JSON", ".yaml": "YAML", ".yml": "YAML", ".nml": "a namelist"}
_READERS = {"JSON": read_json, "YAML": read_yaml, "a namelist": read_namelist}
_BINARY = re.compile(rb"MATLAB \d\.\d MAT-file|Octave-1-")
_KEYED_START = re.compile(
    r"""\s*\{\s*" | %YAML | ---\n[\w"'-][^\n:]*:\s
    | (?:[#%].*\n)?[#%]\ name:\ .*\n[#%]\ type:
    | (?:\s*!.*\n)*\s*[&$][A-Za-z]\w*(?:\s|!.*\n)+[A-Za-z][\w%(),:\ +-]*=""",
    re.VERBOSE,
)
_DAMAGED = "is damaged or cut short"


class KeyedFileError(ValueError):
    """The message gives the cause."""


@dataclass(frozen=True)
class KeyedFile:
    root: object
    text: str = ""  # of a file that has lines
    _spellings: dict[int, "_Spellings"] = field(default_factory=dict, compare=False, repr=False)

    def value(self, key: str) -> float | tuple[float, ...]:
        """A number or a vector. The key is like a.b or a[0].b, and indices count from 0."""
        node, parts, done = self.root, _parts(key), 0
        while done < len(parts):
            where = ".".join(parts[:done]) or "the file"
            node, used = self._child(_built(node, where), parts[done:], where)
            done += used
        node = _built(node, key)
        if isinstance(node, Mapping):
            keys = ", ".join(f"{key}.{each}" for each in list(node)[:10])
            raise KeyedFileError(f"{key} is a group of values; name one of {keys}")
        while _is_list(node) and len(node) == 1 and _is_list(row := _built(node[0], key)):
            node = row
        if not _is_list(node):
            return _number(node, key)
        if not len(node):
            raise KeyedFileError(f"{key} is empty")
        if len(node) > _MOST_ELEMENTS:
            fault = f"{key} has {len(node)} values, and the limit is {_MOST_ELEMENTS}"
            raise KeyedFileError(f"{fault}; have the simulator write fewer, or their maximum")
        return tuple(_element(item, key, i) for i, item in enumerate(node))

    def numbers(self) -> Iterator[tuple[str, float]]:
        """Each finite number, with a key for which `value` gives that number alone.

        Raises KeyedFileError if there are too many.
        """
        # The second of a namelist's maps has the same values again, under shorter keys.
        root = self.root.maps[0] if isinstance(self.root, ChainMap) else self.root
        stack, count = [(iter([("", root)]), False)], 0
        while stack:
            children, is_doubtful = stack[-1]
            for path, child in children:
                with suppress(KeyedFileError):
                    node = _built(child, path)
                    if isinstance(node, Mapping) or _is_list(node):
                        break
                    key, number = re.sub(r"^\.(?=[^.\[])", "", path), _number(node, path)
                    if math.isfinite(number) and (not is_doubtful or self.value(key) == number):
                        yield key, number
            else:
                stack.pop()
                continue
            if (count := count + len(node)) > MOST_VALUES:
                raise KeyedFileError(f"it has over {MOST_VALUES:,} values; save fewer in it")
            # A name with the marks of a key in it may be out of reach, or hide another.
            is_doubtful |= isinstance(node, Mapping) and bool(re.search(r"[.%\[]", "".join(node)))
            stack.append((_children(node, path), is_doubtful))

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

    def _child(self, node: Any, parts: list[str], where: str) -> tuple[object, int]:
        """What the next parts lead to, and how many they are: a key may itself have dots."""
        if isinstance(node, Mapping):
            if id(node) not in self._spellings:
                self._spellings[id(node)] = _Spellings(node)
            name, count = self._spellings[id(node)].find(parts, where)
            return node[name], count
        if not _is_list(node):
            raise KeyedFileError(f"{where} has no keys, and so no {parts[0]}: it is {_shown(node)}")
        if not re.fullmatch(r"-?\d{1,9}", parts[0]):
            items = (_built(item, f"{where}[{i}]") for i, item in enumerate(node))
            if len(node) and all(isinstance(item, Mapping) for item in items):
                return [self._child(_built(item, where), parts[:1], where)[0] for item in node], 1
            fault = f"{where} is a list, with no key {parts[0]}"
            raise KeyedFileError(f"{fault}; give an index, as in [0]")
        if isinstance(node, Tail) and int(parts[0]) >= 0:
            fault = f"{where} starts at an index above 1, so [{parts[0]}] may mean two elements"
            raise KeyedFileError(f"{fault}; count from its end, as in [-1]")
        if not -len(node) <= int(parts[0]) < len(node):
            raise KeyedFileError(f"{where} has {len(node)} elements, and they count from 0")
        return node[int(parts[0])], 1


class _Spellings:
    """Finds the names of a mapping in any letter case, without a search through them all."""

    def __init__(self, mapping: Mapping[str, object]) -> None:
        self._mapping = mapping
        self._most_parts = 1 + max((name.count(".") for name in mapping), default=0)
        self._alike: dict[str, list[str]] = {}
        for name in mapping:
            self._alike.setdefault(name.casefold(), []).append(name)

    def find(self, parts: list[str], where: str) -> tuple[str, int]:
        for count in range(min(len(parts), self._most_parts), 0, -1):
            name = ".".join(parts[:count])
            if name in self._mapping:
                return name, count
            if len(alike := self._alike.get(name.casefold(), [])) == 1:
                return alike[0], count
        raise _NoKeyError(where, parts[0], self._mapping)


class _NoKeyError(KeyedFileError):
    """The search for a like name is slow, so it waits until the message is shown."""

    def __str__(self) -> str:
        where, name, known = self.args
        return f"{where} has no key {name}; {suggestion(name, known, 'keys')}"


def is_keyed(data: bytes, name: str) -> bool:
    """Whether its name or its first bytes say that it is in a format that has keys."""
    suffix = PurePath(name).suffix.lower()
    head = plain(decode(data[:_HEAD_BYTES]))
    if suffix in _FORMATS or _is_binary(data, suffix) or _KEYED_START.match(head):
        return True
    if head.lstrip().startswith("["):  # as the lines of many logs do too
        with suppress(ValueError, RecursionError):
            return bool(read_json(plain(decode(data))))
    return False


def read_keyed(data: bytes, name: str) -> KeyedFile:
    """The format is told by the content, or else by the name. Raises KeyedFileError."""
    suffix = PurePath(name).suffix.lower()
    if data.startswith((b"MATLAB 7.3", b"\x89HDF", b"Octave-1-", b"\x1f\x8b")):
        raise KeyedFileError("it is in HDF5 (-v7.3) or a binary form of Octave; save it with -v7")
    is_binary = _is_binary(data, suffix)
    text = "" if is_binary else plain(decode(data))
    if not is_binary and not text.strip():
        raise KeyedFileError("it is empty")
    kind = "a .mat file" if is_binary else _format(text, suffix)
    try:
        if kind in _READERS:
            return KeyedFile(_READERS[kind](text), text)
        if is_binary:
            return KeyedFile(read_mat_file(data))
        is_narrow = b" name: " in data
        return KeyedFile(read_octave_text(data if is_narrow else text.encode()), text)
    except RecursionError:
        reason = "it is nested too deeply; write the results nearer the top"
    except (LookupError, EOFError, StopIteration):
        reason = f"it {_DAMAGED}"
    except Exception as error:  # on a damaged file, the libraries raise errors of any type
        reason = " ".join(str(error).split())[:200] or f"it {_DAMAGED}"
    raise KeyedFileError(f"it cannot be read as {kind} ({reason})")


def _is_binary(data: bytes, suffix: str) -> bool:
    is_text = data.startswith((b"# ", b"% ")) or b"\0" not in data
    return bool(_BINARY.match(data)) or (suffix == ".mat" and not is_text)


def _format(text: str, suffix: str) -> str:
    if (suffix not in _FORMATS or text.startswith("# Created by Octave")) and ENTRY.search(text):
        return "Octave's text"
    if suffix == ".mat":
        raise KeyedFileError("it has no names, as after save -ascii; use COLUMN, or save with -v7")
    if suffix in _FORMATS:
        return _FORMATS[suffix]
    if re.search(r"^[ \t]*[&$][A-Za-z]", text, re.MULTILINE):
        return "a namelist"
    return "JSON" if re.match(r'\s*(?:\{\s*"|\[)', text) else "YAML"


def _parts(key: str) -> list[str]:
    return re.split(r"[.%]", re.sub(r"\[(-?\d+)\]", r".\1", key).removeprefix("."))


def _children(
    node: Mapping[str, object] | Sequence[object], path: str
) -> Iterator[tuple[str, Any]]:
    if isinstance(node, Mapping):
        return ((f"{path}.{name}", child) for name, child in node.items())
    first = -len(node) if isinstance(node, Tail) else 0
    return ((f"{path}[{i}]", child) for i, child in enumerate(node, first))


def _built(node: Any, key: str) -> Any:
    try:
        while isinstance(node, Lazy):
            node = node.value
    except UnfitError as error:
        raise KeyedFileError(f"{key} {error}") from None
    except Exception:  # a damaged file
        raise KeyedFileError(f"{key} {_DAMAGED}") from None
    is_scalar = isinstance(node, np.generic | np.ndarray) and not node.ndim
    return node.item() if is_scalar else node


def _is_list(node: object) -> bool:
    return isinstance(node, list | np.ndarray)


def _element(item: object, key: str, index: int) -> float:
    """Of a vector, which may be a matrix of one column."""
    where = f"{key}[{index}]"
    node = _built(item, where)
    if _is_list(node) and len(node) == 1:
        node = _built(node[0], where)
    if _is_list(node) and len(node):
        raise KeyedFileError(f"{key} is a matrix; name one of its rows, as in {key}[0]")
    return _number(node, where)


def _number(item: object, key: str) -> float:
    if isinstance(item, int | float) and not isinstance(item, bool):
        return float(item)
    if isinstance(item, str):
        word = re.sub(r"(?i)^([+-]?)\.(inf|nan)$", r"\1\2", item.strip())
        if (value := read_printed(word)) is not None:
            return value
    raise KeyedFileError(f"{key} is {_shown(item)}, which is not a real number")


def _shown(item: object) -> str:
    if isinstance(item, Mapping):
        return "a group of values"
    return "empty" if item is None or _is_list(item) or item == "" else f"{item!r:.80}"
