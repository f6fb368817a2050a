"""The protocol between nomadpy and a simulator."""

import os
import shutil
import sys

import numpy as np
import pytest
from support import BASE, BOWL, ENVIRONMENT, LOG_CALL

NO_EXE = BASE.replace("BB_EXE bb.sh\n", "")


def test_coordinates_read_back_exactly_and_integers_are_whole(folder):
    base = (
        "DIMENSION 4\nX0 ( 0.1234567890123456789 1e-20 123456789012345678 0.3 )\nBB_EXE bb.sh\n"
        "BB_INPUT_TYPE ( R R I R )\nGRANULARITY 3 0.1\n"
    )
    folder.run("MAX_BB_EVAL 30\nHISTORY_FILE h.txt", LOG_CALL + BOWL, base)
    sent = [line.split() for line in folder.lines("calls.log")]
    assert sent[0] == ["0.12345678901234568", "1e-20", "123456789012345680", "0.3"]
    assert all(
        words[2].lstrip("-").isdigit() and len(words[3].partition(".")[2]) <= 1 for words in sent
    )
    assert (np.loadtxt(folder / "h.0.txt")[:, :4] == np.loadtxt(folder / "calls.log")).all()


def test_dollar_rule_and_working_directory(folder):
    folder.write("my problem/bb.sh", 'echo "$PWD|$1|$2|$3|$4" > seen.txt; echo 1')
    command = 'BB_EXE "$sh bb.sh data $-x $$GREETING"\nMAX_BB_EVAL 1'
    folder.write("my problem/p.txt", NO_EXE + command)
    folder.cli("my problem/p.txt", env=ENVIRONMENT | {"GREETING": "a b; touch owned"})
    place, data, flag, greeting, input_file = folder.lines("seen.txt")[0].split("|")
    assert (place, data, flag) == (str(folder.path), str(folder / "my problem/data"), "-x")
    assert greeting == "a b; touch owned" and not (folder / "owned").exists()
    assert not os.path.exists(os.path.dirname(input_file))


def test_each_call_has_its_own_tag_and_file(folder):
    extra = (
        "BB_INPUT_INCLUDE_SEED yes\nBB_INPUT_INCLUDE_TAG yes\nSEED 7\nMAX_BB_EVAL 9\nTMP_DIR tmp"
    )
    folder.run(extra, LOG_CALL + 'echo "$1" >> names.log; echo 1')
    assert [line.split()[:2] for line in folder.lines("calls.log")] == [
        ["7", str(i)] for i in range(9)
    ]
    assert len(set(folder.lines("names.log"))) == 9
    assert all(name.startswith(str(folder / "tmp")) for name in folder.lines("names.log"))
    assert not list((folder / "tmp").iterdir())


@pytest.mark.parametrize("name", ['"$1.output"', '"${1%.input}.output"'])
def test_outputs_in_a_file_are_never_stale(folder, name):
    script = f"echo log line; [ -e done ] && exit 0; touch done; echo 4.5 > {name}"
    folder.run("BB_REDIRECTION no\nMAX_BB_EVAL 3", script)
    assert (folder.report()["f"], folder.report()["failures"]) == (4.5, {"bad output": 2})


def test_failures_are_counted_by_cause_and_never_look_like_successes(folder):
    script = """
        echo >> count
        case $(wc -l < count) in
          *2) echo -9; exit 1;; *3) echo nan;; *4) echo -inf;; *5) echo oops;; *6) kill -9 $$;;
          *) echo 1;;
        esac
    """
    done = folder.run("MAX_BB_EVAL 8\nHISTORY_FILE h.txt", script)
    assert folder.report()["failures"] == {"crash": 2, "nan": 1, "infinite": 1, "bad output": 1}
    assert "Failed evaluations:           5 (crash 2, " in done.stdout
    assert folder.report()["f"] == 1 and len(folder.lines("h.0.txt")[1].split()) == 2
    assert done.stderr.count("exit status 1") == 1


def test_failed_start_shows_all_that_is_needed(folder):
    done = folder.run("BB_OUTPUT_TYPE OBJ PB PB", "echo 1.5 2.5; echo mesh not found >&2", status=1)
    for part in (
        "declares 3 outputs, but 2",
        "bb.sh /",
        "exit status: 0",
        "1.5 2.5",
        "mesh not found",
    ):
        assert part in done.stderr
    assert folder.report()["status"] == "error"
    assert "exit status 3" in folder.run("MAX_BB_EVAL 1", "exit 3", status=1).stderr


def test_missing_python_offers_python3(folder):
    (folder / "bin").mkdir()
    (folder / "bin/python3").symlink_to(sys.executable)
    folder.write("p.txt", NO_EXE + 'BB_EXE "$python bb.py"')
    error = folder.cli("p.txt", status=2, env={"PATH": str(folder / "bin")}).stderr
    assert "p.txt:5: the program python was not found" in error and "$python3" in error


@pytest.mark.parametrize(
    ("command", "remedy"),
    [("plain.txt", "chmod +x"), ('"sh bb.sh"', "write $sh"), ('"bb.sh | $tail"', "needs a shell")],
)
def test_commands_that_cannot_run(folder, command, remedy):
    folder.write("plain.txt", "echo 1")
    assert remedy in folder.run(f"BB_EXE {command}", base=NO_EXE, status=2).stderr


def test_scripts_without_a_usable_first_line(folder):
    folder.problem("MAX_BB_EVAL 1")
    (folder / "bb.sh").write_text("echo 6\n")
    folder.cli("p.txt")
    assert folder.report()["f"] == 6
    (folder / "bb.sh").write_bytes(b"#!/bin/sh\r\necho 6\r\n")
    assert "Windows line ends" in folder.cli("p.txt", status=1).stderr


def test_a_background_child_does_not_hold_up_the_run(folder):
    folder.run("MAX_BB_EVAL 1", f"{shutil.which('sleep')} 600 & echo $! > child; echo 1")
    os.kill(int(folder.lines("child")[0]), 9)
    assert folder.report()["f"] == 1
