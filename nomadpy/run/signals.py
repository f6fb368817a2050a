"""Stopping a run in good order when a user or a scheduler asks for it."""

import signal

from nomadpy.core.alarm import Alarm
from nomadpy.core.protocol import Stop


class SignalAlarm(Alarm):
    owns_process = True

    def start(self, max_time: float | None) -> None:
        super().start(max_time)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1):
            signal.signal(number, self._on_signal)
        if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as it is under nohup
            signal.signal(signal.SIGHUP, self._on_signal)

    def _on_signal(self, number: int, _: object) -> None:
        name = signal.Signals(number).name
        text = "Ctrl-C" if number == signal.SIGINT else f"Signal {name}"
        self.ring(Stop(name, f"{text} (continue with --resume)", "interrupted"))
