"""The forms made of NOMAD's own words: output types, directions, display degrees and stats."""

import re
from pathlib import Path

from nomadpy.core.problem import CONSTRAINT_TYPES, OutputType
from nomadpy.core.settings import DirectionType, StatsField
from nomadpy.parameters.syntax.entries import MistakeError
from nomadpy.parameters.syntax.forms import Form, Value, look_up, single, whole
from nomadpy.parameters.syntax.indices import position

_OUTPUT_TYPES = {kind.value: kind for kind in OutputType} | {
    "CSTR": OutputType.PB,
    **dict.fromkeys(("NOTHING", "-", "BBO_UNDEFINED"), OutputType.EXTRA_O),
}
_MOST_OUTPUTS = 1_000_000
_UNBUILT_OUTPUTS = {"RPB": "DiscoMADS adds that constraint itself, so remove it"}
_WATCHABLE = (OutputType.OBJ, OutputType.EXTRA_O, *CONSTRAINT_TYPES)
_DIRECTIONS = {kind.value: kind for kind in DirectionType} | {
    "ORTHO": DirectionType.ORTHO_QUAD,
    "ORTHO N+1": DirectionType.ORTHO_QUAD,
    "ORTHO 1": DirectionType.SINGLE,
    "ORTHO 2": DirectionType.DOUBLE,
    "ORTHO N+1 UNI": DirectionType.UNIFORM,
    "LT": DirectionType.LT_2N,
    # On a binary variable, the two coordinate steps are the one flip.
    **dict.fromkeys(("GPS", "GPS 2N", "GPS BIN", "GPS BINARY", "CS"), DirectionType.GPS_2N),
    "GPS N+1": DirectionType.GPS_N1,
    "GPS N+1 UNIFORM": DirectionType.GPS_UNIFORM,
    "GPS 1 STATIC": DirectionType.GPS_1,
}
_UNBUILT_DIRECTIONS = dict.fromkeys(("USER_POLL", "USER_FREE_POLL"), "use ORTHO 2N")
_DEGREES = {
    **dict.fromkeys(("NO", "NO_DISPLAY"), 0),
    **dict.fromkeys(("MIN", "MINIMAL", "MINIMAL_DISPLAY"), 1),
    **dict.fromkeys(("YES", "NORMAL", "NORMAL_DISPLAY"), 2),
    **dict.fromkeys(("FULL", "FULL_DISPLAY"), 3),
}

STATS_FIELDS = """BBE EVAL BLK_EVA TIME OBJ CONS_H SOL BBO MESH_INDEX MESH_SIZE POLL_SIZE FEAS_BBE
    INF_BBE ALGO_BBE REL_SUCC PHASE_ONE_SUCC BLK_SIZE CACHE_HITS CACHE_SIZE ITER_NUM LAP MODEL_EVAL
    TOTAL_MODEL_EVAL SURROGATE_EVAL THREAD_ALGO THREAD_NUM TAG H_MAX FRAME_CENTER DIRECTION GEN_STEP
    SUCCESS_TYPE SIM_BBE SMOOTH_O STAT_SUM STAT_AVG FRONT_SIZE VAR""".split()
_STATS_ALIASES = {
    "DELTA_M": "MESH_SIZE",
    "SGTE": "SURROGATE_EVAL",
    **dict.fromkeys(("FRAME_SIZE", "DELTA_F", "DELTA_P"), "POLL_SIZE"),
}
_FIELD = (
    r"(?:(?P<format>%[-+]?\d{0,2}(?:\.\d{1,2})?[eEfgGdi]??)|(?<![A-Za-z_]))"
    rf"(?P<name>{'|'.join([*STATS_FIELDS, *_STATS_ALIASES])})(?![A-Za-z_])"
)


class OutputTypes(tuple[OutputType, ...]):
    watched: tuple[int, ...] = ()  # the places of those that end in -R


def _output_types(value: Value) -> OutputTypes:
    types: tuple[OutputType, ...] = ()
    watched: list[int] = []
    for word in value.items():
        name, is_repeated, count = word.partition("*")
        times = whole(count, 1, _MOST_OUTPUTS - len(types)) if is_repeated else 1
        plain = name.upper().removesuffix("-R")
        if _OUTPUT_TYPES.get(plain) in _WATCHABLE and plain != name.upper():
            name = plain
            watched += range(len(types), len(types) + times)
        types += (look_up(name, _OUTPUT_TYPES, _UNBUILT_OUTPUTS),) * times
    if max(types.count(OutputType.STAT_SUM), types.count(OutputType.STAT_AVG)) > 1:
        raise MistakeError("STAT_SUM and STAT_AVG may each come once")
    found = OutputTypes(types)
    found.watched = tuple(watched)
    return found


def _direction(value: Value) -> DirectionType:
    text = re.sub(r"\s*\+\s*", "+", " ".join(value.text.upper().split()))
    kind: DirectionType = look_up(text.replace("RANDOM", "RAND"), _DIRECTIONS, _UNBUILT_DIRECTIONS)
    return kind


def _degree(value: Value) -> int:
    word = single(value)
    if not word.isdigit():
        return int(look_up(word, _DEGREES))
    # Of NOMAD 3's four digits, the first is the general degree.
    return min(whole(word[0] if len(word) == 4 else word, 0, 5), 3)


def _stats_fields(texts: list[str], value: Value) -> tuple[StatsField, ...]:
    fields = []
    remaining = iter(texts)
    for text in remaining:
        # Capitals win, so that obj=OBJ keeps its label.
        match = re.search(_FIELD, text) or re.search(_FIELD, text, re.IGNORECASE)
        if match is None:
            fields.append(StatsField(text))
            continue
        name = _STATS_ALIASES.get(match["name"].upper(), match["name"].upper())
        prefix, suffix, variable = text[: match.start()], text[match.end() :], 0
        if name == "VAR":
            variable, suffix = _variable(suffix or next(remaining, ""), value)
        fields.append(StatsField(prefix, name, suffix, _printf(match["format"] or ""), variable))
    return tuple(fields)


def _variable(text: str, value: Value) -> tuple[int, str]:
    """The variable that follows VAR, and the text after it."""
    if index := re.match(r"(\d+)(.*)", text):
        return whole(index[1], 0, value.dimension - 1), index[2]
    if value.names and (name := re.match(r"(\w+)(.*)", text)):
        return position(name[1], value), name[2]
    raise MistakeError("VAR needs the index of a variable, or its name, as in VAR 0")


def _printf(typed: str) -> str:
    if typed[-1:] in ("D", "I", "F"):
        return typed.lower()
    return typed if typed[-1:].isalpha() or not typed else f"{typed}f"


def _display_stats(value: Value) -> tuple[StatsField, ...]:
    return _stats_fields([word.text for word in value.words], value)


def _stats_file(value: Value) -> tuple[Path, tuple[StatsField, ...]]:
    name, *texts = [word.text for word in value.words] or [""]
    if not name:
        raise MistakeError("the name is missing")
    return value.path(name), _stats_fields(texts or ["BBE", "OBJ"], value)


OUTPUT_TYPES = Form(
    "a list of OBJ, PB (or CSTR), EB, EQPB, PEB, F, CNT_EVAL, STAT_SUM, STAT_AVG, EXTRA_O (or -)",
    _output_types,
)
DIRECTION = Form(f"one of {', '.join(kind.value for kind in DirectionType)}", _direction, "lines")
DEGREE = Form("0 to 5, or NO, MINIMAL, NORMAL or FULL", _degree)
STATS = Form("fields and text, as in BBE ( SOL ) %.3eOBJ", _display_stats)
STATS_FILE = Form("a file name, then fields as for DISPLAY_STATS", _stats_file)
