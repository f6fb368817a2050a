"""BB_FUNCTION, with real Python and Octave processes."""

import math
import shutil
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from support import ENVIRONMENT, is_alive, wait_until

from nomadpy import ParameterError, optimize
from nomadpy.core.alarm import Alarm
from nomadpy.core.evaluation import Failure
from nomadpy.core.record import Job
from nomadpy.core.result_rules import FailureRule, ResultRules
from nomadpy.parameters.load import load
from nomadpy.simulator.factory import BlackboxSpec

needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
PLAIN = "VARIABLE a FROM 0 TO 20 START 0\nVARIABLE b FROM 0 TO 20 START 0\nMINIMIZE cost\n"
WORD = "it's 100% é'); error('x"
MIXED = f"""VARIABLE a FROM 0 TO 1\nVARIABLE n FROM 1 TO 9 INTEGER\nVARIABLE bolt VALUES 6 8
VARIABLE alloy CHOICES steel "{WORD}"\nMINIMIZE cost\n"""


def outcomes(folder, text, points, fail_if=()):
    parameters = load(folder.write("p.txt", text))
    rules = ResultRules(failures=tuple(FailureRule(each, None) for each in fail_if))
    spec = BlackboxSpec(
        parameters.problem, replace(parameters.settings.simulator, results=rules), 0
    )
    with closing(spec.make(Alarm())) as blackbox:
        jobs = [Job(tag, np.array(point, dtype=float)) for tag, point in enumerate(points)]
        return blackbox.evaluate(jobs, 0)


def test_python_gets_its_variables_by_name_and_returns_a_mapping(folder):
    folder.write("my model/helper.py", "RATE = 2")
    folder.write(
        "my model/model.py",
        f"""
        import sys, numpy, helper
        def simulate(alloy, n, *, a, bolt, extra=3):
            print("1 2 3", sys.stdin.read(), end="")
            assert (type(n), type(bolt), alloy) == (int, int, {WORD!r})
            return dict(cost=a, v=numpy.arange(n) * helper.RATE, note="5", no=None, o=object())
        """,
    )
    (said,) = outcomes(folder, MIXED + "BB_FUNCTION my model/model.py:simulate", [[0.1, 2, 8, 1]])
    assert said.failure is None, said.details
    assert math.isnan(said.named.pop("no")) and said.named == {"cost": 0.1, "v": (0, 2)}
    assert not (folder / "my model/__pycache__").exists()


def test_each_way_for_python_to_fail_fails_that_call_alone(folder):
    folder.write(
        "m.py",
        """
        import os, subprocess, sys, time
        def f(a, b):
            if a == 1: return 1 / b
            if a == 2: sys.exit(3)
            if a == 3: print("last words"); os._exit(4)
            if a == 4: print("mesh is tangled", file=sys.stderr)
            if a == 5: return None
            if a == 6: print(subprocess.Popen(["sleep", "60"]).pid); time.sleep(60)
            return {"cost": os.getpid()}
        """,
    )
    text = PLAIN + "BB_FUNCTION m.py:f\nBB_TIMEOUT 2"
    said = outcomes(folder, text, [[a, 0] for a in (0, 1, 2, 4, 5, 0, 3, 6, 0)], ["tangled"])
    first, raised, left, flagged, none, same, died, hung, fresh = said
    assert first.named == same.named != fresh.named and fresh.failure is None
    assert "ZeroDivisionError" in raised.reason and 'm.py", line 3' in raised.details
    assert "serve.py" not in raised.details and left.reason == "SystemExit: 3"
    assert "tangled" in flagged.reason and none.failure is Failure.NAN
    assert died.reason == "exit status 4" and "last words" in died.details
    assert hung.failure is Failure.TIMEOUT
    child = hung.details.partition("| ")[2].split()[0]
    wait_until(lambda: not is_alive(child) and not is_alive(int(fresh.named["cost"])))


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("modle.py:f", "", "did you mean model.py?"),
        ("model.py:simulat", "def simulate(a, b): 0", "did you mean simulate?"),
        ("model.py", "def f(a, b): 0\ndef g(): 0", "write, say, model.py:g"),
        ("model.py:f", "\ndef f(a, bb): 0", "model.py, line 2: f takes bb, which is no variable"),
        ("model.py:f", "def f(a): 0", "does not take the variable b"),
        ("model.f90", "", "expected a Python function like model.py:simulate"),
        ("model.py:f\nBB_EXE $true", "def f(x): 0", "BB_EXE does not go with BB_FUNCTION"),
        ("model.py:f\nSURROGATE_EXE $true", "def f(x): 0", "name them with OUTPUT_NAMES"),
        ("model.m", "y = 3;", "model.m is a script"),
        ("model.m", "%{\nfunction y = no\n%}\nfunction y = model(a, c)", "line 4: model takes c"),
        ("model.m", "function model(a, b)", "nothing is returned"),
    ],
)
def test_mistakes_are_found_without_running_the_model(folder, name, source, message):
    (folder / ("model.m" if name == "model.m" else "model.py")).write_text(source)
    runner = "BB_INTERPRETER $true\n"
    with pytest.raises(ParameterError) as caught:
        load(folder.write("p.txt", f"{PLAIN}{runner}BB_FUNCTION {name}"))
    assert message in str(caught.value) and "p.txt:" in str(caught.value)


@pytest.mark.parametrize(
    ("source", "status", "message"),
    [
        ("f = lambda a, bb: 0", 2, "p.txt:4: m.py: f takes bb"),
        ("def f(a, b): return {'cots': 1}", 2, "did you mean cots?"),
        ("import absent_module\ndef f(a, b): 0", 1, "No module named 'absent_module'"),
    ],
)
def test_mistakes_that_only_a_call_shows(folder, source, status, message):
    folder.write("m.py", source)
    folder.write("p.txt", PLAIN + "BB_FUNCTION m.py:f")
    child = folder.start("p.txt")
    assert message in child.communicate()[1] and child.returncode == status


def test_workers_keep_a_process_each_and_a_resume_notices_a_changed_model(folder):
    source = """
        import os
        open("pids", "a").write(f"{os.getpid()}\\n")
        def f(x): return ((x - 3) ** 2).sum(), x[0] - 2
        """
    folder.write("m.py", source)
    folder.write("p.txt", "DIMENSION 2\nX0 * 0\nBB_FUNCTION m.py:f\nBB_OUTPUT_TYPE OBJ PB")
    folder.cli("run", "p.txt", "--workers", 2, "--set", "MAX_BB_EVAL 60")
    assert folder.report()["f"] == pytest.approx(1, abs=0.05)
    assert len(folder.lines("pids")) == 2 and not any(map(is_alive, folder.lines("pids")))
    folder.write("m.py", source + "# changed")
    done = folder.cli("run", "p.txt", "--resume", "--set", "MAX_BB_EVAL 61")
    assert "the blackbox has changed" in done.stderr


def test_on_a_cluster(folder):
    from distributed import LocalCluster

    model = folder.write("m.py", "import os\ndef f(a): return {'cost': a, 'pid': os.getpid()}")
    keywords = {"VARIABLE": "a FROM 1 TO 2", "MINIMIZE": "cost", "BB_FUNCTION": str(model)}
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        result = optimize(keywords | {"CLUSTER": cluster.scheduler_address, "MAX_BB_EVAL": 10})
        assert result.f == 1
        wait_until(lambda: not is_alive(int(result.named["pid"])))


@needs_octave
def test_octave_gets_text_as_text_and_survives_its_failures(folder):
    folder.write("it's; here/twice.m", "function y = twice(x)\ny = 2 * x;\nend")
    folder.write(
        "it's; here/beam.m",
        """
        % function no = beam(x)
        function [out, bytes] = beam(alloy, ... the material
                                     n, a, bolt)
          fclose('all'); fprintf('1 2 3');
          if n == 2, error('no "mesh" at 100%s', '%'); end
          if n == 3, exit(5); end
          if n == 4, input('go on?'); end
          out = struct('cost', a, 'v', twice([bolt, Inf]), 'note', 'text', 'root', sqrt(-1));
          bytes = double(alloy);
        end
        """,
    )
    text = MIXED + 'BB_FUNCTION "it\'s; here/beam.m"\nBB_INTERPRETER $octave-cli'
    points = [[1 / 3, n, 8, 1] for n in (1, 2, 4, 3, 1)]
    good, raised, asked, died, again = outcomes(folder, text, points)
    assert good.failure is None, good.details
    assert math.isnan(good.named.pop("root")) and again.named["cost"] == 1 / 3
    assert good.named == {"cost": 1 / 3, "v": (16, math.inf), "bytes": tuple(WORD.encode())}
    assert raised.reason == 'no "mesh" at 100%' and "beam.m, line 5" in raised.details
    assert died.reason == "exit status 5" and asked.reason == "no one is there to type"


@needs_octave
def test_matlab_is_preferred_and_outputs_may_come_in_order(folder):
    folder.script('echo "$1" > flag; exec octave-cli --no-history -q --eval "$2"', "bin/matlab")
    folder.write("m.m", "function [f, c] = m(x)\nf = x' * x;\nc = x - 5;\nend")
    folder.write("p.txt", "DIMENSION 2\nX0 ( 1 2 )\nBB_FUNCTION m.m\nBB_OUTPUT_TYPE OBJ PB PB")
    environment = ENVIRONMENT | {"PATH": f"{folder / 'bin'}:{ENVIRONMENT['PATH']}"}
    folder.cli("p.txt", "--set", "MAX_BB_EVAL 1", env=environment)
    assert folder.report()["f"] == 5 and folder.lines("flag") == ["-batch"]
