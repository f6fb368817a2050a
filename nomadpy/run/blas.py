"""Our matrices are small, and the cores belong to the user's simulator."""

import sys
from typing import Any

from threadpoolctl import ThreadpoolController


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
            self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
        self._counts = [library.get_num_threads() for library in self._libraries]
        for library in self._libraries:
            library.set_num_threads(1)

    def __exit__(self, *_: object) -> None:
        for library, count in zip(self._libraries, self._counts, strict=True):
            library.set_num_threads(count)
