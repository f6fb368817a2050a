"""The values of OUTPUT, FAIL_IF and BB_EXIT_CODES."""

import os
import re
from pathlib import PurePath

from nomadpy.core.result_rules import AFTER, COLUMN, KEY, FailureRule, OutputRule
from nomadpy.parameters.syntax.entries import MistakeError, Word
from nomadpy.parameters.syntax.forms import Form, Value, look_up, whole

_METHODS = {name: name for name in (AFTER, COLUMN, KEY)}
_HIGHEST_STATUS = 255
_LONGEST_TEXT = 500


def _output(value: Value) -> OutputRule:
    if len(value.words) < 3:
        raise MistakeError("it does not say where the value is")
    name, how, *rest = value.words
    if not re.fullmatch(r"[^\W\d]\w*", name.text):
        raise MistakeError(f"'{name.text}' is no name; use letters, digits and _")
    method = look_up(how.text, _METHODS)
    text, file = _text_and_file(value, rest)
    if method != AFTER and file is None:
        raise MistakeError(f"{method} needs a file; add IN and its name, or IN stdout")
    if method == COLUMN and not rest[0].quoted and re.fullmatch(r"-?\d+", text):
        if int(text) < 1:
            raise MistakeError(f"there is no column {text}; the first is COLUMN 1")
        return OutputRule(name.text, method, int(text), _unless_stdout(file))
    return OutputRule(name.text, method, text, _unless_stdout(file))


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
    if len(text) > _LONGEST_TEXT:
        raise MistakeError(f"the text has over {_LONGEST_TEXT} characters; give a part of it")
    if not marks:
        return text, None
    name = value.expanded(" ".join(word.text for word in words[end + 1 :]))
    if not name:
        raise MistakeError("no file follows IN; name one, or put the text in quotes")
    return text, inner_file(name)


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
    'a name, then AFTER "text" [IN file], COLUMN heading-or-number IN file, or KEY a.b IN file',
    _output,
    "lines",
)
FAIL_IF = Form('"text" [IN file]', _failure, "lines")
EXIT_CODES = Form(f"whole numbers from 0 to {_HIGHEST_STATUS}", _exit_codes)
