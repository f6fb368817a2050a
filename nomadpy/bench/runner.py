"""Run trials on all cores, each in a process of its own, and keep the finished ones."""

import json
import logging
import multiprocessing
import re
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from nomadpy.bench.problems import cutest
from nomadpy.bench.solvers import Solver
from nomadpy.bench.suites import SUITES, targets
from nomadpy.bench.trial import Record, Trial
from nomadpy.text.files import replace_file

_log = logging.getLogger("nomadpy")


@dataclass(frozen=True)
class Task:
    solver: Solver
    suite: str
    instance: str
    seed: int

    def path(self, store: Path) -> Path:
        solver = re.sub(r"[^\w.+-]", "_", f"{self.solver.name}-{self.solver.version}")
        return store / solver / self.suite / f"{self.instance}.{self.seed}.json"


Results = dict[Task, Record]


def plan(
    solvers: Sequence[Solver],
    suites: Sequence[str],
    seeds: int,
    only: str,
    bbob_instances: Sequence[int] = (1,),
) -> list[Task]:
    """A solver enters a suite only if it can take on every instance."""
    tasks = []
    for suite in suites:
        listed = {name: None for each in bbob_instances for name in targets(suite, each)}
        names = [name for name in listed if re.search(only, name)]
        instances = [SUITES[suite](name) for name in names]
        for solver in solvers:
            if solver.enters(suite) and all(map(solver.handles, instances)):
                count = seeds if solver.is_random or suite in ("mw-stochastic", "noise") else 1
                tasks += [
                    Task(solver, suite, name, seed) for seed in range(count) for name in names
                ]
    return tasks


def run_all(tasks: Sequence[Task], store: Path, jobs: int) -> Results:
    # NOMAD keeps global state and can crash, so no process is used twice.
    context = multiprocessing.get_context("forkserver")
    needs_cutest = any(SUITES[task.suite] is cutest.instance for task in tasks)
    slow_imports = ["scipy.optimize", *[cutest.MODULE] * needs_cutest]
    slow_imports += {task.solver.name for task in tasks} & {"cma"}
    context.set_forkserver_preload([__name__, *slow_imports])

    def run_apart(task: Task) -> None:
        process = context.Process(target=_run_one, args=(task, store), daemon=True)
        process.start()
        process.join()

    missing = [task for task in tasks if not task.path(store).exists()]
    pool = ThreadPoolExecutor(jobs)
    try:
        for _ in tqdm(pool.map(run_apart, missing), total=len(missing), disable=None, leave=False):
            pass
    finally:
        pool.shutdown(cancel_futures=True)
    return {task: _read(task, store) for task in tasks}


def _run_one(task: Task, store: Path) -> None:
    _log.setLevel(logging.ERROR)
    trial = Trial(SUITES[task.suite](task.instance), task.seed)
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        task.solver.solve(trial)
    replace_file(task.path(store), [json.dumps(asdict(trial.record))])


def _read(task: Task, store: Path) -> Record:
    if task.path(store).exists():
        return Record(**json.loads(task.path(store).read_text()))
    _log.warning("%s crashed on %s %s: unsolved", task.solver.name, task.suite, task.instance)
    return Record(dimension=0)
