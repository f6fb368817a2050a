"""How a call's results are found and judged: OUTPUT, FAIL_IF and BB_EXIT_CODES."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ResultRules:
    pass
