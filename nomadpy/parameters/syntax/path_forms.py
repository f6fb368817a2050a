"""The forms of values that name files and folders."""

import os
import re
from pathlib import Path

from nomadpy.parameters.syntax.entries import MistakeError
from nomadpy.parameters.syntax.forms import Form, Value

_FOREIGN_COMMENT = re.compile(r"\.\w+\s+(%|!|//)")


def _name(value: Value) -> str:
    return " ".join(word.text for word in value.words)


def _path(value: Value) -> Path:
    name = _name(value)
    if not name:
        raise MistakeError("the name is missing")
    path, mark = value.path(name), _FOREIGN_COMMENT.search(name)
    if mark and len(value.words) > 1 and not os.path.exists(path):
        raise MistakeError(f"{mark[1]} starts a comment only at the start of a line; write #")
    return path


def _path_or_none(value: Value) -> Path | None:
    return None if value.text.upper() in ("NO", "NONE", "-") else _path(value)


def _inner_name(value: Value, name: str) -> str:
    name = value.expanded(name)
    if not name or os.path.isabs(name) or ".." in Path(name).parts:
        raise MistakeError(f"'{name}' is not a name within the simulator's folder")
    return name


def _template(value: Value) -> tuple[Path, str | None]:
    names = [word.text for word in value.words]
    if len(names) == 2 and not os.path.exists(value.path(" ".join(names))):
        return value.path(names[0]), _inner_name(value, names[1])
    return _path(value), None


PATH = Form("a file or folder name", _path)
PATH_OR_NONE = Form("a file name, or NO", _path_or_none)
INNER_NAME = Form("a file name", lambda value: _inner_name(value, _name(value)))
TEMPLATE = Form("a file name, then optionally the name to give the deck", _template, "lines")
