"""Where the tables of a file begin and end. Any amount of text may lie around them."""

import itertools
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator

from nomadpy.text.decoding import plain
from nomadpy.text.header import is_comment
from nomadpy.text.lines import Line
from nomadpy.text.row_shape import RULE, Shape, shape_of
from nomadpy.text.table_block import LAST_ROWS, MOST_MEGABYTES, MOST_ROWS, Block
from nomadpy.text.table_rules import belongs, goes_on, may_be_failed_row

_MOST_LINES_ABOVE = 20  # among which a header is looked for
_MOST_LINES_BETWEEN = 10_000  # of a table's rows, as in a flood of warnings
_LONGEST_CELL = 500  # characters in quotes that may run over several lines
_PLAIN_ROW = re.compile(r"[ \t]*[-+]?\.?\d[-+\d. \t,;eE]*")
_OPEN_QUOTE = re.compile(r"""(?:^|[,;\t])"(?:[^"]|"")*$""")
_CLOSED_QUOTE = re.compile(r"""(?:[^"]|"")*"(?:$|[,;\t])""")


def blocks_in(
    lines: Iterable[Line],
    title: Line | None = None,
    has_dates: bool = False,
    on_long: Callable[[Block], None] = lambda _: None,
) -> Iterator[Block]:
    """In the order of the file. `title` is the line before the first, if the user has named it.

    `on_long` hears of a table as soon as it passes the limits.
    """
    finder = _Finder(title, has_dates, on_long)
    for line in _records(lines):
        if not finder.takes_as_plain_row(line):
            yield from finder.read(line)
    yield from finder.end()


class _Finder:
    def __init__(
        self, title: Line | None, has_dates: bool, on_long: Callable[[Block], None]
    ) -> None:
        self._title, self._has_dates, self._on_long = title, has_dates, on_long
        self._above = deque([title] if title else [], maxlen=_MOST_LINES_ABOVE)
        self._open: Block | None = None  # nothing but blank lines and comments follows it yet
        self._next_plain = 0  # the line that may join the open block with no closer look
        self._held: list[Block] = []  # a table that may still go on, then the lesser blocks since
        self._between: list[Line] = []  # all lines since the last row of that table

    def takes_as_plain_row(self, line: Line) -> bool:
        if line[0] != self._next_plain or not _PLAIN_ROW.fullmatch(line[1]):
            return False
        assert self._open is not None
        self._add(self._open, line)
        return True

    def read(self, line: Line) -> Iterator[Block]:
        number, text = line
        is_blank = bool(RULE.fullmatch(text))
        if is_blank or (is_comment(text) and not self._is_next_title(text)):
            self._above += [] if is_blank else [line]
            self._pass_over(line)
            return
        shape, block = shape_of(text, self._has_dates), self._open
        if block and not is_comment(text) and self._has_row(block, line, shape):
            self._join(block, line, shape)
            return
        if block and block.last[0] + 1 == number:
            block.below = line
        yield from self._close(is_followed=True)
        if not shape.has_number or is_comment(text):
            self._above.append(line)
            self._pass_over(line)
        elif not self._goes_on(line, shape):
            self._open = Block(tuple(self._above), shape, [line], len(text))
            self._next_plain = (number + 1) * (shape.is_row and not shape.opens_with_word)
        if self._held and self._is_over():
            yield from self._release()

    def end(self) -> Iterator[Block]:
        yield from self._close(is_followed=False)
        yield from self._release()

    def _pass_over(self, line: Line) -> None:
        if (self._open or self._held) and len(self._between) < _MOST_LINES_BETWEEN:
            self._between.append(line)

    def _has_row(self, block: Block, line: Line, shape: Shape) -> bool:
        since = [text for _, text in self._since(block)]
        is_next = not since or (all(map(is_comment, since)) and shape.width == block.shape.width)
        return belongs(block, line[1], shape, is_next, self._has_dates)

    def _since(self, block: Block) -> list[Line]:
        later = itertools.takewhile(lambda each: each[0] > block.last[0], reversed(self._between))
        return list(later)[::-1]

    def _is_next_title(self, comment: str) -> bool:
        """Where the user has named one comment as a title, another may begin the next table."""
        is_titled = bool(self._open and self._title and is_comment(self._title[1]))
        return is_titled and any(map(str.isalpha, comment))

    def _join(self, block: Block, line: Line, shape: Shape) -> None:
        if shape.is_row and not block.shape.is_row:
            block.shape = shape
        self._add(block, line)
        self._next_plain *= block.shape.is_row and not shape.opens_with_word

    def _add(self, block: Block, line: Line) -> None:
        self._next_plain = line[0] + 1
        block.count, block.below = block.count + 1, None
        block.size += len(line[1])
        if block.count <= MOST_ROWS and block.size <= MOST_MEGABYTES << 20:
            block.rows.append(line)
            return
        if not block.tail:
            block.tail += block.rows[-LAST_ROWS:]
            self._on_long(block)
        block.tail.append(line)

    def _close(self, is_followed: bool) -> Iterator[Block]:
        block, self._open, self._next_plain = self._open, None, 0
        if block is None:
            return
        block.is_followed = is_followed
        since = self._since(block)
        if block.is_sure or (not self._held and not block.shape.assigned and block.is_headed):
            yield from self._release(following=block)
            self._held, self._between = [block], since
        elif self._held:
            self._held.append(block)
            self._between = sorted(self._between + block.rows[:_MOST_LINES_BETWEEN])
        else:
            self._between = []
            yield block
        earlier = [] if block.is_sure else [*block.above, *block.rows[-_MOST_LINES_ABOVE:]]
        self._above.clear()
        self._above += earlier + [each for each in since if is_comment(each[1])]

    def _is_over(self) -> bool:
        is_set_off = any(not text.strip() for _, text in self._between[:_MOST_LINES_ABOVE])
        return len(self._between) > (_MOST_LINES_ABOVE if is_set_off else _MOST_LINES_BETWEEN - 1)

    def _release(self, following: Block | None = None) -> Iterator[Block]:
        held, self._held = self._held, []
        if held and (after := self._between[:1]) and after[0][0] == held[0].last[0] + 1:
            is_its_header = (
                following and following.rows[0][0] - after[0][0] <= 2
            )  # or a rule between
            if not is_its_header and may_be_failed_row(held[0].shape, after[0][1]):
                held[0].doubt = held[0].doubt or after[0]
        yield from held

    def _goes_on(self, line: Line, shape: Shape) -> bool:
        """Whether the row is surely one more of the table before the text."""
        if not self._held or not belongs(self._held[0], line[1], shape, False, self._has_dates):
            return False
        block = self._held[0]
        is_same = goes_on(block, self._between, line[1], self._title)
        if is_same:
            self._open, self._held, self._between = block, [], []
            self._join(block, line, shape)
        elif is_same is None:
            block.doubt = next(each for each in self._between if not RULE.fullmatch(each[1]))
        return bool(is_same)


def _records(lines: Iterable[Line]) -> Iterator[Line]:
    """Lines that a quoted cell runs over are one."""
    remaining = iter(lines)
    for line in remaining:
        number, text = line
        if not text.isascii():
            number, text = line = number, plain(text)
        if (
            '"' not in text
            or not text.count('"') % 2
            or not _OPEN_QUOTE.search(text[-_LONGEST_CELL:])
        ):
            yield line
            continue
        held = [line]
        for later in remaining:
            held.append((later[0], plain(later[1])))
            joined = " ".join(each for _, each in held)
            if _CLOSED_QUOTE.match(held[-1][1]) and not joined.count('"') % 2:
                held = [(number, joined)]
                break
            if len(joined) - len(text) > _LONGEST_CELL:
                break
        yield from held
