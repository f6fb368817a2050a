"""Files and console."""

import json
import os
import pty
import re
import termios

import numpy as np
import pytest
from support import BASE, BOWL, CONSTRAINED_BOWL, LOG_CALL

CONSTRAINED = "BB_OUTPUT_TYPE OBJ PB\n"
NOMAD_CACHE = """\
CACHE_HITS 3
BB_OUTPUT_TYPE OBJ PB
(  -0.9                1.1              ) BB_EVAL_ERROR (  ) SURROGATE_EVAL_NOT_STARTED ( )
(   0.1               -0.9              ) BB_EVAL_FAILED ( nan 0 ) SURROGATE_EVAL_NOT_STARTED ( )
(   0.1                0.1              ) BB_EVAL_OK ( 4.42 -2.3 ) SURROGATE_EVAL_NOT_STARTED ( )
(   1                 -1                ) BB_EVAL_NOT_STARTED ( ) SURROGATE_EVAL_OK ( 9 -2.5 )
(   1.1                1.1              ) BB_EVAL_OK ( 0.82 -0.3 ) SURROGATE_EVAL_NOT_STARTED ( )
(   9                  9                ) BB_EVAL_OK ( -5 -5 ) SURROGATE_EVAL_NOT_STARTED ( )
"""


def test_files_have_nomads_layout(folder):
    extra = "MAX_BB_EVAL 1\nHISTORY_FILE h.txt\nSOLUTION_FILE s.txt\nCACHE_FILE c.txt\n"
    stats = "STATS_FILE t.txt BBE ( SOL ) OBJ CONS_H\nEVAL_STATS_FILE e.txt"
    done = folder.run(CONSTRAINED + extra + stats, "echo 4.42 -2.3")
    point = "  0.10000000000000000555   0.10000000000000000555"
    assert folder.lines("h.0.txt") == folder.lines("s.0.txt") == [f"{point} 4.42 -2.3"]
    assert folder.lines("t.0.txt") == [f"1\t( {point} )\t  4.4199999999999999289    0{' ' * 21}"]
    assert folder.lines("c.txt")[1:] == NOMAD_CACHE.splitlines()[1:5:3]
    assert folder.lines("e.0.txt")[0] == "Blackbox evaluations:         1"
    assert done.stdout.startswith("BBE OBJ\n1   4.42    \nA termination criterion is reached: Max")
    assert (
        "Best feasible solution:     #0 ( 0.1 0.1 )\tEvaluation OK\t f =   4.41999" in done.stdout
    )
    assert "Best infeasible solution:   Undefined." in done.stdout
    assert f"Solution file:                {folder / 's.0.txt'}" in done.stdout
    assert done.stderr == ""


@pytest.mark.slow
def test_same_file_and_seed_give_the_same_history(folder):
    folder.run(CONSTRAINED + "MAX_BB_EVAL 120\nHISTORY_FILE h.txt", CONSTRAINED_BOWL)
    first = folder.lines("h.0.txt")
    folder.cli("p.txt")
    folder.cli("p.txt", "--set", "SEED 1")
    assert first == folder.lines("h.0.txt") != folder.lines("h.1.txt")
    assert len(first) == 120


def test_cached_points_are_reused_and_the_best_leads(folder):
    folder.write("c.txt", NOMAD_CACHE)
    extra = "CACHE_FILE c.txt\nMAX_BB_EVAL 1\nINITIAL_FRAME_SIZE * 0.01"
    folder.run(CONSTRAINED + extra, LOG_CALL + "echo 7 0")
    assert np.abs(np.loadtxt(folder / "calls.log") - 1.1).max() < 0.2
    assert (folder.report()["x"], folder.report()["f"]) == ([1.1, 1.1], 0.82)
    kept = [line.split() for line in folder.lines("c.txt")]
    assert all(line.split() in kept for line in NOMAD_CACHE.splitlines()[1:]) and len(kept) == 9


def test_the_cache_can_stand_in_for_x0(folder):
    extra = CONSTRAINED + "CACHE_FILE c.txt\nMAX_BB_EVAL 30"
    folder.run(extra, LOG_CALL + CONSTRAINED_BOWL)
    folder.run(extra, LOG_CALL + CONSTRAINED_BOWL, BASE.replace("X0", "# X0"))
    assert len(set(folder.lines("calls.log"))) == 60


@pytest.mark.parametrize(
    ("cache", "message"),
    [
        (NOMAD_CACHE.replace("OBJ PB", "PB OBJ"), "c.txt:2: the cache holds outputs PB OBJ"),
        ("CACHE_HITS 0\n( 1 ) BB_EVAL_OK ( 1 1 )", "c.txt:2: expected DIMENSION = 2"),
        ("1 1 4.42 -2.3\n", "c.txt:1: expected ("),
    ],
)
def test_a_wrong_cache_is_refused_and_left_alone(folder, cache, message):
    folder.write("c.txt", cache)
    assert message in folder.run(CONSTRAINED + "CACHE_FILE c.txt", status=2).stderr
    assert (folder / "c.txt").read_text() == cache


@pytest.mark.parametrize(
    ("lines", "name"),
    [
        ("SOLUTION_FILE sol", "sol.7"),
        ("SOLUTION_FILE new/s.a.txt", "new/s.a.7.txt"),
        ("SOLUTION_FILE s7.txt", "s7.txt"),
        ("SOLUTION_FILE s.txt\nADD_SEED_TO_FILE_NAMES no", "s.txt"),
        ("SOLUTION_FILE {here}/problem/s.txt", "s.txt"),
        ("SOLUTION_FILE_FINAL yes", "solution.7.txt"),
    ],
)
def test_where_the_solution_goes(folder, lines, name):
    folder.script(BOWL, "problem/bb.sh")
    folder.write("problem/p.txt", BASE + "SEED 7\nMAX_BB_EVAL 1\n" + lines.format(here=folder.path))
    assert str(folder / "problem" / name) in folder.cli("problem/p.txt").stdout
    assert len(folder.lines(f"problem/{name}")) == 1


def test_without_a_history_the_solution_also_has_nomads_name(folder):
    folder.run("MAX_BB_EVAL 5\nSOLUTION_FILE sol.txt")
    assert folder.lines("sol.txt") == folder.lines("sol.0.txt") != []
    for other in ("HISTORY_FILE h.txt", "IMPORT_HISTORY sol.txt", "CACHE_FILE sol.txt"):
        files = folder.load(f"{BASE}SOLUTION_FILE sol.txt\n{other}").settings.files
        assert (files.solution_file.name, files.solution_copy) == ("sol.0.txt", None)


def test_without_a_feasible_point(folder):
    extra = CONSTRAINED + "MAX_BB_EVAL 2\nSOLUTION_FILE s.txt\nSTATS_FILE t.txt\n"
    done = folder.run(extra + "DISPLAY_INFEASIBLE no", "echo 1 3")
    assert folder.lines("t.0.txt") == ["no feasible solution has been found after 2 evaluations"]
    assert "Best feasible solution:     Undefined." in done.stdout
    assert not (folder / "s.0.txt").exists()
    assert (folder.report()["feasible"], folder.report()["h"]) == (False, 9)
    folder.run(extra + "SOLUTION_FILE_FEAS_ONLY no", "echo 1 3")
    assert folder.lines("s.0.txt")[0].endswith(" 1 3")


def test_phase_one_lines_show_the_violation(folder):
    done = folder.run("BB_OUTPUT_TYPE OBJ EB\nMAX_BB_EVAL 1", "echo 1 3")
    assert done.stdout.splitlines()[1].split() == ["1", "9", "(Phase", "One)"]


def test_stats_fields_formats_and_text(folder):
    fields = "%4dBBE obj=OBJ %.1eobj [SOL,] VAR 1 EVAL& [bbo] GEN_STEP costs"
    line = folder.run(f"MAX_BB_EVAL 1\nDISPLAY_STATS {fields}", "echo 2.5").stdout.splitlines()[1]
    assert line.startswith("   1 obj=")
    assert "".join(line.split()) == "1obj=2.52.5e+00[0.1,0.1,]0.11&[2.5]startingpointcosts"


def test_stats_file_loads_as_a_table(folder):
    fields = (
        "BBE EVAL TIME OBJ CONS_H SOL MESH_SIZE POLL_SIZE MESH_INDEX DIRECTION H_MAX ITER_NUM TAG"
    )
    folder.run(f"MAX_BB_EVAL 20\nDISPLAY_ALL_EVAL yes\nSTATS_FILE t.txt {fields}")
    table = np.loadtxt(folder / "t.0.txt")
    assert table.shape == (20, 18) and table[:, 0].tolist() == list(range(1, 21))
    assert table[1, 9:11].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("lines", "stats_lines", "headers"),
    [
        ("", 1, 1),
        ("DISPLAY_UNSUCCESSFUL yes", 4, 1),
        ("DISPLAY_FAILED yes", 3, 1),
        ("DISPLAY_ALL_EVAL yes\nDISPLAY_HEADER 2", 6, 3),
        ("DISPLAY 3\nDISPLAY_HEADER INF", 6, 0),
    ],
)
def test_which_lines_are_shown(folder, lines, stats_lines, headers):
    script = "echo >> count; [ $(wc -l < count) -le 4 ] && echo 1"
    shown = folder.run(f"MAX_BB_EVAL 6\n{lines}", script).stdout
    assert (len(re.findall(r"^\d ", shown, re.M)), shown.count("BBE OBJ")) == (stats_lines, headers)


def test_low_display_degrees(folder):
    assert folder.run("MAX_BB_EVAL 3\nDISPLAY_DEGREE 0").stdout == ""
    lines = folder.run("MAX_BB_EVAL 3\nDISPLAY_DEGREE 1").stdout.splitlines()
    assert [line[:10] for line in lines] == ["Best feasi", "Best infea"]


def test_json_report(folder):
    folder.run("F_TARGET 0.01\nREPORT_FILE out/r.json")
    report = json.loads((folder / "out/r.json").read_text())
    assert (report["status"], report["stop_code"], report["feasible"]) == (
        "finished",
        "F_TARGET",
        True,
    )
    assert report["f"] <= 0.01 and "F_TARGET 0.01" in report["stop_reason"]


def test_progress_bar_on_a_terminal(folder):
    folder.problem("MAX_BB_EVAL 12")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80)) if hasattr(termios, "tcsetwinsize") else None
    output, _ = folder.start("p.txt", stderr=terminal).communicate()
    assert b"0/12" in os.read(screen, 10**5) and "0/12" not in output
