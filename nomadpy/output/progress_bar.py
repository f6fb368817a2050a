"""The progress bar on stderr. Until it is opened, it does nothing."""

import contextlib
from typing import Any

from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.output.readable import number, objective_names, printable

_LONGEST_NAME = 20  # or the value would be pushed off the line


class ProgressBar:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        name = printable(objective_names(problem)[0])
        self._name = name if len(name) <= _LONGEST_NAME else "objective"
        self._bar: Any = None
        self._resources = contextlib.ExitStack()

    def open(self, budget: int | None) -> None:
        from tqdm import tqdm
        from tqdm.contrib.logging import logging_redirect_tqdm

        self._bar = tqdm(total=budget, unit=" calls", leave=False, dynamic_ncols=True)
        # A warning from any module or thread then gets a line of its own.
        self._resources.enter_context(logging_redirect_tqdm())
        self._resources.enter_context(self._bar)

    def update(self, progress: Progress) -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(self._standing(progress), refresh=False)
            self._bar.update(progress.counted - self._bar.n)

    def out_of_the_way(self) -> contextlib.AbstractContextManager[object]:
        """For writing to stdout, which may be the same terminal."""
        return contextlib.nullcontext() if self._bar is None else self._bar.external_write_mode()

    def close(self) -> None:
        self._resources.close()
        self._bar = None

    def _standing(self, progress: Progress) -> str:
        if (best := progress.best) is None:
            return ""
        if not best.feasible:
            return f"violation = {best.level:.6g}"
        if len(progress.front):
            return f"front of {len(progress.front)}"
        return f"{self._name} = {number(self._problem.signed(best.objectives)[0])}"
