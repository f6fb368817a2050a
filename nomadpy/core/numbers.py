"""Numbers as people and programs write them, and as we write them back."""

import re

_NUMBER = re.compile(
    r"""(?P<mantissa>[+-]?(?:\d+\.?\d*|\.\d+))
        (?:[eEdDqQ](?P<exponent>[+-]?\d+)|(?P<bare_exponent>[+-]\d{3}))?
      | (?P<special>[+-]?(?:inf(?:inity)?|nan))(?:\(\w*\))?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


def read_number(word: str) -> float | None:
    """The value of a C, Fortran or Matlab number, or None if the word is something else."""
    match = _NUMBER.fullmatch(word.replace("\N{MINUS SIGN}", "-"))
    if match is None:
        return None
    if match["special"]:
        return float(match["special"])
    # Fortran drops the E before a three-digit exponent (1.0-100), but always prints the point.
    if match["bare_exponent"] and "." not in match["mantissa"]:
        return None
    return float(f"{match['mantissa']}e{match['exponent'] or match['bare_exponent'] or 0}")


def exact_text(value: float, integer: bool = False) -> str:
    """The shortest text that reads back as this very value; whole numbers have no point."""
    value = float(value)
    if value.is_integer() and (integer or abs(value) < 1e16):
        return str(int(value))
    return repr(value)
