"""The worked examples of docs/architecture.md."""

import re

import pytest
from support import ROOT, rosenbrock, solve

from nomadpy.algorithms.mads import loop
from nomadpy.parameters.keywords.table import BY_SPELLING, KEYWORDS
from nomadpy.run import runner
from nomadpy.simulator.blackbox import FunctionBlackbox

PAGE = (ROOT / "docs/architecture.md").read_text()


@pytest.fixture
def example():
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), names)
    return names


def test_every_module_that_is_named_exists():
    paths = re.findall(r"`((?:\w+/)+\w+\.py)`", PAGE)
    assert len(paths) > 15 and not [p for p in paths if not (ROOT / "nomadpy" / p).exists()]


def test_the_keyword_is_parsed(example, folder, monkeypatch):
    for table in (KEYWORDS, BY_SPELLING):
        monkeypatch.setitem(table, "MIRROR_SEARCH", example["MIRROR"])
    assert folder.load("DIMENSION 1\nX0 ( 0 )\nMIRROR_SEARCH yes").given["MIRROR_SEARCH"] == ["yes"]


def test_the_search_finds_the_mirrored_basin(example, monkeypatch):
    monkeypatch.setattr(loop, "NelderMeadSearch", example["MirrorSearch"])
    keywords = {"QUAD_MODEL_SEARCH": False, "CMA_SEARCH": False, "MAX_BB_EVAL": 2}
    assert solve(lambda x: x[0], [3], LOWER_BOUND=-4, UPPER_BOUND=4, **keywords).f == -3


def test_the_executor_serves_a_run(example, monkeypatch):
    def executor(parameters, function, _):
        return example["LastFirstExecutor"](FunctionBlackbox(function, parameters.problem))

    monkeypatch.setattr(runner, "make_executor", executor)
    assert solve(rosenbrock, [0.5, 0.5], MAX_BB_EVAL=200).f < 1e-3
