"""Silences other libraries' warnings about a file, without affecting the host program's own warnings.

`warnings.catch_warnings` cannot be used: it swaps the filters of all threads, and two threads inside it can leave the
wrong filters behind.
"""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from demosaic.core.errors import decoding

_is_quiet = ContextVar("is_quiet", default=False)
_lock = threading.Lock()
_users = 0
_LOGGERS = ("tifffile", "imagecodecs")


class _MatchesWhileQuiet(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _is_quiet.get()


class _AnyWarningWhileQuiet(Warning, metaclass=_MatchesWhileQuiet):
    """A warning category that matches every warning from a thread inside `quietly`, and no other warning."""


_FILTER = ("ignore", None, _AnyWarningWhileQuiet, None, 0)


def _should_log(record: logging.LogRecord) -> bool:
    return not _is_quiet.get()


@contextmanager
def quietly() -> Iterator[None]:
    """Drops the warnings and the decoders' log messages that this thread causes inside the `with` block."""
    global _users
    filters: list = warnings.filters  # type: ignore[assignment]
    with _lock:
        _users += 1
        if _FILTER not in filters:
            filters.insert(0, _FILTER)
        for name in _LOGGERS:
            logging.getLogger(name).addFilter(_should_log)
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)
        with _lock:
            _users -= 1
            if not _users:
                with suppress(ValueError):  # The host program may have reset its filters.
                    filters.remove(_FILTER)
                for name in _LOGGERS:
                    logging.getLogger(name).removeFilter(_should_log)


@contextmanager
def decoding_quietly(kind: str) -> Iterator[None]:
    """Wraps a call to another library's decoder: its errors become `InputError`s, and its warnings are dropped."""
    with decoding(kind), quietly():
        yield
