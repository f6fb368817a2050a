"""A sync that fails is a write that failed."""

import errno
import os
import stat
import threading

import pytest
from support import solve, sphere

import nomadpy
from nomadpy.journal import file as journal_file


def fail_syncs(monkeypatch, is_kind, number, times=10**6):
    def fsync(descriptor):
        if is_kind(os.fstat(descriptor).st_mode) and len(failed) < times:
            failed.append(descriptor)
            has_failed.set()
            raise OSError(number, os.strerror(number))
        real(descriptor)

    real, failed, has_failed = os.fsync, [], threading.Event()
    monkeypatch.setattr(os, "fsync", fsync)
    return has_failed


def run(folder, function=sphere, **keywords):
    keywords = {"JOURNAL_FILE": str(folder / "j"), "MAX_BB_EVAL": 5} | keywords
    return solve(function, [0, 0], **keywords)


@pytest.mark.parametrize("is_kind", [stat.S_ISREG, stat.S_ISDIR])
@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EIO])
def test_a_failed_sync_is_an_error(folder, monkeypatch, is_kind, number):
    fail_syncs(monkeypatch, is_kind, number, times=1)
    with pytest.raises(nomadpy.RunError, match=f"cannot write .*{os.strerror(number)}.*--resume"):
        run(folder)
    assert not (folder / "j.lock").exists()
    assert run(folder, RESUME=True).evaluations == 5


def test_a_sync_that_fails_in_the_background_stops_the_run(folder, monkeypatch):
    def function(x):
        calls.append(x)
        assert has_failed.wait(60)
        return sphere(x)

    calls, has_failed = [], fail_syncs(monkeypatch, stat.S_ISREG, errno.EDQUOT, times=1)
    monkeypatch.setattr(journal_file, "_SYNC_SECONDS", 0.01)
    with pytest.raises(nomadpy.RunError, match=os.strerror(errno.EDQUOT)):
        run(folder, function, MAX_BB_EVAL=200)
    assert len(calls) < 200


def test_an_earlier_run_is_kept_if_its_copy_cannot_be_synced(folder, monkeypatch):
    run(folder)
    before = (folder / "j").read_bytes()
    fail_syncs(monkeypatch, stat.S_ISREG, errno.EIO)
    with pytest.raises(nomadpy.RunError, match="cannot write"):
        run(folder)
    assert (folder / "j").read_bytes() == before and not (folder / "j.1").exists()


@pytest.mark.parametrize("number", [errno.EINVAL, errno.ENOTSUP])
def test_a_file_system_need_not_sync_folders(folder, monkeypatch, number):
    has_failed = fail_syncs(monkeypatch, stat.S_ISDIR, number)
    assert run(folder).evaluations == run(folder).evaluations == 5 and has_failed.is_set()
