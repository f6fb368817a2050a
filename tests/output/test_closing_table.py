"""The result in the user's words: the closing table, stats lines, status, report and check."""

import contextlib
import json
import os
import pty
import re
import termios

import numpy as np
import pytest
from support import BASE, BOWL, CONSTRAINED_BOWL, LOG_CALL, rosenbrock, sphere

from nomadpy.output.closing_table import closing_table
from nomadpy.output.readable import section_lines
from nomadpy.parameters.load import load
from nomadpy.run import runner
from nomadpy.run.first_steps import first_steps

WING = """\
DIMENSION 2
VARIABLE_NAMES span skin
X0 ( 10 1 )
LOWER_BOUND ( 8 1 )
UPPER_BOUND ( 14 6 )
BB_EXE bb.sh
OUTPUT_NAMES lift stress
MAXIMIZE lift / skin
CONSTRAINT stress <= 250
CONSTRAINT span * skin <= 80
CONSTRAINT span + skin <= 30
"""
WING_SOLVER = """awk '{ printf "%.17g %.17g\\n", $1 * $1, 50 * $1 / $2 }' "$1" """


def table(function, x0, **keywords):
    parameters = load({"DIMENSION": len(x0), "X0": x0} | keywords, needs_program=False)
    problem, progress, stop = runner.run(parameters, function)
    lines = section_lines(closing_table(problem, parameters.settings, progress, stop))
    return " ".join(" ".join(lines).split())


def test_a_stated_problem_is_answered_in_its_own_words(folder):
    extra = "MAX_BB_EVAL 40\nSTATS_FILE t.txt BBE OBJ\nHISTORY_FILE h.txt"
    lines = folder.run(extra, WING_SOLVER, WING).stdout.splitlines()
    shown, report = " ".join(" ".join(lines).split()), folder.report()
    assert shown.startswith("calls lift / skin 1 100 (infeasible)")
    assert "maximize lift / skin 70 100 (infeasible) -30 (-30%)" in shown
    assert "span 14 8 to 14 at its upper bound skin 2.8 1 to 6 Constraints" in shown
    assert "stress = 250 <= 250 binds span * skin = 39.2 <= 80 met, 40.8 to spare" in shown
    assert shown.count("span + skin") == 1 and "Best feasible" not in shown
    assert f"Best call {report['best_call']} " in shown
    best_line = np.loadtxt(folder / "h.0.txt")[report["best_call"] - 1]
    assert best_line[:2].tolist() == report["x"] == list(report["variables"].values())
    assert report["f"] == pytest.approx(70) == np.loadtxt(folder / "t.0.txt")[-1, 1]
    assert report["objectives"] == {"lift / skin": report["f"]}
    assert report["named_outputs"] == pytest.approx({"lift": 196, "stress": 250})
    assert report["active_constraints"] == ["stress <= 250"]
    assert [each["binds"] for each in report["constraints"]] == [True, False, False]
    assert report["sensitivity"]["span"]["slope"] == pytest.approx(10, rel=0.05)
    status = json.loads(folder.cli("status", "p.txt", "--json").stdout)
    assert all(status[key] == report[key] for key in ("f", "constraints", "best_call"))
    assert "at its upper bound" in folder.cli("status", "p.txt").stdout


def test_call_numbers_count_the_calls_that_are_set_aside(folder):
    folder.run("MAX_BB_EVAL 8", LOG_CALL + WING_SOLVER, WING)
    folder.problem("MAX_BB_EVAL 14", LOG_CALL + WING_SOLVER, WING.replace("( 8 1 )", "( 10 1.9 )"))
    folder.cli("run", "p.txt", "--resume", "--set", "X0 ( 10 2 )")
    report = folder.report()
    assert report["calls"] < 14
    assert np.loadtxt(folder / "calls.log")[report["best_call"] - 1].tolist() == report["x"]


def test_nomads_summary_keeps_its_lines_and_its_last_number(folder):
    extra = "BB_OUTPUT_TYPE OBJ PB\nMAX_BB_EVAL 20\n"
    base = BASE.replace("0.1 0.1", "3 3")
    shown = folder.run(extra, CONSTRAINED_BOWL, base).stdout
    assert shown.splitlines()[1].split() == ["1", "5", "(infeasible)"]
    added = shown[shown.index("\nObjective\n") : shown.index("Journal file")]
    assert "2nd output" in added and "Best call" in added
    assert not re.search(
        r"(?im)^\s*[\d.]+\s|feasible solution|blackbox evaluations:|\b[fh] ?=", added
    )
    shown = folder.run(extra + "DISPLAY_STATS BBE SOL OBJ", CONSTRAINED_BOWL, base).stdout
    assert {len(line.split()) for line in re.findall(r"(?m)^\d.*", shown)} == {4}
    shown = folder.run("MAX_BB_EVAL 20\nOUTPUT_STYLE NOMAD3", WING_SOLVER, WING).stdout
    assert float(shown.rsplit("=")[-1]) == folder.report()["f"] > 0 and "Variables" not in shown


@pytest.mark.parametrize(
    ("constraint", "value", "row"),
    [
        ("c <= 250", 249.98, "c = 249.98 <= 250 binds"),
        ("c <= 250", 250.0000001, "c = 250.0000001 <= 250 VIOLATED by 1e-07"),
        ("c <= 0.12345678", 0.12345679, "c = 0.12345679 <= 0.12345678 VIOLATED"),
        ("c >= 2e8", 199999999.7, "c = 199999999.7 >= 200000000 VIOLATED by 0.3"),
        ("c >= 2e-9", 3e-9, "c = 3e-09 >= 2e-09 met, 1e-09 to spare"),
        ("c <= 2 * x0", 1.5, "c = 1.5 <= 2 * x0 = 2 met, 0.5 to spare"),
        ("c = 5", 5 + 1e-9, "c = 5, to equal 5 met within its tolerance"),
        ("c = 5", 5.001, "c = 5.001, to equal 5 VIOLATED by 0.001"),
    ],
)
def test_digits_never_change_a_verdict(constraint, value, row):
    stated = {"OUTPUT_NAMES": "f c", "MINIMIZE": "f", "CONSTRAINT": constraint}
    shown = table(lambda x: [1.0, value], [1.0], MAX_BB_EVAL=1, **stated)
    assert row in shown and ("No feasible point" in shown) == ("VIOLATED" in row)


@pytest.mark.parametrize(
    ("lower", "x", "upper", "row"),
    [
        (0, 0.12345678, 0.12345678, "0.12345678 0 to 0.12345678 at its upper bound"),
        (0, 0.123456779, 0.12345678, "0.12345678 0 to 0.12345678 at its upper bound"),
        (1e6, 1000000.25, 1000001, "1000000.25 1000000 to 1000001 Run"),
        (0, 1 / 3, 1, "0.333333 0 to 1 Run"),
    ],
)
def test_a_value_is_shown_within_its_range(lower, x, upper, row):
    assert row in table(sphere, [x], LOWER_BOUND=[lower], UPPER_BOUND=[upper], MAX_BB_EVAL=1)


def test_long_lists_keep_what_matters():
    def outputs(x):
        return [1.0, *[-1.0] * 49, 2.0]

    shown = table(
        outputs,
        [1.0] * 59 + [0.0],
        LOWER_BOUND=[0] * 60,
        BB_OUTPUT_TYPE="OBJ" + " PB" * 50,
        MAX_BB_EVAL=1,
    )
    assert "x59 0 from 0 at its lower bound and 30 more, 0 of them" in shown
    assert "51st output = 2 <= 0 VIOLATED by 2 and 20 more, 0 of them violated" in shown


def test_a_front_has_both_its_ends_in_the_users_signs():
    stated = {"OUTPUT_NAMES": "cost gain", "MINIMIZE": "cost", "MAXIMIZE": "gain"}
    box = {"LOWER_BOUND": [1], "UPPER_BOUND": [3], "MAX_BB_EVAL": 40}
    shown = table(lambda x: [x[0] ** 2, 10 * x[0]], [2.0], **stated, **box)
    assert re.search(
        r"minimize cost maximize gain x0 call \d+ 1 10 1 .* 9 30 3 Only 12 are shown", shown
    )
    assert "At the start: 4, 20." in shown


@pytest.mark.parametrize(
    ("function", "keywords", "advice"),
    [
        (rosenbrock, {"MAX_BB_EVAL": 4}, "likely to help: the run has had only 4 calls"),
        (rosenbrock, {"MAX_BB_EVAL": 50}, "are likely to help: the last 12 calls improved"),
        (sphere, {"MAX_BB_EVAL": 90}, "unlikely to help: the method has converged, and its"),
        (sphere, {"MIN_FRAME_SIZE": "* 1e-3"}, "unlikely to help near this point"),
        (
            lambda x: [0, 1 + sphere(x)],
            {"MAX_BB_EVAL": 60, "BB_OUTPUT_TYPE": "OBJ PB"},
            "no nearer",
        ),
    ],
)
def test_whether_more_calls_would_help(function, keywords, advice):
    assert advice in table(function, [-1.2, 1.0], **keywords)


def test_convergence_is_told_once_and_only_when_it_is_so(capsys):
    table(sphere, [0.1, 0.1], MAX_BB_EVAL=120, DISPLAY_DEGREE=2)
    assert capsys.readouterr().out.count("remaining calls go to restarts") == 1
    table(rosenbrock, [-1.2, 1.0], MAX_BB_EVAL=70, DISPLAY_DEGREE=2)
    assert "converged" not in capsys.readouterr().out


def test_an_equalitys_remark_names_it_and_offers_a_tolerance_that_works(capsys):
    keywords = {"OUTPUT_NAMES": "f c", "MINIMIZE": "f", "CONSTRAINT": "c = 5", "MAX_BB_EVAL": 40}

    def outputs(x):
        return [x[0] ** 2, round(x[0], 2) + 1e-7]

    table(outputs, [1.0], DISPLAY_DEGREE=2, EQUALITY_TOLERANCE=1e-12, **keywords)
    shown = " ".join(capsys.readouterr().out.split())
    offer = re.search(r"gap in c = 5 came within .* EQUALITY_TOLERANCE (\S+) and", shown)[1]
    assert "met within its tolerance" in table(outputs, [1.0], EQUALITY_TOLERANCE=offer, **keywords)


def test_check_shows_outputs_and_constraints_or_a_formulas_mistake(folder):
    folder.problem("", WING_SOLVER, WING)
    shown = " ".join(folder.cli("check", "p.txt").stdout.split())
    assert "stress 500 the printed numbers: 100 500" in shown
    assert "maximize lift / skin = 100" in shown and "X0 is infeasible" in shown
    assert "stress = 500 <= 250 VIOLATED by 250 span * skin = 10 <= 80" in shown
    assert "70 to spare costs no call" in shown and "19 to spare linear, costs no call" in shown
    folder.problem("CONSTRAINT stress[3] <= 1", WING_SOLVER, WING)
    assert "p.txt:12: stress[3] is past the end" in folder.cli("check", "p.txt", status=2).stderr


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"SEED": 3},
        {"LOG_SCALE": "0"},
        {"INITIAL_FRAME_SIZE": "* 0.2"},
        {"BB_INPUT_TYPE": "( R I )"},
        {"ALGORITHM": "CS"},
        {"CONSTRAINT": "x0 + x1 <= 50"},
    ],
)
def test_the_first_steps_that_check_shows_are_taken(keywords):
    box = {"DIMENSION": 2, "X0": [3, 1], "LOWER_BOUND": [0.01, -40], "UPPER_BOUND": [100, 40]}
    parameters = load(box | {"MAX_BB_EVAL": 5} | keywords, needs_program=False)
    problem, start = parameters.problem, np.array([3.0, 1.0])
    _, progress, _ = runner.run(parameters, lambda x: float(np.sum((x - start) ** 2)))
    moves = np.abs([each.x - start for each in progress.history])
    taken = [column[column > 0][0] for column in moves.T]
    assert first_steps(problem, parameters.settings.method, start) == pytest.approx(taken)


def test_on_a_terminal_warnings_get_their_own_line_and_text_stays_text(folder):
    fault = "echo >> n; [ $(wc -l < n) = 3 ] && printf '\\033[2J[red]no' && exit\n"
    surplus = '[ $(wc -l < n) = 5 ] && echo "9 9 9" && exit\n'
    folder.problem("MAX_BB_EVAL 8", fault + surplus + BOWL)
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80)) if hasattr(termios, "tcsetwinsize") else None
    shown = b""
    with folder.start("p.txt", stdout=terminal, stderr=terminal), contextlib.suppress(OSError):
        os.close(terminal)
        while chunk := os.read(screen, 10**5):
            shown += chunk
    os.close(screen)
    visible = [line.split("\r")[-1] for line in shown.decode().split("\r\n")]
    warnings = [line for line in visible if "Warning" in line]
    assert len(warnings) == 2 and all(line.startswith("Warning") for line in warnings)
    assert b"0/8" in shown and b"\x1b[2J" not in shown


def test_what_was_read_and_the_best_folder_are_shown_as_text(folder):
    folder.script("printf 'MASS = 2.5 kg \\302\\2332J\\n'", "a\x1b[2J/bb.sh")
    lines = """
        VARIABLE alloy CHOICES [red] steel
        BB_EXE bb.sh
        BB_WORKDIR case
        OUTPUT mass AFTER "MASS"
        MINIMIZE mass
        MAX_BB_EVAL 1
    """
    folder.write("a\x1b[2J/case/deck", "")
    path = folder.write("a\x1b[2J/p.txt", lines)
    checked, shown = (folder.cli(command, path).stdout for command in ("check", "run"))
    assert re.search(r"mass +2.5 .*MASS = 2.5 kg", checked)
    assert re.search(r"Its files .*/a\\x1b\[2J/", shown) and "[red], steel" in shown
    assert not re.search("[\x1b\x9b]", checked + shown)
    facts = json.loads(folder.cli("status", path, "--json").stdout)
    assert facts["best_folder"] == str(path.with_name("p.0.best"))
