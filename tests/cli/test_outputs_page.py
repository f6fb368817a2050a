"""The examples in docs/outputs.md give what the page says."""

import re
import shlex
import shutil

import pytest
from reading import read
from support import ROOT

from nomadpy.text.pointer import ReadError

PAGE = (ROOT / "docs/outputs.md").read_text()
EXAMPLES = re.findall(r"^\| `(.*)` \| `((?:AFTER|COLUMN|UNDER) .*)` \| (.*) \|$", PAGE, re.M)


def lines(text):
    return [line.split() for line in text.splitlines() if line != "..."]


def test_find_prints_what_is_shown(folder):
    for name in ("xfoil/a/polar.txt", "calculix/a/beam.dat"):
        shutil.copy(ROOT / "tests/fixtures/corpus" / name, folder.path)
    sessions = re.findall(r"```console\n\$ nomadpy (.*?)\n(.*?)```", PAGE, re.S)
    assert len(sessions) == 2
    for command, shown in sessions:
        done = folder.cli(*shlex.split(command))
        assert lines(shown) == [lines(done.stderr)[0], lines(done.stdout)[0]]


def test_the_message_for_two_candidates_is_as_shown(folder):
    base = 'VARIABLE x FROM 0 TO 1\nBB_EXE bb.sh\nOUTPUT m AFTER "mass"\nMINIMIZE m\n'
    said = folder.run("", 'echo "wing mass = 3.5"; echo "tail mass = 1.25"', base, 1).stderr
    shown = re.search(r"```\n(p\.txt:3.*?)```", PAGE, re.S)[1]
    assert all(line in said for line in shown.splitlines())


def test_the_tables_of_examples():
    assert len(EXAMPLES) > 20
    for text, words, result in EXAMPLES:
        text = text.replace("\u23ce", "\n") + "\n"
        if result.startswith("fails"):
            with pytest.raises(ReadError):
                read(text, words)
        else:
            values = [float(each) for each in result.split(",")]
            assert read(text, words) == (values if values[1:] else values[0]), text
