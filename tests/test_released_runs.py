"""Runs as release 0.1 wrote them."""

import json
import shutil

import pytest
from support import ROOT

RUNS = {"finished": 12, "killed": 7, "parallel": 12, "two-objectives": 12, "ask-tell": 2}


def unpack(folder, name):
    shutil.copytree(ROOT / "tests/fixtures/release-0.1" / name, folder.path, dirs_exist_ok=True)
    records = [json.loads(line[9:]) for line in folder.lines("p.0.journal")[1:]]
    return [record for record in records if record["type"] == "call"]


def status(folder):
    done = folder.cli("status", "p.txt", "--json")
    assert done.stderr == ""
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", RUNS)
def test_it_opens_whole_and_goes_on(folder, name):
    calls, before = unpack(folder, name), (folder / "p.0.journal").read_bytes()
    report, facts = folder.report(), status(folder)
    assert facts["evaluations"] == len(calls) == RUNS[name]
    feasible = [call for call in calls if name == "two-objectives" or call["outputs"][1] <= 0]
    assert facts["f"] == min(call["outputs"][0] for call in feasible)
    folder.cli("plot", "p.txt")
    assert (folder / "p.0.png").read_bytes().startswith(b"\x89PNG")
    assert "changed" not in folder.cli("p.txt", "--resume", "--set", "MAX_BB_EVAL 20").stderr
    new = {tuple(map(float, line.split())) for line in folder.lines("calls.log")}
    assert len(new) == len(folder.lines("calls.log")) == 20 - len(calls)
    assert not new & {tuple(call["point"]) for call in calls}
    assert folder.report()["calls"] == 20 and report.keys() <= folder.report().keys()
    assert (folder / "p.0.journal").read_bytes().startswith(before)


def test_its_outstanding_points_can_be_told(folder):
    unpack(folder, "ask-tell")
    asked = {tag: words for tag, *words in map(str.split, folder.lines("asked.txt"))}
    out = status(folder)["outstanding_points"]
    assert out == {tag: asked[tag] for tag in "124"}
    for tag in out:
        folder.cli("tell", "p.txt", tag, f"-{tag}", -1)
    facts = status(folder)
    assert (facts["evaluations"], facts["f"], facts["outstanding"]) == (5, -4, [])
    tag, *words = folder.cli("ask", "p.txt").stdout.split()
    assert tag not in asked and words not in asked.values()


def test_a_journal_of_named_outputs_opens_whole(folder):
    shutil.copytree(ROOT / "tests/fixtures/named-outputs", folder.path, dirs_exist_ok=True)
    records = [json.loads(line[9:]) for line in folder.lines("p.0.journal")[1:]]
    said = [record["named"] for record in records if record["type"] == "call"]
    facts = status(folder)
    assert facts["evaluations"] == len(said) == 10
    assert facts["f"] == min(each["mass"] for each in said if max(each["stress"]) <= 25)
