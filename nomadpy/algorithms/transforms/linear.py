"""Running a method so that the blackbox never sees a point that breaks a linear constraint."""

from dataclasses import replace

from nomadpy.algorithms.transforms.null_space import Subspace
from nomadpy.algorithms.transforms.transformed_run import Run, Translation
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import Context, Step, Stop
from nomadpy.core.settings import Method

_FIRST_PHASE_IN_GRADIENTS = 50


def within_linear_constraints(
    problem: Problem, method: Method, context: Context, run: Run
) -> Step[Stop]:
    """SVD_BN has two phases: the first finds out which bounds are active, for BN to choose by."""
    starts = [point[problem.free] for point in problem.starts]

    def translation(name: str, method: Method) -> tuple[Translation, int]:
        best = min(context.cache, key=lambda each: each.rank, default=None)
        subspace = Subspace(problem, method, name, best.x if best else starts[0])
        return Translation(
            subspace, context, run, starts, context.cache
        ), subspace.problem.dimension

    name = method.linear_converter
    if name == "SVD_BN" and len(problem.linear_equalities) and not problem.is_multiobjective:
        first, dimension = translation("SVD", replace(method, restarts=False))
        stop = yield from first.advance(_FIRST_PHASE_IN_GRADIENTS * (dimension + 1))
        if stop is not None and stop.code != "CONVERGED":
            return stop
        method = replace(method, lh_search=(0, method.lh_search[1]))
    return (yield from translation(name.removeprefix("SVD_"), method)[0].finish())
