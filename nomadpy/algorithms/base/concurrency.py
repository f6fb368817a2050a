"""Several lines of work at once, on any number of workers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Candidate, Context, Step, Stop


def interleave(context: Context, lanes: Sequence[Step[Stop]]) -> Step[Stop]:
    """Run the lanes until one ends. Points are served in the order in which they were wanted."""
    unstarted: dict[int, list[Candidate]] = {}
    owners: dict[bytes, set[int]] = defaultdict(set)

    def wake(lane: int, result: Evaluation | None) -> None:
        wanted = list(lanes[lane].send(result))
        unstarted.pop(lane, None)
        unstarted[lane] = wanted
        for candidate in wanted:
            if candidate.x.tobytes() in context.pending:
                owners[candidate.x.tobytes()].add(lane)

    def request() -> Iterator[Candidate]:
        for lane, candidates in list(unstarted.items()):
            while candidates:
                candidate = candidates.pop(0)
                owners[candidate.x.tobytes()].add(lane)
                yield candidate
            del unstarted[lane]

    try:
        for lane in range(len(lanes)):
            wake(lane, None)
        while True:
            result = yield request()
            for lane in (
                sorted(owners.pop(result.x.tobytes(), {0})) if result else range(len(lanes))
            ):
                wake(lane, result)
    except StopIteration as end:
        return end.value
