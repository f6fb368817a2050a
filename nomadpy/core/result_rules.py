"""How a call's results are found and judged: OUTPUT, FIT, FAIL_IF and the like."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from nomadpy.core.fit import CurveRule
from nomadpy.text.pointer import Pointer


@dataclass(frozen=True)
class OutputRule:
    name: str
    pointer: Pointer
    file: str | None
    place: str = ""

    @property
    def how(self) -> str:
        """Journals and caches compare this, so its form never changes."""
        return str(self.pointer) + (f" IN {self.file}" if self.file else "")


@dataclass(frozen=True)
class FailureRule:
    """The call fails if the text appears or, if it `is_needed`, if it does not."""

    text: str
    file: str | None
    place: str = ""
    is_needed: bool = False


@dataclass(frozen=True)
class ResultRules:
    outputs: tuple[OutputRule, ...] = ()
    failures: tuple[FailureRule, ...] = ()
    exit_codes: tuple[int, ...] = (0,)
    staging: Path | None = None  # where a worker leaves the folder of a call that may be the best
    curves: tuple[CurveRule, ...] = ()

    @cached_property
    def files(self) -> tuple[str, ...]:
        names = [rule.file for rule in self.outputs] + [rule.file for rule in self.failures]
        names += [rule.file for rule in self.curves]
        return tuple(dict.fromkeys(filter(None, names)))
