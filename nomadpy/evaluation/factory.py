"""The blackbox that the parameters describe. The recipe can be sent to another machine."""

from dataclasses import dataclass, replace

from nomadpy.core.alarm import Alarm
from nomadpy.core.problem import Problem
from nomadpy.core.settings import Simulator
from nomadpy.evaluation.blackbox import (
    Blackbox,
    Function,
    FunctionBlackbox,
    Retrying,
    WithSurrogate,
)
from nomadpy.evaluation.persistent import PersistentBlackbox
from nomadpy.evaluation.program import ProgramBlackbox


@dataclass(frozen=True)
class Recipe:
    problem: Problem
    simulator: Simulator
    seed: int
    function: Function | None = None

    def make(self, alarm: Alarm) -> Blackbox:
        simulator = self.simulator
        kind = PersistentBlackbox if simulator.bb_persistent else ProgramBlackbox
        blackbox: Blackbox
        if self.function is not None:
            blackbox = FunctionBlackbox(self.function, self.problem.outputs)
        else:
            blackbox = kind(self.problem, simulator, self.seed, alarm)
        if simulator.surrogate_exe:
            stand_in = replace(simulator, bb_exe=simulator.surrogate_exe)
            blackbox = WithSurrogate(blackbox, kind(self.problem, stand_in, self.seed, alarm))
        return Retrying(blackbox, simulator.bb_retries) if simulator.bb_retries else blackbox
