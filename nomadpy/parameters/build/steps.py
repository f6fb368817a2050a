"""The values FROM, FROM + STEP, ... of a variable whose FROM is no multiple of its STEP."""

import math

from nomadpy.core.arrays import Vector
from nomadpy.parameters.build.blame import blame
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.variable_form import decimal
from nomadpy.text.numbers import exact_text

_MOST_LISTED = 100_000  # such values in a problem: they are all kept, in the journal too


def list_offset_steps(params: KeywordValues, lower: Vector, upper: Vector) -> bool:
    """Add them to the catalogues, within the amended bounds. False after a mistake."""
    amended = {i for line in params.lines("GRANULARITY") for i in line.value}
    room, is_sound = _MOST_LISTED, True
    for i, variable in enumerate(params.variables):
        if not (variable.origin and variable.step) or i in amended or lower[i] > upper[i]:
            continue
        origin, step, places = decimal(variable.origin), decimal(variable.step), None
        if math.isfinite(upper[i] - lower[i]):
            first, last = ((decimal(bound[i]) - origin) / step for bound in (lower, upper))
            places = range(math.ceil(first), math.floor(last) + 1)
        if places is None or places.stop - places.start > room:
            fault = f"needs a TO, and at most {_MOST_LISTED:,} values with others of its kind"
            remedy = f"make FROM a multiple of {exact_text(variable.step)}, or narrow the range"
            subject = f"variable {variable.name} has a FROM that is no multiple of its STEP"
            blame(params, i, "UPPER_BOUND LOWER_BOUND", f"{subject}, so it {fault}; {remedy}")
            is_sound = False
            continue
        room -= len(places)
        unit = math.lcm(origin.denominator, step.denominator)
        base, stride = int(origin * unit), int(step * unit)
        values = dict.fromkeys((base + k * stride) / unit for k in places)
        params.catalogues[i] = tuple(values) or (variable.origin,)
    return is_sound
