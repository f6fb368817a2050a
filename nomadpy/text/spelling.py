"""What the user may have meant by a name that is unknown."""

import difflib
from collections.abc import Iterable

_MOST_LISTED, _LONGEST_COMPARED, _LEAST_LIKENESS = 12, 60, 0.6


def suggestion(name: str, known: Iterable[str], what: str) -> str:
    """`what` is the plural for the known ones, which are listed if none is near."""
    names = list(known)
    by_case = {each.lower(): each for each in names}
    if near := difflib.get_close_matches(
        name.lower()[:_LONGEST_COMPARED], by_case, 1, _LEAST_LIKENESS
    ):
        return f"did you mean {by_case[near[0]]}?"
    listed = ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)
    return f"the {what} are {listed}" if names else f"there are no {what}"
