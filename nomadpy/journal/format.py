"""The journal's text format, version 1. docs/resuming.md describes it."""

import json
import math
import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.diagnostics import DescentEnd, Diagnostics
from nomadpy.core.evaluation import Evaluation, Failure, Outcome
from nomadpy.core.long_vectors import LongVector, as_kept
from nomadpy.core.protocol import Stop
from nomadpy.core.record import CallRecord, Job
from nomadpy.text.errors import ParameterError

VERSION = 1
MAGIC = b"nomadpy-journal "
FIRST_LINE = MAGIC + b"%d\n" % VERSION
_RECORD_START = re.compile(rb'(?=[0-9a-f]{8} \{"type":)')
_BLANK = b"\0 \t\r\n"  # a crash can leave zeros at the end of a file
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)

Fields = dict[str, Any]


@dataclass(frozen=True)
class Ask:
    calls_before: int
    count: int  # how many points the algorithm was asked for
    jobs: list[Job]
    start: int = 0  # as for a call
    set_aside: frozenset[int] = frozenset()  # the tags that are no points of the present problem


@dataclass
class Contents:
    starts: list[Fields] = field(default_factory=list)  # one for each time the run was started
    known: list[CallRecord] = field(default_factory=list)  # from CACHE_FILE and IMPORT_HISTORY
    calls: list[CallRecord] = field(default_factory=list)
    settled: int = 0  # how many of the calls came before the method was last started afresh
    asks: list[Ask] = field(default_factory=list)
    settled_asks: int = 0
    retracted: list[CallRecord] = field(default_factory=list)  # failures of an outage
    confirmed: set[int] = field(default_factory=set)  # the tags of failures that were no outage
    stop: Fields | None = None  # unless the run is going on, or was killed
    awaited: str = ""  # what the latest run last said that it was waiting for
    damaged_lines: list[int] = field(default_factory=list)
    intact_bytes: int = 0  # a torn record may follow
    lacks_newline: bool = False
    is_torn: bool = False

    @property
    def latest_start(self) -> int:
        return max(len(self.starts) - 1, 0)

    @property
    def is_blank(self) -> bool:
        """Whether there is nothing in it that is, or may have been, a point."""
        return not (self.calls or self.known or self.asks or self.retracted or self.damaged_lines)

    def settle(self) -> None:
        self.settled, self.settled_asks = len(self.calls), len(self.asks)

    def retract(self, tags: set[int]) -> None:
        self.settled -= sum(call.tag in tags for call in self.calls[: self.settled])
        self.retracted += [call for call in self.calls if call.tag in tags]
        self.calls = [call for call in self.calls if call.tag not in tags]
        self.confirmed -= tags

    def outstanding(self) -> dict[int, Job]:
        """The points that `ask` handed out and that have no result yet."""
        told = {call.tag for call in self.calls}
        return {job.tag: job for ask in self.asks for job in ask.jobs if job.tag not in told}

    @property
    def is_finished(self) -> bool:
        stop = self.stop or {}
        return stop.get("status") == "finished" and stop.get("code") != "MAX_TIME"


def encode(kind: str, fields: Fields) -> bytes:
    body = _json({"type": kind, **fields}).encode()
    return b"%08x %s\n" % (zlib.crc32(body), body)


def _json(value: object) -> str:
    """A long vector has 17 digits, which are as exact as the shortest form and quicker to find."""
    if isinstance(value, LongVector):
        text = ("%.17g," * len(value)) % tuple(value)
        return f"[{text.replace('-0,', '-0.0,')[:-1]}]"
    if isinstance(value, dict) and any(type(each) in (LongVector, dict) for each in value.values()):
        members = (f"{_json(str(name))}:{_json(each)}" for name, each in value.items())
        return f"{{{','.join(members)}}}"
    return _ENCODER.encode(value)


def numbers(values: Iterable[float]) -> list[float | str]:
    """JSON has no NaN or infinity, so those are written as text."""
    return [value if math.isfinite(value) else str(value) for value in map(float, values)]


def call_fields(record: CallRecord) -> Fields:
    outcome = record.outcome
    fields = {
        "tag": record.tag,
        "point": record.point.tolist(),
        "outputs": _written(outcome.outputs),
        "text": outcome.kept_text,
        "origin": record.origin,
        "seconds": round(record.seconds, 3),
        "began": round(record.began, 3),
        "worker": record.worker,
    }
    if outcome.named:
        fields["named"] = {name: _written(value) for name, value in as_kept(outcome.named).items()}
    if record.side:
        fields["side"] = record.side
    if record.block_size > 1:
        fields |= {"block_size": record.block_size, "closes_block": record.closes_block}
    if outcome.failure:
        fields |= {"failure": outcome.failure.value, "reason": outcome.reason}
        fields |= {"details": outcome.details}
    return fields


def _written(value: float | Sequence[float]) -> object:
    if isinstance(value, LongVector) and np.isfinite(value).all():
        return value
    return numbers(value) if isinstance(value, Sequence) else numbers([value])[0]


def _read(value: Any) -> float | tuple[float, ...]:
    return tuple(map(float, value)) if isinstance(value, list) else float(value)


def ask_fields(ask: Ask) -> Fields:
    jobs = [{"tag": job.tag, "point": job.point.tolist(), "origin": job.origin} for job in ask.jobs]
    return {"count": ask.count, "points": jobs}


def stop_fields(stop: Stop, diagnostics: Diagnostics) -> Fields:
    """With what the list of minima needs, for the readers that do not replay the method."""
    fields: Fields = {"status": stop.status, "code": stop.code, "reason": stop.text}
    if len(diagnostics.descents) < 2:
        return fields
    ends = [
        {
            "tag": end.best.tag,
            "extent": numbers(float(f"{each:.3g}") for each in end.extent),
            "converged": bool(end.has_converged),
        }
        for end in diagnostics.descents
    ]
    return fields | {"descents": ends, "without_effect": diagnostics.without_effect}


def recall_descents(stop: Fields, calls: Iterable[Evaluation], diagnostics: Diagnostics) -> None:
    """Those that ended at one of these calls."""
    by_tag = {each.tag: each for each in calls}
    diagnostics.note_responses((), stop.get("without_effect", ()))
    diagnostics.descents = [
        DescentEnd(by_tag[end["tag"]], np.array(end["extent"], dtype=float), end["converged"])
        for end in stop.get("descents", ())
        if end["tag"] in by_tag
    ]


def read(lines: Iterable[bytes], name: str) -> Contents:
    """Raises ParameterError if this is no journal, or one from a later release."""
    contents = Contents()
    offset = 0
    for number, line in enumerate(lines, start=1):
        offset += len(line)
        if number == 1:
            _check_first_line(line, name)
        records, is_clean = _records_in(line) if number > 1 else ([], True)
        is_whole = line.endswith(b"\n")
        if not (is_whole or records):
            contents.is_torn = number > 1
            break
        contents.intact_bytes, contents.lacks_newline = offset, not is_whole
        for fields in records:
            try:
                _apply(fields, contents)
            except (ValueError, KeyError, TypeError, OverflowError):
                is_clean = False
        if not is_clean:
            contents.damaged_lines.append(number)
    return contents


def _records_in(line: bytes) -> tuple[list[Fields], bool]:
    """The records whose checksums hold, and whether that is all that the line has."""
    if whole := _decode(line):
        return [whole], True
    pieces = [kept for piece in _RECORD_START.split(line) if (kept := piece.strip(_BLANK))]
    found = [_decode(piece) or _decode(piece[: piece.rfind(b"}") + 1]) for piece in pieces]
    return [fields for fields in found if fields], all(found)


def _check_first_line(line: bytes, name: str) -> None:
    if line.rstrip() == FIRST_LINE.rstrip() or FIRST_LINE.startswith(line):
        return
    if line.startswith(MAGIC):
        version = line[len(MAGIC) :][:20].strip().decode(errors="replace")
        raise ParameterError(f"{name}:1: the journal has format {version}; upgrade nomadpy")
    raise ParameterError(f"{name}:1: this is not a journal; name another JOURNAL_FILE")


def _decode(text: bytes) -> Fields | None:
    checksum, _, body = text.strip().partition(b" ")
    try:
        return dict(json.loads(body)) if int(checksum, 16) == zlib.crc32(body) else None
    except (ValueError, TypeError, RecursionError):
        return None


def _apply(fields: Fields, contents: Contents) -> None:
    match fields["type"]:
        case "start":
            contents.starts.append({**fields, "problem": dict(fields["problem"])})
            contents.stop, contents.awaited = None, ""
        case "known":
            contents.known.append(_call(fields, contents.latest_start))
        case "call":
            contents.calls.append(_call(fields, contents.latest_start))
        case "afresh":
            contents.settle()
        case "ask":
            points = fields["points"]
            jobs = [Job(int(each["tag"]), _point(each), str(each["origin"])) for each in points]
            count = int(fields["count"])
            contents.asks.append(Ask(len(contents.calls), count, jobs, contents.latest_start))
            contents.stop = None
        case "retract":
            contents.retract(set(fields["tags"]))
        case "confirm":
            contents.confirmed.update(fields["tags"])
        case "wait":
            contents.awaited = str(fields["for"])
        case "stop":
            contents.stop = fields


def _call(fields: Fields, latest_start: int) -> CallRecord:
    outcome = Outcome(
        tuple(map(float, fields["outputs"])),
        str(fields["text"]),
        Failure(fields["failure"]) if "failure" in fields else None,
        str(fields.get("reason", "")),
        str(fields.get("details", "")),
        {name: _read(value) for name, value in dict(fields.get("named", {})).items()},
    )
    return CallRecord(
        int(fields["tag"]),
        _point(fields),
        outcome,
        str(fields["origin"]),
        seconds=float(fields["seconds"]),
        began=float(fields["began" if "began" in fields else "seconds"]),
        worker=int(fields.get("worker", 0)),
        block_size=int(fields.get("block_size", 1)),
        closes_block=bool(fields.get("closes_block", True)),
        side=str(fields.get("side", "")),
        start=min(int(fields.get("start", latest_start)), latest_start),
    )


def _point(fields: Fields) -> Vector:
    return np.array(list(map(float, fields["point"])))
