"""What a method finds out about the problem and the settings, for the user to be told."""

from dataclasses import dataclass, field


@dataclass
class Diagnostics:
    """One for a whole run: a method that works in other variables writes to the same one."""

    notices: list[str] = field(default_factory=list)
    steps_taken: set[str] = field(default_factory=set)  # the kinds of step that have had a turn

    def notify(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)
