"""What eight real simulators wrote, at two designs and at one that fails (see tests/corpus)."""

import bisect
import difflib
import functools
import random
import re

import pytest
from reading import text_file, value_and_place
from support import ROOT

from nomadpy.text.finder import Finder
from nomadpy.text.line_numbers import numbers_on
from nomadpy.text.pointer import Place, ReadError

CORPUS = ROOT / "tests/fixtures/corpus"
FORCES, COEFFICIENTS = (
    "postProcessing/forces/0/force.dat",
    "postProcessing/coefficients/0/coefficient.dat",
)
FULL_LOAD = "for set TIP and time 0.2000000E+01"

# For each quantity: its words, its file, and its values at a and b, copied from the files.
QUANTITIES = {
    "calculix": [
        ('UNDER "total volume" COLUMN 1 ROW 1', "beam.dat", 5.2e4, 3.0602e4),
        ('UNDER "displacements" OCCURRENCE 1 COLUMN 4 ROW WHERE 1 = 50',
         "beam.dat", -2.097885e-3, -4.072586e-3),
        (f'UNDER "{FULL_LOAD}" COLUMN vz ROW WHERE 1 = 50', "beam.dat", -1.582698, -27.14082),
        ('UNDER "for set ROOT and time 0.2000000E+01" OCCURRENCE 1 COLUMN sxx ROW 1',
         "beam.dat", -202.2038, -821.3267),
        ('UNDER "E I G E N V A L U E O U T P U T" COLUMN 4 ROW 1', "beam.dat", 280.7446, 231.3552),
        ('UNDER "E F F E C T I V E M O D A L" AFTER "TOTAL" NUMBER 3',
         "beam.dat", 3.261774e-4, 1.909492e-4),
    ],
    "ngspice": [
        ('AFTER "swing"', "stdout", 0.3843101, 0.3415766),
        ('AFTER "fall"', "stdout", 1.806244e-7, 1.404614e-7),
        ('UNDER "Measurements" COLUMN Voltage ROW WHERE Node = col', "stdout", 2.102777, 2.346968),
        ("COLUMN vdb(out) ROW WHERE frequency = 1e6", "stdout", 13.82966, 14.87284),
        ('AFTER "bandwidth"', "control.log", 830195.4, 1385752),
        ("COLUMN 5 ROW WHERE 1 = 1e6", "ac.txt", 13.8296616, 14.8728378),
    ],
    "xfoil": [
        ("COLUMN CL ROW WHERE alpha = 4", "polar.txt", 0.7187, 0.9153),
        ("COLUMN 3 ROW WHERE 1 = 4", "polar.txt", 0.00696, 0.00888),
        ("COLUMN CM ROW WHERE alpha = 0", "polar.txt", -0.0522, -0.1012),
        ("COLUMN Top_Xtr ROW WHERE alpha = 4", "polar.txt", 0.3956, 0.4721),
        ("COLUMN CL ROW -1", "polar.txt", 1.273, 1.4431),
        ('AFTER "CD"', "stdout", 0.01589, 0.01552),
    ],
    "lammps": [
        ('AFTER "Relaxed energy per atom"', "log.lammps", -7.153222586667, -6.95939511855434),
        ('UNDER "Energy initial" COLUMN 3 ROW 1', "log.lammps", -7.153222586667, -6.95939511855434),
        ("COLUMN Temp ROW -1", "log.lammps", 0.67162349, 1.0950313),
        ('UNDER "run 1000" OCCURRENCE 1 COLUMN Temp ROW WHERE Step = 1000',
         "log.lammps", 0.54289351, 1.0324158),
        ('AFTER "Final density"', "log.lammps", 0.946651, 0.682309),
        ("COLUMN c_msd[4] ROW -1", "log.lammps", 0.065831397, 3.1969554),
    ],
    "gromacs": [
        ('AFTER "Density"', "stdout", 956.646, 952.957),
        ("COLUMN RMSD ROW WHERE Energy = Density", "stdout", 5.28201, 5.67674),
        ('UNDER "A V E R A G E S" COLUMN Potential ROW 1', "md.log", -13361.8, -12990.1),
        ('UNDER "A V E R A G E S" COLUMN Temperature ROW 1', "md.log", 305.767, 339.563),
        ('UNDER "A V E R A G E S" COLUMN Pressure ROW 1', "md.log", -670.884, -96.4937),
        ("COLUMN 2 ROW WHERE 1 = 0.28", "rdf.xvg", 2.662, 2.571),
    ],
    "openfoam": [
        ('AFTER "Cd"', "stdout", 0.667686, 1.21598),
        ('AFTER "converged in"', "stdout", 36, 25),
        ('AFTER "Solving for p, Initial residual"', "stdout", 0.000444605, 0.00111322),
        ("COLUMN Cl(r) ROW -1", COEFFICIENTS, -0.552178, -0.2535889),
        ("COLUMN viscous_x ROW -1", FORCES, 0.02122408, 0.03402227),
        ("COLUMN 5 ROW -1", "postProcessing/probes/0/U", 0.728203, 0.535694),
    ],
    "espresso": [
        ('AFTER "! total energy"', "stdout", -15.81640519, -15.81410369),
        ('AFTER "Final energy"', "stdout", -15.8164051851, -15.8141036909),
        ('AFTER "P="', "stdout", -20.16, -77.9),
        ('AFTER "lowest unoccupied level (ev)" NUMBER 2', "stdout", 7.7688, 7.1122),
        ('AFTER "unit-cell volume"', "stdout", 265.302, 284.2281),
        ('UNDER "Begin final coordinates" COLUMN 2 ROW 2', "stdout", 0.2500038454, 0.2500035303),
    ],
    "nec2c": [
        ('UNDER "ANTENNA INPUT PARAMETERS" OCCURRENCE 1 COLUMN 7 ROW 1',
         "yagi.out", 36.311, 33.605),
        ('UNDER "ANTENNA INPUT PARAMETERS" OCCURRENCE 1 COLUMN 8 ROW 1',
         "yagi.out", -23.956, -51.28),
        ('UNDER "FREQUENCY : 1.4500E+02" COLUMN TOTAL ROW WHERE PHI = 0', "yagi.out", 7.69, 7.32),
        ('UNDER "FREQUENCY : 1.4500E+02" COLUMN TOTAL ROW WHERE PHI = 180',
         "yagi.out", -17.34, -22.54),
        ('AFTER "EFFICIENCY"', "yagi.out", 99.5, 99.25),
    ],
}  # fmt: skip


def check(folder, program, design, status):
    """A script stands in for the simulator, and gives the files that it wrote."""
    lines = [
        f"OUTPUT q{i} {words} IN {file}" for i, (words, file, *_) in enumerate(QUANTITIES[program])
    ]
    total = " + ".join(f"q{i}" for i in range(len(lines)))
    base = "\n".join(
        ["VARIABLE x FROM 0 TO 1", "BB_EXE bb.sh", *lines, f"MINIMIZE {total}", "MAX_BB_EVAL 1"]
    )
    return folder.run("", f"cp -r '{CORPUS / program / design}'/* .; cat stdout", base, status)


@pytest.mark.parametrize("design", "ab")
@pytest.mark.parametrize("program", QUANTITIES)
def test_what_users_want_is_read_with_no_wrapper(folder, program, design):
    check(folder, program, design, status=0)
    found = re.search(r'"named": ?({.*?})', (folder / "p.0.journal").read_text())[1]
    values = [float(each) for each in re.findall(r": ?([-+.\de]+)", found)]
    assert values == [each[2 + (design == "b")] for each in QUANTITIES[program]]


@pytest.mark.parametrize("program", QUANTITIES)
def test_the_failing_run_fails_the_call_whatever_its_exit_status(folder, program):
    assert (
        "no starting point could be evaluated" in check(folder, program, "failed", status=1).stderr
    )


@functools.cache
def lines_of(path):
    return [line for _, line in text_file(path.read_bytes()).lines()]


@functools.cache
def forms_of(path):
    """Each line without its numbers and spaces."""

    def form(line):
        for number in reversed(list(numbers_on(line))):
            line = f"{line[: number.start]}#{line[number.end :]}"
        return "".join(line.split())

    return list(map(form, lines_of(path)))


def picks(program, count, seed):
    """Real numbers from all over the files, each file as likely as another."""
    generator, numbers = random.Random(f"{program} {seed}"), []
    for path in sorted((CORPUS / program / "a").rglob("*")):
        lines = enumerate(lines_of(path) if path.is_file() else [], start=1)
        own = [
            (path, i, each)
            for i, line in lines
            for each in numbers_on(line)
            if each.is_clear and each.is_real
        ]
        numbers += [own] * bool(own)
    return [generator.choice(generator.choice(numbers)) for _ in range(count)]


# What begins a pass of the outer loop of XFOIL, pw.x and CalculiX.
LOOP_ENDS = ("Solving BL system", "Self-consistent Calculation", "actual total time")


def place_in_loops(path, line):
    """The pass of the outer loop, and the like lines in it: from its start, and to its end."""
    lines, forms = lines_of(path), forms_of(path)
    ends = [0, *(i for i, text in enumerate(lines) if any(map(text.count, LOOP_ENDS))), len(lines)]
    k = bisect.bisect(ends, line - 1)
    own = forms[line - 1]
    counts = forms[ends[k - 1] : line].count(own), -forms[line : ends[k]].count(own)
    return {(which, count) for which in (k, lines[ends[k - 1]]) for count in counts}


def corresponds(a, line, offset, b, place):
    """It has the same place on a line that is worded alike, and that line is the one of the other
    file by its count from either end of it or of its loop, by its first number, or by a diff."""
    index = [each.start for each in numbers_on(lines_of(a)[line - 1])].index(offset)
    first, second = ([*numbers_on(lines_of(p)[i - 1])] for p, i in ((a, line), (b, place.line)))
    own, other = forms_of(a), forms_of(b)
    form, theirs = own[line - 1], other[place.line - 1]
    if index >= len(second) or second[index].start != place.offset:
        return False
    if difflib.SequenceMatcher(None, form, theirs).ratio() < 0.7:
        return False
    blocks = difflib.SequenceMatcher(None, own, other, autojunk=False).get_matching_blocks
    return (
        own[:line].count(form) == other[: place.line].count(theirs)
        or own[line:].count(form) == other[place.line :].count(theirs)
        or (index > 0 and first[0].word == second[0].word)
        or line - place.line == 0
        or bool(place_in_loops(a, line) & place_in_loops(b, place.line))
        or any(i < line <= i + n and j - i == place.line - line for i, j, n in blocks())
    )


def share_read(program, count, seed):
    """At the other design. Every number must read back, and none may be taken for another."""
    read = 0
    for path, line, number in picks(program, count, seed):
        (_, pointer), *_ = Finder(text_file(path.read_bytes())).pointers(Place(line, number.start))
        value, _ = value_and_place(path.read_bytes(), pointer.typed)
        assert value == float(number.word.replace("D", "E")), (path, line, pointer.typed)
        other = CORPUS / program / "b" / path.relative_to(CORPUS / program / "a")
        try:
            _, place = value_and_place(other.read_bytes(), pointer.typed)
        except ReadError:
            continue
        assert corresponds(path, line, number.start, other, place), (path, line, pointer.typed)
        read += 1
    return read / count


@pytest.mark.parametrize("program", QUANTITIES)
def test_find_writes_a_line_for_what_users_want(program):
    for words, file, _, at_b in QUANTITIES[program]:
        a, b = ((CORPUS / program / design / file).read_bytes() for design in "ab")
        (_, pointer), *_ = Finder(text_file(a)).pointers(value_and_place(a, words)[1])
        assert value_and_place(b, pointer.typed)[0] == at_b, pointer.typed


@pytest.mark.parametrize("program", QUANTITIES)
def test_find_reads_a_number_back_and_never_another(program):
    assert share_read(program, 12, seed=0) >= 0.5


@pytest.mark.slow
def test_the_share_that_find_reads_at_the_other_design():
    shares = {program: share_read(program, 100, seed=1) for program in QUANTITIES}
    print(shares)
    assert sum(shares.values()) / len(shares) >= 0.85


WARNINGS = [
    "WARNING: Bond/angle/dihedral extent > half of periodic box length (src/domain.cpp:936)",
    " *WARNING in calinput: the time step 0.25 is too small for set 12",
    "--> FOAM Warning : bounding k, min: -0.012 max: 5.1 average: 0.31",
    "Warning: singular matrix",
]


def damaged(lines, at, generator):
    """Each kind, near the line `at` that the value is on. The text comes with whether it is cut."""
    line, before, after = lines[at], lines[:at], lines[at + 1 :]
    whole = "\n".join(lines) + "\n"
    start = sum(len(each) + 1 for each in before)
    yield "cut short", whole[: start + generator.randrange(len(line) + 1)]
    yield "cut short", whole[: generator.randrange(len(whole))]

    def is_row(i):
        return 0 <= i < len(lines) and re.fullmatch(
            r"[-+.\deE\s()]*\d[-+.\deE\s()]*|.* LINEAR .*", lines[i]
        )

    first = last = at
    while is_row(first - 1):
        first -= 1
    while is_row(last + 1):
        last += 1
    if is_row(at):
        yield "a table empty", "\n".join(lines[:first] + lines[last + 1 :]) + "\n"
    yield "a row missing", "\n".join(before + after) + "\n"
    top = max((i for i in range(first) if re.search("[a-zA-Z]", lines[i])), default=0)
    yield "a step missing", "\n".join(lines[:top] + lines[last + 1 :]) + "\n"
    for warning in WARNINGS:
        i = generator.randint(first, last + 1)
        yield "a warning", "\n".join([*lines[:i], warning, *lines[i:]]) + "\n"
    for i in {at, generator.randint(first, last)}:
        for number in numbers_on(lines[i]):
            stars = (
                lines[i][: number.start] + "*" * max(len(number.word), 2) + lines[i][number.end :]
            )
            yield "stars", "\n".join([*lines[:i], stars, *lines[i + 1 :]]) + "\n"


def is_named(words, data):
    """Whether the words name one place. Others take the last or count, and read what is left."""
    texts = re.findall(r'"(.*?)"', words)
    is_once = all(
        len(re.findall(r"\s+".join(map(re.escape, each.split())), data)) == 1 for each in texts[:1]
    )
    return is_once and not re.search(r"ROW -1|OCCURRENCE", words)


@pytest.mark.parametrize("program", QUANTITIES)
def test_a_damaged_file_gives_the_right_value_or_fails(program):
    generator, failed = random.Random(program), 0
    for words, file, *values in QUANTITIES[program] * 3:
        for design, right in zip("ab", values, strict=True):
            lines = lines_of(CORPUS / program / design / file)
            whole = "\n".join(lines) + "\n"
            at = value_and_place(whole, words)[1].line - 1
            for kind, text in damaged(lines, at, generator):
                is_lost = kind in ("cut short", "a step missing", "a row missing")
                by_count = re.search(r"ROW \d", words) and kind == "a row missing"
                if by_count or (is_lost and not is_named(words, whole)):
                    continue  # FAIL_UNLESS is for these: see the next test
                try:
                    assert value_and_place(text, words)[0] == right, (words, design, kind)
                except ReadError:
                    failed += 1
    assert failed > 20


def test_a_log_that_is_cut_between_two_rows_needs_its_last_words(folder):
    log = CORPUS / "lammps/a/log.lammps"
    base = "VARIABLE x FROM 0 TO 1\nBB_EXE bb.sh\nOUTPUT t COLUMN Temp ROW -1 IN log\nMINIMIZE t\n"
    needed = 'FAIL_UNLESS "Total wall time" IN log\nMAX_BB_EVAL 1'
    folder.run(needed, f"cp '{log}' log", base)
    assert folder.report()["f"] == 0.67162349
    said = folder.run(needed, f"head -170 '{log}' > log", base, status=1).stderr
    assert 'FAIL_UNLESS "Total wall time" is not in log' in said
