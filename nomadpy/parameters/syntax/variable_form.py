"""The value of a VARIABLE line: a name, then clauses in any order."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from nomadpy.parameters.syntax.entries import MistakeError
from nomadpy.parameters.syntax.forms import BOOLEANS, Form, Value, nearest, real, values_in
from nomadpy.parameters.syntax.vector_forms import AT_START, checked_choices, finite
from nomadpy.text.cells import outside_quotes, split_choices, without_brackets, without_comment
from nomadpy.text.numbers import exact_text, read_number
from nomadpy.text.spelling import suggestion

_FLAGS = ("LOG", "INTEGER", "BINARY", "PERIODIC")
_CLAUSES = ("FROM", "TO", "START", "STEP", "FIXED", "VALUES", "CHOICES", *_FLAGS)
# What other tools call our clauses.
_MEANT = {
    **dict.fromkeys(("MIN", "LOWER", "LOWER_BOUND", "LB"), "FROM"),
    **dict.fromkeys(("MAX", "UPPER", "UPPER_BOUND", "UB"), "TO"),
    **dict.fromkeys(("X0", "INIT", "INITIAL", "DEFAULT"), "START"),
    **dict.fromkeys(("BY", "GRANULARITY"), "STEP"),
    **{clause: clause for clause in _CLAUSES},
}
_EXCLUDED = {
    "CHOICES": ("FROM", "TO", "STEP", "VALUES", *_FLAGS),
    "VALUES": ("FROM", "TO", "STEP", "BINARY", "PERIODIC"),
    "BINARY": ("FROM", "TO", "STEP", "LOG", "PERIODIC"),
    "PERIODIC": ("LOG",),
}
_RESERVED = {
    "tag": "templates use it for the call's number",
    "seed": "templates use it for the run's seed",
}
_TOKEN = re.compile(r"[^\s=:,]+")
_SEPARATORS = " \t\n=:,"
_ENCLOSING = "\"'()[]"
_LEAST_STEP, _MOST_STEP = 1e-100, 1e100  # as for GRANULARITY


@dataclass(frozen=True)
class Variable:
    """`start` and `fixed` are numbers, or indices into `choices`; `fixed` may be AT_START."""

    name: str
    lower: float | None = None
    upper: float | None = None
    start: float | None = None
    step: float | None = None
    fixed: float | str | None = None
    flags: frozenset[str] = frozenset()
    values: tuple[float, ...] = ()
    choices: tuple[str, ...] = ()

    @property
    def origin(self) -> float:
        """Where the steps are counted from: FROM, or zero if that gives the same values."""
        if self.step is None or self.lower is None or math.isinf(self.lower):
            return 0.0
        return self.lower if decimal(self.lower) % decimal(self.step) else 0.0


def decimal(number: float) -> Fraction:
    """The number as it was typed: 0.1 is one tenth."""
    return Fraction(repr(float(number)))


def name_in(text: str) -> str:
    first = _TOKEN.search(text.partition("#")[0])
    return first[0].strip("\"'") if first else ""


def _variable(value: Value) -> Variable:
    text = value.raw if value.literal else without_comment(value.raw)
    text = text[: len(re.split(r"\s#", outside_quotes(text))[0])].strip()  # C# is a choice in YAML
    name = name_in(text)
    rest = text[text.find(name) + len(name) :].lstrip("\"'")
    _check_name(name, rest)
    try:
        return _declared(name, _clauses(rest), value.literal)
    except (MistakeError, ValueError) as mistake:
        raise MistakeError(f"{name}: {mistake}") from None


def _check_name(name: str, rest: str) -> None:
    is_clause = name.upper() in _CLAUSES and read_number(name_in(rest)) is not None
    if is_clause or not name or name == "CHOICES":
        raise MistakeError("the name is missing; write, say, VARIABLE span FROM 8 TO 14")
    if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise MistakeError(
            f"'{name}' is not a name; use the letters A to Z, digits and _, and no digit first"
        )
    if name in _RESERVED or read_number(name) is not None:
        reason = _RESERVED.get(name, "it reads as a number")
        raise MistakeError(f"the name {name} is reserved, since {reason}; choose another")


def _clauses(text: str) -> dict[str, str]:
    """The text after each clause's word."""
    tokens = list(_TOKEN.finditer(outside_quotes(text)))
    words = [text[token.start() : token.end()] for token in tokens]
    heads: list[int] = []
    first_choice = None
    for at, word in enumerate(words):
        if word.upper() not in _CLAUSES or _is_named_choice(words, at, heads):
            continue
        if first_choice is None or _ends_choices(words, first_choice, at):
            heads.append(at)
            first_choice = at + 1 if word.upper() == "CHOICES" else None
    if words and heads[:1] != [0]:
        raise _stray(words[0])
    ends = [*(tokens[at].start() for at in heads[1:]), len(text)]
    clauses: dict[str, str] = {}
    for at, end in zip(heads, ends, strict=False):
        if (clause := words[at].upper()) in clauses:
            raise MistakeError(f"{clause} comes twice; keep one")
        clauses[clause] = text[tokens[at].end() : end].strip(_SEPARATORS)
    return clauses


def _is_named_choice(words: list[str], at: int, heads: list[int]) -> bool:
    """Whether the word is the choice that START or FIXED names, as in START log."""
    if heads[-1:] != [at - 1] or words[at - 1].upper() not in ("START", "FIXED"):
        return False
    bare = [word.strip(_ENCLOSING) for word in words]
    return bare.count(words[at]) > 1 and "CHOICES" in map(str.upper, words)


def _ends_choices(words: list[str], first: int, at: int) -> bool:
    """Choices such as `fixed` and `log` are common, so a clause's word alone does not end them."""
    word, listed = words[at], [each.strip(_ENCLOSING) for each in words[first:at]]
    if (
        word.upper() in ("START", "FIXED")
        and "".join(words[at + 1 : at + 2]).strip("\"'") in listed
    ):
        return True
    if word.upper() == "START" and len(listed) > 1 and at == len(words) - 2:
        return True
    return word.isupper() and not all(map(str.isupper, listed))


def _stray(word: str) -> MistakeError:
    if word.startswith(("%", "!", "//")):
        return MistakeError("%, ! and // start a comment only at the start of a line; write #")
    guess = nearest(word, _MEANT)
    remedy = f"did you mean {_MEANT[guess]}?" if guess else f"the clauses are {', '.join(_CLAUSES)}"
    return MistakeError(f"'{word}' is no clause; {remedy}")


def _declared(name: str, clauses: dict[str, str], literal: bool) -> Variable:
    flags = frozenset(flag for flag in _FLAGS if flag in clauses and _is_on(clauses[flag]))
    given = flags | (clauses.keys() - set(_FLAGS))
    for clause, others in _EXCLUDED.items():
        if clause in given and (other := next(filter(given.__contains__, others), None)):
            raise MistakeError(f"{other} does not go with {clause}; remove one of them")
    choices = (
        checked_choices(clauses["CHOICES"], literal, "CHOICES needs") if "CHOICES" in given else ()
    )
    lower, upper, step, start = (
        _value(clause, clauses[clause], choices) if clause in given else None
        for clause in ("FROM", "TO", "STEP", "START")
    )
    fixed = _fixed(clauses["FIXED"], choices) if "FIXED" in given else None
    values = _values(clauses["VALUES"]) if "VALUES" in given else ()
    if "BINARY" in flags:
        lower, upper, flags = 0.0, 1.0, flags | {"INTEGER"}
    variable = Variable(name, lower, upper, start, step, fixed, flags, values, choices)
    _check_range(variable)
    for clause, number in (("START", start), ("FIXED", fixed)):
        if isinstance(number, float):
            _check_value(variable, clause, number)
    return variable


def _is_on(text: str) -> bool:
    """YAML gives a flag as `log: yes`."""
    first, *others = text.split() or ["yes"]
    if first.upper() not in BOOLEANS or others:
        raise _stray(others[0] if first.upper() in BOOLEANS else first)
    return BOOLEANS[first.upper()]


def _value(clause: str, text: str, choices: tuple[str, ...]) -> float:
    words = split_choices(text) if choices else [word.strip("\"'") for word in text.split()]
    if not words:
        raise MistakeError(f"{clause} has no value; write one after it")
    if choices and " ".join(words) in choices:
        return float(choices.index(" ".join(words)))
    if choices:
        remedy = suggestion(" ".join(words), choices, "choices")
        raise MistakeError(f"{clause} {text} is not one of its CHOICES; {remedy}")
    if len(words) > 1 and read_number(words[1]) is None:
        raise _stray(words[1])
    if len(words) > 1:
        raise MistakeError(f"{clause} {text} is several numbers; write one, with no space in it")
    return _number(clause, words[0].replace("\N{EN DASH}", "-"))


def _number(clause: str, word: str) -> float:
    try:
        return real(word) if clause in ("FROM", "TO") else finite(word)
    except MistakeError as mistake:
        remedy = "" if "; " in str(mistake) else "; write a plain number, as in 2.5 or 1e-3"
        raise MistakeError(f"{clause} {mistake}{remedy}") from None


def _fixed(text: str, choices: tuple[str, ...]) -> float | str | None:
    if text not in choices and (not text or (text.isalpha() and text.upper() in BOOLEANS)):
        return AT_START if _is_on(text) else None
    return _value("FIXED", text, choices)


def _values(text: str) -> tuple[float, ...]:
    text = without_brackets(text)
    # 6,8,10 and 1.5,2.5 are lists, but 1,5 may be one number.
    is_list = text.count(",") > 1 or "." in text
    words = values_in(text, len(re.findall(r"[^\s,;]+", text)) if is_list else None)
    if word := next((word for word in words if word.isalpha() and nearest(word, _MEANT)), None):
        raise _stray(word)
    if words and read_number(words[0]) is None:
        raise MistakeError(f"VALUES '{words[0]}' is not a number; words are listed by CHOICES")
    values = sorted(_number("VALUES", word) + 0.0 for word in words)
    if not values:
        raise MistakeError("VALUES has no value; list them, as in VALUES 6 8 10")
    if twice := [a for a, b in pairwise(values) if a == b]:
        raise MistakeError(f"VALUES has {exact_text(twice[0])} twice; list each once")
    if max(map(abs, values)) > _MOST_STEP or any(b - a < _LEAST_STEP for a, b in pairwise(values)):
        raise MistakeError("VALUES are too large, or too close together; use another unit")
    return tuple(values)


def _check_range(variable: Variable) -> None:
    lower, upper, step = variable.lower, variable.upper, variable.step
    if lower == math.inf or upper == -math.inf:
        raise MistakeError("no number is within its bounds; leave out the infinite one")
    if lower is not None and upper is not None and lower > upper:
        raise MistakeError(f"FROM {exact_text(lower)} is above TO {exact_text(upper)}; swap them")
    least = min(variable.values, default=None)
    for clause, bound in (("FROM", lower), ("TO", upper), ("VALUES", least)):
        if "LOG" in variable.flags and bound is not None and bound <= 0:
            raise MistakeError(
                f"LOG needs values above 0, but it has {clause} {exact_text(bound)}; "
                "raise that, or remove LOG"
            )
    if step is not None and not _LEAST_STEP <= step <= _MOST_STEP:
        raise MistakeError(f"STEP {exact_text(step)} is out of range; write one above 0, or none")
    is_ranged = lower is not None and upper is not None and math.isfinite(upper - lower)
    if step and is_ranged and 0 < decimal(upper or 0) - decimal(lower or 0) < decimal(step):
        raise MistakeError(f"STEP {exact_text(step)} is wider than its range; make it smaller")
    numbers = [("STEP", step or 0), ("FROM", variable.origin)]
    for clause, number in numbers + [("VALUES", each) for each in variable.values]:
        if "INTEGER" in variable.flags and number % 1:
            raise MistakeError(
                f"{clause} {exact_text(number)} is not a whole number; change it, or remove INTEGER"
            )


def _check_value(variable: Variable, clause: str, number: float) -> None:
    """Steps are checked with the whole problem, where GRANULARITY may have changed them."""
    written = f"{clause} {exact_text(number)}"
    if variable.values and number not in variable.values:
        near = exact_text(min(variable.values, key=lambda each: abs(each - number)))
        raise MistakeError(f"{written} is not one of its VALUES; use {near}, say")
    if variable.lower is not None and number < variable.lower:
        raise MistakeError(
            f"{written} is below its least value, {exact_text(variable.lower)}; raise it"
        )
    if variable.upper is not None and number > variable.upper:
        raise MistakeError(
            f"{written} is above its greatest value, {exact_text(variable.upper)}; lower it"
        )


VARIABLE = Form(
    "a name, then FROM a TO b [STEP g] [INTEGER] [LOG] [PERIODIC], VALUES v..., CHOICES word... "
    "or BINARY; then START s or FIXED v",
    _variable,
    "lines",
)
