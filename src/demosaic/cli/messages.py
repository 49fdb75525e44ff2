"""Writes errors, warnings, notes and the progress bar to standard error."""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from demosaic.core.errors import log

_SECONDS_BEFORE_A_BAR = 1.0
_PICTURE_LAYOUT = "{l_bar}{bar}| {remaining} left"
_SEQUENCE_LAYOUT = "{l_bar}{bar}| frame {n:.0f} of {total}, {remaining} left"
_LIVE_LAYOUT = "frame {n:.0f}, {rate_fmt}"
_bars: list[Any] = []


def styled(text: str, **style: Any) -> str:
    return text if os.environ.get("NO_COLOR") else click.style(text, **style)


def _say(line: str) -> None:
    # A failure to print a message must not abort a conversion.
    with suppress(OSError), around_bar():
        click.echo(f"demosaic: {line}", err=True)


def complain(message: str) -> None:
    _say(f"{styled('error:', fg='red', bold=True)} {message}")


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = styled("warning: ", fg="yellow") if record.levelno >= logging.WARNING else ""
        _say(label + record.getMessage())


def set_verbosity(quiet: bool, verbose: bool) -> None:
    """Sets the log level. Summaries are logged as INFO, and the details for -v as DEBUG."""
    log.handlers[:] = [_Handler()]
    log.setLevel(logging.ERROR if quiet else logging.DEBUG if verbose else logging.INFO)


@contextmanager
def around_bar() -> Iterator[None]:
    """Hides the progress bar while something else is printed."""
    for bar in _bars:
        bar.clear()
    yield
    for bar in _bars:
        bar.refresh()


def shows_progress() -> bool:
    return sys.stderr.isatty() and log.isEnabledFor(logging.INFO)


def _new_bar(**settings: Any) -> Any:
    from tqdm import tqdm

    # tqdm draws no bar on a terminal that reports a size of zero.
    size = os.get_terminal_size(sys.stderr.fileno())
    _bars.append(bar := tqdm(leave=False, ncols=size.columns or 80, nrows=size.lines or 24, **settings))
    return bar


def _close_bars() -> None:
    while _bars:
        with suppress(OSError):
            _bars.pop().close()


@contextmanager
def progress(total: int, unit: str) -> Iterator[Callable[[], object]]:
    """Yields a function to call after each item. The bar is drawn only on a terminal."""
    try:
        yield _new_bar(total=total, unit=unit).update if shows_progress() else lambda: None
    finally:
        _close_bars()


@contextmanager
def progress_of_frames() -> Iterator[Callable[[float, int | None], None]]:
    """Yields a function that any thread may call with the fraction of a frame just finished and the number of frames.

    The bar appears only after a second, so that a short run neither flickers nor spends time importing tqdm.
    """
    due, lock, done, is_over = time.monotonic() + _SECONDS_BEFORE_A_BAR, threading.Lock(), 0.0, False

    def advance(share: float, total: int | None) -> None:
        nonlocal done
        with lock:
            # Rounding errors must not push the sum past the total.
            done = min(done + share, total or float("inf"))
            if _bars:
                _bars[0].update(done - _bars[0].n)
            elif time.monotonic() >= due and not is_over:
                layout = _LIVE_LAYOUT if total is None else _PICTURE_LAYOUT if total == 1 else _SEQUENCE_LAYOUT
                _new_bar(total=total, initial=done, unit="frame", bar_format=layout)

    try:
        yield advance
    finally:
        with lock:
            is_over = True
            _close_bars()
