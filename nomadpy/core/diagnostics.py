"""What a method finds out about the problem and the settings, for the user to be told."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from nomadpy.core.arrays import Vector
from nomadpy.core.cliffs import Cliffs
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Pairs, Problem
from nomadpy.core.statement import Units


@dataclass(frozen=True, eq=False)
class DescentEnd:
    """Where one independent descent from a fresh start stands, or ended.

    The method replaces the entry as it takes the descent further. One that fell into a known basin
    has that basin's best point. `best.x` and `extent` are in the method's own variables.
    """

    best: Evaluation
    extent: Vector  # how precisely the point is located, by variable
    has_converged: bool  # not if it is still under way, or was given up as unable to beat the best


@dataclass
class Diagnostics:
    """One for a whole run: a method that works in other variables writes to the same one."""

    notices: list[str] = field(default_factory=list)
    responds: dict[str, bool] = field(default_factory=dict)  # by variable, once it is known
    opposed: Pairs = ()  # of inequalities that are the two halves of an equality
    units: Units | None = None  # of the stated constraints, once a call has shown them
    converged: Evaluation | None = None  # the best point when the method last left it to restart
    descents: list[DescentEnd] = field(default_factory=list)
    cliffs: Cliffs | None = None  # of DiscoMADS; the driver's side keeps them up to date

    def applied_to(self, problem: Problem) -> Problem:
        """The problem as the method solves it, and as its evaluations are judged."""
        return problem.with_units(self.units).with_equalities(self.opposed)

    def note_responses(self, responsive: Iterable[str], idle: Iterable[str]) -> None:
        """A variable that has mattered anywhere has an effect."""
        self.responds = dict.fromkeys(map(str, idle), False) | self.responds
        self.responds |= dict.fromkeys(map(str, responsive), True)

    @property
    def without_effect(self) -> list[str]:
        return [name for name, responds in self.responds.items() if name and not responds]

    def notify(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)
