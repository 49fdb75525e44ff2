"""Turn a camera sensor's mosaic into a full-colour picture."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from demosaic.core.version import __version__ as __version__

if TYPE_CHECKING:
    from demosaic import nn as nn
    from demosaic.api import convert, frames, info, load, merge, reconstruct, simulate
    from demosaic.conversion.developer import Developer
    from demosaic.core.errors import DemosaicError, InputError, OutputError, UsageError
    from demosaic.evaluate.benchmark import compare
    from demosaic.evaluate.scoring.metrics import Score, score
    from demosaic.methods.method import Method, Parameter


__all__ = [
    "DemosaicError",
    "Developer",
    "InputError",
    "Method",
    "OutputError",
    "Parameter",
    "Score",
    "UsageError",
    "compare",
    "convert",
    "frames",
    "info",
    "load",
    "merge",
    "reconstruct",
    "score",
    "simulate",
]

# The module of each name that is not in `api`.
_HOMES = {
    **dict.fromkeys(("DemosaicError", "InputError", "OutputError", "UsageError"), "core.errors"),
    **dict.fromkeys(("Method", "Parameter"), "methods.method"),
    **dict.fromkeys(("Score", "score"), "evaluate.scoring.metrics"),
    "compare": "evaluate.benchmark",
    "Developer": "conversion.developer",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without numpy.
    if name in __all__:
        value = globals()[name] = getattr(import_module(f"demosaic.{_HOMES.get(name, 'api')}"), name)
        return value
    if name == "nn":
        return import_module("demosaic.nn")
    raise AttributeError(f"module 'demosaic' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
