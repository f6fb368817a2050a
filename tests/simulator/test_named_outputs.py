"""OUTPUT, FAIL_IF and BB_EXIT_CODES, with real programs."""

import math
import pickle
from contextlib import closing

import numpy as np
import pytest
from reading import read

from nomadpy.core.alarm import Alarm
from nomadpy.core.record import Job
from nomadpy.parameters.load import load
from nomadpy.run.runner import run
from nomadpy.simulator.factory import BlackboxSpec
from nomadpy.text.errors import ParameterError
from nomadpy.text.pointer import ReadError

HEAD = "DIMENSION 1\nX0 ( 3 )\nBB_EXE bb.sh\nDISPLAY_DEGREE 0\n"
MASS = 'OUTPUT mass AFTER "MASS"\nMINIMIZE mass\n'
BOWL = """echo >> calls.log; awk '{ print "MASS =", ($1 - 1)^2; print "SPAN =", $1 }' "$1" """


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder.path)
    (folder / "case").mkdir()


def call(folder, lines, script, tag=0):
    parameters = load(folder.problem(lines, script, HEAD))
    spec = BlackboxSpec(parameters.problem, parameters.settings.simulator, 0)
    with closing(pickle.loads(pickle.dumps(spec)).make(Alarm())) as blackbox:
        return blackbox.evaluate([Job(tag, np.array([3.0]))], 0)[0]


def after(log, text="MASS"):
    return read(log, f'AFTER "{text}"')


@pytest.mark.parametrize(
    ("log", "text"),
    [
        ("MASS = 1\nMASS: 12.5 kg\ndone 3", "MASS"),
        ("TOTAL   MASS (kg) ......... 12.5", "TOTAL MASS (kg)"),
        ("MASS = 12.5\nBIOMASS = 3\nMASS_2 = 4\nMASS2 = 5\nMASSES = 6\nDRY_MASS = 7", "MASS"),
        ("x1 = 12.5\nx10 = 3", "x1"),
        ("a.*b[1] = 12.5\naxb1 = 3", "a.*b[1]"),
        ("mass =\n\n   12.5000\n\n7\n", "mass"),
        ("mass =\n   12.5000\nspan =\n 3\n", "mass ="),
        ("mass =\n\n   1.0e+03 *\n\n    0.0125\n", "mass"),
        ("T (°C) = 12.5".encode("cp1252"), "T (°C)"),
        ("MASS = 12.5\r\n".encode("utf-16"), "MASS"),
    ],
)
def test_the_number_after_a_text(log, text):
    assert after(log, text) == 12.5


@pytest.mark.parametrize(
    "log",
    [
        "MASS = N/A (3 iterations)\n4",
        "MASS = 1\nMASS = ******",
        "MASS = 1,5",
        "MASS =\nITER = 3",
        "MASS =\n\n  1.5  2.5\n",
        "MASS =\n\n  1.5\n  2.5\n",
        "MASS =\n\n  1.5 + 2.0i\n",
        "MASS =\n3 errors\n",
        "ITER  MASS\n3  12.5",
    ],
)
def test_a_doubt_shows_the_line(log):
    with pytest.raises(ReadError, match=r"in: .*MASS"):
        after(log)


def test_all_kinds_at_once_with_plain_numbers(folder):
    lines = """
        OUTPUT_NAMES cost
        OUTPUT mass AFTER "MASS"
        OUTPUT stress COLUMN sigma IN out/s.csv
        OUTPUT lift KEY aero.lift IN r.json
        OUTPUT drag AFTER Cd IN "my log.txt"
        MINIMIZE cost + mass
    """
    script = """
        echo 7; echo 'MASS = 1.25D+01'; mkdir out; printf 'n,sigma\\n1,2.5\\n2,3.5\\n' > out/s.csv
        echo '{"aero": {"lift": 4}}' > r.json; echo 'Cd: 0.5' > 'my log.txt'
    """
    outcome = call(folder, lines, script)
    assert outcome.named == {"mass": 12.5, "stress": (2.5, 3.5), "lift": 4, "drag": 0.5}
    assert (outcome.outputs, outcome.text) == ((7,), "7 12.5 4 0.5")
    assert outcome.read_from["mass"] == "stdout:2: MASS = 1.25D+01"
    assert outcome.read_from["stress"].startswith("out/s.csv:1: n,sigma")


def test_an_output_that_is_never_found_gets_the_closest_lines(folder):
    folder.problem(MASS, "echo start; echo 'Total mass = 3'; seq 50", HEAD)
    message = folder.cli("run", "p.txt", status=1).stderr
    assert 'p.txt:5: OUTPUT mass: "MASS" is not in stdout' in message
    assert "the closest lines:\n  stdout:2: Total mass = 3" in message


def test_an_unused_output_must_be_there_only_at_the_start(folder):
    lines = MASS + 'OUTPUT time AFTER "CPU"'
    assert "OUTPUT time" in call(folder, lines, "echo MASS 1.5").reason
    later = call(folder, lines, "echo MASS 1.5", tag=1)
    assert later.failure is None and math.isnan(later.named["time"]) and later.text == "1.5 nan"


@pytest.mark.parametrize(("extra", "path"), [("", "r.txt"), ("BB_WORKDIR case", "case/r.txt")])
def test_a_stale_file_is_neither_read_nor_lost(folder, extra, path):
    lines = f'OUTPUT m AFTER "MASS" IN r.txt\nFAIL_IF "old" IN r.txt\nMINIMIZE m\n{extra}'
    folder.write(path, "MASS = 1 old\n")
    outcome = call(folder, lines, "echo MASS = 2 > r.text")
    assert "did not write r.txt" in outcome.reason and "did you mean r.text" in outcome.details
    assert folder.lines(path) == ["MASS = 1 old"]
    assert call(folder, lines, "echo MASS = 2 >> r.txt").named == {"m": 2}


@pytest.mark.parametrize(
    ("lines", "script", "reason"),
    [
        ('FAIL_IF "did not converge"', "echo 'it did not  converge'", "met at stdout:2: it did"),
        ("FAIL_IF stuck in a loop", "echo stuck in a loop >&2; seq 3000 >&2", "met at stderr:1"),
        ('FAIL_IF "bad" IN log', "echo bad > log", "met at log:1"),
        ('FAIL_IF "bad" IN log', "echo bad", ""),
        ("BB_EXIT_CODES 0 2", "exit 2", ""),
        ("BB_EXIT_CODES 0 2", "exit 1", "exit status 1"),
        ("BB_EXIT_CODES 2", "exit 0", "BB_EXIT_CODES does not list"),
        (
            "OUTPUT v KEY a IN v",
            """echo '{"a": ['$(seq -s, 100001)']}' > v""",
            "the limit is 100000",
        ),
        ("OUTPUT v KEY a IN v", "head -c 17000000 /dev/zero > v", "over 16 MB"),
    ],
)
def test_what_fails_a_call(folder, lines, script, reason):
    outcome = call(folder, MASS + lines, f"echo MASS = 1.5; {script}")
    assert reason in outcome.reason and bool(outcome.failure) == bool(reason)


def test_several_programs_share_their_results(folder):
    folder.script("echo 2; echo 'MASS = 5'", "second.sh")
    lines = 'BB_OUTPUT_TYPE EB EXTRA_O\nOUTPUT a AFTER "A" IN a.txt\nOUTPUT m AFTER MASS\n'
    lines += "OUTPUT_NAMES p q\nMINIMIZE a + m"
    path = folder.problem(lines, "echo -1; echo A = 4 > a.txt", HEAD)
    _, progress, _ = run(path, overrides=["BB_EXE bb.sh second.sh", "MAX_BB_EVAL 1"])
    assert (progress.best.f, progress.best.outcome.outputs) == (9, (-1, 2))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("OUTPUT a", "p.txt:7: OUTPUT: it does not say where"),
        ("OUTPUT a AFTR x", "did you mean AFTER"),
        ("OUTPUT a COLUMN 0 IN f", "the first is COLUMN 1"),
        ("OUTPUT a KEY b", "needs a file"),
        ('OUTPUT a AFTER "x" f.txt', "only IN and a file"),
        ('OUTPUT a AFTER "x" IN ../f', "not within the simulator's folder"),
        ('OUTPUT a AFTER "x" IN p.txt', "is the parameter file"),
        ('OUTPUT mass AFTER "x"', "is taken"),
        ('OUTPUT a AFTER "x" IN f\nNB_THREADS_PARALLEL_EVAL 2', "share f; add BB_WORKDIR"),
        ("BB_PERSISTENT yes", "OUTPUT_NAMES"),
        ("BB_MAX_BLOCK_SIZE 4", "use --workers"),
        ("BB_EXIT_CODES 256", "out of range"),
    ],
)
def test_mistakes(folder, lines, message):
    with pytest.raises(ParameterError, match=message):
        load(folder.problem(MASS + lines, BOWL, HEAD))


def test_stored_points_hold_scalar_outputs(folder):
    span = 'OUTPUT span AFTER "SPAN"\n'
    path = folder.problem(MASS + span + "MAX_BB_EVAL 4\n", BOWL, HEAD)
    _, first, _ = run(path, overrides=["CACHE_FILE c.txt", "HISTORY_FILE h.txt"])
    widest = max(each.outcome.named["span"] for each in first.history)
    for stored in ("CACHE_FILE c.txt", "IMPORT_HISTORY h.0.txt"):
        _, again, _ = run(path, overrides=[stored, "MINIMIZE -span", "MAX_BB_EVAL 0"])
        assert again.best.f == -widest
    assert len(folder.lines("calls.log")) == 4
    with pytest.raises(ParameterError, match="other OUTPUT lines"):
        run(folder.problem(span + MASS + "CACHE_FILE c.txt", BOWL, HEAD))
    with pytest.raises(ParameterError, match="cannot hold the vector v; remove CACHE_FILE"):
        run(folder.problem("OUTPUT v COLUMN 1 IN v\nMINIMIZE sum(v)\nCACHE_FILE d.txt", BOWL, HEAD))


def test_yaml_with_a_surrogate_and_retries(folder):
    folder.script(BOWL.replace("calls.log", "rough.log"), "rough.sh")
    folder.script(f"mkdir tried 2>/dev/null && echo '[warning] lost'\n{BOWL}")
    text = """
        DIMENSION: 1
        X0: [3]
        BB_EXE: bb.sh
        SURROGATE_EXE: rough.sh
        BB_RETRIES: 1
        OUTPUT: [mass AFTER "MASS =", span AFTER SPAN]
        FAIL_IF: "[warning] lost"
        MINIMIZE: mass
        QUAD_MODEL_SEARCH: no
        MAX_BB_EVAL: 8
        DISPLAY_DEGREE: 0
    """
    _, progress, _ = run(folder.write("p.yaml", text))
    assert progress.best.f < 4 and not progress.failures
    assert len(folder.lines("calls.log")) == 9 and folder.lines("rough.log")
