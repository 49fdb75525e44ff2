"""Turn a camera sensor's mosaic into a full-colour picture."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from demosaic.core.version import __version__ as __version__

if TYPE_CHECKING:
    from demosaic.api import load, reconstruct, simulate
    from demosaic.core.errors import DemosaicError, InputError, OutputError, UsageError
    from demosaic.evaluate.metrics import Score, score
    from demosaic.methods.method import Method, Parameter


__all__ = [
    "DemosaicError",
    "InputError",
    "Method",
    "OutputError",
    "Parameter",
    "Score",
    "UsageError",
    "load",
    "reconstruct",
    "score",
    "simulate",
]

_HOMES = ("core.errors", "methods.method", "api", "evaluate.metrics")


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without numpy.
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := import_module(f"demosaic.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'demosaic' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
