"""The feasible points that no other dominates."""

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.evaluation import Evaluation


class Front:
    def __init__(self) -> None:
        self.points: list[Evaluation] = []
        self.objectives: Matrix = np.empty((0, 0))

    def __len__(self) -> int:
        return len(self.points)

    def insert(self, new: Evaluation) -> bool:
        """True if the point has joined the front."""
        import moocore

        if not new.feasible:
            return False
        rows = np.vstack([self.objectives.reshape(-1, len(new.objectives)), new.objectives])
        if (rows[:-1] == rows[-1]).all(axis=1).any():
            return False
        kept = moocore.is_nondominated(rows)
        if kept[-1]:
            self.points = [
                each for each, keep in zip([*self.points, new], kept, strict=True) if keep
            ]
            self.objectives = rows[kept]
        return bool(kept[-1])

    def dominates(self, objectives: tuple[float, ...]) -> bool:
        return bool((self.objectives <= objectives).all(axis=1).any())

    def end(self, objective: int) -> Evaluation:
        """The point that is best in one objective."""
        values = self.objectives
        return self.points[int(np.lexsort((values.sum(axis=1), values[:, objective]))[0])]

    def in_order(self) -> list[Evaluation]:
        return sorted(self.points, key=lambda each: each.objectives)


def hypervolume(objectives: Matrix, reference: Vector) -> float:
    import moocore

    inside = objectives[(objectives < reference).all(axis=1)] if len(objectives) else objectives
    return float(moocore.hypervolume(inside, ref=reference)) if len(inside) else 0.0
