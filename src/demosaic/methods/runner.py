"""Runs a built-in method on a mosaic, with the options that every method takes."""

from collections.abc import Callable
from functools import partial
from importlib import import_module

from demosaic.methods.method import PASSES, Choice, Filters
from demosaic.methods.shared.medians import median_pass
from demosaic.planes import Grid, Plane, Rgb, Site, mean


def _averaged(method: Callable[[Grid], Rgb], mosaic: Grid, passes: int) -> Rgb:
    from demosaic.planes.turning import TURNS, turned

    pictures = [turned(method, mosaic, turn) for turn in TURNS[:passes]]

    def value(channel: int, site: Site) -> Plane:
        return mosaic[site] if mosaic.color_at(site) == channel else mean(each[channel][site] for each in pictures)

    return Rgb(*(mosaic.by_site(partial(value, channel)) for channel in range(3)))


def with_medians(mosaic: Grid, picture: Rgb, passes: int) -> Rgb:
    for _ in range(passes):
        picture = median_pass(mosaic, picture)
    return picture


def interpolate(choice: Choice, mosaic: Grid, filters: Filters | None = None) -> Rgb:
    """Runs the chosen built-in method, with its `passes` and `median`. `filters` is given only for non-RGB patterns."""
    folder = "learned" if choice.method.weights else "classic"
    module = import_module(f"demosaic.methods.{folder}.{choice.method.name.replace('-', '_')}")
    arguments = dict(choice.arguments)
    passes = int(arguments.pop(PASSES.name)) if PASSES in choice.method.parameters else 1
    method = partial(module.interpolate, **arguments, **({"filters": filters} if filters else {}))
    return with_medians(mosaic, method(mosaic) if passes == 1 else _averaged(method, mosaic, passes), choice.median)
