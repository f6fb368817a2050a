"""`nomadpy find`: its first line is pasted into a parameter file, and reads the value."""

import json
import shutil

import pytest
from support import ROOT

from nomadpy.bench import reading

CORPUS = ROOT / "tests/fixtures/corpus"


def pasted(folder, line, script):
    name = line.split()[1]
    base = f"VARIABLE x FROM 0 TO 1\nBB_EXE bb.sh\n{line}\nMINIMIZE {name}\nMAX_BB_EVAL 1\n"
    folder.run("", script, base)
    return folder.report()["f"]


@pytest.mark.parametrize(
    ("program", "file", "value", "at_b"),
    [
        ("calculix", "beam.dat", "-1.5827", -27.14082),
        ("calculix", "beam.dat", "280.74", 231.3552),
        ("xfoil", "polar.txt", "0.7187", 0.9153),
        ("lammps", "log.lammps", "0.946651", 0.682309),
        ("nec2c", "yagi.out", "3.6311e1", 33.605),
    ],
)
def test_the_first_line_reads_the_same_quantity_at_another_design(
    folder, program, file, value, at_b
):
    shutil.copy(CORPUS / program / "a" / file, folder.path)
    lines = folder.cli("find", file, value).stdout.splitlines()
    assert all(line.startswith("OUTPUT ") and line.endswith(f" IN {file}") for line in lines)
    assert pasted(folder, lines[0], f"cp '{CORPUS / program / 'b' / file}' .") == at_b


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("span = 3\nTOTAL MASS (kg) = 12.53\n", 'OUTPUT TOTAL_MASS AFTER "TOTAL MASS (kg)" IN out'),
        ("part,cost,mass\nrib,1,2.5\nspar,7,12.53\nskin,2,4.5\n",
         "OUTPUT mass COLUMN mass ROW WHERE part = spar IN out"),
        ("Results\n\n12.53 ! dry mass\nend\n",
         "OUTPUT dry_mass COLUMN 1 ROW WHERE 3 = dry AND 4 = mass IN out"),
        ("masses\n 1: 1.41  2: 12.53  3: 2.15\n 4: 2.03\n", None),
        ("ranges\n 1 x NL 2.5 0.5 y\n  .  +Inf  .  1.25  12.53 c1\n", None),
        (json.dumps({"wing": {"mass": 12.53}}), "OUTPUT wing_mass KEY wing.mass IN out"),
        ('cost of "A" #1 in $US = 12.53\n', None),
    ],
)  # fmt: skip
def test_it_prefers_labels_headings_and_keys(folder, text, first):
    for name in ("out", "stored"):
        (folder / name).write_text(text)
    line = folder.cli("find", "out", "12.5").stdout.splitlines()[0]
    assert line == (first or line) and pasted(folder, line, "cp stored out") == 12.53


def test_from_a_pipe_and_with_a_name(folder):
    done = folder.cli("find", "-", "-2.5", "--name", "sag", input="tip = -2.5 mm\n")
    assert done.stdout.splitlines()[0] == 'OUTPUT sag AFTER "tip"'


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["out", "12.54"], 1, "12.54 is not in out"),
        (["out", "-12.5"], 1, "is not in out"),
        (["out", "mass"], 2, "'mass' is not a number"),
        (["none", "1"], 2, "cannot read none"),
        (["out", "12.5", "--name", "a b"], 2, "is no name"),
    ],
)
def test_what_is_not_found(folder, arguments, status, message):
    folder.write("out", "mass = 12.53\n")
    done = folder.cli("find", *arguments, status=status)
    assert message in done.stderr and not done.stdout


def test_in_a_large_log_it_gives_a_line_that_reads_only_the_end(folder):
    reading.write_log(folder / "out", reading._thermo, 3 * 10**6)
    assert folder.cli("find", "out", "7.25").stdout.startswith("OUTPUT Temp COLUMN Temp ROW -1 IN")
