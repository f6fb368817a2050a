"""The lines of a file of any size and encoding, in bounded memory."""

import bisect
import codecs
import itertools
import re
import tempfile
from collections.abc import Iterator
from typing import IO

from nomadpy.text.decoding import narrow_text, plain, wide_encoding

CUT = "..."  # stands for a line that is too long to be read
LONGEST_LINE = 2**20
_BLOCK = 2**18  # bytes that are read and decoded together
_LOG_LINES, _LOG_BYTES = 20, 1024
_LONGEST_QUOTE = 200
_ESCAPE_SEQUENCE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_BLANK_FOR_PLUS = re.compile(r"(?<=\d[ED]) (?=\d\d(?![\d.]))")  # FORTRAN 66 wrote 0.1E 03
_THIN_THOUSANDS = re.compile(r"(?<![\d.])(\d{1,3})[\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_DASH = re.compile(r"[\u2010-\u2013\ufe63\uff0d](?=[\d.])")

Line = tuple[int, str]  # its number, from 1, and its text


class TextFile:
    """From the stream's position on. It may be gone through many times, from any line."""

    def __init__(self, stream: IO[bytes], keeps_long: bool = False) -> None:
        start = stream.tell()
        if encoding := wide_encoding(stream.read(200)):
            stream.seek(start)
            stream, start = _as_utf8(stream, encoding), 0
        self._stream, self._keeps_long = stream, keeps_long
        self._starts = [(1, start)]  # the first line and the offset of each block seen so far
        self._latest = (-1, "")  # the block that was decoded last, by its index
        self.size = stream.seek(0, 2) - start
        self.unfinished = 0  # the last line, once it has been seen to lack its line end

    def lines(self, first: int = 1) -> Iterator[Line]:
        for number, text in self.blocks(first):
            lines = enumerate(text.split("\n")[:-1], start=number)
            yield from itertools.islice(lines, max(first - number, 0), None)

    def line(self, number: int) -> str:
        return next(self.lines(number), (0, ""))[1]

    def may_be_cut_in(self, line: int, word: str) -> bool:
        """Whether a log ends in this number, with no line end. A short file is written at once."""
        is_log = line > _LOG_LINES or self.size > _LOG_BYTES
        is_complete = re.search(r"[eEdD][-+]\d\d$", word)
        return (
            line == self.unfinished
            and is_log
            and not is_complete
            and self.line(line).endswith(word)
        )

    def lines_with(self, text: str, first: int = 1) -> Iterator[Line]:
        """Those that hold the text anywhere. This is far quicker than going through the lines."""
        pattern = re.compile(text_pattern(text))
        for number, block in self.blocks(first):
            block, end = block if block.isascii() else printed(block), 0
            while found := pattern.search(block, end):
                start = block.rfind("\n", 0, found.start()) + 1
                number += block.count("\n", end, start) + 1
                end = block.index("\n", start) + 1
                if number > first:
                    yield number - 1, block[start : end - 1]

    def blocks(self, first: int = 1) -> Iterator[Line]:
        """Runs of whole lines, each with the number of its first."""
        for index in itertools.count(max(bisect.bisect(self._starts, (first + 1,)) - 1, 0)):
            number, offset = self._starts[index]
            if self._latest[0] != index:
                self._stream.seek(offset)
                if not (data := self._whole_lines()):
                    return
                text = _decoded(data)
                if not text.endswith("\n"):
                    self.unfinished, text = number + text.count("\n"), f"{text}\n"
                if index + 1 == len(self._starts):
                    self._starts.append((number + text.count("\n"), self._stream.tell()))
                self._latest = (index, text)
            yield number, self._latest[1]

    def _whole_lines(self) -> bytes:
        data = self._stream.read(_BLOCK)
        if len(data) == _BLOCK and (end := data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1):
            self._stream.seek(end - _BLOCK, 1)
            return data[:end]
        if len(data) == _BLOCK:
            data += self._stream.readline(LONGEST_LINE - _BLOCK)
        if len(data) < LONGEST_LINE or data.endswith(b"\n") or self._keeps_long:
            return data
        while data and not data.endswith(b"\n"):  # a piece of it must not pass for a whole line
            data = self._stream.readline(LONGEST_LINE)
        return f"{CUT}\n".encode()


def text_pattern(text: str) -> str:
    """Any run of spaces matches any other, and a letter matches what a code page made of it."""
    words = (
        "".join(re.escape(each) if each.isascii() else f"[{each}\ufffd]" for each in word)
        for word in text.split()
    )
    return r"[^\S\n]+".join(words)


def printed(text: str) -> str:
    """In ASCII where it can be. A thin space within a number still holds its parts together."""
    return text if text.isascii() else plain(_DASH.sub("-", _THIN_THOUSANDS.sub(r"\1'", text)))


def quoted(line: str) -> str:
    """For a message."""
    return line.strip()[:_LONGEST_QUOTE]


def _decoded(data: bytes) -> str:
    # A log may hold pieces in UTF-16, and the zero bytes of Fortran's unset strings.
    data = data.replace(b"\0", b"").replace(b"\xff\xfe", b"").replace(b"\xfe\xff", b"")
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = "".join(map(narrow_text, data.splitlines(keepends=True)))
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\x1b" in text:
        text = _ESCAPE_SEQUENCE.sub("", text)
    if re.search(r"E \d", text) or re.search(r"D \d", text):
        text = re.sub(r"\.\d+[ED] \d+\.?", lambda each: _BLANK_FOR_PLUS.sub("+", each[0]), text)
    return text


def _as_utf8(stream: IO[bytes], encoding: str) -> IO[bytes]:
    copy = tempfile.SpooledTemporaryFile(16 * _BLOCK)  # noqa: SIM115
    for text in codecs.iterdecode(iter(lambda: stream.read(_BLOCK), b""), encoding, "replace"):
        copy.write(text.encode())
    return copy
