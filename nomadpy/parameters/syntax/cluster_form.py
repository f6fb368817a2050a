"""CLUSTER and its options. They end up in job scripts, so each must match a strict pattern."""

import re
import shlex

from nomadpy.core.settings import Cluster
from nomadpy.parameters.syntax.entries import MistakeError
from nomadpy.parameters.syntax.forms import Form, Value, look_up

_NAME = (r"\w[\w.@:+,/-]*", "a name")
_COUNT = (r"[1-9]\d{0,4}", "a whole number")
_SIZE = (r"\d+(\.\d+)?[KMGT]i?B?", "a size such as 4GB")
_NETWORK = {"interface": _NAME, "host": _NAME, "dashboard": (r"\d{1,5}", "a port")}
_JOB = _NETWORK | {
    "account": _NAME,
    "cores": _COUNT,
    "cores_per_call": _COUNT,
    "memory": _SIZE,
    "walltime": (r"\d{1,4}:[0-5]\d:[0-5]\d", "hours:minutes:seconds"),
}
_OPTIONS = {
    **dict.fromkeys(("SLURM", "PBS", "LSF"), _JOB | {"queue": _NAME}),
    "SGE": _JOB | {"queue": _NAME, "pe": _NAME},
    "HTCONDOR": _JOB | {"disk": _SIZE},
    "ALLOCATION": _NETWORK | {"launcher": (r".+", "a command")},
}


def _cluster(value: Value) -> Cluster | None:
    try:
        first, *words = shlex.split(value.raw, comments=not value.literal) or [""]
    except ValueError:
        raise MistakeError("a quote is not closed") from None
    if first.upper() in ("NO", "NONE") and not words:
        return None
    if re.fullmatch(r"(tcp://|tls://)?[\w.\[\]:-]+:\d+", first) and not words:
        return Cluster(first, {})
    kind = look_up(first, {name: name for name in _OPTIONS})
    cluster = Cluster(kind, dict(_option(word, kind) for word in words))
    if not cluster.calls_per_job:
        raise MistakeError("cores_per_call is above cores; raise cores")
    if {"host", "interface"} <= cluster.options.keys():
        raise MistakeError("host and interface exclude each other; keep one")
    return cluster


def _option(word: str, kind: str) -> tuple[str, str]:
    name, _, text = word.partition("=")
    name, known = name.lower(), _OPTIONS[kind]
    if name not in known:
        raise MistakeError(f"{kind} has no option '{name}'; use NAME=VALUE with {', '.join(known)}")
    pattern, expected = known[name]
    if not re.fullmatch(pattern, text, re.ASCII | re.IGNORECASE):
        raise MistakeError(f"'{text}' will not do for {name}; write {expected}")
    return name, text


CLUSTER = Form(
    "tcp://HOST:PORT, ALLOCATION, or SLURM, PBS, SGE, LSF or HTCONDOR with options like cores=4",
    _cluster,
)
