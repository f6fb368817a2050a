"""Limits on the files that a call writes, and on the folders that are kept of failed calls."""

import contextlib
import os
import shutil
import time
from pathlib import Path

from nomadpy.core.evaluation import Failure
from nomadpy.simulator.process import MEGABYTE, CallError

MOST_KEPT_FOLDERS = 100
_FOLDER_FACTOR = 100  # times BB_MAX_OUTPUT_SIZE: fields and meshes are rightly larger than a log
_MOST_OF_THE_DISK = 0.9  # the share of the free space that one call may take
_SECONDS_BETWEEN_CHECKS = 0.1
_SHARE_OF_TIME = 0.01  # spent on measuring, for a folder of many files


class DiskUse:
    """Watches the result files and the private folder of a call. A quick call costs nothing."""

    def __init__(self, results: list[Path], folder: Path | None, megabytes: float) -> None:
        self.is_excessive = False
        self._results = results
        self._folder = folder
        self._megabytes = megabytes
        self._first_size: int | None = None
        self._next_check = time.monotonic() + _SECONDS_BETWEEN_CHECKS

    def check_if_due(self) -> None:
        if (began := time.monotonic()) >= self._next_check:
            self.check_results()
            self._check_folder()
            pause = (time.monotonic() - began) / _SHARE_OF_TIME
            self._next_check = began + max(pause, _SECONDS_BETWEEN_CHECKS)

    def check_results(self) -> None:
        for file in self._results:
            self._check(file, _file_size(file), self._megabytes)

    def _check_folder(self) -> None:
        if self._folder:
            size = folder_size(self._folder)
            self._first_size = size if self._first_size is None else self._first_size
            self._check(self._folder, size - self._first_size, _FOLDER_FACTOR * self._megabytes)

    def _check(self, path: Path, size: int, megabytes: float) -> None:
        if size > megabytes * MEGABYTE:
            reason = f"more than {megabytes:g} MB; if that is right, raise BB_MAX_OUTPUT_SIZE"
        elif size > MEGABYTE and size > _MOST_OF_THE_DISK * (size + free_space(path)):
            reason = f"{size // MEGABYTE} MB, and the disk is nearly full"
        else:
            return
        self.is_excessive = True
        what = "its folder" if path == self._folder else path.name
        raise CallError(Failure.BAD_OUTPUT, f"{what} grew by {reason}")


def why_not_to_keep(folder: Path, kept: Path, megabytes: float) -> str | None:
    if len(os.listdir(kept)) >= MOST_KEPT_FOLDERS:
        return f"{kept} holds {MOST_KEPT_FOLDERS} already; remove some"
    if folder_size(kept) > megabytes * MEGABYTE:
        return f"{kept} holds more than BB_MAX_OUTPUT_SIZE, {megabytes:g} MB; remove some"
    if 2 * folder_size(folder) > free_space(kept):
        return "the disk is nearly full"
    return None


def folder_size(folder: Path) -> int:
    paths = (os.path.join(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return sum(map(_file_size, paths))


def free_space(path: Path) -> float:
    with contextlib.suppress(OSError):
        if (usage := shutil.disk_usage(path)).total:  # some network file systems report zeros
            return usage.free
    return float("inf")


def _file_size(file: Path | str) -> int:
    try:
        return os.lstat(file).st_size
    except OSError:
        return 0
