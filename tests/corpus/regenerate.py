"""Runs the decks of this folder, and stores what the programs write in tests/fixtures/corpus.

Usage: regenerate.py [PROGRAM ...]
"""

import getpass
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

DECKS = Path(__file__).resolve().parent
FIXTURES = DECKS.parent / "fixtures" / "corpus"
SECONDS = 300


@dataclass(frozen=True)
class Program:
    """A simulator, and how its decks are run.

    `commands` are shell lines, run in turn until one fails. `stdout`, `stderr` and `status` hold
    what they print and the last exit status. `outputs` are patterns of the other files to keep.
    `designs` gives the values of the decks' `{{fields}}`.
    """

    executable: str
    commands: list[str]
    outputs: list[str]
    designs: dict[str, dict[str, object]]
    environment: dict[str, str] = field(default_factory=dict)


def designs(**fields: tuple[object, object, object]) -> dict[str, dict[str, object]]:
    """Turns each field's three values into the designs a, b and failed."""
    return {
        design: {name: values[i] for name, values in fields.items()}
        for i, design in enumerate(("a", "b", "failed"))
    }


PROGRAMS = {
    # Fails in the second step: the load is more than the section can carry.
    "calculix": Program(
        "ccx",
        ["ccx beam"],
        ["beam.dat", "beam.sta", "beam.cvg"],
        designs(
            half_width=(6.5, 5.35, 4.5),
            half_height=(10.0, 7.15, 7.0),
            ultimate=(620.0, 620.0, 236.0),
            load=(140.0, 140.0, 140.0),
        ),
    ),
    # Fails in the transient: a source that switches itself has no solution.
    "ngspice": Program(
        "ngspice",
        ["ngspice -b amplifier.cir", "ngspice -b control.cir -o control.log"],
        ["control.log", "ac.txt", "tran.txt"],
        designs(
            collector=("3.9k", "5.2371k", "3.9k"),
            emitter=(390, 562.8, 390),
            load=("47p", "18.6p", "47p"),
            extra=("", "", "Bclamp x 0 V = time < 3u ? 0 : (V(x) > 0.5 ? -1e9 : 1e9)\nRx x col 1k"),
        ),
    ),
    # Fails at every angle: past stall, with few iterations.
    "xfoil": Program(
        "xfoil",
        ["xvfb-run -a xfoil < commands.txt"],
        ["polar.txt", "cp.txt"],
        designs(
            naca=("2412", "4415", "2409"),
            reynolds=("1e6", "6.5e5", "1e6"),
            iterations=(30, 30, 6),
            angles=("-2 10 2", "-2 10 2", "17 21 2"),
        ),
    ),
    # Fails in the second run: the time step is too long, and atoms are lost.
    "lammps": Program(
        "lmp",
        ["lmp -in in.argon"],
        ["log.lammps", "averages.txt", "rdf.txt"],
        designs(
            density=(1.02, 0.9637, 1.02),
            temperature=(0.6, 1.137, 1.5),
            timestep=(0.005, 0.004, 0.021),
            steps=(1200, 1500, 1200),
            ensemble=(
                "npt temp 0.6 0.6 0.5 iso 1 1 5",
                "npt temp 1.137 1.137 0.5 iso 1 1 5",
                "nve",
            ),
        ),
    ),
    # Fails in the dynamics: the time step is too long, and the box blows up.
    "gromacs": Program(
        "gmx",
        [
            "gmx solvate -cs spc216 -box 2.1 -p topol.top -o box.gro > setup.log 2>&1",
            "gmx grompp -f em.mdp -c box.gro -o em.tpr >> setup.log 2>&1",
            "gmx mdrun -nt 1 -deffnm em >> setup.log 2>&1",
            "gmx grompp -f md.mdp -c em.gro -o md.tpr -maxwarn 2 >> setup.log 2>&1",
            "gmx mdrun -nt 1 -reprod -deffnm md",
            "gmx energy -f md.edr -o energy.xvg < terms.txt",
            "gmx rdf -f md.xtc -s md.tpr -ref 'name OW' -sel 'name OW' -bin 0.02 -o rdf.xvg",
        ],
        ["em.log", "md.log", "energy.xvg", "rdf.xvg"],
        designs(
            temperature=(300, 337.4, 300),
            pressure=(1, 250, 1),
            timestep=(0.002, 0.002, 0.009),
            steps=(1000, 1400, 1000),
        ),
        {"GMX_NO_QUOTES": "1"},
    ),
    # Fails by diverging: the pressure is not under-relaxed.
    "openfoam": Program(
        "simpleFoam",
        ["blockMesh > log.blockMesh", "simpleFoam"],
        ["postProcessing/*/*/*"],
        designs(
            height=(0.2, 0.314, 0.3),
            speed=(1, 1.35, 1),
            consistent=("yes", "yes", "no"),
            relaxation=(0.9, 0.85, 1),
        ),
        {"WM_PROJECT_DIR": "/usr/share/openfoam"},
    ),
    # Fails in the first self-consistent cycle, which is given too few iterations.
    "espresso": Program(
        "pw.x",
        ["pw.x -in relax.in"],
        [],
        designs(
            lattice=(10.2, 10.437, 10.9),
            offset=(0.255, 0.271, 0.28),
            mixing=(0.7, 0.7, 0.05),
            iterations=(50, 50, 4),
        ),
    ),
    # Fails with NaN in its tables: the wires do not conduct.
    "nec2c": Program(
        "nec2c",
        ["nec2c -i yagi.nec -o yagi.out"],
        ["yagi.out"],
        designs(
            reflector=(0.51, 0.5237, 0.51),
            driven=(0.48, 0.4712, 0.48),
            director=(0.45, 0.4586, 0.45),
            spacing=(0.3, 0.2291, 0.3),
            conductivity=(3.7e7, 2.5e7, 0),
        ),
    ),
}


def fill(folder: Path, values: dict[str, object]) -> None:
    for deck in folder.rglob("*"):
        if deck.is_file():
            deck.write_text(re.sub(r"\{\{(\w+)\}\}", lambda m: str(values[m[1]]), deck.read_text()))


def neutral(text: bytes, folder: Path) -> bytes:
    """Replaces the names of this machine, its user and its folders."""
    text = text.replace(os.fsencode(folder), b"/case")
    host, user = (re.escape(name.encode()) for name in (socket.gethostname(), getpass.getuser()))
    # Only where a name is expected, since a host or a user may be called "root" or "data".
    text = re.sub(
        rb"(?m)(^Host\s*:\s*|^Hardware detected on host |\[)%b\b" % host, rb"\1host", text
    )
    return re.sub(rb"\b%b@%b\b" % (user, host), b"user@host", text)


def run(name: str, design: str) -> None:
    program = PROGRAMS[name]
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary).resolve() / "case"
        shutil.copytree(DECKS / name, folder)
        fill(folder, program.designs[design])
        environment = {
            "PATH": os.environ["PATH"],
            "HOME": temporary,
            "LC_ALL": "C",
            "OMP_NUM_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
            **program.environment,
        }
        result = subprocess.run(
            " && ".join(program.commands),
            shell=True,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=SECONDS,
        )
        files = {"stdout": result.stdout, "status": b"%d\n" % result.returncode}
        if result.stderr:
            files["stderr"] = result.stderr
        for pattern in program.outputs:
            files |= {str(p.relative_to(folder)): p.read_bytes() for p in folder.glob(pattern)}

    target = FIXTURES / name / design
    shutil.rmtree(target, ignore_errors=True)
    for path, text in files.items():
        (target / path).parent.mkdir(parents=True, exist_ok=True)
        (target / path).write_bytes(neutral(text, folder))
    size = sum(map(len, files.values())) // 1000
    print(f"{name}/{design}: status {result.returncode}, {len(files)} files, {size} KB")


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in PROGRAMS]:
        sys.exit(f"no decks for {', '.join(unknown)}; there are {', '.join(PROGRAMS)}")
    needed = [PROGRAMS[name].executable for name in names]
    if missing := [executable for executable in needed if not shutil.which(executable)]:
        sys.exit(f"not installed: {', '.join(missing)}; see tests/corpus/README.md")
    for name in names:
        for design in PROGRAMS[name].designs:
            run(name, design)


if __name__ == "__main__":
    main(sys.argv[1:] or list(PROGRAMS))
