"""The blackbox that the parameters describe. The recipe can be sent to another machine."""

from dataclasses import dataclass, replace

from nomadpy.core.alarm import Alarm
from nomadpy.core.evaluation import Outcome
from nomadpy.core.fit import CurveRule
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import NEIGHBORS, SURROGATE
from nomadpy.core.record import Job
from nomadpy.core.result_rules import ResultRules
from nomadpy.core.settings import Simulator
from nomadpy.simulator.blackbox import Blackbox, BySide, Function, FunctionBlackbox, Retrying
from nomadpy.simulator.function import ModelBlackbox
from nomadpy.simulator.neighbors import NeighborsProgram
from nomadpy.simulator.persistent import PersistentBlackbox
from nomadpy.simulator.program import ProgramBlackbox
from nomadpy.simulator.returned_curves import with_returned_curves


class _WithCurves(Blackbox):
    def __init__(self, function: Blackbox, rules: tuple[CurveRule, ...]) -> None:
        self._function, self._rules = function, rules

    def evaluate(self, block: list[Job], worker: int) -> list[Outcome]:
        outcomes = self._function.evaluate(block, worker)
        return [with_returned_curves(each, self._rules) for each in outcomes]

    def close(self) -> None:
        self._function.close()


@dataclass(frozen=True)
class BlackboxSpec:
    problem: Problem
    simulator: Simulator
    seed: int
    function: Function | None = None

    def make(self, alarm: Alarm) -> Blackbox:
        simulator = self.simulator
        kind = PersistentBlackbox if simulator.bb_persistent else ProgramBlackbox
        sides: dict[str, Blackbox] = {}
        if self.function is not None:
            sides[""] = FunctionBlackbox(self.function, self.problem, self.seed)
        elif simulator.bb_function:
            sides[""] = ModelBlackbox(self.problem, simulator, self.seed, alarm)
        else:
            sides[""] = kind(self.problem, simulator, self.seed, alarm)
        if simulator.results.curves and (self.function is not None or simulator.bb_function):
            sides[""] = _WithCurves(sides[""], simulator.results.curves)
        if simulator.surrogate_exe:
            stand_in = replace(simulator, bb_exe=simulator.surrogate_exe)
            sides[SURROGATE] = kind(self.problem, stand_in, self.seed, alarm)
        if simulator.neighbors_exe:
            # It reads a plain point and prints to stdout, however the blackbox is wrapped.
            lister = replace(simulator, bb_exe=simulator.neighbors_exe, bb_input_template=())
            lister = replace(lister, bb_input_mode="ARGUMENT", bb_redirection=True)
            lister = replace(lister, bb_workdir=None, bb_output_file=None, results=ResultRules())
            sides[NEIGHBORS] = NeighborsProgram(self.problem, lister, self.seed, alarm)
        blackbox = BySide(sides) if len(sides) > 1 else sides[""]
        return Retrying(blackbox, simulator.bb_retries) if simulator.bb_retries else blackbox
