"""What it costs to read a large log, or to refuse one: `nomadpy bench reading`.

The logs are our own, laid out as those of CalculiX, LAMMPS and OpenFOAM are.
"""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path

import yaml

from nomadpy.bench.overhead import NOMADPY, report, timed, write_script
from nomadpy.text.errors import RunError

_LAST = 7.25  # the value of the last step, and of no other

Step = Callable[[int, float], str]  # from its number and its value, what a step adds to the log


def _displacements(step: int, value: float) -> str:
    rows = (f"{node:10d} {1e-3 * node:13.6E} {-2e-3:13.6E} {value:13.6E}\n" for node in range(400))
    return f"\n displacements (vx,vy,vz) for set NALL and time {step:.7E}\n\n{''.join(rows)}"


def _thermo(step: int, value: float) -> str:
    rows = (f"{20 * step + i:10d}   {value:<14.8g} {-6.1:<14.8g} {0.3:.8g}\n" for i in range(20))
    closing = "Loop time of 2.5 on 1 procs for 20 steps with 4000 atoms"
    header = "   Step          Temp          E_pair         Press"
    return f"run 20\n{header}\n{''.join(rows)}{closing}\n\n"


def _iteration(step: int, value: float) -> str:
    solved = "Initial residual = 0.0123, Final residual = 4.56e-05, No Iterations 3"
    lines = "".join(f"smoothSolver:  Solving for {name}, {solved}\n" for name in ("Ux", "Uy", "p"))
    return f"Time = {step}\n\n{lines}    Cd: {value}\n    Cd(f): 0.22\n\n"


def _row(step: int, value: float) -> str:
    return "time,height\n" * (step == 0) + f"{step / 8:.9e},{value:.9e}\n"


def _key(step: int, value: float) -> str:
    return f"step{step}: {value}\n"


_READ = [
    (_displacements, 'UNDER "displacements" COLUMN 4 ROW WHERE 1 = 42'),
    (_displacements, "COLUMN vz ROW -1"),
    (_thermo, "COLUMN Temp ROW -1"),
    (_thermo, "COLUMN Temp OCCURRENCE -1 ROW 1"),
    (_iteration, 'AFTER "Cd"'),
    (_row, "COLUMN height ROW -1"),
]
_REFUSED = [(_row, "COLUMN height"), (_key, "KEY step1")]


def write_log(path: Path, step: Step, size: int) -> None:
    with path.open("w") as log:
        written = 0
        for k in itertools.count():
            if written >= size:
                break
            written += log.write(step(k, 1 / (k + 2)))
        log.write(step(k, _LAST))


def cost_of_reading(
    folder: Path, step: Step, words: str, size: int, status: int = 0
) -> tuple[float, float]:
    """Seconds and MB of a whole run of one call, which must read the last step's value."""
    write_log(folder / "stored.log", step, size)
    write_script(folder / "bb.sh", "#!/bin/sh\nln -f stored.log out.log\n")
    lines = ["VARIABLE x FROM 0 TO 1", "BB_EXE bb.sh", f"OUTPUT y {words} IN out.log"]
    (folder / "p.txt").write_text("\n".join([*lines, "MINIMIZE max(y)", "MAX_BB_EVAL 1\n"]))
    for journal in folder.glob("p.0.journal*"):
        journal.unlink()
    cost = timed([*NOMADPY, "run", "p.txt"], folder, status)
    if not status and yaml.safe_load((folder / "p.0.report.yaml").read_text())["f"] != _LAST:
        raise RunError(f"{words} did not read {_LAST}")
    return cost


def last_table(folder: Path) -> Iterator[str]:
    for step, words in _READ:
        (start, _), (tenth, _), (whole, memory) = (
            cost_of_reading(folder, step, words, size) for size in (0, 10**7, 10**8)
        )
        times = f"{max(tenth - start, 0):.1f} s for 10 MB, {whole - start:.1f} s for 100 MB"
        yield f"{words}: {times}, in {memory:.0f} MB"


def refusals(folder: Path) -> Iterator[str]:
    for step, words in _REFUSED:
        seconds, memory = cost_of_reading(folder, step, words, 10**8, status=1)
        yield f"{words}, 100 MB: refused {seconds:.1f} s after the start, in {memory:.0f} MB"


MEASUREMENTS = [last_table, refusals]

__all__ = ["MEASUREMENTS", "report"]
