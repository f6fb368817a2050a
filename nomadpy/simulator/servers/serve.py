"""Calls a Python function for each line of stdin.

It may run in the user's own Python, so it needs nothing but the standard library.
"""

from __future__ import annotations

import contextlib
import faulthandler
import importlib.util
import inspect
import json
import os
import sys
import traceback
from typing import Any


def plain(value: Any) -> Any:
    """As JSON holds it. What is neither numbers nor a record of them becomes a description."""
    if value is None or type(value) in (bool, float, str):
        return value
    if hasattr(value, "_asdict"):
        return {"named": fields(value._asdict()), "values": plain(tuple(value))}
    if hasattr(value, "keys") and hasattr(value, "items"):
        has_order = hasattr(value, "tolist")  # as a Series has
        return {"named": fields(value), **({"values": plain(value.tolist())} if has_order else {})}
    if hasattr(value, "__dataclass_fields__"):
        return plain({name: getattr(value, name) for name in value.__dataclass_fields__})
    if type(value).__name__ == "SimpleNamespace":
        return plain(vars(value))
    if isinstance(value, (list, tuple, range)):
        return [plain(each) for each in value]
    if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M"):  # dates are no numbers
        return f"{value!r:.200}"
    if hasattr(value, "tolist") and type(listed := value.tolist()) is not type(value):
        return plain(listed)
    if isinstance(value, complex):
        return None if value.imag else value.real
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return f"{value!r:.200}"


def fields(record: Any) -> dict[str, Any]:
    return {name: plain(value) for name, value in record.items() if isinstance(name, str)}


def load(path: str, name: str) -> Any:
    sys.path.insert(0, os.path.dirname(path))
    sys.argv[:] = [path]
    spec = importlib.util.spec_from_file_location(os.path.basename(path)[: -len(".py")], path)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(spec.name, module)  # pickle and dataclasses look for it there
    spec.loader.exec_module(module)
    found: Any = module
    for part in name.split("."):
        found = getattr(found, part, None)
    return found


def slots(function: Any) -> list[tuple[str, int, bool]]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a compiled function
        return [("", 0, False)]
    return [(each.name, each.kind, each.default is not each.empty) for each in parameters]


def call(function: Any, positional: list[Any], keywords: dict[str, Any]) -> Any:
    if positional and isinstance(positional[0], list):
        with contextlib.suppress(ImportError):
            positional = [importlib.import_module("numpy").array(positional[0])]
    return plain(function(*positional, **keywords))


def failure(error: BaseException) -> dict[str, Any]:
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith((__file__, "<frozen")):
        frames = frames.tb_next
    return {
        "error": f"{type(error).__name__}: {error}".rstrip(": "),
        "trace": "".join(traceback.format_exception(type(error), error, frames)),
        "is_mistake": isinstance(error, SyntaxError),
    }


def serve() -> None:
    # The model may read its stdin, and close or redirect its stdout.
    requests, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    mark, function, pid = os.environ.pop("NOMADPY_REPLY"), None, os.getpid()
    faulthandler.enable()
    if sys.path[0] == os.path.dirname(os.path.realpath(__file__)):
        del sys.path[0]

    def reply(message: dict[str, Any]) -> None:
        if os.getpid() != pid:  # a fork of the model's, which must not answer too
            os._exit(0)
        replies.write(f"\n{mark}{json.dumps(message)}\n")
        replies.flush()

    reply({})
    for line in requests:
        request = json.loads(line)
        reply({})
        try:
            if function is None:
                function = load(*request)
                message: dict[str, Any] = {"slots": slots(function) if callable(function) else None}
            else:
                os.environ["NOMADPY_TAG"] = str(request[0])
                os.environ["NOMADPY_SEED"] = str(request[1])
                message = {"returned": call(function, *request[2:])}
        except BaseException as error:
            message = failure(error)
        reply(message)


if __name__ == "__main__":
    serve()
