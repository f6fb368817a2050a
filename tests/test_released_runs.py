"""Runs as the releases wrote them."""

import csv
import json
import shutil

import pytest
from support import ROOT

RUNS = {"finished": 12, "killed": 7, "parallel": 12, "two-objectives": 12, "ask-tell": 2}


def unpack(folder, name, release="0.1"):
    fixture = ROOT / f"tests/fixtures/release-{release}" / name
    shutil.copytree(fixture, folder.path, dirs_exist_ok=True)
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


@pytest.mark.parametrize("name", ["named", "cached", "fit", "noisy"])
def test_a_run_in_its_own_words_opens_whole_and_goes_on(folder, name):
    calls, before = unpack(folder, name, "fe329c7"), (folder / "p.0.journal").read_bytes()
    report, facts = folder.report(), status(folder)
    assert (facts["evaluations"], facts["set_aside"]) == (len(calls), 0)
    assert (facts["best"], facts["f"]) == (report["variables"], pytest.approx(report["f"]))
    exported = csv.DictReader(folder.cli("export", "p.txt").stdout.splitlines())
    for then, now in zip(csv.DictReader(folder.lines("export.csv")), exported, strict=True):
        for column, text in then.items():  # a loss may be summed in another order
            assert now[column] == text or float(now[column]) == pytest.approx(float(text), 1e-12)
    folder.cli("plot", "p.txt")
    assert (folder / "p.0.png").read_bytes().startswith(b"\x89PNG")

    budget = len(calls) + 8
    assert "changed" not in folder.cli("p.txt", "--resume", "--set", f"MAX_BB_EVAL {budget}").stderr
    inputs = folder.lines("calls.log")  # the release's, and then ours; a noisy one has its seed
    assert len(set(inputs)) == len(inputs) == budget
    assert (folder.report()["calls"], status(folder)["set_aside"]) == (budget, 0)
    assert report.keys() <= folder.report().keys()
    assert (folder / "p.0.journal").read_bytes().startswith(before)


def test_a_cache_of_named_outputs_opens_whole(folder):
    calls, best = unpack(folder, "cached", "fe329c7"), folder.report()["f"]
    (folder / "p.0.journal").unlink()
    assert f"Usable stored points: {len(calls)}" in folder.cli("check", "p.txt", "--no-eval").stdout
    folder.cli("run", "p.txt", "--set", "MAX_BB_EVAL 3")
    inputs = folder.lines("calls.log")
    assert len(set(inputs)) == len(inputs) == len(calls) + 3 and folder.report()["f"] <= best
