"""NOISY: NOMAD's keywords that mean it, and what does not go with it."""

from nomadpy.core.problem import Problem
from nomadpy.parameters.keywords.values import KeywordValues

_SYNONYMS = {"ROBUST_MADS": True, "EVAL_USE_CACHE": False}


def is_noisy(params: KeywordValues) -> bool:
    return bool(params["NOISY"] if "NOISY" in params else _synonyms(params))


def check_noise(params: KeywordValues, algorithm: str, problem: Problem) -> None:
    for name in _synonyms(params):
        line = f"{name} {'yes' if params[name] else 'no'}"
        if problem.is_noisy:
            text = (
                "points may be repeated, and the answer is an estimate from regression and repeats"
            )
            params.notify(f"{line} is taken as NOISY yes: {text}", name)
        else:
            params.refuse(f"{line} means NOISY yes, against NOISY no; remove one of the two", name)
    if not problem.is_noisy:
        if "NOISY_CONFIDENCE" in params:
            params.notify("NOISY_CONFIDENCE needs NOISY yes; ignored", "NOISY_CONFIDENCE")
        return
    faults = {
        f"has its own method, and cannot run {algorithm}; remove one of the two": algorithm
        != "MADS",
        "takes one objective; make the others constraints": problem.is_multiobjective,
        "takes no unordered choices; fix them, and make a run for each": (
            problem.kinds.categorical & problem.free
        ).any(),
        "does not use SURROGATE_EXE; remove one of the two": (
            "SURROGATE_EXE" in params and not params["EVAL_SURROGATE_OPTIMIZATION"]
        ),
        "needs repeats, which LH_EVAL does not make; use LH_SEARCH": params["LH_EVAL"],
    }
    for fault in (text for text, is_so in faults.items() if is_so):
        params.refuse(f"NOISY {fault}", "NOISY", *_synonyms(params))


def _synonyms(params: KeywordValues) -> list[str]:
    return [name for name, value in _SYNONYMS.items() if params[name] is value]
