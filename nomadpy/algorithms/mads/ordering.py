"""The order in which trial points are tried (Sarrazin-Mc Cann 3.2)."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.base.surrogate import surrogate_values
from nomadpy.algorithms.mads.local_model import LocalModel
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.protocol import Step


def ordered(evaluator: Evaluator, center: Vector, points: Matrix) -> Step[Matrix]:
    """The points, most promising first, by EVAL_QUEUE_SORT."""
    rule = evaluator.method.eval_queue_sort
    if len(points) < 2 or not evaluator.method.eval_opportunistic or rule == "NONE":
        return points
    if rule != "SURROGATE":
        return _ordered_by(rule, evaluator, center, points)
    values = yield from surrogate_values(evaluator, points)
    return points[sorted(range(len(points)), key=lambda i: values[i].rank)]


def _ordered_by(rule: str, evaluator: Evaluator, center: Vector, points: Matrix) -> Matrix:
    if oracle := evaluator.method.oracle:
        return points[np.argsort([oracle(x) for x in points], kind="stable")]
    if rule == "RANDOM":
        return evaluator.rng.permutation(points)
    if rule == "LEXICOGRAPHICAL":
        return points[np.lexsort(points.T[::-1])]
    if rule == "QUADRATIC_MODEL" and (model := LocalModel.around(evaluator, center)):
        return model.order(points)
    if evaluator.iteration.last_step is None:
        return points
    steps = (points - center) / evaluator.mesh.frame_size
    alignment = steps @ (evaluator.iteration.last_step / evaluator.mesh.frame_size)
    cosines = alignment / np.maximum(np.linalg.norm(steps, axis=1), 1e-300)
    return points[np.argsort(-cosines, kind="stable")]
