"""An algorithm with its cache and its tally. Whoever evaluates the points drives this."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.cache import Cache
from nomadpy.core.cliffs import Cliffs
from nomadpy.core.estimates import Estimates
from nomadpy.core.evaluation import Evaluation, judge
from nomadpy.core.opposed_outputs import OpposedOutputs
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import CONFIRMATION_ORIGIN, NEIGHBORS, Candidate, Context, Step, Stop
from nomadpy.core.record import CallRecord, Job, Standard
from nomadpy.journal.lock import LockLostError
from nomadpy.output.readable import output_name
from nomadpy.run.blas import OneBlasThread
from nomadpy.run.rounded_calls import NO_NEW_DECK, RoundedCalls, as_asked
from nomadpy.text.errors import RunError

Algorithm = Callable[[Context], Step[Stop]]


class Optimizer:
    def __init__(
        self,
        problem: Problem,
        algorithm: Algorithm,
        known: Iterable[Evaluation],
        listeners: Sequence[Listener] = (),
        surrogate_cost: int | None = None,
    ) -> None:
        self.progress = Progress(surrogate_cost)
        self.progress.estimates = Estimates(problem) if problem.is_noisy else None
        self.context = Context(Cache(), diagnostics=self.progress.diagnostics)
        # The calls as they were made. The algorithm knows a rounded one by the point it asked for.
        self.made = Context(Cache()) if problem.rounding else self.context
        self._rounded: RoundedCalls | None = None
        self.end: Stop | None = None  # set when the algorithm has ended by itself
        self._stated = self._problem = problem
        self._opposed = OpposedOutputs(problem)
        self._algorithm = algorithm
        self._listeners = listeners
        self._steps: Step[Stop] | None = None
        self._takes_over = True  # the step size of the calls so far
        self._next_tag = 0
        self._taken_tags: set[int] = set()
        self._started: dict[int, Candidate] = {}  # the pending candidates, by tag
        self._one_thread = OneBlasThread()
        self._shown: dict[bytes, Evaluation] = {}  # with DiscoMADS: each call as the tally has it
        # Worst first, so that the best are the most recent, which models are built from.
        for evaluation in sorted(known, key=lambda each: each.rank, reverse=True):
            evaluation = self._numbered(evaluation, None)
            self.made.cache.add(evaluation)
            self.progress.consider(evaluation)
        for evaluation in self.made.cache:
            self._learn_units(evaluation)
        if any([self._opposed.observe(each.constraints) for each in self.made.cache]):  # noqa: C419
            self._restate()
        self._find_cliffs()
        self._unused_known = set(self.made.cache)

    def advance(
        self, result: Evaluation | None, room: int, submit: Callable[[Job], None]
    ) -> Evaluation | None:
        """Tell the algorithm the result, and submit up to `room` of the points that it then wants.

        If the cache answers one of them first, that answer is returned, to be the next result.
        """
        if self._steps is None:
            if self._problem.rounding:
                self._rounded = RoundedCalls(self._problem, self.made, self.context)
            self.context.earlier = self.progress.history[:] if self._takes_over else ()
            self._steps, result = self._algorithm(self.context), None
        # Overflow in a model is dealt with where its results are used.
        with np.errstate(all="ignore"), self._one_thread:
            try:
                request = self._steps.send(result)
            except StopIteration as ending:
                self.end = self.end or ending.value
                return None
        for candidate in request if room > 0 else ():
            if known := self.context.cache_for(candidate.side).get(candidate.x, candidate.repeat):
                self.progress.cache_hits += not candidate.side
                self.progress.loaded_hits += known in self._unused_known
                self._unused_known.discard(known)
                return known
            if candidate.key in self.context.pending:
                continue
            point = self._problem.point(candidate.x)
            if (rounded := self._rounded) and candidate.side != NEIGHBORS:
                if rounded.is_spinning and not self.context.pending:
                    self.end = NO_NEW_DECK
                    return None
                found = rounded.resolve(candidate)
                if isinstance(found, Evaluation):
                    self.progress.cache_hits += not candidate.side
                    return found
                if found is None:
                    continue
                point = found
            submit(self._job_for(candidate, point))
            if not (room := room - 1):
                break
        if result and room > 0 and self._rounded and self._rounded.has_put_off:
            self._rounded.has_put_off = False
            return self.advance(None, room, submit)  # so that every step asks again
        return None

    def start_afresh(self, outstanding: Iterable[Job] = (), taken_tags: Iterable[int] = ()) -> None:
        """Have the algorithm begin again from the cache, with these jobs still to come back."""
        self._steps, self.end, self._takes_over = None, None, True
        self.context.pending.clear()
        self._started.clear()
        for job in outstanding:
            x = job.point[self._problem.free]
            world = replace(self.made, pending=self.context.pending)
            repeat = world.next_repeat(x) if self._problem.is_noisy else 0
            candidate = self._started[job.tag] = Candidate(x, job.origin, repeat=repeat)
            self.context.pending[candidate.key] = candidate
        self._taken_tags.update(taken_tags)
        self._next_tag = max(self._taken_tags, default=-1) + 1  # as a replay will find it

    def take_back(self, failed: Sequence[CallRecord]) -> None:
        """Forget the failures of an outage. The algorithm must then start afresh."""
        points = {call.point[self._problem.free].tobytes() for call in failed}
        kept = [
            each
            for each in self.made.cache
            if each.x.tobytes() not in points or (self._problem.is_noisy and not each.failure)
        ]
        self.made.cache = Cache()
        for evaluation in kept:
            self.made.cache.add(evaluation)
        self._taken_tags -= {call.tag for call in failed}
        self.progress.take_back(self._problem, failed)
        self._find_cliffs()

    def record(self, call: CallRecord, replayed: bool = False) -> Evaluation | None:
        """None for a call that is no point of this problem: the algorithm never sees it."""
        self._taken_tags.add(call.tag)
        self._next_tag = max(self._next_tag, call.tag + 1)
        if not call.applies:
            self.progress.record_aside(self._problem, call)
            return None
        evaluation, progress = call.judged(self._problem), self.progress
        if not call.side and self._learn_units(evaluation):
            evaluation = call.judged(self._problem)
        if not call.side and self._opposed.observe(evaluation.constraints):
            self._restate()
            evaluation = call.judged(self._problem)
        started = self._started.pop(call.tag, None)
        answer = evaluation = self._numbered(evaluation, started)
        self.made.cache_for(call.side).add(evaluation)
        if started and self._problem.rounding:
            answer = as_asked(evaluation, started)
        if self._rounded:
            self._rounded.hear(answer, call.point)
        candidate = self.context.pending.pop(answer.key, None)
        if call.side:
            progress.record_side(call)
            return answer
        progress.replaying, progress.cache_size = replayed, len(self.made.cache)
        shown = self._with_exclusion(evaluation)
        progress.record(self._problem, shown, call, candidate.frame if candidate else None)
        for listener in self._listeners:
            listener.evaluated(shown, progress)
        return answer

    def awaits(self, call: CallRecord) -> bool:
        """Whether the call answers a point that is under way."""
        x, started = call.point[self._problem.free], self._started.get(call.tag)
        return (started or Candidate(x, "")).key in self.context.pending

    def finish(self, stop: Stop) -> None:
        """Every listener gets its chance to save, even if another cannot."""
        errors = []
        for listener in self._listeners:
            try:
                listener.finished(self.progress, stop)
            except LockLostError:
                raise  # the files are no longer ours to save
            except RunError as error:
                errors.append(str(error))
        if errors:
            raise RunError("\n".join(errors))

    def _numbered(self, evaluation: Evaluation, started: Candidate | None) -> Evaluation:
        """With noise, a call at a known point stands beside the earlier ones."""
        if not self._problem.is_noisy:
            return evaluation
        if started and not self._problem.rounding:
            return replace(evaluation, repeat=started.repeat)
        return replace(evaluation, repeat=self.made.next_repeat(evaluation.x))

    def _learn_units(self, evaluation: Evaluation) -> bool:
        """The first success shows the stated constraints' lengths and sizes. True if new."""
        diagnostics, stated, outcome = self.progress.diagnostics, self._stated, evaluation.outcome
        if diagnostics.units is not None or outcome.failure or not stated.statement.constraints:
            return False
        scope = stated.scope(stated.point(evaluation.x), outcome.outputs, outcome.named)
        diagnostics.units = tuple(each.unit(scope) for each in stated.statement.constraints)
        if diagnostics.units == stated.statement.units:
            return False
        takes_over = self._takes_over and self._steps is None
        self._judge_again()
        self._opposed, self._takes_over = OpposedOutputs(self._problem), takes_over
        return True

    def _restate(self) -> None:
        """Two outputs have turned out to be one equality, or not to be after all."""
        found, diagnostics = self._opposed.found, self.progress.diagnostics
        problem = self._problem
        for pair in sorted({*found} ^ {*diagnostics.opposed}):
            places = [problem.constraint_indices[i] for i in pair]
            names = (output_name(problem, i) if problem.statement else str(i + 1) for i in places)
            numbers = " and ".join(names)
            diagnostics.notify(
                f"outputs {numbers} have opposite signs at every call, so they are solved as an "
                "equality, within EQUALITY_TOLERANCE; a single EQPB output says so from the start"
                if pair in found
                else f"outputs {numbers} are no equality after all"
            )
        diagnostics.opposed = found
        self._judge_again()

    def _judge_again(self) -> None:
        problem = self._problem = self.progress.diagnostics.applied_to(self._stated)
        old, self.made.cache = self.made.cache, Cache()
        anew = {each: judge(problem, each.x, each.outcome, each.tag, each.origin) for each in old}
        anew |= {each: replace(anew[each], repeat=each.repeat) for each in old if each.repeat}
        for evaluation in anew.values():
            self.made.cache.add(evaluation)
        self.progress.reconsider(problem, anew)
        self._find_cliffs()
        self._steps, self.end, self._takes_over = None, None, False

    def _find_cliffs(self) -> None:
        """From all the calls. Only the tally counts the exclusion: the cache stays as it is."""
        if self._problem.disco is None:
            return
        cliffs = self.progress.diagnostics.cliffs = Cliffs(self._problem)
        for call in self.made.cache:
            cliffs.observe(call)
        self._shown = {}
        self._exclude(cliffs, range(len(cliffs.calls)))

    def _with_exclusion(self, call: Evaluation) -> Evaluation:
        if (cliffs := self.progress.diagnostics.cliffs) is None:
            return call
        if nearer := cliffs.observe(call):
            self._exclude(cliffs, nearer)
        for name in sorted(cliffs.missing):
            self.progress.diagnostics.notify(
                f"DISCO_MADS_WATCH: a call gave no output {name}, so its cliffs are not seen"
            )
        shown = self._shown[call.key] = cliffs.judged(len(cliffs.calls) - 1)
        return shown

    def _exclude(self, cliffs: Cliffs, places: Iterable[int]) -> None:
        progress, shown = self.progress, self._shown
        shown.update((cliffs.calls[i].key, cliffs.judged(i)) for i in places)
        progress.history[:] = [shown.get(each.key, each) for each in progress.history]
        progress.reconsider(self._problem, {each: each for each in shown.values()})
        answered = [each.feasible for each in progress.history if each.failure is None]
        progress.feasible_count, progress.infeasible_count = sum(answered), answered.count(False)

    def _job_for(self, candidate: Candidate, point: Vector) -> Job:
        self.context.pending[candidate.key] = self._started[self._next_tag] = candidate
        self._next_tag += 1
        best = self.progress.best
        may_cut_short = bool(best and best.admissible) and not self._problem.is_noisy
        diagnostics, tag = self.progress.diagnostics, self._next_tag - 1
        to_beat = Standard(best.rank, diagnostics.units, diagnostics.opposed) if best else None
        if candidate.repeat or candidate.origin == CONFIRMATION_ORIGIN:
            to_beat = None  # however it turns out, it may be a call at the best point
        return Job(tag, point, candidate.origin, may_cut_short, candidate.side, to_beat)
