"""Lets a method name its intermediate results, so that `--stages` can draw them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from demosaic.planes.grid import Grid, Rgb

_shown: ContextVar[dict[str, Grid | Rgb] | None] = ContextVar("shown", default=None)


def show(name: str, picture: Grid | Rgb) -> None:
    """Names an intermediate result. It costs nothing unless a caller is collecting such results."""
    if (shown := _shown.get()) is not None:
        shown[name] = picture


@contextmanager
def collecting() -> Iterator[dict[str, Grid | Rgb]]:
    """Yields a dictionary that collects, by name, the results passed to `show` inside the block."""
    shown: dict[str, Grid | Rgb] = {}
    token = _shown.set(shown)
    try:
        yield shown
    finally:
        _shown.reset(token)
