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
_CALL = _NETWORK | dict.fromkeys(("cores_per_call", "tasks_per_call", "gpus_per_call"), _COUNT)
_JOB = _CALL | {
    "account": _NAME,
    "cores": _COUNT,
    "memory": _SIZE,
    "walltime": (r"\d{1,4}:[0-5]\d:[0-5]\d", "hours:minutes:seconds"),
}
_OPTIONS = {
    "SLURM": _JOB | {"queue": _NAME, "nodes": _COUNT},
    **dict.fromkeys(("PBS", "LSF"), _JOB | {"queue": _NAME}),
    "SGE": _JOB | {"queue": _NAME, "pe": _NAME},
    "HTCONDOR": {name: _JOB[name] for name in _JOB if name != "tasks_per_call"} | {"disk": _SIZE},
    "ALLOCATION": _CALL | {"launcher": (r".+", "a command")},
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
        raise MistakeError("a call needs more cores than a job has; raise cores, or leave it out")
    if cluster.tasks_per_call > 1 and kind != "SLURM" and "cores" in cluster.options:
        raise MistakeError(f"a job of {kind} runs one MPI call at a time; leave cores out")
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


def _directive(value: Value) -> str:
    """Without the marker that a job script would have before it."""
    text = re.sub(r"^#(SBATCH|PBS|BSUB|\$)\s+", "", value.raw.strip())
    text = text if value.literal else re.split(r"\s+#", text)[0]
    if not text.isprintable():
        raise MistakeError("a directive is one line; repeat the keyword for each")
    return text


SHELL_LINE = Form("a line of shell, as in module load gcc", lambda value: value.raw, "lines")
DIRECTIVE = Form("an option of the batch system, as in --qos=high", _directive, "lines")
