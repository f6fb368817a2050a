"""From text to formulas, by recursive descent. docs/formulas.md has the grammar."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import replace

from nomadpy.formulas.operations import CONSTANTS, FUNCTIONS
from nomadpy.formulas.tree import Formula, FormulaError
from nomadpy.text.spelling import suggestion

MOST_CHARACTERS, MOST_DEPTH = 20_000, 40
_SHOWN = 30  # characters of the offending text
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)
            |(?P<name>[^\W\d]\w*)
            |(?P<mark>\*\*|\.[*/^]|[<>=]=|=[<>]|\S))""",
    re.VERBOSE,
)
_SPELLINGS = {"**": "^", ".*": "*", "./": "/", ".^": "^", "==": "=", "=<": "<=", "=>": ">="}
_SPELLINGS |= {"≤": "<=", "≥": ">=", "\N{MULTIPLICATION SIGN}": "*", "\N{MINUS SIGN}": "-"}
RELATIONS = ("<=", ">=", "=")
_REMEDIES = {
    **{mark: f"write {mark}=, since a limit may be reached" for mark in "<>"},
    **dict.fromkeys(RELATIONS, "a comparison belongs between the sides of a CONSTRAINT"),
    ",": "write decimals with a point and no thousands mark, and each formula on its own line",
    "": "complete the formula",
}
_ALLOWED = "a formula has numbers, names, + - * / ^, parentheses, [indices] and functions"


def parse(text: str, names: Collection[str] = ()) -> Formula:
    """Raises FormulaError. Any of the user's `names` hides a constant of that name."""
    parser = _Parser(text, names)
    formula = parser.sum()
    parser.expect("")
    return formula


def parse_comparison(text: str, names: Collection[str] = ()) -> tuple[list[Formula], list[str]]:
    """The sides, and the relations between them."""
    parser = _Parser(text, names)
    sides, relations = [parser.sum()], []
    while parser.next in RELATIONS:
        relations.append(parser.take())
        sides.append(parser.sum())
    parser.expect("")
    return sides, relations


class _Parser:
    def __init__(self, text: str, names: Collection[str]) -> None:
        if len(text) > MOST_CHARACTERS:
            raise FormulaError(
                f"the formula has over {MOST_CHARACTERS} characters; let the simulator compute it"
            )
        self._text, self._names = text, names
        self._tokens = list(_TOKEN.finditer(text.rstrip()))
        self._position = self._depth = 0

    @property
    def next(self) -> str:
        """The next token, or "" at the end."""
        if self._position == len(self._tokens):
            return ""
        word = self._tokens[self._position][0].strip()
        return _SPELLINGS.get(word, word)

    def take(self) -> str:
        word = self.next
        self._position += 1
        return word

    def expect(self, word: str) -> None:
        if self.next != word:
            is_operand = self._next_kind in ("name", "number") or self.next == "("
            usual = "put an operator such as * before it, and no units" if is_operand else _ALLOWED
            closing = word and self.next in ("", *RELATIONS) and f"close the bracket with {word}"
            raise self._fault(closing or _REMEDIES.get(self.next, usual))
        self._position += 1

    def sum(self) -> Formula:
        return self._chain("+-", self._product)

    def _product(self) -> Formula:
        return self._chain("*/", self._signed)

    def _chain(self, marks: str, operand: Callable[[], Formula]) -> Formula:
        start, parts, operators = self._position, [operand()], ""
        while self.next in tuple(marks):
            operators += self.take()
            parts.append(operand())
        chain = Formula("chain", self._since(start), tuple(parts), operators=operators)
        return chain if operators else parts[0]

    def _signed(self) -> Formula:
        """-a^2 is -(a^2), and a^b^c is a^(b^c). Every nesting passes through here."""
        start, self._depth = self._position, self._depth + 1
        if self._depth > MOST_DEPTH:
            raise self._fault(f"it is nested more than {MOST_DEPTH} deep, so simplify it")
        if self.next in ("+", "-"):
            sign, formula = self.take(), self._signed()
            formula = (
                Formula("negative", self._since(start), (formula,)) if sign == "-" else formula
            )
        else:
            formula = self._indexed()
            if self.next == "^" and self.take():
                parts = (formula, self._signed())
                formula = Formula("chain", self._since(start), parts, operators="^")
        self._depth -= 1
        return formula

    def _indexed(self) -> Formula:
        start, formula = self._position, self._atom()
        if self.next != "[":
            return formula
        self.take()
        first = self._index()
        elements = (first, self._index()) if self.next == ":" and self.take() else first
        if elements is None or self.next != "]":
            raise self._fault("an index is a whole number from 0, or a range as in [2:5]")
        self.take()
        return Formula("index", self._since(start), (formula,), elements=elements)

    def _index(self) -> int | None:
        sign = self.take() if self.next == "-" else ""
        if re.fullmatch(r"[0-9]{1,9}", self.next):
            return int(sign + self.take())
        self._position -= len(sign)
        return None

    def _atom(self) -> Formula:
        start, kind, word = self._position, self._next_kind, self.next
        if kind == "number":
            if math.isinf(number := float(word.lower().replace("d", "e"))):
                raise self._fault("the number is too large")
            return Formula("number", self.take(), number=number)
        if word == "(" and self.take():
            inner = self.sum()
            self.expect(")")
            return inner if inner.kind == "name" else replace(inner, text=self._since(start))
        if kind != "name":
            raise self._fault(_REMEDIES.get(word, _ALLOWED))
        self.take()
        if self.next == "(":
            return self._call(word, start)
        if word not in self._names and word.lower() in CONSTANTS:
            return Formula("number", word, number=CONSTANTS[word.lower()])
        return Formula("name", word)

    def _call(self, name: str, start: int) -> Formula:
        if (function := FUNCTIONS.get(name.lower())) is None:
            indexing = f"write {name}[0] for its first element, or {name} * (...)"
            remedy = indexing if name in self._names else suggestion(name, FUNCTIONS, "functions")
            raise FormulaError(f"{name} is not a function; {remedy}")
        parts: list[Formula] = []
        while self.next == ("," if parts else "(") and self.take():
            parts.append(self.sum())
        self.expect(")")
        if function.arguments not in (None, len(parts)):
            raise FormulaError(
                f"{self._since(start)} has {len(parts)} arguments; give {function.arguments}"
            )
        return Formula(name.lower(), self._since(start), tuple(parts))

    @property
    def _next_kind(self) -> str | None:
        return self._tokens[self._position].lastgroup if self.next else None

    def _since(self, start: int) -> str:
        first, last = self._tokens[start], self._tokens[self._position - 1]
        return " ".join(self._text[first.start() : last.end()].split())

    def _fault(self, remedy: str) -> FormulaError:
        if not self.next:
            return FormulaError(f"'{self._text.strip()[-_SHOWN:]}' ends too soon; {remedy}")
        rest = self._text[self._tokens[self._position].start() :].strip()
        shown = rest[:_SHOWN] + "..." * (len(rest) > _SHOWN)
        return FormulaError(f"cannot read '{shown}'; {remedy}")
