"""nomadpy: a blackbox optimizer that runs NOMAD's parameter files.

The names in `__all__` are the public interface; the submodules are internal.
"""

from nomadpy.api.native import AskTell, Call, Result, optimize
from nomadpy.api.scipy_least_squares import least_squares
from nomadpy.api.scipy_minimize import minimize
from nomadpy.core.version import VERSION
from nomadpy.text.errors import NomadpyError, ParameterError, RunError

__version__ = VERSION
__all__ = [
    "AskTell",
    "Call",
    "NomadpyError",
    "ParameterError",
    "Result",
    "RunError",
    "least_squares",
    "minimize",
    "optimize",
]
