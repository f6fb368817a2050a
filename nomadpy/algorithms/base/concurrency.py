"""Several lines of work at once, on any number of workers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Candidate, Context, Step, Stop


def interleave(context: Context, tasks: Sequence[Step[Stop]]) -> Step[Stop]:
    """Run the tasks until one ends. Points are served in the order in which they were wanted."""
    unstarted: dict[int, list[Candidate]] = {}
    owners: dict[bytes, set[int]] = defaultdict(set)

    def wake(task: int, result: Evaluation | None) -> None:
        wanted = list(tasks[task].send(result))
        unstarted.pop(task, None)
        unstarted[task] = wanted
        for candidate in wanted:
            if candidate.x.tobytes() in context.pending:
                owners[candidate.x.tobytes()].add(task)

    def request() -> Iterator[Candidate]:
        for task, candidates in list(unstarted.items()):
            while candidates:
                candidate = candidates.pop(0)
                owners[candidate.x.tobytes()].add(task)
                yield candidate
            del unstarted[task]

    try:
        for task in range(len(tasks)):
            wake(task, None)
        while True:
            result = yield request()
            woken = sorted(owners.pop(result.x.tobytes(), {0})) if result else range(len(tasks))
            for task in woken:
                wake(task, result)
    except StopIteration as end:
        return end.value
