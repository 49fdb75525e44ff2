"""Turns a user's own function or PyTorch module into a method. It is passed in Python, or named as `FILE.py:NAME`."""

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
from demosaic.methods.method import MEDIAN, SIGMA, Method, Parameter


def _describe_error(error: BaseException, file: str | None) -> str:
    """Describes an exception in one line, with the last line number of the user's file in its traceback."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    place = f" at line {frames[-1].lineno} of {os.path.basename(frames[-1].filename)}" if frames else ""
    lines = str(error).strip().split("\n")
    # TorchScript puts a traceback of its own before the reason.
    reason = lines[-1 if "TorchScript" in lines[0] else 0][:200]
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


def _with_parameters(method: Method, others: list[inspect.Parameter]) -> Method:
    """Returns the method with a `Parameter` for `sigma`, and for each keyword that has a numeric default."""
    if method.halo is not None and not (isinstance(method.halo, int) and method.halo >= 0):
        raise UsageError(f"the halo of {printable(method.name)} must be a whole number of pixels, 0 or more")
    named = {each.name: each.default for each in others if each.kind != each.POSITIONAL_ONLY}
    defaults = {key: value + 0 for key, value in named.items() if type(value) in (bool, int, float)}
    defaults.pop(MEDIAN.name, None)
    # A sigma that `functools.partial` has bound stays as it is.
    if takes_noise := SIGMA in named and SIGMA not in getattr(method.function, "keywords", ()):
        defaults[SIGMA] = float(defaults.get(SIGMA, 0))
    parameters = tuple(Parameter(key, value, -math.inf, math.inf, "") for key, value in defaults.items())
    return replace(method, parameters=parameters, takes_noise=takes_noise)


def _from_function(function: Callable[..., Any], name: str | None) -> Method:
    name = name or getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    try:
        others = list(inspect.signature(function).parameters.values())[1:]
    except ValueError:  # A compiled function may have no signature.
        others = []
    method = _with_parameters(Method(name, "", "", getattr(function, "halo", None), function=function), others)
    required = (each for each in others if each.default is each.empty and each.kind <= each.POSITIONAL_OR_KEYWORD)
    if not (for_pattern := next((each for each in required if each.name != SIGMA), None)):
        return method

    def with_pattern(mosaic: Any, pattern: Any, **arguments: float) -> Any:
        if for_pattern is others[0]:
            return function(mosaic, str(pattern), **arguments)
        return function(mosaic, **{for_pattern.name: str(pattern)}, **arguments)

    return replace(method, function=with_pattern, any_pattern=True)


def _from_module(module: Any, name: str | None) -> Method:
    from demosaic.methods.torch_module import ModuleFunction

    if isinstance(module, type):
        try:
            module = module()
        except Exception as error:
            cause = _describe_error(error, None)
            raise UsageError(f"{module.__name__}() raised {cause}; give an instance in place of the class") from error
    run = ModuleFunction(module, name)
    return _with_parameters(Method(run.name, "", "", run.halo, function=run, any_pattern=True), run.parameters)


def from_callable(given: Callable[..., Any], name: str | None = None) -> Method:
    """Returns a method for a function, a `torch.nn.Module`, or a class of modules.

    The attribute `halo` declares the halo. If a function has an argument other than the mosaic and `sigma` without a
    default, it receives the pattern as text there, and is taken to suit every pattern. So is every module.
    """
    torch = sys.modules.get("torch")
    is_module = torch and issubclass(given if isinstance(given, type) else type(given), torch.nn.Module)
    return _from_module(given, name) if is_module else _from_function(given, name)


@lru_cache(maxsize=16)
def _module(path: str, source: bytes) -> types.ModuleType:
    """Executes a file as a module, once for each version of its source. It can import the modules beside it."""
    module = types.ModuleType(f"_demosaic_method_{abs(hash(path)):x}")
    module.__file__, sys.modules[module.__name__] = path, module
    if (folder := os.path.dirname(path)) not in sys.path:
        sys.path.append(folder)
    exec(compile(source, path, "exec"), module.__dict__)
    return module


@lru_cache(maxsize=16)
def _from_callable_once(module: types.ModuleType, name: str, shown_as: str) -> Method:
    """A conversion looks its method up several times, and this keeps a class from being instantiated each time."""
    return from_callable(getattr(module, name), shown_as)


def from_file(file: str, name: str) -> Method:
    """Runs a Python file, and returns its function, module or `Method` called `name` as a method."""
    path = os.path.abspath(os.path.expanduser(file))
    try:
        with open(path, "rb") as stream:
            source = stream.read()
    except OSError as error:
        raise UsageError(reason_of(error), file) from None
    try:
        found = getattr(module := _module(path, source), name, None)
    except (Exception, SystemExit) as error:
        raise UsageError(f"cannot be loaded: {_describe_error(error, path)}", file) from error
    if callable(found):
        found = _from_callable_once(module, name, f"{file}:{name}")
    if not (isinstance(found, Method) and found.function):
        raise UsageError(f"has no function named '{printable(name)}'; give FILE.py:FUNCTION", file)
    return checked(replace(found, name=f"{file}:{name}", source=path))
