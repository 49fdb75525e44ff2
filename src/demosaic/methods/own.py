"""Turns a user's own function into a method. The function is passed in Python, or named as `FILE.py:FUNCTION`."""

import inspect
import math
import os
import sys
import threading
import traceback
import types
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import lru_cache
from typing import Any

from demosaic.core.errors import DemosaicError, UsageError, reason_of
from demosaic.core.text import printable
from demosaic.methods.method import MEDIAN, Method, Parameter


def _describe_error(error: BaseException, file: str | None) -> str:
    """Describes an exception in one line, with the last line number of the user's file in its traceback."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    place = f" at line {frames[-1].lineno} of {os.path.basename(frames[-1].filename)}" if frames else ""
    reason = str(error).strip().partition("\n")[0][:200]
    return printable(f"{type(error).__name__}{place}" + (f": {reason}" if reason else ""))


def checked(method: Method) -> Method:
    """Wraps a method's function so that exceptions and NaNs become short errors.

    A function that takes the whole picture is never called from two threads at once.
    """
    function = method.function
    if function is None:
        return method
    file = method.source or getattr(getattr(function, "__code__", None), "co_filename", None)
    one_at_a_time = threading.Lock() if method.halo is None else nullcontext()

    def run(*given: Any, **arguments: Any) -> Any:
        import numpy as np

        name = printable(method.name)
        try:
            with one_at_a_time:
                result = np.asarray(function(*given, **arguments))
        except (DemosaicError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            raise DemosaicError(f"method '{name}' raised {_describe_error(error, file)}") from error
        if result.dtype.kind != "f":
            raise DemosaicError(f"method '{name}' returned {result.dtype.name}, and not floats with white at 1")
        # The result within the declared halo is discarded, so it may hold anything.
        inner = (
            result[method.halo : -method.halo, method.halo : -method.halo]
            if method.halo and result.ndim > 1
            else result
        )
        if not np.isfinite(inner).all():
            raise DemosaicError(f"method '{name}' returned NaN or infinity")
        return result

    return replace(method, function=run)


def from_function(function: Callable[..., Any], name: str | None = None) -> Method:
    """Returns a method for a function, whose keywords with numeric defaults become the method's parameters.

    The function's attribute `halo` declares its halo. If it has a second argument without a default, it receives the
    pattern as text there, and is taken to suit every pattern.
    """
    name = name or getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    halo = getattr(function, "halo", None)
    if halo is not None and not (isinstance(halo, int) and halo >= 0):
        raise UsageError(f"the halo of {printable(name)} must be a whole number of pixels, 0 or more")
    try:
        others = list(inspect.signature(function).parameters.values())[1:]
    except ValueError:  # A compiled function may have no signature.
        others = []
    parameters = tuple(
        Parameter(each.name, each.default + 0, -math.inf, math.inf, "")
        for each in others
        if type(each.default) in (bool, int, float) and each.name != MEDIAN.name and each.kind != each.POSITIONAL_ONLY
    )
    if any(each.default is each.empty and each.kind <= each.POSITIONAL_OR_KEYWORD for each in others):

        def with_pattern(mosaic: Any, pattern: Any, **arguments: float) -> Any:
            return function(mosaic, str(pattern), **arguments)

        return Method(name, "", "", halo, parameters, with_pattern, any_pattern=True)
    return Method(name, "", "", halo, parameters, function)


@lru_cache(maxsize=16)
def _module(path: str, source: bytes) -> types.ModuleType:
    """Executes a file as a module, once for each version of its source. It can import the modules beside it."""
    module = types.ModuleType(f"_demosaic_method_{abs(hash(path)):x}")
    module.__file__, sys.modules[module.__name__] = path, module
    if (folder := os.path.dirname(path)) not in sys.path:
        sys.path.append(folder)
    exec(compile(source, path, "exec"), module.__dict__)
    return module


def from_file(file: str, name: str) -> Method:
    """Runs a Python file, and returns its function or `Method` called `name` as a method."""
    path = os.path.abspath(os.path.expanduser(file))
    try:
        with open(path, "rb") as stream:
            source = stream.read()
    except OSError as error:
        raise UsageError(reason_of(error), file) from None
    try:
        found = getattr(_module(path, source), name, None)
    except (Exception, SystemExit) as error:
        raise UsageError(f"cannot be loaded: {_describe_error(error, path)}", file) from error
    if callable(found):
        found = from_function(found, name)
    if not (isinstance(found, Method) and found.function):
        raise UsageError(f"has no function named '{printable(name)}'; give FILE.py:FUNCTION", file)
    return checked(replace(found, name=f"{file}:{name}", source=path))
