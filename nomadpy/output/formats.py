"""Numbers and points laid out as NOMAD 4 lays them out."""

from collections.abc import Iterable

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.text.cells import quoted
from nomadpy.text.numbers import exact_text


def aligned(text: str, decimals: int) -> str:
    """Padded so that the decimal points of a column line up."""
    whole, point, fraction = text.partition(".")
    return f"{whole:>3}{point + fraction:<{decimals + 1}}"


def file_real(value: float) -> str:
    whole = float(value).is_integer() and abs(value) < 1e30
    return aligned(exact_text(value, integer=True) if whole else f"{value:.20g}", 20)


def console_real(value: float) -> str:
    """Six decimals, or six digits and an exponent where those would show too little."""
    if value != 0 and not 1e-4 <= abs(value) < 1e15:
        return aligned(f"{value:.6g}", 6)
    return aligned(f"{value:.6f}".rstrip("0").rstrip("."), 6)


def short_point(values: Iterable[float | str]) -> str:
    return f"( {' '.join(map(_short, values))} )"


def _short(value: float | str) -> str:
    if isinstance(value, str):
        return quoted(value)
    return exact_text(float(value)) if float(value).is_integer() else f"{value:.6g}"


def history_line(problem: Problem, evaluation: Evaluation) -> str:
    point = problem.shown(problem.point(evaluation.x))
    coordinates = (quoted(each) if isinstance(each, str) else file_real(each) for each in point)
    return " ".join([*coordinates, evaluation.outcome.text])
