"""Calls of a fit from a version that neither converted units nor paired rows by their labels.

Their journal does not hold the simulator's headings, so only a new call shows if they are wrong.
"""

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.progress import Listener, Progress
from nomadpy.journal.format import Contents
from nomadpy.simulator.curves import is_adjusted
from nomadpy.text.errors import RunError


class UnpairedCalls(Listener):
    def __init__(self, contents: Contents) -> None:
        problems = [start["problem"] for start in contents.starts]
        old = {i for i, each in enumerate(problems) if "FIT" in each and "PAIRING" not in each}
        self._count = sum(
            call.start in old and call.applies and not call.outcome.failure
            for call in contents.calls
        )

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        if self._count:
            for where in filter(is_adjusted, evaluation.outcome.read_from.values()):
                raise RunError(
                    f"{self._count} calls in the journal are of a version that ignored units and "
                    f"labels, which matter here ({where}); run without --resume"
                )
