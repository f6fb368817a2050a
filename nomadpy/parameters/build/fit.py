"""From FIT lines, RESIDUAL outputs and FIT_LOSS to a Fit."""

from nomadpy.core.fit import CurveRule, Fit
from nomadpy.core.problem import OutputType
from nomadpy.parameters.build.measurements import curve_rule
from nomadpy.parameters.keywords.values import KeywordValues

MOST_MEASUREMENTS = 1_000_000  # the journal keeps a simulated value for each, for each call


def is_a_fit(params: KeywordValues) -> bool:
    return params.is_written("FIT") or OutputType.RESIDUAL in params["BB_OUTPUT_TYPE"]


def build_fit(params: KeywordValues) -> Fit | None:
    if not is_a_fit(params):
        if "FIT_LOSS" in params and "BB_OUTPUT_TYPE" not in params.broken:
            remedy = "add a FIT line or BB_OUTPUT_TYPE RESIDUAL*m, or remove it"
            params.refuse(f"FIT_LOSS has no residuals to add up; {remedy}", "FIT_LOSS")
        return None
    types, rules = params["BB_OUTPUT_TYPE"], _curve_rules(params)
    printed = tuple(i for i, kind in enumerate(types) if kind is OutputType.RESIDUAL)
    curves = tuple(column.curve for rule in rules for column in rule.columns)
    if (count := sum(len(curve.measured) for curve in curves)) > MOST_MEASUREMENTS:
        fault = f"FIT: there are {count:,} measurements, and the limit is {MOST_MEASUREMENTS:,}"
        params.refuse(f"{fault}; thin them out", "FIT")
    loss, threshold = params["FIT_LOSS"]
    return Fit(loss, printed, curves, threshold, rules)


def _curve_rules(params: KeywordValues) -> tuple[CurveRule, ...]:
    rules, names = [], set[str]()
    for line in params.lines("FIT"):
        notices: list[str] = []
        with params.findings.at(line.place):
            rules.append(curve_rule(line.value, line.place, names, notices.append))
        params.findings.notices += [f"{line.place}: FIT: {notice}" for notice in notices]
    return tuple(rules)
