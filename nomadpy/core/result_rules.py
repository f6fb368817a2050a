"""How a call's results are found and judged: OUTPUT, FIT, FAIL_IF and BB_EXIT_CODES."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from nomadpy.core.fit import CurveRule

AFTER, COLUMN, KEY = "AFTER", "COLUMN", "KEY"


@dataclass(frozen=True)
class OutputRule:
    """`target` is the text, the heading or number of the column, or the key."""

    name: str
    method: str
    target: str | int
    file: str | None
    place: str = ""

    @property
    def how(self) -> str:
        """Journals and caches compare this, so its form never changes."""
        target = f'"{self.target}"' if isinstance(self.target, str) else self.target
        return f"{self.method} {target}" + (f" IN {self.file}" if self.file else "")


@dataclass(frozen=True)
class FailureRule:
    text: str
    file: str | None
    place: str = ""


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
