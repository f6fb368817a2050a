"""nomadpy: a blackbox optimizer that runs NOMAD's parameter files.

The names in `__all__` are the public interface; the submodules are internal.
"""

from nomadpy.api import Call, Result, optimize
from nomadpy.core.errors import NomadpyError, ParameterError, RunError

__version__ = "0.1.0"
__all__ = ["Call", "NomadpyError", "ParameterError", "Result", "RunError", "optimize"]
