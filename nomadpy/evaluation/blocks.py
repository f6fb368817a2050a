"""The outputs of a block: one line for each point, in order."""

import itertools
from typing import IO

from nomadpy.core.evaluation import Failure, Outcome, outcome_of
from nomadpy.core.problem import OutputType
from nomadpy.evaluation.answer import UnreadableError, answer_on_line, lines_in

_MISSING = Outcome((), "", Failure.BAD_OUTPUT, "the block's output has no line for this point")


def block_outcomes(stream: IO[bytes], types: tuple[OutputType, ...], count: int) -> list[Outcome]:
    """Lines of text are skipped only if that leaves no doubt which answer is whose."""
    outcomes = (_outcome(line, types) for line in lines_in(stream))
    first_lines = list(itertools.islice(outcomes, count + 1))
    if len(first_lines) == count or (len(first_lines) < count and None not in first_lines):
        return [each or _MISSING for each in first_lines] + [_MISSING] * (count - len(first_lines))
    answers = list(
        itertools.islice(filter(None, itertools.chain(first_lines, outcomes)), count + 1)
    )
    if len(answers) != count:
        raise UnreadableError(
            f"it is ambiguous which lines answer the {count} points of the block; "
            "print one line for each, or FAIL, and any log on stderr"
        )
    return answers


def _outcome(line: str, types: tuple[OutputType, ...]) -> Outcome | None:
    if line.strip() == "REJECT":
        return Outcome((), "", Failure.REJECTED, "the blackbox answered REJECT")
    try:
        answer = answer_on_line(line, types)
    except UnreadableError as error:
        return Outcome((), "", Failure.BAD_OUTPUT, str(error))
    return outcome_of(answer.values, answer.text, types) if answer else None
