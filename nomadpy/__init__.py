"""nomadpy: a blackbox optimizer that runs NOMAD's parameter files.

The names in `__all__` are the public interface; the submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    from nomadpy.api.native import AskTell, Call, Result, optimize
    from nomadpy.api.scipy_least_squares import least_squares
    from nomadpy.api.scipy_minimize import minimize
else:
    # Imported on first use, so that a command or a worker loads only what it needs.
    _HOMES = {"least_squares": "scipy_least_squares", "minimize": "scipy_minimize"}

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'nomadpy' has no attribute {name!r}")
        return getattr(import_module(f"nomadpy.api.{_HOMES.get(name, 'native')}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
