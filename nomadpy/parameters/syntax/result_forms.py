"""The values of OUTPUT, FAIL_IF, FAIL_UNLESS and BB_EXIT_CODES."""

import os
import re
from dataclasses import replace
from pathlib import PurePath

from nomadpy.core.result_rules import FailureRule, OutputRule
from nomadpy.parameters.syntax.entries import MistakeError, Word
from nomadpy.parameters.syntax.forms import Form, Value, look_up, whole
from nomadpy.parameters.syntax.pointer_form import LONGEST_TEXT, OPTIONS, pointer_of
from nomadpy.text.pointer import KEY

_HIGHEST_STATUS = 255


def _output(value: Value) -> OutputRule:
    if len(value.words) < 3:
        raise MistakeError("it does not say where the value is")
    name, *rest = value.words
    if not re.fullmatch(r"[^\W\d]\w*", name.text):
        raise MistakeError(f"'{name.text}' is no name; use letters, digits and _")
    look_up(rest[0].text, {option: option for option in OPTIONS})
    pointer, file = pointer_of(rest)
    if file is None and pointer.method == KEY:
        raise MistakeError("KEY needs a file; add IN and its name, or IN stdout")
    return OutputRule(
        name.text, pointer, None if file is None else _unless_stdout(_file(value, file))
    )


def _file(value: Value, typed: str) -> str:
    if not (name := value.expanded(typed)):
        raise MistakeError("no file follows IN; name one, or put the text in quotes")
    return inner_file(name)


def _failure(value: Value) -> FailureRule:
    text, file = _text_and_file(value, value.words)
    return FailureRule(text, _unless_stdout(file))


def _unless_stdout(file: str | None) -> str | None:
    return None if file == "stdout" else file


def _text_and_file(value: Value, words: list[Word]) -> tuple[str, str | None]:
    """Without quotes, as YAML leaves it, the `in` of `stuck in a loop` is part of the text."""
    marks = [i for i, word in enumerate(words) if i and word.text.upper() == "IN"]
    is_quoted = bool(words) and words[0].quoted
    ends_in_a_file = bool(words and re.search(r"\w\.[A-Za-z]\w*$", words[-1].text))
    marks = [i for i in marks if is_quoted or words[i].text == "IN" or ends_in_a_file]
    end = (marks[0] if is_quoted else marks[-1]) if marks else len(words)
    if is_quoted and end > 1:
        raise MistakeError(f"'{words[1].text}' follows the quoted text; only IN and a file may")
    text = " ".join(word.text for word in words[:end]).strip()
    if not text:
        raise MistakeError("the text is empty")
    if len(text) > LONGEST_TEXT:
        raise MistakeError(f"the text has over {LONGEST_TEXT} characters; give a part of it")
    if not marks:
        return text, None
    return text, _file(value, " ".join(word.text for word in words[end + 1 :]))


def inner_file(name: str) -> str:
    path = PurePath(name)
    if os.path.isabs(name) or ".." in path.parts or not path.name or "\0" in name:
        raise MistakeError(
            f"'{name}' is not within the simulator's folder; name the file as seen from there"
        )
    return str(path)


def _exit_codes(value: Value) -> tuple[int, ...]:
    words = value.text.strip("()[] ").replace(",", " ").split()
    if not words:
        raise MistakeError("the list is empty")
    return tuple(whole(word, 0, _HIGHEST_STATUS) for word in words)


OUTPUT = Form(
    'a name, then AFTER "text" [NUMBER k], COLUMN heading-or-number [ROW k, or ROW WHERE column = '
    'value], or KEY a.b; and any of UNDER "text", OCCURRENCE k, IN file',
    _output,
    "lines",
)
FAIL_IF = Form('"text" [IN file]', _failure, "lines")
FAIL_UNLESS = replace(FAIL_IF, parse=lambda value: replace(_failure(value), is_needed=True))
EXIT_CODES = Form(f"whole numbers from 0 to {_HIGHEST_STATUS}", _exit_codes)
