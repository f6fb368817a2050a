"""OUTPUT ... KEY: values from JSON, YAML, namelists and .mat files."""

import io
import json
import math
import shutil
import struct
import subprocess
import zlib

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_matrix

from nomadpy.text.keyed_files import KeyedFileError, is_keyed, read_keyed

JSON = '{"aero": {"lift": 1.5e3,\n "cp": [1, 2.5]}, "a.b": 4, "cases": [{"m": 1}, {"m": 2}]}'
YAML = "aero:\n  lift: 1.5e3\n  cp:\n  - 1\n  - 2.5\n"
NAMELIST = "&AERO\n LIFT=1.0,\n/\n&AERO\n LIFT=  1.5D+03 ,\n CP= 1.0 , 2.5 ,\n Z=2*0.5\n /\n"
ALIASES = "a0: &a0 [1, 1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)
)
MATRIX = "&r m(1,1)=11, m(1,2)=12, m(2,1)=21, m(2,2)=22 /"
HANDLE = (
    "# name: T\n# type: scalar\n25\n\n\n# name: f\n# type: function handle\n@<anonymous>\n"
    "@(t) T * t\n# length: 1\n# name: T\n# type: scalar\n20\n"
)


def mat(compressed=False, form="5", **variables):
    stream = io.BytesIO()
    savemat(stream, variables, format=form, do_compression=compressed)
    return stream.getvalue()


def value(text, key, name="out.txt"):
    return read_keyed(text if isinstance(text, bytes) else text.encode(), name).value(key)


@pytest.mark.parametrize("text", [JSON, JSON.encode("utf-16"), YAML, f"\ufeff{YAML}", NAMELIST])
def test_numbers_and_vectors(text):
    keys = ("aero.lift", "Aero.Lift", "aero.cp", "aero.cp[1]")
    assert [value(text, key) for key in keys] == [1500, 1500, (1, 2.5), 2.5]


def test_other_keys():
    assert [value(JSON, key) for key in ("a.b", "cases[-1].m", "cases.m")] == [4, 2, (1, 2)]
    assert value(NAMELIST, "z") == (0.5, 0.5)
    assert value("m: 1\n---\nm: 010\n", "m") == 10
    assert read_keyed(JSON.encode(), "r.json").line_of("aero.cp")[0] == 2


@pytest.mark.parametrize(
    ("text", "key", "cause"),
    [
        (JSON, "aero.lfit", "aero has no key lfit; did you mean lift"),
        (JSON, "aero", "name one of aero.lift, aero.cp"),
        (JSON, "aero.cp[2]", "count from 0"),
        (JSON[:30], "aero.lift", "cannot be read as JSON"),
        ('{"m": null}', "m", "m is empty"),
        ('{"m": true}', "m", "not a real number"),
        ('{"m": []}', "m", "m is empty"),
        ('{"m": [[1, 2], [3, 4]]}', "m", "matrix"),
        ("m: 1,5", "m", "not a real number"),
        ("m: !!python/object/apply:os.getpid []", "m", "m is empty"),
        ("&r m=(1.0,2.0) /", "m", "not a real number"),
        ("&r m=****** /", "m", "namelist|not a real number"),
        ("&r\n M=  1,50000 ;\n /", "m", "decimal commas"),
        ("&r m=1.5", "m", "cannot be read as a namelist"),
        ("", "m", "empty"),
        (b"MATLAB 7.3 MAT-file", "m", "save it with -v7"),
        (b"MATLAB 5.0 MAT-file", "m", "cannot be read as a .mat file"),
    ],
)
def test_a_doubt_is_a_message(text, key, cause):
    with pytest.raises(KeyedFileError, match=cause):
        value(text, key)


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_what_octave_saves(tmp_path):
    script = (
        "aero.name='wing'; aero.c={1,'x'}; aero.lift=1500; aero.cp=[1;2.5]; n=int32(3); z=1+2i;"
        "row=[1 2 3]; save text.mat; save -v7 v7.mat; save -v6 v6.mat; save -binary own.mat"
    )
    subprocess.run(["octave", "--norc", "-q", "--eval", script], cwd=tmp_path, check=True)
    for name in ("text.mat", "v7.mat", "v6.mat"):
        file = read_keyed((tmp_path / name).read_bytes(), name)
        keys = ("aero.lift", "aero.cp", "n", "row", "row[2]")
        assert list(map(file.value, keys)) == [1500, (1, 2.5), 3, (1, 2, 3), 3]
        with pytest.raises(KeyedFileError, match="not a real number"):
            file.value("z")
    with pytest.raises(KeyedFileError, match="-v7"):
        read_keyed((tmp_path / "own.mat").read_bytes(), "own.mat")


def through_the_command(folder, name, data, key, formula, status=0):
    """The report of a run whose simulator writes that file; or else what `check` says."""
    (folder / "saved").write_bytes(data if isinstance(data, bytes) else data.encode())
    lines = f"OUTPUT v KEY {key} IN {name}\nMINIMIZE {formula}\nMAX_BB_EVAL 1\n"
    folder.problem(lines, f"cp saved {name}", "VARIABLE x FROM 0 TO 1 START 0\nBB_EXE bb.sh\n")
    done = folder.cli("check" if status else "run", "p.txt", status=None)
    assert bool(done.returncode) == bool(status), done.stdout + done.stderr
    return " ".join((done.stdout + done.stderr).split()) if status else folder.report()


ELEMENTS = "&r\n" + "".join(f" A({i})%X= {i}.0 ,\n" for i in range(1, 10_001)) + " /\n"


@pytest.mark.parametrize(
    ("name", "data", "key", "formula", "right"),
    [
        ("r.nml", "&r g(1)=1., 2., 30. /", "g", "max(v)", 30),
        ("r.nml", MATRIX, "m[0]", "sum(v)", 23),
        ("r.nml", ELEMENTS, "a.x", "sum(v)", 50_005_000),
        ("r.mat", HANDLE, "T", "v", 25),
        ("r.mat", mat(s=csc_matrix([[3.5]])), "s", "v", 3.5),
        ("r.yaml", "a: &a {m: 2}\nb: {<<: *a}", "b.m", "v", 2),
    ],
    ids=["run-on", "row", "derived", "handle", "sparse", "merge"],
)
def test_the_command_reads(folder, name, data, key, formula, right):
    report = through_the_command(folder, name, data, key, formula)
    assert report["f"] == right


@pytest.mark.parametrize(
    ("name", "data", "key", "cause"),
    [
        ("r.yaml", ALIASES, "a12", "aliases stand for over 1,000,000 values"),
        ("r.json", '{"m": 1, "m": 2}', "m", "m is given twice"),
    ],
    ids=["aliases", "twice"],
)
def test_the_command_refuses(folder, name, data, key, cause):
    assert cause in through_the_command(folder, name, data, key, "v", status=1)


@pytest.mark.parametrize(
    ("body", "key", "right"),
    [
        ("g(1)=1, 2, g(3)=3", "g", (1, 2, 3)),
        ("g(3:1:-1)=1 2 3", "g", (3, 2, 1)),
        ("g(1:3:2)=1, 3 g(2)=2", "g", (1, 2, 3)),
        ("g(:2)=2*5 g(3:)=6, 7", "g", (5, 5, 6, 7)),
        ("g(-1)=1, 2, 3", "g[0]", 1),
        ("g(2)=1, 2", "g", (1, 2)),
        ("g(2)=1, 2", "g[-2]", 1),
        ("g=1, 2, 3 g=7", "g", (7, 2, 3)),
        ("g=1, 2, 3 g=, 7 g(3)=8", "g", (1, 7, 8)),
        ("g=1 g=2", "g", 2),
        ("g=2*, 3", "g[2]", 3),
        ("g=1 ! it's a/b\n, 2 # c\n", "g", (1, 2)),
        ("m(1,:)=1, 2 m(2,:)=3, 4", "m[1]", (3, 4)),
        ("m(1:2, 0:1)=1, 2, 3, 4", "m[0]", (1, 3)),
        ("m(1,1)=1, 2 m(1,2)=3, 4", "m[0][1]", 3),
        ("a(2)%x=1 a(3) % x=2", "a[0].x", 1),
        ("a(1:2)%x=1, 2", "a.x", (1, 2)),
        ("a(1)%b(2)%v=1, 2 a(1)%b(1)%v=3", "a[0]%b[1]%v", (1, 2)),
        ("""s='a/b''s g=1 /', t=2*"$end" g=2""", "g", 2),
        ("s=/tmp/a/b t=it's R&D g=2", "g", 2),
        ("z=(1.0,\n2.0) l=.true. g=1.5-100", "g", 1.5e-100),
        ("w=999999999*0.0 g=2", "g", 2),
        ("g=1 $END $s h=2$ text &t k=3", "s.h", 2),
        ("g=1/\nit's R&D\n&r g=2", "g", 2),
    ],
)
def test_namelists(body, key, right):
    assert value(f"&r {body} /", key) == right


@pytest.mark.parametrize(
    ("body", "key", "cause"),
    [
        ("g=1,,3", "g", r"g\[1\] has no value"),
        ("g(1)=1 g(3)=3", "g", r"g\[1\] has no value"),
        ("g(1:3)=1, 2", "g", r"g\[2\] has no value"),
        ("g(1:2)=1, 2, 3", "g", "3 values for the 2 elements"),
        ("g(2)=1, 2", "g[1]", "count from its end"),
        ("g=1, 2 g(0)=3", "g", "declaration"),
        ("m(:,:)=1, 2, 3, 4", "m[0]", "declaration"),
        ("m(1,1)=1, 2, 3, 4", "m[0]", "declaration"),
        ("m=4*0 m(2,2)=1", "m", "declaration"),
        ("a(1)=1, 2 a(2)=3, 4", "a", "declaration"),
        ("a=1, 2 a%x=3", "a.x", "declaration"),
        ("g(1:2:0)=1", "g", "declaration"),
        ("g=1/2", "g", "not a real number"),
        ("g=999999999*0", "g", "over 10,000,000"),
        ("g(1)=999999*0", "g", "over 100,000"),
        ("g(1)=1 g(999999999)=1", "g", "over 1,000,000"),
        ("g=1 / &s g=2", "g", "several groups"),
        ("g=1.2\n&s h=2", "g", "cut short"),
        ("g=1 /\n&r s='a", "g", "cut short"),
        ("g=1,5;", "g", "decimal commas"),
    ],
)
def test_doubts_in_namelists(body, key, cause):
    with pytest.raises(KeyedFileError, match=cause):
        value(f"&r {body} /", key)


@pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran")
def test_what_gfortran_reads_and_writes(folder):
    program = """
        type part; real :: x, v(2); end type
        real :: g(4), z(-1:1), m(2,2); type(part) :: a(0:1); character(12) :: s
        namelist /r/ s, g, z, m, a
        read(*, nml=r); write(*, nml=r); end
    """
    deck = """&r s='a/"b''s', g(1)=1., 2*2. g(4:2:-2)=4, , z(-1:)=5, 6, 7, m(1,:)=11, 12
        m(2,1:2)=21, 22, a(0:1)%x=8, 9 a(0)%v=2*3 a(1)%v(1)=4, 5 /\n"""
    subprocess.run(["gfortran", folder.write("p.f90", program)], cwd=folder.path, check=True)
    written = subprocess.check_output([folder / "a.out"], input=deck, text=True)
    for key in ("g", "z", "z[0]", "a.x", "a[0].v", "a[1].v"):
        assert value(deck, key) == value(written, key)
    assert (value(written, "m"), value(deck, "m[0]")) == ((11, 21, 12, 22), (11, 12))


def test_json_and_yaml():
    merged = "a: &a {m: 1, k: 2}\nb: &b {m: 3, j: 4}\nc: {k: 5, <<: [*a, *b]}"
    assert [value(merged, f"c.{key}") for key in "mkj"] == [1, 5, 4]
    assert [value('{"a": 1, "a": 2, "b": 3, "c": 4, "c": 4}', key) for key in "bc"] == [3, 4]
    assert value(f'{{"m": {"9" * 5000}}}', "m") == math.inf
    assert value("# name: wing\n# type: swept\nm: 2", "m", "r.yaml") == 2


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("m: 1\nm: 2\nm: 1", "r.yaml", "given twice"),
        ("m: &a [*a]", "r.yaml", "alias"),
        ("m:\n " + "- " * 100_000, "r.yaml", "nested too deeply"),
        ("[" * 100_000, "r.json", "nested too deeply"),
        ("# Created by Octave\n# name: m\n# type: scalar\n1.2", "r", "cut short"),
        ("# name: m\n# type: matrix\n# rows: 2\n# columns: 1\n 1\n", "r", "cut short"),
        ("# name: m\n# type: cell\n# rows: 999999999\n# columns: 1\n", "r", "cut short"),
        ("# name: m\n# type: range\n# base, limit, increment\n1 1e15 1\n", "r", "over 10,000,000"),
        (mat(m=np.arange(9.0))[:-8], "r.mat", "cut short"),
        (mat(m=1.5).replace(b"\x09\0\0\0\x08", b"\x08\0\0\0\x08"), "r.mat", "damaged"),
        (mat(m=csc_matrix((10**5, 10**3))), "r.mat", "over 10,000,000"),
        (mat(m=csc_matrix([[1j]])), "r.mat", "not a real number"),
        (mat(True, m=np.zeros(100_001)), "r.mat", "the limit is 100000"),
    ],
    ids=lambda each: each if len(each) < 20 else "",
)
def test_damage_and_limits(text, name, cause):
    with pytest.raises(KeyedFileError, match=cause):
        value(text, "m", name)


def test_a_huge_variable_is_not_unpacked():
    packed = zlib.compress(struct.pack("=II", 14, 2**31) + mat(big=np.zeros(200))[136:])
    data = mat(m=2) + struct.pack("=II", 15, len(packed)) + packed
    assert value(data, "m") == 2
    with pytest.raises(KeyedFileError, match="big unpacks to over 256 MB"):
        value(data, "big")


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_octaves_other_types(tmp_path):
    script = r"""
        T=20; f=@(t) T*t; T=25; s.a=1; s.f=@(t) f(t); s.z=3; k=find([0 1 1]); b=true;
        w=sprintf('é\0\n# name: T\n# type: scalar\n99\n'); ws=['ab'; 'cd']; o=inline('x');
        r=0:0.1:0.3; c={1, 'x', {[2 3]}}; sa=struct('m', {4, 5}); sp=sparse([0 6 0]);
        sb=sparse(true); d=2*eye(2); p=eye(3)(:, [2 3 1]); n=int8([1 2; 3 4]); save text.mat
        clear f o; s.f=0; d=full(d); p=full(p); save -v7 v7.mat; save -v6 v6.mat
    """
    subprocess.run(["octave", "--norc", "-q", "--eval", script], cwd=tmp_path, check=True)
    right = {"T": 25, "s.z": 3, "k": (2, 3), "r": (0, 0.1, 0.2, 0.3), "c[2]": (2, 3)}
    right |= {"sa.m": (4, 5), "sa[1].m": 5, "sp": (0, 6, 0), "d[1]": (0, 2), "p[0]": (0, 0, 1)}
    right |= {"n[0]": (1, 2)}
    for name in ("v7.mat", "v6.mat", "text.mat"):
        file = read_keyed((tmp_path / name).read_bytes(), name)
        assert {key: file.value(key) for key in right} == right
        assert all(file.value(key) == number for key, number in file.numbers())
        if name != "text.mat":
            assert (file.value("b"), file.value("sb")) == (1, 1)
    for key in ("b", "f", "o", "w", "numArgs"):
        with pytest.raises(KeyedFileError, match=r"not a real number|no key"):
            file.value(key)


@pytest.mark.parametrize(
    ("data", "name", "right"),
    [
        ('[{"m": [1]}, "2", true, null, NaN]', "r", {"[0].m[0]": 1, "[1]": 2}),
        (json.dumps({"a.b": 1, "a": {"b": 2, "B%": 3, "c": 4}}), "r", {"a.b": 1, "a.c": 4}),
        ("m: 1\nM: 2\nk: 3\nk: 4", "r", {"m": 1, "M": 2}),
        ("&r g=1,,3 h(2)=4 a%x=5 /", "r", {"r.g[0]": 1, "r.g[2]": 3, "r.h[-1]": 4, "r.a.x": 5}),
        (HANDLE, "r", {"T": 25}),
        (mat(s={"m": [[1], [2]], "z": 1j}), "r", {"s.m[0]": 1, "s.m[1]": 2}),
        (mat(form="4", s=csc_matrix([[3.5]])), "r.mat", {"s": 3.5}),
    ],
    ids=["json", "dots", "yaml", "namelist", "octave", "v6", "v4"],
)
def test_every_number_with_its_key(data, name, right):
    file = read_keyed(data if isinstance(data, bytes) else data.encode(), name)
    assert list(file.numbers()) == list(right.items())
    assert {key: file.value(key) for key in right} == right


def test_which_files_are_keyed():
    for text in (JSON, "[1, 2]", f"! results\n{NAMELIST}", HANDLE, f"---\n{YAML}"):
        assert is_keyed(text.encode(), "out")
    assert is_keyed(mat(m=1), "out") and is_keyed(YAML.encode(), "r.YML")
    for text in (YAML, "[1] 3.5", "MATLAB is starting", "$Id: solver 1.2 $", "---\n1 2", ""):
        assert not is_keyed(text.encode(), "out")
    assert not is_keyed(b" 1.0 2.0\n", "ascii.mat")
