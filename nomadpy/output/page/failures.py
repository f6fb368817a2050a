"""The table of failed calls, grouped by their messages."""

from collections import defaultdict
from html import escape

from nomadpy.output.calls import Call
from nomadpy.output.page.figures import Section, shortened
from nomadpy.output.page.view import View

_MOST_MESSAGES = 50
_MOST_OPEN = 3  # messages whose details show without a click
_MOST_NUMBERS = 8
_LONGEST_MESSAGE, _LONGEST_DETAILS = 500, 3000


def failures(view: View) -> Section:
    groups: dict[tuple[str, str], list[Call]] = defaultdict(list)
    for call in view.series.calls:
        if call.failure:
            groups[call.failure.value, call.message].append(call)
    if not groups:
        return Section("Failures")
    commonest = sorted(groups.items(), key=lambda group: -len(group[1]))[:_MOST_MESSAGES]
    rows = "".join(_row(*key, calls, i < _MOST_OPEN) for i, (key, calls) in enumerate(commonest))
    note = (
        f"{view.series.failed.sum():,} of {len(view.series.table.progress.history):,} calls failed."
    )
    if len(groups) > len(commonest):
        note += f" These are the {len(commonest)} commonest of {len(groups):,} messages."
    head = "<tr><th>Count</th><th>Cause</th><th>Message</th><th>Calls</th></tr>"
    return Section("Failures", note=note, body=f'<table class="failures">{head}{rows}</table>')


def _row(cause: str, message: str, calls: list[Call], is_open: bool) -> str:
    text, first = escape(shortened(message, _LONGEST_MESSAGE)), calls[0]
    if details := first.outcome.details.strip():
        said = escape(details[-_LONGEST_DETAILS:])
        text += f"<details{' open' * is_open}><summary>Call {first.number}</summary>"
        text += f"<pre>{said}</pre></details>"
    numbers = ", ".join(str(call.number) for call in calls[:_MOST_NUMBERS])
    numbers += ", \N{HORIZONTAL ELLIPSIS}" * (len(calls) > _MOST_NUMBERS)
    return f"<tr><td>{len(calls):,}</td><td>{cause}</td><td>{text}</td><td>{numbers}</td></tr>"
