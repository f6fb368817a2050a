"""Writing files so that nobody ever meets half of one."""

import contextlib
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from nomadpy.text.errors import RunError


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Make the file's folder, and turn a failure to write into a message."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise RunError(
            f"cannot write {path} ({error.strerror}); make room, or name another file"
        ) from None


def replace_file(path: Path, lines: Iterable[str], durable: bool = False) -> None:
    """With `durable`, not even a power cut can leave the file empty."""
    target = Path(os.path.realpath(path))
    special = path.exists() and not path.is_file()  # such as /dev/stdout, which must stay
    draft = path if special else target.with_name(f".{target.name}.{os.getpid()}.tmp")
    with writing(path):
        try:
            with draft.open("w", encoding="utf-8", errors="backslashreplace") as file:
                file.writelines(f"{line}\n" for line in lines)
                if durable and not special:
                    file.flush()
                    os.fsync(file.fileno())
            if not special:
                if target.exists():
                    shutil.copymode(target, draft)
                draft.replace(target)
        finally:
            if not special:
                draft.unlink(missing_ok=True)


class LineFile:
    """A file that is emptied, then grows by one flushed line at a time."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.line_count = 0
        with writing(path):
            self._file = path.open("w", encoding="utf-8", errors="replace", buffering=1)

    def write(self, line: str) -> None:
        try:
            self._file.write(f"{line}\n")
        except OSError:
            with writing(self._path):
                raise
        self.line_count += 1

    def close(self) -> None:
        with contextlib.suppress(OSError):  # any failure was reported by write
            self._file.close()
