"""What a program written against the first release relies on, through public names only."""

import dataclasses
import json
import signal
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize
from support import BOWL, LOG_CALL, sphere, wait_until

import nomadpy

PROBLEM = {"DIMENSION": 2, "X0": [0, 0], "MAX_BB_EVAL": 8}
# A line for each keyword and alias, with a value; after a semicolon, the other lines that it needs.
KEYWORD_LINES = (Path(__file__).parent / "fixtures" / "released_keywords.txt").read_text()
REPORT_KEYS = """format status stop_code stop_reason feasible names x f h outputs evaluations calls
    surrogate_calls cache_hits failures last_failures seed seconds""".split()
INSIGHT_KEYS = "active_bounds active_constraints searches sensitivity".split()
STATUS_KEYS = """state stop_reason best f h feasible front_size evaluations budget failures
    outstanding seconds seconds_left calls_since_progress stalled""".split()


def test_names_and_errors():
    names = "AskTell Call NomadpyError ParameterError Result RunError minimize optimize".split()
    assert set(names) <= set(nomadpy.__all__) and isinstance(nomadpy.__version__, str)
    with pytest.raises(nomadpy.ParameterError) as mistake:
        nomadpy.optimize({"DIMENSION": -1}, sphere)
    with pytest.raises(nomadpy.RunError) as crash:
        nomadpy.optimize(PROBLEM, lambda x: 1 / 0)
    assert isinstance(mistake.value, ValueError) and isinstance(crash.value, RuntimeError)
    assert all(isinstance(each.value, nomadpy.NomadpyError) for each in (mistake, crash))


def test_the_fields_of_call_and_result():
    call = {"x": [1], "outputs": (2,), "f": 3, "h": 4, "feasible": False, "failure": "nan"}
    result = {"x": [1], "f": 2, "h": 3, "feasible": True, "evaluations": 4, "stop_reason": "why"}
    result |= {"history": [5], "front": [6]}
    for kind, fields in ((nomadpy.Call, call), (nomadpy.Result, result)):
        for made in (kind(*fields.values()), kind(**fields)):
            assert fields.items() <= dataclasses.asdict(made).items()
    assert nomadpy.Result(*list(result.values())[:-1]).front == []


def test_optimize(folder):
    result = nomadpy.optimize(PROBLEM, sphere)
    assert nomadpy.optimize(parameters=PROBLEM, blackbox=sphere).f == result.f == sphere(result.x)
    assert (result.h, result.feasible, result.evaluations, result.front) == (0, True, 8, [])
    assert isinstance(result, nomadpy.Result) and "MAX_BB_EVAL" in result.stop_reason
    first = result.history[0]
    assert isinstance(first, nomadpy.Call) and first.x.tolist() == [0, 0]
    assert (first.outputs, first.f, first.h, first.feasible) == ((2,), 2, 0, True)
    assert first.failure is None
    path = folder.problem("MAX_BB_EVAL 2")
    assert nomadpy.optimize(path).evaluations == 2
    assert nomadpy.optimize(str(path), None).evaluations == 2
    two = nomadpy.optimize(PROBLEM | {"BB_OUTPUT_TYPE": "OBJ OBJ"}, lambda x: (x[0], -x[0]))
    assert len(two.front) > 1 and all(call.outputs[0] == call.x[0] for call in two.front)


def test_ask_tell():
    for desk in (nomadpy.AskTell(PROBLEM), nomadpy.AskTell(parameters=PROBLEM)):
        ((tag, x),) = desk.ask().items()
        desk.tell(tag, sphere(x))
        ((tag, x),) = desk.ask(1).items()
        desk.tell(tag, [np.nan])
        while points := desk.ask(n=2):
            for tag, x in points.items():
                desk.tell(id=tag, outputs=[sphere(x)])
        result = desk.result()
        assert (result.evaluations, result.history[1].failure) == (8, "nan")
        assert result.f == sphere(result.x)


def test_minimize():
    def fun(x, more):
        return sphere(x) + more

    shown, options = [], {"maxfev": 9, "maxiter": 50, "tol": 1e-9, "seed": 1, "disp": False}
    named = {"bounds": [(0, 0.5)] * 2, "constraints": {"type": "ineq", "fun": sum}}
    named |= {"callback": shown.append}
    results = [
        nomadpy.minimize(fun, [0, 0], (5,), options=options, **named),
        nomadpy.minimize(fun=fun, x0=[0, 0], args=5, **named, **options, RESTARTS=False),
        optimize.minimize(fun, [0, 0], (5,), nomadpy.minimize, options=options, **named),
    ]
    for result in results:
        assert result.fun == fun(result.x, 5) == fun(shown[-1], 5) and result.nit > 0
        assert (result.success, result.status, result.nfev, result.maxcv) == (False, 1, 9, 0)
        assert "MAX_BB_EVAL" in result.message


def test_every_keyword_and_alias_is_accepted(folder):
    folder.script("echo 1")
    folder.write("case/mesh", "")
    folder.write("deck.template", "{{x0}} {{x1}}")
    folder.write("old.txt", "1 1 1\n")
    base = {"DIMENSION": 2, "X0": "( 2 2 )", "LOWER_BOUND": "* 1", "UPPER_BOUND": "* 4"}
    base |= {"BB_EXE": "bb.sh"}
    refused = []
    for number, line in enumerate(KEYWORD_LINES.splitlines()):
        given = base | dict(part.split(" ", 1) for part in line.split("; "))
        text = "".join(f"{keyword} {value}\n" for keyword, value in given.items())
        names_a_side_program = any(key.endswith("_EXE") for key in given.keys() - {"BB_EXE"})
        try:  # AskTell is the cheapest reader, but takes no such programs
            if names_a_side_program:
                nomadpy.optimize(folder.write(f"{number}.txt", text + "MAX_BB_EVAL 1\n"))
            else:
                nomadpy.AskTell(folder.write(f"{number}.txt", text))
        except nomadpy.ParameterError as error:
            refused.append(f"{line}: {error}")
    assert number > 300 and refused == []


def test_the_commands_of_a_run(folder):
    folder.cli("init", "new")
    folder.cli("check", "new/params.txt")
    folder.problem("MAX_BB_EVAL 3", LOG_CALL + BOWL)
    seed = ("--set", "SEED 7")
    folder.cli("check", "p.txt", "--no-eval", *seed)
    folder.cli("p.txt", *seed)
    folder.cli("run", "p.txt", "--resume", "--workers", 1, *seed, "--set", "MAX_BB_EVAL 5")
    report = folder.report("p.7.report.yaml")
    assert {*REPORT_KEYS, *INSIGHT_KEYS} <= set(report) and len(folder.lines("calls.log")) == 5
    assert (report["format"], report["status"], report["seed"]) == (1, "finished", 7)
    facts = json.loads(folder.cli("status", "p.txt", "--json", *seed).stdout)
    assert set(STATUS_KEYS) <= set(facts)
    assert (facts["state"], facts["evaluations"], facts["f"]) == ("finished", 5, report["f"])
    folder.cli("plot", "p.txt", "-o", "other.svg", "--output", "run.svg", *seed)
    assert (folder / "run.svg").exists()


def test_the_commands_ask_and_tell(folder):
    folder.problem("BB_OUTPUT_TYPE OBJ OBJ")
    seed = ("--set", "SEED 7")
    tag, *point = folder.cli("ask", "p.txt", "-n", 1, *seed).stdout.split()
    assert list(map(float, point)) == [0.1, 0.1]
    folder.cli("tell", "p.txt", tag, -1.5, 2, *seed)
    tag = folder.cli("ask", "p.txt", *seed).stdout.split()[0]
    folder.cli("tell", "p.txt", tag, "FAIL", *seed)
    assert "-1.5" in folder.cli("status", "p.txt", *seed).stdout


def test_the_report_of_a_front_and_of_a_failure(folder):
    keywords = {"BB_OUTPUT_TYPE": "OBJ OBJ", "REPORT_FILE": folder / "r.json"}
    nomadpy.optimize(PROBLEM | keywords, lambda x: (1, 2) if not x.any() else 1 / 0)
    (path,) = folder.path.glob("r*.json")
    report = json.loads(path.read_text())
    assert set(REPORT_KEYS) <= set(report) and {"x", "f", "h", "outputs"} <= set(report["front"][0])
    assert {"tag", "reason", "details"} <= set(report["last_failures"]["crash"])


def test_help_version_and_bench(folder):
    for flag in ("-v", "--version"):
        assert nomadpy.__version__ in folder.cli(flag).stdout
    for arguments in (["-h"], ["--help"]):
        assert "check" in folder.cli(*arguments).stdout
    for arguments in ([], ["max_bb_eval"]):
        assert "MAX_BB_EVAL" in folder.cli("help", *arguments).stdout
    # All flags are read before it finds that no problem matches. test_bench.py runs some.
    flags = "--suite mw-smooth --seeds 1 --only none --jobs 1 --store kept --plots drawn".split()
    assert "nothing to run" in folder.cli("bench", "short=MAX_BB_EVAL 5", *flags, status=2).stderr


def test_exit_statuses(folder):
    folder.run("NO_SUCH_KEYWORD 1", status=2)
    folder.run(blackbox="exit 3", status=1)
    for number in (signal.SIGINT, signal.SIGTERM):
        folder.problem(f"SEED {number:d}", f"touch began{number:d}; sleep 120")
        with folder.start("run", "p.txt") as run:
            wait_until((folder / f"began{number:d}").exists)
            run.send_signal(number)
            run.communicate()
        assert run.returncode == 128 + number
