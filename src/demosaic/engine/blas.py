"""Holds BLAS to one thread while a tile uses it. Its threads under ours would fight for the cores."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from demosaic.core import process


class _BlasLimit:
    """The setting is global, so its users are counted."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.users = 0
        self.controller: Any = None
        self.limit: Any = None

    @contextmanager
    def held(self) -> Iterator[None]:
        from threadpoolctl import ThreadpoolController

        with self.lock:
            self.controller = self.controller or ThreadpoolController()
            if self.users == 0:
                self.limit = self.controller.limit(limits=1, user_api="blas")
            self.users += 1
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                if self.users == 0:
                    self.limit.restore_original_limits()


_blas_limit = _BlasLimit()


def one_blas_thread(needed: bool = True) -> AbstractContextManager[None]:
    return _blas_limit.held() if needed and not process.blas_has_one_thread else nullcontext()
