"""The outputs of a block: one line for each point, in order."""

import itertools
from typing import IO

from nomadpy.core.evaluation import Failure, Outcome, outcome_of
from nomadpy.core.problem import OutputType
from nomadpy.simulator.answer import (
    Answer,
    UnreadableError,
    answer_in,
    lines_in,
    replies,
    unnamed_result,
    with_remark,
)
from nomadpy.text.lines import quoted
from nomadpy.text.printed_lines import Kind, Row, rows_in

_MISSING = Outcome((), "", Failure.BAD_OUTPUT, "the block's output has no line for this point")


def block_outcomes(stream: IO[bytes], types: tuple[OutputType, ...], count: int) -> list[Outcome]:
    """Lines of text are skipped only if that leaves no doubt which answer is whose."""
    rows = replies(rows_in(lines_in(stream)), types)
    head = list(itertools.islice(rows, count + 1))
    outcomes = [_outcome(row, types) for row in head]
    is_display = any(row.kind is Kind.HEADING or row.line.rstrip().endswith("=") for row in head)
    if len(head) == count and not is_display:
        # Beside bare numbers, a line such as `0.5 s` is more likely a log than an answer.
        is_bare = any(row.kind is Kind.NUMBERS for row in head)
        pairs = zip(outcomes, head, strict=True)
        return [outcome or _text_outcome(row, types, is_bare) for outcome, row in pairs]
    if len(head) < count and None not in outcomes:
        return [*filter(None, outcomes), *[_MISSING] * (count - len(head))]
    later = (_outcome(row, types) for row in rows)
    answers = list(itertools.islice(filter(None, itertools.chain(outcomes, later)), count + 1))
    if len(answers) != count:
        shown = next((row for row in head if row.kind is Kind.TEXT), head[0])
        raise UnreadableError(
            f"it is ambiguous which lines answer the {count} points of the block, in: "
            f"{quoted(shown.line)} ...; print one line for each, or FAIL, and any log on stderr"
        )
    return answers


def _outcome(row: Row, types: tuple[OutputType, ...]) -> Outcome | None:
    if row.line.strip() == "REJECT":
        return Outcome((), "", Failure.REJECTED, "the blackbox answered REJECT")
    try:
        answer = answer_in(row, types)
    except UnreadableError as error:
        return Outcome((), "", Failure.BAD_OUTPUT, str(error))
    return outcome_of(answer.values, answer.text, types) if answer else None


def _text_outcome(row: Row, types: tuple[OutputType, ...], is_bare: bool) -> Outcome:
    """The outcome of a point whose own line holds text."""
    word = unnamed_result(row) if len(types) == 1 else None
    answer = Answer([word]) if word else with_remark(row, len(types))
    if answer and not answer.surplus and not is_bare:
        return outcome_of(answer.values, answer.text, types)
    reason = f"this point's line in the block is not its outputs: {quoted(row.line)}"
    return Outcome((), "", Failure.BAD_OUTPUT, reason)
