"""What a BB_FUNCTION prints in one call: its end, and the first line that meets a FAIL_IF."""

import re
from collections.abc import Sequence

from nomadpy.core.result_rules import FailureRule
from nomadpy.text.lines import quoted, text_pattern

_KEPT_BYTES = 4000


class FunctionLog:
    def __init__(self, name: str, rules: Sequence[FailureRule]) -> None:
        self.fault = ""
        self._name = name
        self._patterns = {rule.text: re.compile(text_pattern(rule.text)) for rule in rules}
        self._tail = b""

    def clear(self) -> None:
        self.fault, self._tail = "", b""

    def write(self, data: bytes) -> None:
        if data and self._patterns and not self.fault:
            text = (self._tail.rpartition(b"\n")[2] + data).decode(errors="replace")
            faults = (
                f'FAIL_IF "{wanted}" is met in {self._name}: {quoted(line)}'
                for line in text.splitlines()
                for wanted, pattern in self._patterns.items()
                if pattern.search(line)
            )
            self.fault = next(faults, "")
        self._tail = (self._tail + data)[-_KEPT_BYTES:]

    def __str__(self) -> str:
        lines = self._tail.decode(errors="replace").splitlines()
        return f"{self._name}:" + ("".join(f"\n  | {line}" for line in lines) or " (empty)")
