"""Wrapping a simulator as it is: time limits, templates, patterns, folders, persistence."""

import re
import shutil

import pytest
from support import BASE, BOWL, LOG_CALL, is_alive

from nomadpy import ParameterError
from nomadpy.simulator.workspace import Workspace
from nomadpy.text.template import DeckError, Template

NO_EXE = BASE.replace("BB_EXE bb.sh\n", "")
NAMED = "VARIABLE_NAMES span chord\nBB_INPUT_TEMPLATE wing.in.template\n"
SERVER = """
    echo $$ >> starts; echo "Server 1.0 is ready"; served=0
    while read -r x y; do
      echo "$x $y" >> calls.log; {trouble}
      echo solving; echo "$x $y" | awk '{{ printf "%.17g\\n", ($1 - 1)^2 + ($2 - 2)^2 }}'
      served=$((served + 1)); {after}
    done
"""


def test_timeout_kills_the_whole_group_and_keeps_stderr(folder):
    hang = "trap '' TERM; sleep 600 & echo $! > child; echo stuck in mesher >&2; wait"
    folder.run(
        "BB_TIMEOUT 2\nMAX_BB_EVAL 4",
        LOG_CALL + f"if [ $(wc -l < calls.log) = 2 ]; then {hang}; fi; echo 1",
    )
    report = folder.report()
    assert report["failures"] == {"timeout": 1} and report["evaluations"] == 4
    assert "stuck in mesher" in report["last_failures"]["timeout"]["details"]
    assert not is_alive(folder.lines("child")[0])


def test_retries_count_as_one_evaluation(folder):
    folder.run(
        "BB_RETRIES 2\nMAX_BB_EVAL 4", LOG_CALL + "[ $(($(wc -l < calls.log) % 3)) = 0 ] && echo 1"
    )
    assert folder.report()["failures"] == {} and len(folder.lines("calls.log")) == 12


def test_megabytes_of_log_and_fortran_numbers(folder):
    log = "yes 'iteration 7 residual 1e-3' | head -n 200000"
    folder.run(
        "BB_OUTPUT_TYPE OBJ PB\nMAX_BB_EVAL 1\nHISTORY_FILE h.txt",
        f"{log}; {log} >&2; echo 1.0D+02 -1.0-100; {log}",
    )
    assert folder.lines("h.0.txt")[0].split()[2:] == ["100.0", "-1e-100"]


def test_ambiguous_output_points_to_patterns(folder):
    script = "echo residuals; echo 0.5; echo cost; echo 7.25"
    assert "BB_OUTPUT_PATTERN" in folder.run("MAX_BB_EVAL 1", script, status=1).stderr
    assert "the first are used" in folder.run("MAX_BB_EVAL 1", "echo 1 2").stderr


def test_patterns_take_the_last_match(folder):
    script = r"printf 'cost = 9\n\351tape 2\ncost = 1.5D0 EUR\nlimits: a=-1, b=-2.5\n'"
    patterns = 'BB_OUTPUT_PATTERN cost =  # the last one\nBB_OUTPUT_PATTERN "a=(\\S+), b=(\\S+)"\n'
    folder.run(f"BB_OUTPUT_TYPE OBJ PB PB\nMAX_BB_EVAL 1\n{patterns}", script)
    assert folder.report()["outputs"] == [1.5, -1, -2.5]
    assert "no line matches" in folder.run("BB_OUTPUT_PATTERN mass", script, status=1).stderr
    assert (
        "finds no number" in folder.run("BB_OUTPUT_PATTERN mass", "echo mass 1,5", status=1).stderr
    )


@pytest.mark.parametrize(
    ("mode", "script"), [("ARGUMENT", 'cp "$1" seen'), ("STDIN", "cat > seen")]
)
def test_templates_substitute_and_never_execute(folder, mode, script):
    deck = b"caf\xe9 $(touch owned) {x} %s\r\n{{span}}|{{ chord:%10.3E }}|{{tag:03d}}\r\n"
    (folder / "wing.in.template").write_bytes(deck)
    folder.run(NAMED + f"BB_INPUT_MODE {mode}\nMAX_BB_EVAL 1", script + "; echo 1")
    assert (
        folder / "seen"
    ).read_bytes() == b"caf\xe9 $(touch owned) {x} %s\r\n0.1| 1.000E-01|000\r\n"
    assert not (folder / "owned").exists()


def test_number_formats():
    values = {"real": 3.0, "whole": 12345678}
    assert Template("", "{{real}} {{whole}} {{real:.2D}} {{{real:5.1f}}}").fill(values) == (
        b"3.0 12345678 3.00D+00 {  3.0}"
    )
    with pytest.raises(DeckError, match="does not fit"):
        Template("", "{{whole:5d}}").fill(values)


@pytest.mark.parametrize(
    ("deck", "extra", "message"),
    [
        ("{{span}}\n{{cord}}", "", "wing.in.template, line 2: {{cord}}"),
        ("{{span}} {{chord.__class__}}", "", "not a known name"),
        ("{{span}}", "", "no template uses the variable chord"),
        ("{{span}} {{chord}}", "BB_PERSISTENT yes", "remove BB_INPUT_TEMPLATE"),
        ("{{span}} {{chord}}", "BB_OUTPUT_PATTERN '(a) (b)'", "the patterns give 2 outputs"),
        ("{{span}} {{chord}}", "BB_OUTPUT_PATTERN 'a('", "not a regular expression"),
        ("{{span}} {{chord}}", "BB_OUTPUT_FILE ../out", "within the simulator's folder"),
        ("{{span}} {{chord}}", "BB_WORKDIR absent", "is not a folder"),
    ],
)
def test_mistakes(folder, deck, extra, message):
    folder.write("wing.in.template", deck)
    with pytest.raises(ParameterError, match=re.escape(message)):
        folder.load(BASE + NAMED + extra)


def test_each_call_has_a_private_folder_kept_on_failure(folder):
    folder.write("wing.in.template", "{{span}} {{chord}} {{tag}}")
    folder.write("case/offset.dat", "100")
    folder.write("case/result.out", "mass -1")
    script = """
        test ! -e touched || exit 9; touch touched; read -r x y tag < wing.in
        [ "$tag" = 2 ] || echo "mass $(cat offset.dat)" > result.out
    """
    extra = (
        "BB_WORKDIR case\nBB_INPUT_MODE NONE\nBB_OUTPUT_FILE result.out\nBB_OUTPUT_PATTERN mass\n"
    )
    folder.run(NAMED + extra + "MAX_BB_EVAL 4", script)
    assert (folder.report()["f"], folder.report()["failures"]) == (100, {"bad output": 1})
    (kept,) = (folder / "p.0.failed").iterdir()
    assert (kept / "wing.in").read_text().endswith(" 2")
    assert sorted(path.name for path in (folder / "case").iterdir()) == ["offset.dat", "result.out"]


def test_a_folder_that_cannot_be_removed_is_a_warning(folder, monkeypatch, caplog):
    def refuse(path):
        raise OSError("Device or resource busy")

    (folder / "case").mkdir()
    simulator = folder.load(BASE + "BB_WORKDIR case").settings.simulator
    monkeypatch.setattr(shutil, "rmtree", refuse)
    first = Workspace(simulator, folder.path, "call")
    first.remove()
    assert "cannot remove" in caplog.text
    assert Workspace(simulator, folder.path, "call").folder != first.folder


@pytest.mark.parametrize(
    ("trouble", "after", "starts", "failures"),
    [
        (":", ":", 1, {}),
        (":", "[ $served = 5 ] && exit", 4, {}),
        ("[ $(wc -l < calls.log) = 7 ] && sleep 600", ":", 2, {"timeout": 1}),
        ("[ $(wc -l < calls.log) = 7 ] && echo 1 2", ":", 2, {"bad output": 1}),
        ("[ $(wc -l < calls.log) = 7 ] && echo FAIL && continue", ":", 1, {"nan": 1}),
    ],
)
def test_persistent_programs_are_restarted(folder, trouble, after, starts, failures):
    extra = "BB_PERSISTENT yes\nBB_TIMEOUT 2\nMAX_BB_EVAL 20\nHISTORY_FILE h.txt"
    folder.run(extra, SERVER.format(trouble=trouble, after=after))
    assert (len(folder.lines("starts")), folder.report()["failures"]) == (starts, failures)
    rows = [list(map(float, line.split())) for line in folder.lines("h.0.txt") if "nan" not in line]
    assert all(
        row[2:] in ([], [pytest.approx((row[0] - 1) ** 2 + (row[1] - 2) ** 2)]) for row in rows
    )
    assert not is_alive(folder.lines("starts")[-1])


def test_several_programs_run_in_order_and_stop_at_a_violated_eb(folder):
    folder.script("""echo >> cheap.log; awk '{ print $1 - 0.5, -1 }' "$1" """, "cheap.sh")
    extra = "BB_EXE cheap.sh cheap.sh bb.sh\nBB_OUTPUT_TYPE EB PB OBJ\nMAX_BB_EVAL 60"
    folder.run(extra, LOG_CALL + BOWL, NO_EXE)
    assert len(folder.lines("cheap.log")) == 60 > len(folder.lines("calls.log"))
    assert max(float(line.split()[0]) for line in folder.lines("calls.log")) <= 0.5
    assert folder.report()["f"] < 0.3 and folder.report()["failures"] == {}
    extra = "BB_EXE cheap.sh bb.sh cheap.sh\nBB_OUTPUT_TYPE EB PB OBJ"
    assert "comes back later" in folder.run(extra, base=NO_EXE, status=2).stderr


def test_nomad3_style(folder):
    extra = "OUTPUT_STYLE NOMAD3\nBB_INPUT_TYPE * I\nX0 ( 3 4 )\nSOLUTION_FILE s.txt"
    shown = folder.run(extra, base=BASE.replace("X0", "#")).stdout
    assert "} end of run (" in shown
    assert shown.splitlines()[-1] == "best feasible solution                   : ( 1 2 ) h=0 f=0"
    assert folder.lines("s.0.txt") == ["1", "2"]
    folder.run(
        "OUTPUT_STYLE NOMAD3\nBB_OUTPUT_TYPE OBJ PB\nMAX_BB_EVAL 1\nSOLUTION_FILE s.txt", "echo 1 1"
    )
    assert folder.lines("s.0.txt")[2].startswith("warning: best infeasible solution")
