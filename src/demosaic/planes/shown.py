"""Lets a method name what it makes on the way, for those who want to look at it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from demosaic.planes.grid import Grid, Rgb

_shown: ContextVar[dict[str, Grid | Rgb] | None] = ContextVar("shown", default=None)


def show(name: str, picture: Grid | Rgb) -> None:
    """Costs nothing as a rule: the engine works out only what the result needs."""
    if (shown := _shown.get()) is not None:
        shown[name] = picture


@contextmanager
def collecting() -> Iterator[dict[str, Grid | Rgb]]:
    """What is shown inside the block, by name."""
    shown: dict[str, Grid | Rgb] = {}
    token = _shown.set(shown)
    try:
        yield shown
    finally:
        _shown.reset(token)
