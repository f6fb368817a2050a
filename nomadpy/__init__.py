"""nomadpy: a blackbox optimizer that runs NOMAD's parameter files.

The names in `__all__` are the public interface; the submodules are internal.
"""

from nomadpy.api import AskTell, Call, Result, optimize
from nomadpy.core.errors import NomadpyError, ParameterError, RunError
from nomadpy.scipy_api import minimize
from nomadpy.version import VERSION

__version__ = VERSION
__all__ = [
    "AskTell",
    "Call",
    "NomadpyError",
    "ParameterError",
    "Result",
    "RunError",
    "minimize",
    "optimize",
]
