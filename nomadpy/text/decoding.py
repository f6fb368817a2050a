"""Text files as editors save them, and lists of values as people type them."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u2018\u2019\u201a", "'")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\ufeff\u200b\u2060\x1a", "")
    | {"\N{MINUS SIGN}": "-"}
)
_TIGHT_COMMA = re.compile(r"\d,\d")


def decode(data: bytes) -> str:
    """The text of a file in any common encoding, with LF line ends."""
    encoding = wide_encoding(data)
    text = data.decode(encoding, errors="replace") if encoding else narrow_text(data)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode_lines(data: bytes) -> list[str]:
    """As `decode`, line by line, so that a damaged line does not change how the others read."""
    if wide_encoding(data):
        return decode(data).split("\n")
    return [narrow_text(line) for line in re.split(rb"\r\n?|\n", data)]


def wide_encoding(data: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    # In UTF-16 every other byte is zero. A crash leaves zeros too, but in runs.
    head = re.sub(rb"\0{4,}", b"", data[:200])
    zeros = head.count(0)
    if encoding is None and zeros > len(head) // 3 and zeros > head.count(b"\0\0") * 3:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return encoding


def narrow_text(data: bytes) -> str:
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def plain(text: str) -> str:
    """The text with typographic spaces, quotes and minus signs replaced by ASCII ones."""
    return text.translate(_PLAIN)


def split_values(text: str, count: int | None = None) -> list[str]:
    """Split on spaces, commas and semicolons. Raises ValueError if a comma may be a decimal one.

    `1,5` is two values only where commas alone separate the list and give the `count` expected.
    """
    text = text.replace("\N{EN DASH}", "-")
    values = text.replace(",", " ").replace(";", " ").split()
    if _TIGHT_COMMA.search(text):
        other_separators = ";" in text or len(text.split()) > 1
        if len(values) != count or (other_separators and "." not in text):
            word = next(word for word in text.split() if _TIGHT_COMMA.search(word))
            raise ValueError(
                f"'{word}' seems to hold a decimal comma; "
                "write decimals with a point, and put spaces between values"
            )
    return values
