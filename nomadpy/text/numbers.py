"""Numbers as people and programs write them, and as we write them back."""

import math
import re

# Every spelling of a number. Fortran drops the E before a three-digit exponent (1.0-100) and
# Nastran before any (2.5+2), but both print the point. Microsoft's C runtime wrote 1.#INF and
# -1.#IND, and rounded them as if they were digits: either may become 1.#J or 1.$.
NUMBER = re.compile(
    r"""(?P<sign>[+-]?)
    (?: (?P<infinite>inf(?:inity)?(?![a-z])|1\.\#inf0*(?:e[+-]0+)?)
      | (?P<undefined>(?:[qs]?nan[qs]?(?:\(\w*\)|0x[\da-f]+)?|(?-i:NA))(?![a-z])
                      |1\.(?:\#[a-z]*0*|\$)(?:e[+-]0+)?)
      | (?P<hexadecimal>0x[\da-f]+(?:\.[\da-f]*)?p[+-]?\d{1,5})
      | (?P<pointed>\d+\.\d*|\.\d+)(?P<bare_exponent>[+-]\d{1,3})(?!\.?\d|\.[+-])
      | (?P<mantissa>\d+(?:\.\d*)?|\.\d+)(?:[edq](?P<exponent>[+-]?\d+))?
    )""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
# Matlab's `format hex` shows the bits of a double, and a d or e among them is no exponent.
_BITS = re.compile(r"(?=\d*[de])[\da-f]{16}")
_FORTRAN_BARE_EXPONENT = len("-100")


def read_number(word: str) -> float | None:
    """The value of a word in a file that a person may have typed; None if it is no number.

    There `2.5-3` may be a range and `NA` a name, so only `read_printed` takes those.
    """
    match = _whole(word)
    if match is None or match["undefined"] == "NA":
        return None
    if match["bare_exponent"] and len(match["bare_exponent"]) != _FORTRAN_BARE_EXPONENT:
        return None
    return _value(match)


def read_printed(word: str) -> float | None:
    """The value of a word that a program printed; None if it is no number."""
    match = _whole(word)
    return _value(match) if match else None


def exact_text(value: float, integer: bool = False) -> str:
    """The shortest text that reads back as this very value; whole numbers have no point."""
    value = float(value)
    if value.is_integer() and (integer or abs(value) < 1e16):
        return str(int(value))
    return repr(value)


def _whole(word: str) -> re.Match[str] | None:
    return None if _BITS.fullmatch(word) else NUMBER.fullmatch(word.replace("\N{MINUS SIGN}", "-"))


def _value(match: re.Match[str]) -> float:
    if match["undefined"]:
        return math.nan
    if match["infinite"]:
        size = math.inf
    elif match["hexadecimal"]:
        try:
            size = float.fromhex(match["hexadecimal"])
        except OverflowError:
            size = math.inf
    else:
        exponent = match["exponent"] or match["bare_exponent"] or 0
        size = float(f"{match['mantissa'] or match['pointed']}e{exponent}")
    return -size if match["sign"] == "-" else size
