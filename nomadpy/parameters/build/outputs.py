"""The keywords that say more about the blackbox's outputs than their types."""

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.problem import CONSTRAINT_TYPES, OutputType
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.entries import MistakeError

_STATED_TOLERANCE = 1e-6  # of the limit, as six printed digits allow


def equality_tolerances(
    params: KeywordValues, printed: tuple[OutputType, ...], outputs: tuple[OutputType, ...]
) -> Vector:
    """One for each constraint. An inequality needs one only if it is half of an equality."""
    given = params["EQUALITY_TOLERANCE"]
    kinds = [kind for kind in outputs if kind in CONSTRAINT_TYPES]
    is_equality = np.array([kind is OutputType.EQPB for kind in kinds], dtype=bool)
    tolerances = np.full(len(kinds), min(given))
    with params.checking("EQUALITY_TOLERANCE"):
        if len(given) not in (1, is_equality.sum()):
            raise MistakeError(
                f"EQUALITY_TOLERANCE has {len(given)} values, but BB_OUTPUT_TYPE has "
                f"{is_equality.sum()} EQPB outputs; give one value, or one for each"
            )
        tolerances[is_equality] = given
    if "EQUALITY_TOLERANCE" not in params:
        tolerances[sum(kind in CONSTRAINT_TYPES for kind in printed) :] = _STATED_TOLERANCE
    return tolerances
