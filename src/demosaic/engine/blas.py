"""Limits BLAS to one thread while a tile uses it, because its threads would compete with ours for the cores."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache
from typing import Any

from demosaic.core import process


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _BlasLimit:
    """A limit on BLAS threads that is reference-counted, because the setting is global.

    Only the thread that set a limit can lift it, and tiles finish in any order, so a dedicated thread holds the limit.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.users = 0
        self.holder = ExitStack()

    def _start_holding(self) -> None:
        controller = _controller()
        thread, limit = self.holder.enter_context(ThreadPoolExecutor(1)), ExitStack()
        self.holder.callback(lambda: thread.submit(limit.close).result())
        thread.submit(lambda: limit.enter_context(controller.limit(limits=1, user_api="blas"))).result()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self.lock:
            if self.users == 0:
                self._start_holding()
            self.users += 1
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                if self.users == 0:
                    self.holder.close()


_blas_limit = _BlasLimit()


def one_blas_thread(needed: bool = True) -> AbstractContextManager[None]:
    return _blas_limit.held() if needed and not process.blas_has_one_thread else nullcontext()
