"""NOMAD's methods that only take another way to the same optimum, and what runs in their place."""

from nomadpy.parameters.keywords.keyword import Keyword, once
from nomadpy.parameters.syntax.forms import BOOLEAN

_DEFAULT = "our default method, MADS"
# fmt: off
STAND_INS = {  # NOMAD's method, and ours
    "ADS_OPTIMIZATION":
        ("ADS", f"{_DEFAULT}, whose searches are hardly bound by the mesh"),
    "COOP_MADS_OPTIMIZATION":
        ("COOP-MADS", f"{_DEFAULT}, which shares out the workers of NB_THREADS_PARALLEL_EVAL"),
    "MADSPIP_OPTIMIZATION":
        ("MADS-PIP", f"{_DEFAULT}, with its merit function and progressive barrier"),
    "QP_OPTIMIZATION":
        ("QP solver", f"{_DEFAULT}, with its trust region on quadratic models"),
    "SGTELIB_MODEL_EVAL":
        ("sgtelib optimization", f"{_DEFAULT}, with its own local and global models"),
    "RANDOM_ALGO_OPTIMIZATION":
        ("random algorithm", f"{_DEFAULT}, with its global search"),
    "SGTELIB_MODEL_SEARCH":
        ("sgtelib search", "our model search, QUAD_MODEL_SEARCH"),
    "RANDOM_ALGO_SEARCH":
        ("random search", "our Latin hypercube search, LH_SEARCH, in each iteration"),
}
# fmt: on
METHOD_SWITCHES = [name for name in STAND_INS if not name.endswith("_SEARCH")]


def stand_in_text(name: str) -> str:
    theirs, ours = STAND_INS[name]
    return f"runs {ours}; that is not NOMAD's {theirs}"


SECTIONS: dict[str, tuple[Keyword, ...]] = {
    "NOMAD's other methods": tuple(
        once(name, BOOLEAN, "no", f"Yes {stand_in_text(name)}.") for name in STAND_INS
    )
}
