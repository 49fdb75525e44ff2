"""Runs a user's `torch.nn.Module` as a method. This is imported only after the user's own code has imported torch."""

import inspect
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, product
from typing import Any

import torch
from numpy.typing import NDArray

from demosaic.core.errors import DemosaicError, UsageError
from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.core.text import printable
from demosaic.engine.tiles import cut
from demosaic.methods.method import SIGMA

# The mosaic is padded to a multiple of this many cells. Each is tried in turn.
_MULTIPLES: tuple[int, ...] = (1, 2, 4, 8, 16, 32, 64, 128)
# These make the forms in which networks take a noise level, from the level and the N x 1 x H x W mosaic.
_SIGMA_FORMS: tuple[Callable[[float, torch.Tensor], Any], ...] = (
    lambda sigma, mosaic: mosaic.new_full((), sigma),
    lambda sigma, mosaic: mosaic.new_full((1,), sigma),
    lambda sigma, mosaic: mosaic.new_full((1, 1, 1, 1), sigma),
    lambda sigma, mosaic: torch.full_like(mosaic, sigma),
    lambda sigma, _: sigma,
)
# Several methods may share one module, and none may restore its training mode while another runs it.
_ONE_AT_A_TIME = threading.RLock()
# `torch.compile` logs a long traceback here for each size that a module refuses.
_COMPILER_LOG = logging.getLogger("torch._subclasses.fake_tensor")


def _unwrapped(module: Any) -> Any:
    """Returns the module inside `torch.compile` and `DataParallel`, whose own `forward` takes any arguments."""
    is_parallel = isinstance(module, torch.nn.DataParallel | torch.nn.parallel.DistributedDataParallel)
    inner = module.module if is_parallel else getattr(module, "_orig_mod", None)
    return module if inner is None else _unwrapped(inner)


def _parameters_of(forward: Any) -> list[inspect.Parameter]:
    """Returns the parameters that follow the mosaic. TorchScript has a schema in place of a signature."""
    if not hasattr(forward, "schema"):
        return list(inspect.signature(forward).parameters.values())[1:]
    return [
        inspect.Parameter(
            each.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=each.default_value if each.has_default_value() else inspect.Parameter.empty,
            annotation=str(each.type),
        )
        for each in forward.schema.arguments[2:]
    ]


def _is_for_a_float(parameter: inspect.Parameter) -> bool:
    return parameter.annotation in (float, "float") or isinstance(parameter.default, int | float)


def _declared_pattern(module: Any) -> Pattern | None:
    """Returns the pattern that the module's attribute `pattern` names. A mask or any other value is passed over."""
    if isinstance(declared := getattr(module, "pattern", None), str | Pattern):
        with suppress(UsageError):
            return Pattern.parse(str(declared))
    return None


@contextmanager
def _evaluating(module: torch.nn.Module) -> Iterator[None]:
    """Turns off training mode and gradients, and afterwards gives each submodule the mode that it had."""
    with _ONE_AT_A_TIME, torch.no_grad():
        # A frozen TorchScript module has no mode, and an exported one refuses to change its mode.
        modes = [(each, each.training) for each in module.modules() if hasattr(each, "training")]
        with suppress(NotImplementedError):
            module.eval()
        was_silent, _COMPILER_LOG.disabled = _COMPILER_LOG.disabled, True
        try:
            yield
        finally:
            _COMPILER_LOG.disabled = was_silent
            for each, mode in modes:
                if each.training != mode:
                    each.train(mode)


class ModuleFunction:
    """A function from an H x W mosaic to H x W x 3, which runs a module on 1 x 1 x H x W.

    A module does not say which sizes it takes, or in which form it takes `sigma`. Both are found by trying, so that a
    module that takes any size gets no padding. Later calls start from what has worked.
    """

    def __init__(self, module: torch.nn.Module, name: str | None) -> None:
        inner = _unwrapped(module)
        self.module, self.name = module, name or str(getattr(inner, "original_name", type(inner).__name__))
        self.parameters, self.halo = _parameters_of(inner.forward), getattr(inner, "halo", None)
        self._pattern, self._multiples = _declared_pattern(inner), _MULTIPLES
        sigma = next((each for each in self.parameters if each.name == SIGMA), None)
        self._sigma_forms = _SIGMA_FORMS if sigma and not _is_for_a_float(sigma) else _SIGMA_FORMS[-1:]

    def _error(self, cause: str) -> DemosaicError:
        return DemosaicError(f"method '{printable(self.name)}' {cause}")

    def _margin(self, pattern: Pattern) -> tuple[int, int]:
        """Returns the rows and columns of padding that put the mosaic in the phase that the module declares."""
        for top, left in product(*map(range, pattern.period)):
            if self._pattern in (None, pattern.shifted(-top, -left)):
                return top, left
        raise self._error(f"is for the pattern {self._pattern}, and the pattern is {pattern.family}")

    def _forward(self, mosaic: NDArray, sigma_form: Callable[..., Any], arguments: dict[str, Any]) -> NDArray:
        weights = (each for each in chain(self.module.parameters(), self.module.buffers()) if each.is_floating_point())
        given = torch.tensor(mosaic)[None, None].to(next(weights, torch.empty(0, dtype=torch.float32)))
        if SIGMA in arguments:
            arguments = arguments | {SIGMA: sigma_form(arguments[SIGMA], given)}
        result = self.module(given, **arguments)
        if not (isinstance(result, torch.Tensor) and result.is_floating_point()):
            raise self._error(f"returned {getattr(result, 'dtype', type(result).__name__)}, and not a tensor of floats")
        if result.shape != (wanted := (1, 3, *mosaic.shape)):
            raise self._error(f"returned shape {tuple(result.shape)} for {tuple(given.shape)}, and not {wanted}")
        return result[0].permute(1, 2, 0).float().numpy(force=True)

    def __call__(self, mosaic: NDArray, pattern: Pattern, **arguments: Any) -> NDArray:
        place = Region(*self._margin(pattern), *mosaic.shape)
        if any(each.name == "pattern" for each in self.parameters):
            arguments["pattern"] = str(self._pattern or pattern)
        errors: dict[Any, Exception] = {}
        tried = set()
        with _evaluating(self.module):
            for form, multiple in product(self._sigma_forms, self._multiples):
                down, across = (multiple * side for side in pattern.period)
                size = place.bottom + -place.bottom % down, place.right + -place.right % across
                if (form, size) in tried:
                    continue
                tried.add((form, size))
                padded = cut(mosaic, Region(-place.top, -place.left, *size), pattern.period)
                try:
                    result = self._forward(padded, form, arguments)
                except Exception as error:
                    errors[form] = error
                else:
                    self._sigma_forms = tuple(dict.fromkeys((form, *self._sigma_forms)))
                    self._multiples = _MULTIPLES[_MULTIPLES.index(multiple) :]
                    return result[place.slices]
        # The usual form of sigma at the roundest size is the most likely to show the module's own fault.
        raise next(iter(errors.values()))
