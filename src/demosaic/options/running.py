"""The options that say which method runs, and how."""

from typing import Any

from demosaic.options.declaration import Group, option
from demosaic.options.parsers import AUTO, one_of, whole


def _method(text: Any) -> Any:
    """Checks a method's name and settings, or from Python a Method."""
    from demosaic.methods.registry import choose

    choose(text)
    return text


def method_names() -> list[str]:
    from demosaic.methods.registry import ALIASES, all_methods

    return [*ALIASES, *(method.name for method in all_methods())]


class Running(Group):
    heading = "Method"

    method: str = option(
        _method,
        "fast, balanced (default; photometric for FITS), best, or see `demosaic methods`.",
        default="balanced",
        metavar="NAME[:key=value]",
        short="-m",
        common=True,
        completions=method_names,
    )
    threads: int | None = option(
        whole(1, 1024), "Default: the cores that this process may use.", metavar="N", changes_picture=False
    )
    engine: str = option(
        one_of(AUTO, "numpy", "compiled"),
        "What does the arithmetic. Default: $DEMOSAIC_ENGINE, or auto.",
        default=AUTO,
        metavar="auto|numpy|compiled",
        changes_picture=False,
        variable="DEMOSAIC_ENGINE",
    )
