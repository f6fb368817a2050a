"""OUTPUT ... KEY: values from JSON, YAML, namelists and .mat files."""

import shutil
import subprocess

import pytest

from nomadpy.text.keyed_files import KeyedFileError, read_keyed

JSON = '{"aero": {"lift": 1.5e3,\n "cp": [1, 2.5]}, "a.b": 4, "cases": [{"m": 1}, {"m": 2}]}'
YAML = "aero:\n  lift: 1.5e3\n  cp:\n  - 1\n  - 2.5\n"
NAMELIST = "&AERO\n LIFT=1.0,\n/\n&AERO\n LIFT=  1.5D+03 ,\n CP= 1.0 , 2.5 ,\n Z=2*0.5\n /\n"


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
