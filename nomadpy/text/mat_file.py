"""Matlab's binary files, of -v4, -v6 and -v7.

SciPy reads only the first for us. On the others it unpacks without a limit, and a damaged
byte can crash the interpreter.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from nomadpy.text.keyed_values import (
    MOST_SINGLE_VALUES,
    Lazy,
    UnfitError,
    check_size,
    mapping_of,
    no_number,
)

_MOST_UNPACKED_MEGABYTES = 256
_HEADER_BYTES, _NAME_BYTES = 128, 1024  # of the file; of a variable, up to the end of its name
# The format's codes for the type of an element, and for the class and the flags of an array.
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TYPES |= {13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_COMPRESSED = 15
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _OPAQUE, _NUMERIC = 1, 2, 3, 4, 5, 17, range(6, 16)
_LOGICAL, _COMPLEX = 0x200, 0x800

_Element = tuple[int, memoryview]  # its type and its bytes


def read_mat_file(data: bytes) -> dict[str, object]:
    """The last value of each name, as `load` gives it."""
    if b"\0" in data[:4]:
        from scipy.io import loadmat

        with warnings.catch_warnings():
            for damage in (UserWarning, RuntimeWarning):
                warnings.simplefilter("error", damage)
            arrays = loadmat(io.BytesIO(data), squeeze_me=True)
        return {name: Lazy(_dense, array) for name, array in arrays.items()}
    order = {b"IM": "<", b"MI": ">"}[data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
    variables: dict[str, object] = {}
    for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], order):
        is_packed = kind == _COMPRESSED
        head = zlib.decompressobj().decompress(body, _NAME_BYTES)[8:] if is_packed else body
        if name := _header(_elements(memoryview(head), order), order)[2]:
            variables[name] = Lazy(_unpacked if is_packed else _array, body, order)
    return variables


def _dense(array: Any) -> object:
    if not hasattr(array, "toarray"):
        return array
    check_size(math.prod(array.shape))
    return array.toarray().squeeze()


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:  # up to four bytes fit in the tag itself
            yield kind & 0xFFFF, data[start + 4 : start + 4 + (kind >> 16)]
            start += 8
        elif start + 8 + size > len(data) + 4:  # Octave counts 4 too many for some text
            raise EOFError
        else:
            yield kind, data[start + 8 : start + 8 + size]
            start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _numbers(element: _Element, order: str) -> Any:
    return np.frombuffer(element[1], order + _TYPES[element[0]])


def _header(elements: Iterator[_Element], order: str) -> tuple[int, list[int], str]:
    """An array's flags, with its class in the lowest byte; its shape; and its name."""
    flags = int(_numbers(next(elements), order)[0])
    shape = [] if flags & 0xFF == _OPAQUE else _numbers(next(elements), order).tolist()
    return flags, shape, str(next(elements)[1], "utf-8", "replace")


def _unpacked(body: memoryview, order: str) -> object:
    _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(body, 8))
    if size > _MOST_UNPACKED_MEGABYTES << 20:
        raise UnfitError(f"unpacks to over {_MOST_UNPACKED_MEGABYTES} MB; save less in it")
    stream = zlib.decompressobj()
    data = stream.decompress(body, size + 16)
    if not stream.eof:  # only there is the checksum compared
        raise EOFError
    return _array(memoryview(data)[8:], order)


def _array(body: memoryview, order: str) -> object:
    """Without its dimensions of length 1."""
    if not body:
        return []
    elements = _elements(body, order)
    flags, shape, _ = _header(elements, order)
    kind, size = flags & 0xFF, math.prod(shape)
    if flags & _COMPLEX:
        return no_number("complex")
    if kind in (_SPARSE, *_NUMERIC):
        parts = list(islice(elements, 3))
        if len(parts) == 1:
            return _shaped(_numbers(parts[0], order), shape)
        check_size(size)  # it is sparse, which Octave does not say of a logical array
        rows, starts = _numbers(parts[0], order), _numbers(parts[1], order)
        matrix, rows = np.zeros(shape), rows[: starts[-1]]
        columns = np.searchsorted(starts, np.arange(len(rows)), side="right") - 1
        matrix[rows, columns] = 1 if flags & _LOGICAL else _numbers(parts[2], order)[: len(rows)]
        return matrix.squeeze()
    if kind == _CHAR and 0 < size == shape[1] < _NAME_BYTES:
        return "".join(map(chr, _numbers(next(elements), order)))
    if kind == _OBJECT:
        next(elements)  # the name of its class; the rest is a struct
    elif kind not in (_CELL, _STRUCT):
        return no_number("text" if kind == _CHAR else "an object or a function")
    names = _field_names(elements, order) if kind != _CELL else []
    check_size(size * (len(names) or 1), MOST_SINGLE_VALUES)
    values = (Lazy(_array, each, order) for _, each in elements)
    items = [
        next(values) if kind == _CELL else mapping_of([(name, next(values)) for name in names])
        for _ in range(size)
    ]
    return _shaped(np.array(items, object), shape).tolist()


def _field_names(elements: Iterator[_Element], order: str) -> list[str]:
    width, text = int(_numbers(next(elements), order)[0]), bytes(next(elements)[1])
    names = (text[i : i + width].partition(b"\0")[0] for i in range(0, len(text), width or 1))
    return [name.decode(errors="replace") for name in names]


def _shaped(values: Any, shape: list[int]) -> Any:
    if len(values) != math.prod(shape):
        raise EOFError
    return values.reshape(shape, order="F").squeeze() if len(values) else values
