"""What the page shows of a run: which calls, variables and constraints."""

from functools import cached_property

import numpy as np

from nomadpy.core.arrays import Mask, Matrix
from nomadpy.output.series import Rows, Series, drawable

MOST_POINTS = 6000  # in one panel; SVG is slow with more
MOST_VARIABLES, MOST_CONSTRAINTS, MOST_OBJECTIVES = 24, 12, 4  # that are drawn
_ORDINARY_POINTS = 2000  # in one panel, beside the notable ones
_POINTS_IN_SECTION = 14_400  # shared by the panels of one section
_LEAST_ORDINARY_SHARE = 6  # one in so many points is kept for the ordinary calls


def spread(rows: Rows, count: int) -> Rows:
    """At most so many, evenly, with the first and the last."""
    if len(rows) <= count:
        return rows
    return rows[np.linspace(0, len(rows) - 1, count).round().astype(int)]


class View:
    """`rows` are the rows of the series that the page holds; at most `most_points` of them."""

    def __init__(self, series: Series, most_points: int = MOST_POINTS) -> None:
        self.series = series
        self.objectives = range(min(series.objectives.shape[1], MOST_OBJECTIVES))
        gains = [series.improvements(i) for i in self.objectives]
        leaders = series.leaders[~series.failed[series.leaders]]
        self.notable = np.unique(np.concatenate([leaders, series.front, *gains]))
        # The start, the minima, and the best in each objective.
        lasts = (each[-1:] for each in gains)
        self._needed = np.unique(np.concatenate([[0], series.best, series.other_minima, *lasts]))
        self.rows = self._thinned(np.arange(len(series.calls)), most_points)

    def rows_for(self, panels: int) -> Rows:
        """For each of so many panels in a section."""
        return self.at_most(_POINTS_IN_SECTION // max(panels, 1))

    def at_most(self, count: int) -> Rows:
        return self._thinned(self.rows, count)

    def _thinned(self, rows: Rows, count: int) -> Rows:
        notable = np.intersect1d(rows, self.notable)
        others = np.setdiff1d(rows, notable)
        room = count - min(len(others), count // _LEAST_ORDINARY_SHARE)
        front = spread(self.series.front[np.isin(self.series.front, notable)], room)
        gains = spread(np.setdiff1d(notable, self.series.front), room - len(front))
        room = min(count - len(front) - len(gains), _ORDINARY_POINTS)
        # Rare failures would be lost in an even sample.
        is_failed = self.series.failed[others]
        share = max(room // 10, int(room * is_failed.mean())) if len(others) > room else room
        failed = spread(others[is_failed], share)
        ordinary = spread(others[~is_failed], room - len(failed))
        return np.unique(np.concatenate([self._needed, front, gains, failed, ordinary]))

    def thinning(self, rows: Rows) -> str:
        """A sentence for the reader, or nothing if all calls are drawn."""
        total = len(self.series.calls)
        if len(rows) == total:
            return ""
        notable = "the improvements" + " and the front" * bool(len(self.series.front))
        kept = np.isin(self.notable, rows).sum()
        which = notable if kept == len(self.notable) else f"{kept:,} of {notable}"
        return (
            f"Thinned to {len(rows):,} of {total:,} calls: the best, {which}, and an even sample "
            "of the others."
        )

    @cached_property
    def variables(self) -> Rows:
        """Those that vary. Of too many, those most correlated with the first objective."""
        series = self.series
        points, values = series.points[self.rows], series.objectives[self.rows, 0]
        varied = np.flatnonzero((points != points[0]).any(axis=0))
        known = np.isfinite(values)
        if len(varied) <= MOST_VARIABLES or not known.any():
            return varied[:MOST_VARIABLES]
        from scipy.stats import rankdata

        ranks = rankdata(np.column_stack([points[known][:, varied], values[known]]), axis=0)
        ranks -= ranks.mean(axis=0)
        sizes = np.linalg.norm(ranks[:, :-1], axis=0).clip(min=1.0)
        strengths = np.abs(ranks[:, -1] @ ranks[:, :-1]) / sizes
        return np.sort(varied[np.argsort(-strengths, kind="stable")[:MOST_VARIABLES]])

    @cached_property
    def readings(self) -> Matrix:
        """By place among `rows`, then by constraint: the value and the limit."""
        table, count = self.series.table, len(self.series.table.constraint_names)
        none = [(np.nan, np.nan)] * count
        found = [table.constraints(self.series.calls[row]) or none for row in self.rows]
        return drawable(np.array(found).reshape(len(self.rows), count, 2))

    @cached_property
    def constraints(self) -> Rows:
        """Those with values. Of too many, those nearest to their limits at the best point."""
        gaps = np.abs(self.readings[:, :, 0] - self.readings[:, :, 1])
        known = np.flatnonzero(np.isfinite(gaps).any(axis=0))
        if len(known) <= MOST_CONSTRAINTS or not len(self.series.best):
            return known[:MOST_CONSTRAINTS]
        usual = np.nanmedian(gaps[:, known], axis=0)
        room = gaps[self.places(self.series.best)[0], known] / np.where(usual > 0, usual, 1.0)
        return np.sort(known[np.argsort(room, kind="stable")[:MOST_CONSTRAINTS]])

    def places(self, rows: Rows) -> Rows:
        """Where these rows are among the page's."""
        return np.searchsorted(self.rows, rows)

    def kinds(self, rows: Rows) -> dict[str, Mask]:
        """Which of these rows are of each kind, in the order of drawing."""
        series, is_answer = self.series, np.isin(rows, self.series.answer)
        is_minimum = np.isin(rows, series.other_minima)
        return {
            "failed": series.failed[rows],
            "infeasible": series.infeasible[rows] & ~is_answer,
            "feasible": series.feasible[rows] & ~is_answer & ~is_minimum,
            "other optima": is_minimum,
            self.answer_name: is_answer,
        }

    @cached_property
    def answer_name(self) -> str:
        series = self.series
        if len(series.front):
            return "front"
        return "best" if series.feasible[series.best].all() else "least infeasible"
