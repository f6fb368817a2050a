"""CUTEst problems, from the S2MPJ translation that optiprofiler ships."""

from collections.abc import Callable

import numpy as np

from nomadpy.bench.instance import Instance
from nomadpy.core.arrays import Vector

MODULE = "optiprofiler.problem_libs.s2mpj"


def instance(name: str) -> Instance:
    """Every constraint, linear or not, is an output of the blackbox."""
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    problem = s2mpj_load(name)
    inequalities = problem.m_linear_ub + problem.m_nonlinear_ub
    equalities = problem.m_linear_eq + problem.m_nonlinear_eq

    def outputs(x: Vector) -> Vector:
        below = [problem.aub @ x - problem.bub, problem.cub(x) if problem.m_nonlinear_ub else x[:0]]
        equal = [problem.aeq @ x - problem.beq, problem.ceq(x) if problem.m_nonlinear_eq else x[:0]]
        return np.concatenate([[problem.fun(x)], *below, *equal])

    x0 = np.clip(problem.x0, problem.xl, problem.xu)
    types = ("PB",) * inequalities + ("EQPB",) * equalities
    return Instance(outputs, x0, problem.xl, problem.xu, types)


def with_known_linear_constraints(
    name: str,
) -> tuple[dict[str, object], Callable[[Vector], Vector]]:
    """Parameters and blackbox, with a budget of 100(n+1) for n degrees of freedom."""
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    problem = s2mpj_load(name)
    keywords = {
        "DIMENSION": problem.n,
        "X0": np.clip(problem.x0, problem.xl, problem.xu),
        "LOWER_BOUND": problem.xl,
        "UPPER_BOUND": problem.xu,
        "LINEAR_EQUALITY": np.column_stack([problem.aeq, problem.beq]),
        "LINEAR_INEQUALITY": np.column_stack([problem.aub, problem.bub])
        if problem.m_linear_ub
        else None,
        "BB_OUTPUT_TYPE": "OBJ" + " PB" * problem.m_nonlinear_ub,
        "MAX_BB_EVAL": 100 * (problem.n - np.linalg.matrix_rank(problem.aeq) + 1),
    }
    return keywords, lambda x: np.append(
        problem.fun(x), problem.cub(x) if problem.m_nonlinear_ub else x[:0]
    )
