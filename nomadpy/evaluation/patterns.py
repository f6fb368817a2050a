"""BB_OUTPUT_PATTERN: pick outputs from a log."""

import re
from collections.abc import Iterable, Sequence

from nomadpy.core.numbers import read_number
from nomadpy.evaluation.answer import UnreadableError

_NEXT_NUMBER = re.compile(
    r"(?<![\w.])(?:[+-]?(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+|[+-]\d{3}(?![\d.]))?"
    r"|[+-]?(?:inf(?:inity)?|nan)\b)(?:,\d+)?|\*{2,}",
    re.IGNORECASE,
)


def pick(lines: Iterable[str], patterns: Sequence[re.Pattern[str]]) -> list[list[str]]:
    """For each pattern, the words of its last match: its groups, or else the number after it."""
    last: list[re.Match[str] | None] = [None] * len(patterns)
    for line in lines:
        for i, pattern in enumerate(patterns):
            if pattern.search(line):
                *_, last[i] = pattern.finditer(line)
    return [_words(pattern, match) for pattern, match in zip(patterns, last, strict=True)]


def _words(pattern: re.Pattern[str], match: re.Match[str] | None) -> list[str]:
    if match is None:
        raise UnreadableError(f"no line matches BB_OUTPUT_PATTERN {pattern.pattern}")
    if pattern.groups:
        words = [(group or "").strip() for group in match.groups()]
    else:
        number = _NEXT_NUMBER.search(match.string[match.end() :])
        words = [number[0] if number else ""]
    if any(read_number(word) is None for word in words):
        raise UnreadableError(
            f"BB_OUTPUT_PATTERN {pattern.pattern} finds no number in: {match.string.strip()[:200]}"
        )
    return words
