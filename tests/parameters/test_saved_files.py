"""Files as people save them: a problem or a clean error."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scraps import scraps

from nomadpy import ParameterError
from nomadpy.output.cache_file import CacheFile
from nomadpy.parameters.keywords.table import BY_SPELLING
from nomadpy.parameters.load import load

CLEAN = {
    "p.txt": "DIMENSION 2 # modèle\nX0 x0.txt\nLOWER_BOUND low.txt\nUPPER_BOUND ( 5.5 6 )\n"
    'HISTORY_FILE "mon été.txt" # log\nCACHE_FILE c.txt # kept\nMAX_BB_EVAL 1000 # calls\n',
    "x0.txt": "0.5 -1\n",
    "low.txt": "-2.5\n-3\n",
    "c.txt": "CACHE_HITS 0\nBB_OUTPUT_TYPE OBJ\n( 1 -2 ) BB_EVAL_OK ( -7 )\n",
}
SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without mark": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").replace("mon\t", "mon ").encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "curly quotes": lambda text: (
        text.replace(' "', " \u201c").replace('" ', "\u201d ").encode("cp1252")
    ),
    "unicode minus": lambda text: text.replace("-", "\u2212").encode(),
    "touching comments": lambda text: text.replace(" # ", "#").encode(),
    "commas": lambda text: text.replace("5.5 6", "5.5,6").replace("5 -1", "5, -1").encode(),
    "exponent count": lambda text: text.replace("1000", "1e3").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_file_as_saved_reads_as_the_clean_one(tmp_path, saving):
    def understood(encode):
        for name, text in CLEAN.items():
            (place / name).write_bytes(encode(text))
        parameters = load(place / "p.txt", needs_program=False)
        cached = CacheFile(parameters.settings.files.cache_file, parameters.problem).known
        return repr((parameters.problem, parameters.settings, cached))

    place = tmp_path / "études 2024"
    place.mkdir()
    assert understood(SAVINGS[saving]) == understood(str.encode)


@pytest.mark.parametrize(
    "line",
    [
        "X0 ( 0,5 1,5 )",
        "X0 ( 0,5 1 )",
        "X0 * 0,5",
        "LOWER_BOUND 0,5",
        "MAX_TIME 1,5",
        "X0 ( 0,5; 1 )",
        "X0 column.txt",
    ],
)
def test_a_decimal_comma_is_named(folder, line):
    folder.write("column.txt", "0,5\n1,5\n")
    with pytest.raises(ParameterError, match=r"p.txt:2: .*decimal comma"):
        folder.load(f"DIMENSION 2\n{line}\nX0 ( 7 7 )")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.txt", "DIMENSION 1e9", "from 1 to 10000"),
        ("p.txt", "#" * (2**24 + 1), "over 16 MB"),
        ("p.yaml", "X0: " + "[" * 50 + "]" * 50, "nested more than 8 deep"),
        ("p.yaml", "X0: &a [*a]", "aliases expand too far"),
    ],
    ids=["dimension", "size", "nesting", "alias"],
)
def test_limits(folder, name, text, message):
    with pytest.raises(ParameterError, match=message):
        folder.load(text, name)


lines = st.lists(st.tuples(st.sampled_from(sorted(BY_SPELLING)), scraps), max_size=3)


@settings(max_examples=600)
@given(lines=lines, yaml=st.booleans())
def test_parameters_give_a_problem_or_a_clean_error(tmp_path_factory, lines, yaml):
    path = tmp_path_factory.getbasetemp() / ("fuzz.yaml" if yaml else "fuzz.txt")
    entries = {"DIMENSION": "2", "X0": "( 0 1 )", "BB_EXE": "$true"} | dict(lines)
    path.write_text("\n".join(f"{name}{':' * yaml} {text}" for name, text in entries.items()))
    with contextlib.suppress(ParameterError):
        problem = load(path).problem
        assert all(map(problem.admits, problem.starts))
