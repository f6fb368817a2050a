"""The words of an OUTPUT line that say where its value is. They may come in any order."""

import re

from nomadpy.parameters.syntax.entries import MistakeError, Word
from nomadpy.text.pointer import AFTER, COLUMN, KEY, Column, Condition, Pointer
from nomadpy.text.spelling import suggestion

LONGEST_TEXT = 500
OPTIONS = (AFTER, COLUMN, KEY, "UNDER", "OCCURRENCE", "NUMBER", "ROW", "IN")
_COUNTS = ("OCCURRENCE", "NUMBER", "ROW")
_GOES_WITH = {
    "UNDER": (AFTER, COLUMN),
    "OCCURRENCE": (AFTER, COLUMN),
    "NUMBER": (AFTER,),
    "ROW": (COLUMN,),
}
_WHOLE = re.compile(r"[-+]?\d{1,9}")
_EQUALS = Word("=")


def pointer_of(words: list[Word]) -> tuple[Pointer, str | None]:
    """With the file, as it was typed."""
    options = _options(words)
    methods = [each for each in (AFTER, COLUMN, KEY) if each in options]
    if len(methods) != 1:
        raise MistakeError("it needs one of AFTER, COLUMN and KEY, to say where the value is")
    (method,) = methods
    for option in (each for each in options if method not in _GOES_WITH.get(each, methods)):
        raise MistakeError(f"{option} goes with {' or '.join(_GOES_WITH[option])}, not {method}")
    row = options.get("ROW", [])
    has_test = bool(row) and row[0].text.upper() == "WHERE"
    counts = {each: ordinal(each, options[each]) for each in _COUNTS[:2] if each in options}
    if counts.get("NUMBER", 1) < 1:
        raise MistakeError("NUMBER counts from 1, after the text")
    text = _text(options[method])
    pointer = Pointer(
        method,
        _column(Word(text, options[method][0].quoted)) if method == COLUMN else text,
        under=_text(options["UNDER"]) if "UNDER" in options else "",
        occurrence=counts.get("OCCURRENCE", 0),
        number=counts.get("NUMBER", 0),
        row=ordinal("ROW", row) if "ROW" in options and not has_test else 0,
        where=_conditions(row[1:]) if has_test else (),
    )
    return pointer, " ".join(word.text for word in options["IN"]) if "IN" in options else None


def ordinal(option: str, words: list[Word]) -> int:
    if len(words) != 1 or not _WHOLE.fullmatch(words[0].text) or int(words[0].text) == 0:
        given = " ".join(word.text for word in words)
        raise MistakeError(f"{option} is '{given}'; give 1 for the first, or -1 for the last")
    return int(words[0].text)


def _options(words: list[Word]) -> dict[str, list[Word]]:
    options: dict[str, list[Word]] = {}
    option, current = "", list[Word]()
    for i, word in enumerate(words):
        if _begins_option(words, i, option, current):
            option = word.text.upper()
            if option in options:
                raise MistakeError(f"{option} comes twice; put a text with that word in quotes")
            current = options[option] = []
        elif current and current[0].quoted and option not in ("IN", "ROW"):
            fault = f"'{word.text}' follows the quoted text; only IN and a file may, or an option"
            raise MistakeError(f"{fault}: {suggestion(word.text, OPTIONS, 'options')}")
        else:
            current.append(word)
    return options


def _begins_option(words: list[Word], i: int, option: str, current: list[Word]) -> bool:
    """A text needs no quotes, as YAML leaves it, so it may hold an option's word."""
    word, rest = words[i].text, words[i + 1 :]
    if words[i].quoted or word.upper() not in OPTIONS or (option and not current):
        return False
    is_where = option == "ROW" and current[0].text.upper() == "WHERE"
    if is_where and (current[-1].text.upper() in ("WHERE", "AND") or current[-1].text[-1] == "="):
        return False
    if not option or current[0].quoted or option in _COUNTS:
        return True
    if word.upper() == "IN":
        ends_in_a_file = re.search(r"\w\.[A-Za-z]\w*$", words[-1].text)
        is_last = all(each.text.upper() != "IN" or each.quoted for each in rest)
        return (word == "IN" or bool(ends_in_a_file)) and (is_last or not ends_in_a_file)
    is_counted = bool(rest) and bool(re.fullmatch(r"(?i)[-+]?\d+|WHERE", rest[0].text))
    is_sure = word.isupper() or (option != AFTER and len(current) == 1)
    if word.upper() in _COUNTS:
        return is_sure and is_counted
    return (
        is_sure and bool(rest) and (rest[0].quoted or option in ("UNDER", "IN") or word == "UNDER")
    )


def _text(words: list[Word]) -> str:
    text = " ".join(word.text for word in words).strip()
    if not text:
        raise MistakeError("the text is empty")
    if len(text) > LONGEST_TEXT:
        raise MistakeError(f"the text has over {LONGEST_TEXT} characters; give a part of it")
    return text


def _column(word: Word) -> Column:
    if word.quoted or not re.fullmatch(r"-?\d+", word.text):
        return word.text
    if int(word.text) < 1:
        raise MistakeError(f"there is no column {word.text}; the first is COLUMN 1")
    return int(word.text)


def _conditions(words: list[Word]) -> tuple[Condition, ...]:
    parts: list[Word] = []
    for word in words:
        pieces = re.split(r"(=)=?", word.text)
        parts += [word] if word.quoted else [Word(each) for each in pieces if each]
    tests = [parts[i : i + 4] for i in range(0, len(parts), 4)]
    is_sound = len(parts) % 4 == 3 and all(
        test[1] == _EQUALS and all(each.text.upper() == "AND" for each in test[3:])
        for test in tests
    )
    if not is_sound:
        raise MistakeError("write ROW WHERE column = value, with words that have spaces in quotes")
    return tuple((_column(test[0]), test[2].text) for test in tests)
