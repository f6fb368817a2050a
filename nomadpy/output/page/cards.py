"""What hovering over a call shows. The names are held once, and the values for each call."""

from nomadpy.output.calls import Call
from nomadpy.output.page.figures import Json, shortened
from nomadpy.output.page.view import MOST_VARIABLES, View

_MOST_OUTPUTS = 16
_MOST_ELEMENTS = 4  # of a vector that is shown whole
_LONGEST_WORD, _LONGEST_MESSAGE = 80, 300


def cards(view: View) -> Json:
    series, table, problem = view.series, view.series.table, view.series.problem
    calls = [series.calls[row] for row in view.rows]
    is_few = problem.dimension <= MOST_VARIABLES
    variables = list(range(problem.dimension)) if is_few else view.variables.tolist()
    names = dict.fromkeys(name for call in calls for name in table.outputs(call))
    outputs = [name for name in names if name not in table.objective_names]
    hidden = problem.dimension - len(variables) + len(outputs[_MOST_OUTPUTS:])
    outputs = outputs[:_MOST_OUTPUTS]

    def card(call: Call) -> list[object]:
        point, said = table.variables(call), table.outputs(call)
        values = [
            table.objectives(call),
            [point[i] for i in variables],
            [said.get(name, "") for name in outputs],
        ]
        state = f"failed: {call.failure.value}" if call.failure else "feasible"
        return [
            f"Call {call.number}" if call.number else "Stored point",
            f"{state if call.failure or call.feasible else 'infeasible'}, {call.record.origin}",
            shortened(call.message, _LONGEST_MESSAGE),
            [list(map(_text, group)) for group in values],
        ]

    groups = [table.objective_names, [problem.names[i] for i in variables], outputs]
    return {
        "names": [list(map(_text, group)) for group in groups],
        "more": f"and {hidden:,} more; nomadpy export writes them all" if hidden else "",
        "calls": list(map(card, calls)),
    }


def _text(value: float | str | tuple[float, ...]) -> str:
    if isinstance(value, str):
        return shortened(value, _LONGEST_WORD)
    if not isinstance(value, tuple):
        return str(value) if isinstance(value, int) else f"{value:.8g}"
    if len(value) <= _MOST_ELEMENTS:
        return ", ".join(f"{each:.6g}" for each in value)
    return f"{len(value)} values, {min(value):.6g} to {max(value):.6g}"
