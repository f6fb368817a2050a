"""One writer at a time, also where flock is missing or is local to a node."""

import contextlib
import fcntl
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import BOWL, ENVIRONMENT, LOG_CALL, is_alive, wait_until

from nomadpy.core.evaluation import Outcome
from nomadpy.journal import format as journal_format
from nomadpy.journal.file import JournalFile
from nomadpy.parameters.load import load
from nomadpy.run.ask_tell import AskTellSession

NODE = Path(__file__).with_name("node.py")
LONG, SHORT = 1000, 1  # leases in seconds: one that no test outlasts, and one to wait for
HOLD = '[ "$NOMADPY_TAG" != 5 ] || ! mkdir held || until [ -e go ]; do sleep 0.02; done\n'
JOURNAL, LOCK = "p.0.journal", "p.0.journal.lock"


@pytest.fixture
def start(folder):
    def start(name, flock, lease, *arguments):
        command = [sys.executable, NODE, name, flock, str(lease), *arguments]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        process = subprocess.Popen(command, cwd=folder.path, env=ENVIRONMENT, text=True, **pipes)
        processes.enter_context(process)
        processes.callback(process.kill)
        return process

    with contextlib.ExitStack() as processes:
        yield start


def ended(process, status=0, stdin=""):
    output, errors = process.communicate(stdin, timeout=300)
    assert process.returncode == status and "Traceback" not in errors, errors
    return output + errors


def held_run(folder, start, *node):
    """A run in the middle of its sixth call."""
    folder.problem("MAX_BB_EVAL 12\nHISTORY_FILE h.txt\nCACHE_FILE c.txt", LOG_CALL + HOLD + BOWL)
    run = start(*node, "p.txt")
    wait_until((folder / "held").exists)
    return run


def state(start, *node):
    return json.loads(ended(start(*node, "status", "p.txt", "--json")))["state"]


def calls(folder):
    with open(folder / JOURNAL, "rb") as file:
        contents = journal_format.read(file, JOURNAL)
    assert not contents.damaged_lines
    return contents.calls


def assert_complete(folder):
    assert [call.tag for call in calls(folder)] == list(range(12))
    assert [path.name for path in folder.path.glob("*journal*")] == [JOURNAL]


@pytest.mark.parametrize("flock", ["ENOSYS", "local"])
@pytest.mark.slow
def test_120_tells_at_once_lose_nothing(folder, start, flock):
    folder.problem("LH_SEARCH 200 0\nMAX_BB_EVAL 300")
    asked = folder.cli("ask", "p.txt", "-n", 120).stdout.splitlines()
    tags = [line.split()[0] for line in asked]
    ended(start("node0", flock, LONG, "tell-all"), stdin=" ".join(tags))
    told = sorted((call.tag, call.outcome.outputs) for call in calls(folder))
    assert len(told) == 120 and told == sorted((int(tag), (int(tag) + 0.5,)) for tag in tags)
    assert folder.report()["evaluations"] == 120
    assert [path.name for path in folder.path.glob("*journal*")] == [JOURNAL]


@pytest.mark.parametrize(("flock", "other"), [("ENOLCK", "a"), ("EOPNOTSUPP", "b"), ("local", "b")])
def test_a_second_run_is_refused(folder, start, flock, other):
    first = held_run(folder, start, "a", flock, LONG)
    (folder / "link").symlink_to(JOURNAL)
    before = (folder / JOURNAL).read_bytes()
    seconds = [
        start(other, flock, LONG, "p.txt", *extra)
        for extra in ([], ["--resume", "--set", "JOURNAL_FILE link"])
    ]
    assert all("another run is writing" in ended(second, 1) for second in seconds)
    assert state(start, other, flock, LONG) == "running"
    assert (folder / JOURNAL).read_bytes() == before
    folder.write("go", "")
    assert "Warning" not in ended(first)
    assert_complete(folder)


@pytest.mark.parametrize("is_reaped", [True, False])
def test_a_killed_run_resumes_at_once_on_its_own_node(folder, start, is_reaped):
    run = held_run(folder, start, "a", "ENOSYS", LONG)
    run.kill()
    wait_until(lambda: run.poll() if is_reaped else not is_alive(run.pid))
    assert state(start, "a", "ENOSYS", LONG) == "killed"
    assert "Warning" not in ended(start("a", "ENOSYS", LONG, "p.txt", "--resume"))
    assert_complete(folder)


@pytest.mark.parametrize("left", ["whole", "empty"])
def test_a_run_that_died_on_another_node_is_taken_over(folder, start, left):
    run = held_run(folder, start, "a", "local", SHORT)
    run.kill()
    run.wait()
    if left == "empty":
        os.truncate(folder / LOCK, 0)
    os.utime(folder / LOCK, (2**32, 2**32))  # that node's clock was far ahead
    assert state(start, "b", "local", SHORT) == "killed"
    said = ended(start("b", "local", SHORT, "p.txt", "--resume"))
    assert "no sign of life" in said and (f"process {run.pid} on a" in said) == (left == "whole")
    assert_complete(folder)


def test_a_signal_ends_the_wait_for_a_lock(folder, start):
    folder.problem()
    folder.write(LOCK, "")
    run = start("a", "local", LONG, "p.txt")
    assert "no sign of life" in run.stderr.readline()
    run.terminate()
    ended(run, 128 + signal.SIGTERM)
    assert (folder / LOCK).exists() and not folder.lines(JOURNAL)


def test_a_stalled_run_that_lost_its_lock_writes_nothing_more(folder, start):
    def files():
        return {path.name: path.read_bytes() for path in folder.path.iterdir() if path.is_file()}

    stalled = held_run(folder, start, "a", "local", SHORT)
    stalled.send_signal(signal.SIGSTOP)
    folder.write("go", "")
    with open(folder / JOURNAL, "ab", buffering=0) as its_descriptor:
        ended(start("b", "local", SHORT, "p.txt", "--resume"))
        before = files()
        its_descriptor.write(b"a write that was under way\n")
    stalled.send_signal(signal.SIGCONT)
    assert "lost the lock" in ended(stalled, 1)
    assert files() == before
    assert_complete(folder)


def test_a_stalled_run_keeps_its_lock_where_flock_works(folder, start):
    stalled = held_run(folder, start, "a", "works", SHORT)
    stalled.send_signal(signal.SIGSTOP)
    assert "another run is writing" in ended(start("b", "works", SHORT, "p.txt", "--resume"), 1)
    stalled.send_signal(signal.SIGCONT)
    folder.write("go", "")
    ended(stalled)
    assert_complete(folder)


def test_a_release_that_takes_only_flock_is_respected(folder):
    folder.run("MAX_BB_EVAL 3")
    with open(folder / JOURNAL, "rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert "another run is writing" in folder.cli("p.txt", "--resume", status=1).stderr
        changed = folder.path.stat().st_mtime_ns
        assert "running" in folder.cli("status", "p.txt").stdout
        assert folder.path.stat().st_mtime_ns == changed  # so the folder may be read-only
    assert not (folder / LOCK).exists()


@pytest.mark.parametrize("step", ["continue_writing", "close"])
def test_a_tell_that_loses_its_lock_is_made_again(folder, monkeypatch, step):
    def lose_the_lock(journal):
        monkeypatch.undo()
        (folder / LOCK).unlink()
        getattr(journal, step)()

    session = AskTellSession(load(folder.problem(), needs_program=False))
    (job,) = session.ask(1)
    monkeypatch.setattr(JournalFile, step, lose_the_lock)
    session.tell(job.tag, Outcome((1.5,), "1.5"))
    assert [call.outcome.outputs for call in calls(folder)] == [(1.5,)]
