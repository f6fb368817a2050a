"""Random runs, kills, resumes, reruns and edits. NOMADPY_TEST_SEEDS=100 tries more of them."""

import json
import os
import random
import signal
from collections import Counter

import pytest
from support import ENVIRONMENT, wait_until

BASE = "DIMENSION 3\nVARIABLE_NAMES a b metal\nBB_EXE bb.sh\n"
# The last output names the call, and so shows which calls a journal holds.
BLACKBOX = """
awk -v id=$$ '{ print id, $0 >> (ENVIRON["TURN"] ".log")
    f = 9 * ($2 - $1^2)^2 + ($1 - 2)^2 + length($3)
    printf "%.17g %.17g %d\\n", f, $1 + $2 - 2.5, id }' "$1"
"""
EDITS = {
    "UPPER_BOUND": ["( 5 5 - )", "( 1.25 5 - )", "( 8 8 - )"],
    "GRANULARITY": ["( 0 0 0 )", "( 0.0078125 0 0 )"],
    "SCALING": ["( 1 1 1 )", "( 2 0.5 1 )"],
    "CHOICES": ["metal iron tin copper", "metal copper iron", "metal tin zinc iron copper"],
    "BB_OUTPUT_TYPE": ["OBJ PB EXTRA_O", "OBJ EB EXTRA_O"],
    "FIXED_VARIABLE": ["", "1"],
    "LINEAR_INEQUALITY": ["", "( 1 1 0 ) <= 2.25"],
    "NB_THREADS_PARALLEL_EVAL": ["1", "3"],
}


def ids_in(*journals):
    lines = [line for path in journals if path.exists() for line in path.read_text().split("\n")]
    records = [json.loads(line[9:]) for line in lines if '"type":"call"' in line]
    return Counter(str(int(record["outputs"][2])) for record in records)


@pytest.mark.parametrize("seed", range(int(os.environ.get("NOMADPY_TEST_SEEDS", "3"))))
@pytest.mark.slow
def test_no_finished_call_is_lost_or_repeated(folder, seed):
    def finished(turn):
        """Each turn has its log: a call may still write for a moment after a kill."""
        return dict(line.partition(" ")[::2] for line in folder.lines(f"{turn}.log"))

    dice, journal = random.Random(seed), folder / "p.0.journal"
    lines, kept, in_flight = {key: values[0] for key, values in EDITS.items()}, Counter(), []
    for turn in range(7):
        for key in dice.sample(sorted(EDITS), dice.choice([0, 1, 1, 3])):
            lines[key] = dice.choice(EDITS[key])
        resumes, ending = dice.random() < 0.75, dice.choice([None, signal.SIGKILL, signal.SIGTERM])
        before = ids_in(journal) if resumes else {}
        budget, goal = len(before) + dice.randint(5, 25), dice.randint(1, 12)
        text = "".join(f"{key} {value}\n" for key, value in lines.items() if value)
        folder.problem(f"{text}X0 ( 0.5 1 iron )\nMAX_BB_EVAL {budget}", BLACKBOX, BASE)
        run = folder.start("p.txt", *["--resume"] * resumes, env=ENVIRONMENT | {"TURN": str(turn)})
        in_flight.append(int(lines["NB_THREADS_PARALLEL_EVAL"]) if ending else 0)
        if ending:
            wait_until(lambda: len(finished(turn)) >= goal or run.poll() is not None)  # noqa: B023
            run.send_signal(ending)
        errors = run.communicate()[1]
        assert run.returncode in ((0, -ending, 128 + ending) if ending else (0,)), errors
        assert "Traceback" not in errors
        logs = [finished(each) for each in range(turn + 1)]
        paid_for = {words for log in logs[:-1] for id, words in log.items() if id in before}
        assert len(paid_for) == len(before) and not paid_for & set(logs[-1].values())
        assert ending or len(ids_in(journal)) == budget
        everywhere = ids_in(*folder.path.glob("p.0.journal*"))
        assert everywhere >= kept
        for log, may_be_lost in zip(logs, in_flight, strict=True):
            assert len(log.keys() - everywhere.keys()) <= may_be_lost
        kept = everywhere
