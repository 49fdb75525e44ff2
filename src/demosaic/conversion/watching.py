"""Lets a caller follow the making of a picture."""

from collections.abc import Callable
from dataclasses import replace

from numpy.typing import NDArray

from demosaic.engine.picture import Picture


def watched(picture: Picture, report: Callable[[float], object]) -> Picture:
    """The same picture, which reports each strip's share of the whole from the thread that made it."""

    def render(first: int, rows: NDArray) -> None:
        picture.render(first, rows)
        report(len(rows) / picture.shape[0])

    return replace(picture, render=render)
