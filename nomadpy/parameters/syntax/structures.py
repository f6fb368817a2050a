"""The parameter-file lines that a list or a mapping, in YAML or Python, stands for."""

from collections.abc import Iterator

from nomadpy.parameters.syntax.entries import Entry, MistakeError
from nomadpy.parameters.syntax.forms import BOOLEANS, Form
from nomadpy.text.cells import quoted, without_comment

Placed = tuple[str, str]  # where a line stands, and its text

_TEXTS = ("FAIL_IF", "FAIL_UNLESS")
_STATEMENTS = ("VARIABLE", "OUTPUT", "CONSTRAINT", "MINIMIZE", "MAXIMIZE", *_TEXTS)
_BY_VARIABLE = ("bracket", "point")  # the list styles of values for each variable
_RELATIONS = {"MIN": ">=", "FROM": ">=", "MAX": "<=", "TO": "<=", "EQUALS": "="}
_NULL = "-"


def placed_lines(keyword: str, form: Form, entry: Entry) -> list[Placed]:
    value = entry.value
    if keyword in _STATEMENTS:
        return list(_statements(keyword, entry))
    if isinstance(value, str):
        return [(entry.place, value)]
    pairs = _pairs(value)
    if pairs and keyword == "CHOICES" and not any(_has_mapping(each.value) for each in pairs):
        return [(each.place, form.lines_of([each.name, each.value])[0]) for each in pairs]
    if pairs and form.list_style in _BY_VARIABLE and not keyword.endswith("_NAMES"):
        return [(each.place, _assignment(each)) for each in pairs]
    if keyword == "X0" and value and all(map(_pairs, value)):
        points = enumerate(map(_pairs, value))
        return [(each.place, f"{k} {_assignment(each)}") for k, point in points for each in point]
    if _has_mapping(value):
        raise MistakeError("expected a value or a list; keywords are not nested")
    lines = form.lines_of(value)
    is_itemized = form.list_style == "lines" or any(isinstance(item, list) for item in value)
    has_places = is_itemized and len(entry.item_places) == len(lines)
    places = entry.item_places if has_places else (entry.place,) * len(lines)
    return list(zip(places, lines, strict=True))


def _pairs(value: object) -> list[Entry]:
    """Of a mapping; none for any other value."""
    return [item for item in value if isinstance(item, Entry)] if isinstance(value, list) else []


def _has_mapping(value: object) -> bool:
    return isinstance(value, Entry) or (isinstance(value, list) and any(map(_has_mapping, value)))


def _assignment(pair: Entry) -> str:
    if not isinstance(pair.value, str):
        raise MistakeError(f"{pair.name} has several values; give it one")
    return f"{pair.name} {quoted(pair.value)}"


def _statements(keyword: str, entry: Entry) -> Iterator[Placed]:
    if isinstance(entry.value, str):
        lines = entry.value.split("\n")
        # A formula may go on over several lines; in a block of other lines, each stands alone.
        if len(lines) == 1 or keyword not in ("VARIABLE", "OUTPUT", *_TEXTS):
            yield entry.place, entry.value
            return
        places = entry.item_places or (entry.place,) * len(lines)
        for place, line in zip(places, lines, strict=True):
            if without_comment(line):
                yield place, line.strip()
    elif pairs := _pairs(entry.value):
        yield from _mapping(keyword, pairs, entry.place)
    else:
        for place, item in zip(entry.item_places, entry.value, strict=True):
            if pairs := _pairs(item):
                yield from _mapping(keyword, pairs, place)
            else:
                yield place, item if isinstance(item, str) else _words(keyword, item)


def _mapping(keyword: str, pairs: list[Entry], place: str) -> Iterator[Placed]:
    """From names to the rest of their lines, or the clauses of one line with its name."""
    head = "TEXT" if keyword in _TEXTS else "NAME"
    named = [each for each in pairs if each.name.upper() == head and isinstance(each.value, str)]
    # A variable may itself be called name; the rest of its line is then several words.
    if named and (keyword in _TEXTS or len(str(named[0].value).split()) == 1):
        pairs = [
            Entry(str(named[0].value), [each for each in pairs if each is not named[0]], place)
        ]
    for pair in pairs:
        name = _words(keyword, pair.name) if keyword in _TEXTS else pair.name
        clauses = _pairs(pair.value)
        if clauses and keyword == "CONSTRAINT":
            yield from _limits(name, clauses)
        elif clauses:
            yield pair.place, " ".join([name, *_clauses(keyword, clauses)])
        else:
            rest = pair.value if isinstance(pair.value, str) else _words(keyword, pair.value)
            yield pair.place, name if rest in (_NULL, "") else f"{name} {rest}"


def _clauses(keyword: str, clauses: list[Entry]) -> Iterator[str]:
    # IN ends a line of OUTPUT, and a list of choices could swallow what follows it.
    for clause in sorted(clauses, key=lambda each: each.name.upper() in ("IN", "CHOICES")):
        word, value = clause.name.upper(), clause.value
        if value == _NULL:
            continue
        is_text = keyword == "VARIABLE" and word in ("VALUES", "CHOICES") and isinstance(value, str)
        if keyword == "OUTPUT" and word in ("ROW", "WHERE", "ROW WHERE", "ROW_WHERE"):
            yield _row_clause(word, value)
        elif word == "CHOICES" and isinstance(value, list) and not _has_mapping(value):
            yield " ".join([word, *('"' + str(each).replace('"', '""') + '"' for each in value)])
        else:
            yield f"{word} {value if is_text else _words(keyword, value)}"


def _row_clause(word: str, value: object) -> str:
    """row: 3, row: where node = 42, or where: {node: 42}."""
    if (pairs := _pairs(value)) and pairs[0].name.upper() == "WHERE":
        return _row_clause("WHERE", pairs[0].value)
    tests = [f"{_words('OUTPUT', each.name)} = {_words('OUTPUT', each.value)}" for each in pairs]
    if pairs or word != "ROW":
        return f"ROW WHERE {' AND '.join(tests) or value}"
    return f"ROW {value}"


def _limits(subject: str, clauses: list[Entry]) -> Iterator[Placed]:
    hard = [str(each.value).upper() for each in clauses if each.name.upper() == "HARD"]
    limits = [each for each in clauses if each.name.upper() != "HARD"]
    is_known = all(
        each.name.upper() in _RELATIONS and isinstance(each.value, str) for each in limits
    )
    if not (limits and is_known and all(word in BOOLEANS for word in hard)):
        raise MistakeError(
            f"{subject} has no plain limit; give min, max or equals, and hard: yes or no"
        )
    ending = " HARD" * any(BOOLEANS[word] for word in hard)
    for each in limits:
        yield each.place, f"{subject} {_RELATIONS[each.name.upper()]} {each.value}{ending}"


def _words(keyword: str, value: object) -> str:
    """Written so that each item reads back as one word."""
    if isinstance(value, Entry):
        raise MistakeError(f"{value.name} is nested too deep; write name: {{clause: value}}")
    if isinstance(value, list):
        return " ".join(_words(keyword, item) for item in value)
    word = str(value)
    if keyword == "VARIABLE":
        return quoted(word)
    if keyword not in ("OUTPUT", *_TEXTS) or (word.isalnum() and word.upper() != "IN"):
        return word
    return f"'{word}'" if '"' in word else f'"{word}"'
