"""What goes to standard error: errors, warnings, notes and the progress bar."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from demosaic.core.errors import log

_bars: list[Any] = []


def styled(text: str, **style: Any) -> str:
    return text if os.environ.get("NO_COLOR") else click.style(text, **style)


def _say(line: str) -> None:
    with around_bar():
        click.echo(f"demosaic: {line}", err=True)


def complain(message: str) -> None:
    _say(f"{styled('error:', fg='red', bold=True)} {message}")


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = styled("warning: ", fg="yellow") if record.levelno >= logging.WARNING else ""
        _say(label + record.getMessage())


def set_verbosity(quiet: bool, verbose: bool) -> None:
    """Summaries are logged as INFO, and what -v adds as DEBUG."""
    log.handlers[:] = [_Handler()]
    log.setLevel(logging.ERROR if quiet else logging.DEBUG if verbose else logging.INFO)


@contextmanager
def around_bar() -> Iterator[None]:
    """Lifts the bar while something else is printed."""
    for bar in _bars:
        bar.clear()
    yield
    for bar in _bars:
        bar.refresh()


@contextmanager
def progress(total: int, unit: str) -> Iterator[Callable[[], object]]:
    """Gives a function to call after each item. The bar is drawn on a terminal only."""
    if not (sys.stderr.isatty() and log.isEnabledFor(logging.INFO)):
        yield lambda: None
        return
    from tqdm import tqdm

    # A terminal that gives no size would get no bar at all.
    size = os.get_terminal_size(sys.stderr.fileno())
    with tqdm(total=total, unit=unit, leave=False, ncols=size.columns or 80, nrows=size.lines or 24) as bar:
        _bars.append(bar)
        try:
            yield bar.update
        finally:
            _bars.clear()
