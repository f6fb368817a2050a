"""Ask and tell, from the shell and from Python."""

import json
import math
import os
import random

import pytest
from support import BASE, points_of, rosenbrock, solve

import nomadpy

NO_EXE = BASE.replace("BB_EXE bb.sh\n", "")
VALLEY = {"DIMENSION": 2, "X0": [-1.2, 1], "MAX_BB_EVAL": 240}


def asked(folder, count, *more):
    return [
        line.split() for line in folder.cli("ask", "p.txt", "-n", count, *more).stdout.splitlines()
    ]


@pytest.mark.slow
def test_results_in_any_order_from_many_processes(folder):
    folder.write("p.txt", NO_EXE + "MAX_BB_EVAL 14\nHISTORY_FILE h.txt\nSOLUTION_FILE s.txt")
    seen, told = [], []
    for expected in (5, 5, 4):
        points = asked(folder, 5)
        assert len(points) == expected
        seen += points
        values = {tag: (float(x) - 1) ** 2 + (float(y) - 2) ** 2 - 9 for tag, x, y in points}
        told += values.values()
        tellers = [folder.start("tell", "p.txt", tag, str(values[tag])) for tag in reversed(values)]
        assert [teller.communicate() for teller in tellers] == [("", "")] * expected
    done = folder.cli("ask", "p.txt")
    assert done.stdout == "" and "MAX_BB_EVAL 14" in done.stderr and "diverges" not in done.stderr
    assert len({tuple(row[1:]) for row in seen}) == len(folder.lines("h.0.txt")) == 14
    assert folder.report()["status"] == "finished" and folder.report()["f"] == min(told)
    assert float(folder.lines("s.0.txt")[0].split()[-1]) == folder.report()["f"]


def test_mistakes_in_telling_record_nothing(folder):
    folder.write("p.txt", NO_EXE + "BB_OUTPUT_TYPE OBJ PB")
    asked(folder, 2)
    assert "never handed out" in folder.cli("tell", "p.txt", 9, 1, 1, status=2).stderr
    assert "declares 2 outputs" in folder.cli("tell", "p.txt", 0, 1, status=2).stderr
    assert "decimal points" in folder.cli("tell", "p.txt", 0, "1,5", 2, status=2).stderr
    folder.cli("tell", "p.txt", 0, "-1.5D0", "-inf")
    folder.cli("tell", "p.txt", 1, "FAIL")
    assert "already has a result" in folder.cli("tell", "p.txt", 0, 1, 1, status=2).stderr
    assert (folder.report()["f"], folder.report()["failures"]) == (-1.5, {"crash": 1})


def test_status_lists_the_points_of_an_ask_whose_output_was_lost(folder):
    folder.write("p.txt", NO_EXE + "SCALING ( 3 1 )")
    printed = asked(folder, 2)
    with open("/dev/full", "w") as full:
        lost = folder.start("ask", "p.txt", "-n", "2", stdout=full)
    assert "'nomadpy status' lists" in lost.communicate()[1] and lost.returncode == 1
    edit = ("--set", "SCALING ( 1 1 )")
    facts = json.loads(folder.cli("status", "p.txt", "--json", *edit).stdout)
    listed = [[tag, *words] for tag, words in facts["outstanding_points"].items()]
    assert facts["outstanding"] == [0, 1, 2, 3] and listed[:2] == printed
    shown = folder.cli("status", "p.txt").stdout.splitlines()
    assert all(row in [line.split() for line in shown] for row in listed)


@pytest.mark.parametrize("command", ["status p.txt", "ask p.txt", "check p.txt", "help", "--help"])
def test_no_traceback_on_a_full_or_closed_stdout(folder, command):
    folder.problem()
    nomadpy.AskTell(folder / "p.txt").ask()
    reader, writer = os.pipe()
    os.close(reader)
    with open("/dev/full", "w") as full, open(writer, "w") as pipe:
        runs = [folder.start(*command.split(), stdout=stream) for stream in (full, pipe)]
    for run in runs:
        errors = run.communicate()[1]
        assert "Traceback" not in errors and "Exception" not in errors and run.returncode == 1


def test_points_of_an_earlier_problem_can_be_told(tmp_path):
    keywords = VALLEY | {"JOURNAL_FILE": tmp_path / "j", "MAX_BB_EVAL": 8}
    out = nomadpy.AskTell(keywords).ask(5)
    edited = keywords | {"SCALING": [2, 1], "X0": [-0.6, 1], "UPPER_BOUND": [9, 1]}
    session, beyond = nomadpy.AskTell(edited), next(tag for tag, x in out.items() if x[1] > 1)
    session.tell(0, -1)
    new = session.ask(9)
    assert 0 < len(new) <= 3 and not new.keys() & out.keys()
    assert not {tuple(x) for x in new.values()} & {tuple(x) for x in out.values()}
    session.tell(beyond, -2)
    result = nomadpy.AskTell(edited).result()
    assert (result.f, list(result.x), result.evaluations) == (-1, [-0.6, 1], 2)
    result = nomadpy.AskTell(keywords).result()
    assert (result.f, list(result.x)) == (-2, list(out[beyond]))


def test_a_run_leaves_outstanding_points_to_be_told(tmp_path):
    keywords = {"JOURNAL_FILE": tmp_path / "j", "RESUME": True}
    out = nomadpy.AskTell(VALLEY | keywords).ask(3)
    solve(rosenbrock, [0, 0], MAX_BB_EVAL=6, **keywords)
    session = nomadpy.AskTell(VALLEY | keywords)
    session.tell(2, -1)
    assert list(session.result().x) == list(out[2]) and session.result().evaluations == 7


def test_one_point_at_a_time_is_the_serial_run():
    session = nomadpy.AskTell(VALLEY)
    while points := session.ask():
        for tag, x in points.items():
            session.tell(tag, rosenbrock(x))
    assert (
        points_of(session.result()) == points_of(solve(rosenbrock, [-1.2, 1], MAX_BB_EVAL=240))
    ).all()
    assert "MAX_BB_EVAL" in session.result().stop_reason


@pytest.mark.slow
def test_uneven_asks_and_late_results_through_a_journal(tmp_path, caplog):
    keywords, dice, out = VALLEY | {"JOURNAL_FILE": tmp_path / "j"}, random.Random(0), {}
    session = nomadpy.AskTell(keywords)
    while (new := session.ask(dice.randint(1, 6))) or out:
        out |= new
        for tag in dice.sample(sorted(out), math.ceil(len(out) * 0.7)):
            session.tell(tag, rosenbrock(out.pop(tag)))
        session = nomadpy.AskTell(keywords) if dice.random() < 0.1 else session
    assert session.result().evaluations == 240 and session.result().f < 1e-2 and not caplog.text


def test_a_change_of_settings_keeps_results_and_outstanding_points(tmp_path, caplog):
    keywords = VALLEY | {"JOURNAL_FILE": tmp_path / "j"}
    session = nomadpy.AskTell(keywords)
    first = session.ask(4)
    session.tell(0, rosenbrock(first[0]))
    session = nomadpy.AskTell(keywords | {"INITIAL_FRAME_SIZE": 0.7})
    assert not session.ask(3).keys() & first.keys() and caplog.text.count("diverges") == 1
    session.tell(2, -5)
    assert (
        session.result().f == -5 and len(session.ask(2)) == 2 and caplog.text.count("diverges") == 1
    )
    with pytest.raises(nomadpy.ParameterError):
        session.tell(1, [1, 2])
