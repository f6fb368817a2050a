"""Real programs print random values. Each is read to its printed precision, or the call fails."""

import io
import math
import random
import re
import shutil
import subprocess

import pytest

from nomadpy.core.problem import OutputType
from nomadpy.simulator.answer import Answer, UnreadableError, find_answer, lines_in
from nomadpy.simulator.blocks import block_outcomes
from nomadpy.simulator.patterns import pick

MARK = "@@@"  # ends the output of one imagined call
NEVER = None  # in place of a precision: no real number is printed, so none may be read
LABELS = ["f = ", "f (kg): ", "f........"]


def vectors(count, sizes=(1, 2, 3)):
    """Values of like and unlike size, from everyday ones to the ends of the range."""
    generator = random.Random(10)
    for _ in range(count):
        reach = generator.choice([2, 5, 20, 290])
        centre, spread = generator.uniform(-reach, reach), generator.choice([0.5, 3])
        yield [
            generator.choice([-1, 1]) * 10 ** (centre + generator.uniform(-spread, spread))
            for _ in range(generator.choice(sizes))
        ]


def printed(command, **options):
    done = subprocess.run(command, capture_output=True, timeout=120, check=True, **options)
    return done.stdout.split(f"{MARK}\n".encode())[:-1]


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def readings(data, count):
    """What each reader makes of the output; None where it fails the call."""
    types = (OutputType.OBJ,) + (OutputType.PB,) * (count - 1)

    def attempt(read):
        try:
            values = list(read())
        except UnreadableError:
            return None
        return values if values and not any(map(math.isnan, values)) else None

    def labelled(label):
        lines = lines_in(io.BytesIO(label.encode() + data))
        return Answer(pick(lines, [re.compile("^f")])[0]).values

    found = [
        attempt(lambda: find_answer(lines_in(io.BytesIO(data)), types).values),
        attempt(lambda: block_outcomes(io.BytesIO(data), types, 1)[0].outputs),
    ]
    if count == 1:
        found += [attempt(lambda label=label: labelled(label)) for label in LABELS]
    return found


def check(data, values, relative, absolute, must_read):
    found = readings(data, len(values))
    assert found[0] or not must_read, data
    for reading in filter(None, found):
        assert relative is not NEVER, (data, reading)
        assert reading == pytest.approx(values, rel=relative, abs=absolute), data


def is_everyday(values):
    return all(1e-3 < abs(value) < 1e5 for value in values)


# Each format has its relative and absolute precision, and says of which values it must be read.
FORTRAN = [
    ("*, x(:n)", 1e-15, 0, all),
    ("'(3e16.7)', x(:n)", 1e-6, 0, all),
    ("'(3d24.15)', x(:n)", 1e-14, 0, all),
    ("'(3es14.5)', x(:n)", 1e-5, 0, all),
    ("'(3es14.5e3)', x(:n)", 1e-5, 0, all),
    ("'(3en16.4)', x(:n)", 1e-4, 0, all),
    ("'(3g16.6)', x(:n)", 1e-5, 0, all),
    ("'(sp,1p,3e13.5)', x(:n)", 1e-5, 0, all),
    ("'(sp,3es12.5)', x(:n)", 1e-5, 0, all),
    ("'(es12.5)', x(:n)", 1e-5, 0, all),
    ("'(*(g0,:,\",\"))', x(:n)", 1e-15, 0, all),
    ("'(*(g0,:,\"; \"))', x(:n)", 1e-15, 0, all),
    ("'(3f14.4)', x(:n)", 1e-15, 1e-4, is_everyday),
    ("'(3(f0.3,1x))', x(:n)", 1e-15, 1e-3, is_everyday),
    ("'(3f9.0)', x(:n)", 0, 0.5, is_everyday),
    ("'(3es11.5)', x(:n)", 1e-5, 0, None),
    ("'(3e10.4)', x(:n)", 1e-3, 0, None),
    ("'(3f6.2)', x(:n)", 0, 1e-2, None),
    ("'(3f0.2)', x(:n)", 1e-15, 1e-2, None),
    ("'(dc,3es14.5)', x(:n)", 1e-5, 0, None),
    ("'(dc,3(f0.3,1x))', x(:n)", 1e-15, 1e-3, None),
    ("'(dc,3f14.3)', x(:n)", 1e-15, 1e-3, None),
    ("*, cmplx(x(:n), 1, 8)", NEVER, 0, None),
    ("*, x(:n) > 0", NEVER, 0, None),
]


@needs("gfortran")
def test_gfortran(tmp_path):
    samples = list(vectors(120))
    prints = "".join(f"print {form}\nprint '(a)', '{MARK}'\n" for form, *_ in FORTRAN)
    source = f"real(8) :: x(3)\ndo i = 1, {len(samples)}\nread *, n, x(:n)\n{prints}end do\nend\n"
    (tmp_path / "p.f90").write_text(source)
    subprocess.run(["gfortran", "p.f90", "-o", "p"], cwd=tmp_path, check=True)
    given = "".join(f"{len(values)} {' '.join(map(repr, values))}\n" for values in samples)
    cases = [(values, form) for values in samples for form in FORTRAN]
    outputs = printed([tmp_path / "p"], input=given.encode())
    for data, (values, (_, relative, absolute, must)) in zip(outputs, cases, strict=True):
        check(data, values, relative, absolute, must and must(values))


PRINTF = [
    ("%.17g ", 1e-15, 0, all),
    ("%g\\n", 1e-5, 0, all),
    ("%e\\t", 1e-6, 0, all),
    ("%+.3E", 1e-3, 0, all),
    ("%#.0e ", 0.5, 0, all),
    ("%a ", 1e-15, 0, all),
    ("%A ", 1e-15, 0, all),
    ("%f ", 1e-15, 1e-6, all),
    ("%012.3f ", 1e-15, 1e-3, all),
    ("%.6e, ", 1e-6, 0, all),
    ("%.6e,", 1e-6, 0, all),
    ("%g,", 1e-5, 0, None),
    ("%.0f ", 1e-15, 0.5, None),
    ("%g kg ", 1e-5, 0, lambda values: len(values) == 1),
    ("%8.3f", 1e-15, 1e-3, None),
    ("%.3e", 1e-3, 0, None),
    ("%g+2i ", NEVER, 0, None),
]


@needs("printf")
def test_printf():
    samples = list(vectors(120))
    cases = [(values, form) for values in samples for form in PRINTF]
    layout = "".join(f"{form[0] * len(values)}\\n{MARK}\\n" for values, form in cases)
    outputs = printed(["printf", layout, *(repr(y) for values, _ in cases for y in values)])
    for data, (values, (_, relative, absolute, must)) in zip(outputs, cases, strict=True):
        check(data, values, relative, absolute, must and must(values))


# Octave shows a vector to a precision that is relative to its largest entry.
OCTAVE = [
    (f"format {style}; fixed_point_format({factor}); {show}", precision, 0, all)
    for style, precision in [("short", 5e-4), ("long", 1e-14)]
    for factor in ("true", "false")
    for show in ("disp(x)", "disp(x')", "x + 0", "format compact; x' + 0")
] + [
    ("format short g; disp(x)", 1e-4, 0, all),
    ("format long e; disp(x)", 1e-14, 0, all),
    ("format short eng; disp(x)", 1e-4, 0, all),
    ("format bank; disp(x)", 1e-14, 1e-2, is_everyday),
    ("format rat; disp(x)", 0.05, 0, None),
    ("format hex; x", NEVER, 0, None),
    ("format hex; round(x) + 0.5", NEVER, 0, None),
    ("disp(x * (1 + i))", NEVER, 0, None),
    ("fixed_point_format(true); x * (1 + i)", NEVER, 0, None),
    ("disp(x * NA)", NEVER, 0, None),
]


@needs("octave-cli")
def test_octave(tmp_path):
    samples = list(vectors(50, sizes=(1, 1, 2, 3, 13)))
    reset = f"format; fixed_point_format(false); disp('{MARK}')"
    shows = "".join(f"{form}\n{reset}\n" for form, *_ in OCTAVE)
    (tmp_path / "p.m").write_text(f"for c = {{{str(samples)[1:-1]}}}\nx = c{{1}};\n{shows}end\n")
    outputs = printed(["octave-cli", "--norc", "--no-history", "--quiet", tmp_path / "p.m"])
    assert any(b"*\n" in data and b"Columns" in data for data in outputs)
    cases = [(values, form) for values in samples for form in OCTAVE]
    for data, (values, (_, relative, absolute, must)) in zip(outputs, cases, strict=True):
        absolute += (relative or 0) * max(map(abs, values))
        decimals = re.findall(rb"\d\.?(\d*)e[+-]\d+\b(?! \*)", data)
        if relative and decimals:  # it drops digits to make room for a long exponent
            relative = max(relative, 0.5 * 10.0 ** -max(map(len, decimals)))
        check(data, values, relative, absolute, must and must(values))
