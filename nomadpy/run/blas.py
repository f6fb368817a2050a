"""Our matrices are small, and the cores belong to the user's simulator."""

import os
import sys
from typing import Any

_OPENMP_SWITCH = "KMP_DUPLICATE_LIB_OK"


def _blas_libraries() -> list[Any]:
    """Importing threadpoolctl sets a variable, which the simulator must not inherit."""
    was_set = _OPENMP_SWITCH in os.environ
    from threadpoolctl import ThreadpoolController

    if not was_set:
        os.environ.pop(_OPENMP_SWITCH, None)
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


class OneBlasThread:
    """A reusable context. A blackbox that runs outside it, even in this process, is unaffected."""

    def __init__(self) -> None:
        self._libraries: list[Any] = []
        self._saw_scipy: bool | None = None
        self._counts: list[int] = []

    def __enter__(self) -> None:
        # SciPy, which is imported when first needed, brings a BLAS of its own.
        if self._saw_scipy != ("scipy.linalg" in sys.modules):
            self._saw_scipy = "scipy.linalg" in sys.modules
            self._libraries = _blas_libraries()
        self._counts = [library.get_num_threads() for library in self._libraries]
        for library in self._libraries:
            library.set_num_threads(1)

    def __exit__(self, *_: object) -> None:
        for library, count in zip(self._libraries, self._counts, strict=True):
            library.set_num_threads(count)
