"""The Python interface."""

from nomadpy.api.native import AskTell, Call, Result, optimize

__all__ = ["AskTell", "Call", "Result", "optimize"]
