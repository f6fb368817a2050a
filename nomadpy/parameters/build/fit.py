"""From RESIDUAL outputs and FIT_LOSS to a Fit."""

from nomadpy.core.fit import Fit
from nomadpy.core.problem import OutputType
from nomadpy.parameters.keywords.values import KeywordValues


def is_a_fit(params: KeywordValues) -> bool:
    return OutputType.RESIDUAL in params["BB_OUTPUT_TYPE"]


def build_fit(params: KeywordValues) -> Fit | None:
    if not is_a_fit(params):
        return None
    types = params["BB_OUTPUT_TYPE"]
    printed = tuple(i for i, kind in enumerate(types) if kind is OutputType.RESIDUAL)
    return Fit(params["FIT_LOSS"], printed)
