"""The VARIABLE lines, and the values that they give to NOMAD's per-variable keywords."""

from collections.abc import Sequence
from typing import Any

from nomadpy.parameters.syntax.entries import Entry, Findings
from nomadpy.parameters.syntax.variable_form import Variable, name_in


def with_overrides(lines: list[Entry], overrides: list[Entry], findings: Findings) -> list[Entry]:
    """Each override takes the place of the line that declares its variable, or comes last."""
    positions = {name_in(str(line.value)): i for i, line in enumerate(lines)}
    merged = list(lines)
    for override in overrides:
        name = name_in(str(override.value))
        if positions.setdefault(name, len(merged)) < len(merged):
            merged[positions[name]] = override
            continue
        merged.append(override)
        if lines:
            findings.notices.append(f"{override.place}: no line declares {name}; it is added last")
    return merged


def assignments(variables: Sequence[Variable]) -> dict[str, dict[int, Any]]:
    """By keyword, then by variable. The keyword's own lines amend these."""
    table: dict[str, dict[int, Any]] = {}
    for i, variable in enumerate(variables):
        values = {
            "LOWER_BOUND": variable.lower,
            "UPPER_BOUND": variable.upper,
            "X0": variable.start,
            "GRANULARITY": variable.step,
            "FIXED_VARIABLE": variable.fixed,
            "BB_INPUT_TYPE": "I" if "INTEGER" in variable.flags else None,
            "LOG_SCALE": "LOG" in variable.flags or None,
            "PERIODIC_VARIABLE": "PERIODIC" in variable.flags or None,
            "CHOICES": variable.choices or None,
            "VALUES": variable.values or None,
        }
        for keyword, value in values.items():
            if value is not None:
                table.setdefault(keyword, {})[i] = value
    return table
