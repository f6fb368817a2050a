"""CUTEst problems, from the S2MPJ translation that optiprofiler ships."""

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
