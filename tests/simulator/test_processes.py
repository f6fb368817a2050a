"""Nothing outlives a run, and no simulator fills the disk or keeps a run from resuming."""

import json
import os
import resource
import signal
import subprocess
import sys
import time

import pytest
from support import BASE, BOWL, LOG_CALL, is_alive, wait_until

from nomadpy.simulator import disk_use
from nomadpy.simulator.descendants import Family
from nomadpy.simulator.process import CallError

SOLVER = "echo $$ >> solvers; exec sleep 120"
# As the commands setsid and timeout do, which macOS lacks.
DETACH = f"""#!{sys.executable} -S
import os, sys
getattr(os, sys.argv[1])()
os.execvp(sys.argv[2], sys.argv[2:])
"""
ESCAPES = [
    "./detach setpgrp ./solver &",
    "./detach setsid ./solver &",
    "nohup ./solver > /dev/null 2>&1 &",
    "(./detach setsid ./solver > /dev/null 2>&1 &)",
    "(env -i ./detach setpgrp ./solver &)",
    "(trap '' TERM; ./detach setsid ./solver &)",
]
WAIT = 'until [ "$(cat solvers 2> /dev/null | wc -l)" -ge {} ]; do sleep 0.01; done'
HANG = "\n".join([*ESCAPES, "env -i ./detach setsid ./solver &", "wait"])
HANGING = len(ESCAPES) + 1


def on_call(number, action):
    return LOG_CALL + f"if [ $(wc -l < calls.log) = {number} ]; then\n{action}\nfi\n"


@pytest.fixture
def solvers(folder):
    folder.script(SOLVER, "solver")
    folder.write("detach", DETACH).chmod(0o755)
    return lambda: [pid for pid in folder.lines("solvers") if is_alive(pid)]


@pytest.fixture
def bystander():
    with subprocess.Popen(["sleep", "120"], start_new_session=True) as process:
        yield process
        process.kill()


@pytest.mark.parametrize("is_persistent", [False, True])
@pytest.mark.slow
def test_a_timeout_ends_every_descendant_before_the_next_call(folder, solvers, is_persistent):
    look = "for pid in $(cat solvers); do ps -o stat= -p $pid; done | grep -v Z >> survivors"
    script = on_call(2, HANG) + f"[ -e solvers ] && {look}\necho 1"
    if is_persistent:
        script = "while read -r x; do\n" + script.replace('cat "$1"', "echo") + "\ndone"
    folder.run(f"BB_TIMEOUT 2\nMAX_BB_EVAL 3\nBB_PERSISTENT {is_persistent}", script)
    assert folder.report()["failures"] == {"timeout": 1}
    assert len(folder.lines("solvers")) == HANGING
    assert (folder / "survivors").read_text() == ""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_a_signal_ends_every_descendant_and_nothing_else(folder, solvers, bystander, number):
    leftover = on_call(1, "(./detach setsid ./solver &)")
    folder.problem("TMP_DIR tmp", leftover + on_call(2, HANG).removeprefix(LOG_CALL) + BOWL)
    with folder.start("run", "p.txt") as run:
        wait_until(lambda: len(folder.lines("solvers")) == HANGING + 1)
        run.send_signal(number)
    if number == signal.SIGKILL:
        wait_until(lambda: not os.listdir(folder / "tmp"))
    assert solvers() == [] and bystander.poll() is None


def test_max_time_ends_every_descendant(folder, solvers):
    folder.run("MAX_TIME 2", on_call(2, HANG) + BOWL)
    assert len(folder.lines("solvers")) == HANGING and solvers() == []


@pytest.mark.slow
def test_servers_last_until_the_end_of_the_run_whatever_other_calls_do(folder, solvers):
    start = "\n".join([*ESCAPES, WAIT.format(len(ESCAPES))])
    count = "for pid in $(cat solvers); do ps -o stat= -p $pid; done | grep -vc Z >> serving"
    script = on_call(1, start) + on_call(2, "sleep 120").removeprefix(LOG_CALL)
    folder.run("BB_TIMEOUT 2\nMAX_BB_EVAL 3", f"{script}{count}; echo 1")
    assert folder.lines("serving") == [str(len(ESCAPES))] * 2 and solvers() == []


def test_a_session_whose_id_was_used_again_is_left_alone(bystander):
    Family("NOMADPY_RUN_0", None, {bystander.pid: time.time()}, os.getpid()).end()
    assert bystander.poll() is None


@pytest.mark.parametrize(
    ("extra", "flood"),
    [
        ("", "yes 'Continue?'"),
        ("", "yes 'Continue?' >&2"),
        ("BB_OUTPUT_FILE out", "while :; do head -c 99999 /dev/zero; sleep 0.01; done > out"),
        ("BB_WORKDIR case", "while :; do head -c 999999 /dev/zero; sleep 0.01; done > log"),
    ],
)
def test_endless_output_fails_one_call(folder, extra, flood):
    (folder / "case").mkdir()
    answer = "echo 1 > out" if "FILE" in extra else "echo 1"
    script = f'[ "$NOMADPY_TAG" = 1 ] && {flood}\n{answer}'
    folder.run(f"BB_MAX_OUTPUT_SIZE 0.1\nMAX_BB_EVAL 3\n{extra}", script)
    reason = folder.report()["last_failures"]["bad output"]["reason"]
    assert "BB_MAX_OUTPUT_SIZE" in reason and ("10 MB" if "WORK" in extra else "0.1 MB") in reason
    assert not (folder / "p.0.failed").exists()
    folder.cli("run", "p.txt", "--resume", "--set", "MAX_BB_EVAL 4")
    assert (folder.report()["evaluations"], folder.report()["failures"]) == (4, {"bad output": 1})


def test_the_limit_holds_for_each_answer_of_a_persistent_program(folder):
    script = """
        while read -r x; do
          echo >> calls.log; [ $(wc -l < calls.log) = 5 ] && yes 'Continue?'
          yes 'some log' | head -n 5000; echo 1
        done
    """
    folder.run("BB_PERSISTENT yes\nBB_MAX_OUTPUT_SIZE 0.1\nMAX_BB_EVAL 6", script)
    assert folder.report()["failures"] == {"bad output": 1}


def test_a_log_for_which_there_is_no_room_fails_one_call(folder):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**21, 2**21))

    folder.problem("MAX_BB_EVAL 3", on_call(2, "yes") + BOWL)
    folder.cli("run", "p.txt", preexec_fn=small_disk)
    assert "no room" in folder.report()["last_failures"]["bad output"]["reason"]
    assert folder.report()["evaluations"] == 3


def test_a_file_that_takes_most_of_the_disk_fails_its_call(folder, monkeypatch):
    watched = disk_use.DiskUse([folder.write("out", "1" * 2**21)], None, megabytes=1024)
    watched.check_results()
    monkeypatch.setattr(disk_use, "free_space", lambda path: 2**17)
    with pytest.raises(CallError, match="nearly full"):
        watched.check_results()


@pytest.mark.parametrize(("size", "there", "kept"), [(600_000, 0, 2), (1, 99, 100)])
def test_kept_folders_are_bounded(folder, size, there, kept):
    (folder / "case").mkdir()
    for i in range(there):
        (folder / "p.0.failed" / str(i)).mkdir(parents=True)
    script = f'head -c {size} /dev/zero > field; [ "$NOMADPY_TAG" = 0 ] && echo 1'
    done = folder.run("BB_WORKDIR case\nBB_MAX_OUTPUT_SIZE 1\nMAX_BB_EVAL 5", script, status=None)
    assert len(os.listdir(folder / "p.0.failed")) == kept
    assert done.stderr.count("cannot keep the folder") == 1


@pytest.mark.parametrize(
    ("extra", "target"),
    [("", "tmp"), ("BB_WORKDIR case", "tmp/*"), ("NB_THREADS_PARALLEL_EVAL 3", "tmp")],
)
def test_tmp_dir_is_made_again_and_no_point_is_blamed(folder, extra, target):
    (folder / "case").mkdir()
    # Without its input, this script prints a wrong value and ends well.
    script = f"""
        [ "$NOMADPY_TAG" = 3 ] && mkdir {folder / "once"} && rm -rf {folder / target}
        echo $(cat "$1") | awk '{{ printf "%.17g\\n", $1 + 2 * $2 + 100 }}'
    """
    folder.run(f"TMP_DIR tmp\nMAX_BB_EVAL 8\nHISTORY_FILE h.txt\n{extra}", script)
    rows = [list(map(float, line.split())) for line in folder.lines("h.0.txt")]
    assert len(rows) == 8 and all(f == pytest.approx(x + 2 * y + 100) for x, y, f in rows)
    assert (folder / "once").exists() and os.listdir(folder / "tmp") == []


@pytest.mark.parametrize(("count", "calls"), [(0, 5), (1, 4)])
def test_cnt_eval_holds_for_a_call_that_exits_with_an_error(folder, count, calls):
    script = on_call(2, f"echo -77 {count}; exit 3") + "echo 1 1"
    extra = "BB_OUTPUT_TYPE OBJ CNT_EVAL\nMAX_BB_EVAL 4\nHISTORY_FILE h.txt\nCACHE_FILE c.txt"
    folder.run(extra, script, BASE)
    report = folder.report()
    assert (report["calls"], report["evaluations"], report["f"]) == (calls, 4, 1)
    assert len(folder.lines("h.0.txt")[1].split()) == 2 and "-77" not in str(folder.lines("c.txt"))
    facts = json.loads(folder.cli("status", "p.txt", "--json").stdout)
    assert (facts["evaluations"], facts["failures"]) == (4, {"crash": 1})
