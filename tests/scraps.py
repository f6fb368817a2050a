"""Short texts made of the pieces that readers stumble on."""

from hypothesis import strategies as st

PIECES = [
    *"()[]*-#'\",;$%\\ \t\n\0é",
    "0",
    "1",
    "2",
    "-1",
    "0-1",
    "1e999",
    "1e-999",
    "9" * 30,
    "nan",
    "inf",
]
PIECES += [
    "r0.1",
    "yes",
    "OBJ",
    "PB",
    "I",
    "B",
    "C",
    "VAR",
    "x",
    ".",
    "/",
    "²",
    "{{",
    "ORTHO",
    "\n- ",
    ": ",
    "&a",
    "*a",
]
scraps = st.lists(st.sampled_from(PIECES) | st.just(" "), max_size=7).map("".join)
