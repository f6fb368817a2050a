"""NOMAD's other methods get an answer, and L_CURVE_TARGET stops a hopeless run."""

import pytest
from support import points_of, solve

from nomadpy.parameters.keywords.stand_ins import STAND_INS
from nomadpy.parameters.keywords.unsupported import REFUSED


@pytest.mark.parametrize("line", [*(f"{name} yes" for name in STAND_INS), "MODEL_SEARCH SGTELIB"])
def test_our_nearest_method_runs_with_one_notice(folder, line):
    (notice,) = folder.run(f"{line}\nMAX_BB_EVAL 12").stderr.splitlines()
    assert "p.txt:6" in notice and line.split()[0] in notice and "not NOMAD's" in notice
    assert folder.report()["x"] == pytest.approx([1, 2], abs=0.1)


def test_a_search_is_switched_on_in_their_place():
    def path(**keywords):
        keywords |= {"MAX_BB_EVAL": 40, "NM_SEARCH": False}
        return points_of(solve(lambda x: x @ x, [1, 2], **keywords)).tolist()

    plain = {"QUAD_MODEL_SEARCH": False}
    assert path(SGTELIB_MODEL_SEARCH=True, **plain) == path() != path(**plain)
    assert path(RANDOM_ALGO_SEARCH=True) == path(LH_SEARCH="0 1") != path()


def test_only_callbacks_and_ibex_are_refused(folder):
    for name, need in {"USE_IBEX": "IBEX library", "USER_SEARCH": "C++ callback"}.items():
        assert need in folder.run(f"{name} yes", status=2).stderr
    assert len(REFUSED) == 2


@pytest.mark.parametrize(("goal", "sign"), [("MINIMIZE y", 1), ("MAXIMIZE 0 - y", -1)])
def test_l_curve_target(folder, goal, sign):
    program = """awk '{ printf "%.17g\\n", 1 + ($1 - 1)^4 + ($2 - $1^2)^2 }' "$1" """
    for target, code in ((0.5, "L_CURVE_TARGET"), (1.5, "MAX_BB_EVAL")):
        lines = f"OUTPUT_NAMES y\n{goal}\nL_CURVE_TARGET {sign * target}\nMAX_BB_EVAL 90"
        folder.run(lines, program)
        assert folder.report()["stop_code"] == code
