"""Running a method so that the blackbox never sees a point that breaks a linear constraint."""

from dataclasses import replace

from nomadpy.algorithms.transforms.null_space import NullSpace
from nomadpy.algorithms.transforms.transformed_run import Run, TransformedRun
from nomadpy.core.arrays import Vector
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import Context, Step, Stop
from nomadpy.core.settings import Method

_FIRST_PHASE_IN_GRADIENTS = 50  # the budget of SVD_BN's first phase; by judgement


def within_linear_constraints(
    problem: Problem, method: Method, context: Context, run: Run
) -> Step[Stop]:
    """SVD_BN has two phases: the first finds out which bounds are active, for BN to choose by."""
    starts = [point[problem.free] for point in problem.starts]

    def is_allowed(x: Vector) -> bool:
        return problem.meets_known_constraints(problem.point(x))

    def transformed_run(name: str, method: Method) -> tuple[TransformedRun, int]:
        ranked = sorted(context.cache, key=lambda each: each.rank)
        # A call that a template has rounded off the equalities cannot be their origin.
        best = next((e for e in ranked if not problem.rounding or is_allowed(e.x)), None)
        transform = NullSpace(problem, method, name, best.x if best else starts[0])
        inner = TransformedRun(transform, context, run, starts, context.cache)
        return inner, transform.problem.dimension

    name = method.linear_converter
    if name == "SVD_BN" and len(problem.linear_equalities) and not problem.is_multiobjective:
        first, dimension = transformed_run("SVD", replace(method, restarts=False))
        stop = yield from first.advance(_FIRST_PHASE_IN_GRADIENTS * (dimension + 1))
        if stop is not None and stop.code != "CONVERGED":
            return stop
        method = replace(method, lh_search=(0, method.lh_search[1]))
    return (yield from transformed_run(name.removeprefix("SVD_"), method)[0].finish())
