"""The README and the pages for a new user show what really happens."""

import re
import shlex

import pytest
from support import ROOT


def words(lines):
    return [found for line in lines if (found := line.partition("#")[0].split())]


@pytest.mark.parametrize("page", ["README.md", "docs/getting-started.md"])
def test_the_commands_print_what_is_shown_from_the_file_that_is_shown(folder, page):
    text = (ROOT / page).read_text()
    sessions = re.findall(r"```console\n\$ nomadpy (.*?)\n(.*?)```", text, re.DOTALL)
    assert len(sessions) >= 2
    for command, shown in sessions:
        printed = words(folder.cli(*shlex.split(command)).stdout.splitlines())
        assert not [line for line in words(shown.splitlines()) if line not in [["..."], *printed]]
    name, shown = re.search(r"all of `(.*?)`:\n\n```\n(.*?)```", text, re.DOTALL).groups()
    assert words(shown.splitlines()) == words(folder.lines(name))


def test_the_python_page():
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S):
        exec(code, names)
    assert names["session"].result().named["area"] == pytest.approx(264.35, abs=0.05)
