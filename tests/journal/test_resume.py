"""The journal: whatever stops a run, no evaluation is lost."""

import os
import random
import resource
import shlex
import shutil
import signal
import time
from collections import Counter

import numpy as np
import pytest
from support import BASE, BOWL, LOG_CALL, ROOT, Folder, is_alive, rosenbrock, solve, wait_until

JOURNAL = "p.0.journal"
FILES = "HISTORY_FILE h.txt\nSOLUTION_FILE s.txt\nCACHE_FILE c.txt\n"
FILES += "STATS_FILE t.txt BBE EVAL OBJ POLL_SIZE\n"
ROUGH = """awk '{ if (int($1 * 1e4) % 7 == 3) exit 1
    printf "%.17g %.17g\\n", 9 * ($2 - $1^2)^2 + ($1 - 2)^2, $1 + $2 - 2.5 }' "$1" """
HANG_AT_CALL_6 = (
    LOG_CALL
    + 'if [ $(wc -l < calls.log) = 6 ]; then sleep 600 & echo "$! $1" > hung; wait; fi\n'
    + BOWL
)


def hung_run(folder, extra=""):
    folder.problem("MAX_BB_EVAL 20\n" + FILES + extra, HANG_AT_CALL_6)
    run = folder.start("p.txt")
    wait_until(lambda: folder.lines("hung"))
    return run, *folder.lines("hung")[0].split()


@pytest.mark.slow
def test_killed_at_random_moments_the_run_is_the_same(folder):
    extra = "BB_OUTPUT_TYPE OBJ PB\nMAX_BB_EVAL 150\n" + FILES
    unbroken = Folder(folder / "unbroken")
    unbroken.run(extra, LOG_CALL + ROUGH)
    folder.problem(extra, LOG_CALL + ROUGH)
    dice, kills = random.Random(4), 0
    while len(folder.lines("calls.log")) < 135:
        recorded = "".join(folder.lines(JOURNAL)).count('"type":"call"')
        made, run = len(folder.lines("calls.log")), folder.start("p.txt", "--resume")
        # Some kills fall during start-up or the replay, the others among the new calls.
        more = dice.choice([0, 1, 5, 12, 20])
        wait_until(lambda: len(folder.lines("calls.log")) >= made + more or run.poll() is not None)  # noqa: B023
        time.sleep(dice.uniform(0, 0.004 if more else 0.6))
        run.kill()
        assert "diverges" not in run.communicate()[1]
        finished = {" ".join(line.split()[:2]) for line in unbroken.lines("calls.log")[:recorded]}
        assert not finished & set(folder.lines("calls.log")[made:])
        kills += 1
    folder.cli("p.txt", "--resume")
    for name in ("h.0.txt", "s.0.txt", "t.0.txt", "c.txt"):
        assert folder.lines(name) == unbroken.lines(name)
    assert kills >= 6 and 150 <= len(folder.lines("calls.log")) <= 150 + kills


def test_kill_leaves_no_simulator_input_file_or_lock(folder):
    run, child, input_file = hung_run(folder)
    assert "another run is writing" in folder.cli("p.txt", "--resume", status=1).stderr
    assert len(folder.lines("h.0.txt")) == 5
    run.kill()
    run.communicate()
    wait_until(lambda: not is_alive(child) and not os.path.exists(input_file))
    assert folder.report()["status"] == "running" and len(folder.lines("c.txt")) > 2
    folder.cli("p.txt", "--resume")
    assert sorted(Counter(folder.lines("calls.log")).values()) == [1] * 19 + [2]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_signals_stop_cleanly(folder, number):
    run, child, _ = hung_run(folder)
    run.send_signal(number)
    output, errors = run.communicate()
    assert (run.returncode, errors) == (128 + number, "")
    assert "Best feasible solution:     #" in output and not is_alive(child)
    assert (folder.report()["status"], folder.report()["evaluations"]) == ("interrupted", 5)
    assert len(folder.lines("c.txt")) == 2 + 5


def test_a_simulator_signalled_with_us_is_not_blamed(folder):
    script = (
        LOG_CALL
        + "[ $(wc -l < calls.log) = 4 ] && { (sleep 0.05; kill $PPID) >&- 2>&- & kill $$; }\n"
    )
    folder.run("MAX_BB_EVAL 9", script + BOWL, status=143)
    assert (folder.report()["evaluations"], folder.report()["failures"]) == (3, {})


@pytest.mark.slow
def test_max_time_holds_during_a_call(folder):
    run, child, _ = hung_run(folder, "MAX_TIME 4")
    assert "MAX_TIME 4" in run.communicate()[0] and run.returncode == 0 and not is_alive(child)
    folder.cli("p.txt", "--resume", "--set", "MAX_TIME INF")
    assert folder.report()["evaluations"] == 20


def test_a_finished_run_makes_no_call_until_its_budget_is_raised(folder):
    folder.run("MAX_BB_EVAL 17\n" + FILES, LOG_CALL + BOWL)
    for budget, calls in ((17, 17), (5, 17), (100, 100)):
        assert folder.cli("p.txt", "--resume", "--set", f"MAX_BB_EVAL {budget}").stderr == ""
        assert len(folder.lines("calls.log")) == len(folder.lines("h.0.txt")) == calls
    direct = Folder(folder / "direct")
    direct.run("MAX_BB_EVAL 100\n" + FILES)
    assert folder.lines("h.0.txt") == direct.lines("h.0.txt")


@pytest.mark.parametrize(
    "lines",
    [
        "HOT_RESTART_READ_FILES yes\nHOT_RESTART_WRITE_FILES yes\nHOT_RESTART_FILE hot.txt",
        "USE_CACHE_FILE_FOR_RERUN yes\nCACHE_FILE c.txt",
        "RESUME yes\nSEED DIFF",
    ],
)
def test_keywords_that_resume(folder, lines):
    folder.run(f"MAX_BB_EVAL 30\n{lines}", LOG_CALL + BOWL)
    assert folder.cli("p.txt", "--set", "MAX_BB_EVAL 40").stderr == ""
    assert len(folder.lines("calls.log")) == 40
    assert (folder / "hot.txt.journal").exists() == ("hot.txt" in lines)


def test_divergence_keeps_everything_and_goes_on_at_the_same_scale(tmp_path, caplog):
    keywords = {"JOURNAL_FILE": tmp_path / "j", "RESUME": True}
    first = solve(rosenbrock, [-1.2, 1], F_TARGET=1e-5, MAX_BB_EVAL=999, **keywords)
    keywords["INITIAL_FRAME_SIZE"] = 1
    second = solve(rosenbrock, [-1.2, 1], MAX_BB_EVAL=first.evaluations + 25, **keywords)
    assert caplog.text.count("diverges") == 1
    assert [call.f for call in second.history[:-25]] == [call.f for call in first.history]
    assert np.abs(second.history[-25].x - first.x).max() < 0.2 and second.f < 1e-3 * first.f
    third = solve(rosenbrock, [-1.2, 1], MAX_BB_EVAL=second.evaluations + 5, **keywords)
    assert caplog.text.count("diverges") == 1 and third.evaluations == second.evaluations + 5


def test_another_program_is_noticed(folder):
    folder.run("MAX_BB_EVAL 5")
    folder.script("# edited\n" + BOWL)
    assert "blackbox has changed" in folder.cli("p.txt", "--resume").stderr


def test_a_fresh_run_sets_an_unfinished_journal_aside(folder):
    run, *_ = hung_run(folder)
    run.terminate()
    run.communicate()
    unfinished = folder.lines(JOURNAL)
    assert "5 evaluations is kept in" in folder.cli("p.txt").stderr
    assert folder.lines(f"{JOURNAL}.1") == unfinished
    finished = folder.lines(JOURNAL)
    advice = folder.cli("p.txt", "--set", "MAX_BB_EVAL 2").stderr.partition("run with: ")[2]
    assert folder.lines(f"{JOURNAL}.2") == finished
    made = len(folder.lines("calls.log"))
    folder.cli("p.txt", *shlex.split(advice))
    assert folder.report()["evaluations"] == 20 and len(folder.lines("calls.log")) == made


@pytest.mark.parametrize("kept", ['"known"', "damaged", "torn"])
def test_a_journal_with_anything_in_it_is_kept(tmp_path, kept):
    journal, cache = tmp_path / "j", tmp_path / "c"
    for _ in range(2):
        solve(rosenbrock, [0, 0], MAX_BB_EVAL=3, JOURNAL_FILE=journal, CACHE_FILE=cache)
    first, *lines = journal.read_text().splitlines(keepends=True)
    rest = {"damaged": lines[-2].replace("point", "paint"), "torn": lines[-2][:-9]}
    text = first + rest.get(kept, "".join(line for line in lines if kept in line))
    for resume in (True, False)[kept == "torn" :]:
        journal.write_text(text)
        solve(rosenbrock, [0, 0], MAX_BB_EVAL=3, JOURNAL_FILE=journal, RESUME=resume)
        assert (journal if resume else tmp_path / "j.2").read_text().startswith(text)


@pytest.mark.parametrize("ending", ["", "\0\0\0", "\r", '1234abcd {"type":"ca'])
def test_a_whole_record_without_its_newline_is_kept(tmp_path, ending):
    keywords, calls = {"JOURNAL_FILE": tmp_path / "j", "RESUME": True}, []
    solve(rosenbrock, [0, 0], MAX_BB_EVAL=5, **keywords)
    lines = (tmp_path / "j").read_text().splitlines()
    (tmp_path / "j").write_text("\n".join(lines[:-1]) + ending)
    for budget in (7, 9):
        solve(lambda x: calls.append(x) or rosenbrock(x), [0, 0], MAX_BB_EVAL=budget, **keywords)
        assert len(calls) == budget - 5


def test_no_other_file_is_written_over_a_journal(folder):
    folder.run("MAX_BB_EVAL 4\nJOURNAL_FILE j.png")
    before = folder.lines("j.png")
    assert "overwrite" in folder.cli("plot", "p.txt", "-o", "j.png", status=2).stderr
    for command, keyword in (("run", "HISTORY_FILE"), ("ask", "REPORT_FILE")):
        other = ("--set", "JOURNAL_FILE other", "--set", f"{keyword} {folder / 'j.png'}")
        assert "overwrite the journal" in folder.cli(command, "p.txt", *other, status=2).stderr
    assert folder.lines("j.png") == before


@pytest.mark.parametrize("journal", ["kept", "removed", "shorter"])
def test_cached_points_count_in_a_rerun(tmp_path, journal):
    path, calls = tmp_path / "j", []
    keywords = {"CACHE_FILE": tmp_path / "c", "JOURNAL_FILE": path}
    solve(rosenbrock, [-1, 1, 0], MAX_BB_EVAL=100, **keywords)
    if journal == "removed":
        path.unlink()
    elif journal == "shorter":
        path.write_text("".join(path.read_text().splitlines(keepends=True)[:32]))
    for budget in (150, 150, 160):
        keywords |= {"MAX_BB_EVAL": budget, "USE_CACHE_FILE_FOR_RERUN": True}
        result = solve(lambda x: calls.append(x) or rosenbrock(x), [-1, 1, 0], **keywords)
        assert (len(calls), result.evaluations) == (budget - 100, budget)


def test_a_file_that_is_no_journal_is_left_alone(folder):
    folder.write("notes.txt", "my notes")
    assert "not a journal" in folder.run("JOURNAL_FILE notes.txt", status=2).stderr
    folder.write("new.journal", "nomadpy-journal 99\n")
    assert "upgrade" in folder.run("JOURNAL_FILE new.journal", status=2).stderr
    assert folder.lines("notes.txt") == ["my notes"]


def test_torn_and_damaged_records(folder):
    folder.run("MAX_BB_EVAL 12", LOG_CALL + BOWL)
    lines = folder.lines(JOURNAL)
    (folder / JOURNAL).write_text("\n".join(lines[:-1])[:-20])
    assert folder.cli("p.txt", "--resume").stderr == folder.cli("p.txt", "--resume").stderr == ""
    assert len(folder.lines("calls.log")) == 13
    (folder / JOURNAL).write_text((folder / JOURNAL).read_text().replace('"tag":3', '"tag":8'))
    assert "damaged records at line 6" in folder.cli("p.txt", "--resume").stderr
    assert len(folder.lines("calls.log")) == 14


def test_a_failed_start_is_tried_again(folder):
    folder.run("MAX_BB_EVAL 3\nCACHE_FILE c.txt", "test -e mended && echo 1", status=1)
    folder.write("mended", "")
    folder.cli("p.txt", "--resume")
    assert folder.report()["failures"] == {}


def test_a_full_disk_loses_no_recorded_evaluation(folder):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    folder.problem("MAX_BB_EVAL 40", LOG_CALL + BOWL)
    assert "--resume" in folder.cli("p.txt", status=1, preexec_fn=little_room).stderr
    full = folder.cli("p.txt", "--resume", "--set", "HISTORY_FILE /dev/full", status=1)
    assert "cannot write /dev/full" in full.stderr
    folder.cli("p.txt", "--resume")
    assert len(folder.lines("calls.log")) == 41


def test_a_closed_stdout_does_not_end_the_run(folder):
    folder.problem("MAX_BB_EVAL 30")
    reader, writer = os.pipe()
    os.close(reader)
    run = folder.start("p.txt", stdout=writer)
    os.close(writer)
    assert run.communicate()[1].count("\n") == 1 and run.returncode == 0
    assert folder.report()["evaluations"] == 30


def test_files_of_format_1_open_whole(folder):
    shutil.copytree(ROOT / "tests/fixtures/format-1", folder.path, dirs_exist_ok=True)
    report, cache = folder.report(), folder.lines("c.txt")
    folder.problem("BB_OUTPUT_TYPE OBJ PB\nMAX_BB_EVAL 24\nCACHE_FILE c.txt", LOG_CALL, BASE)
    assert "damaged" not in folder.cli("p.txt", "--resume").stderr
    assert not folder.lines("calls.log") and folder.lines("c.txt")[1:] == cache[1:]
    assert report.keys() <= folder.report().keys()
    for key in ("x", "f", "outputs", "evaluations", "failures", "last_failures"):
        assert folder.report()[key] == report[key]
