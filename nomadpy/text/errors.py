"""The errors that reach users as a message instead of a traceback."""


class NomadpyError(Exception):
    """Base class of the errors that nomadpy raises on purpose."""


class ParameterError(NomadpyError, ValueError):
    """The parameters, or a file that they name, are wrong. The message lists every mistake."""


class RunError(NomadpyError, RuntimeError):
    """The run cannot proceed, as when no starting point can be evaluated."""
