"""Chooses between the two back ends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from demosaic.core.errors import DemosaicError
from demosaic.engine.program import Kernel, Program

AUTO, NUMPY, COMPILED = "auto", "numpy", "compiled"
# These are rough costs in seconds. The choice rests on them and never on a clock or a cache, so that it is repeatable.
_NUMPY_PASS, _PASSES_IN_AND_OUT = 0.4e-9, 20
_LOADING_LLVM, _PREPARING_A_NODE = 0.03, 5e-5


class Backend(NamedTuple):
    name: str
    reason: str

    def __str__(self) -> str:
        return f"{self.name} ({self.reason})"


def why_not_compiled() -> str | None:
    from demosaic.engine.compiled.machine import UnavailableError, host

    try:
        host()
    except UnavailableError as error:
        return str(error)
    return None


def warm_up(wanted: str) -> None:
    """Loads the compiler before it is needed, for instance while another thread decodes a file."""
    if wanted != NUMPY and not why_not_compiled():
        import demosaic.engine.compiled.kernel  # noqa: F401


def choose_backend(wanted: str, programs: Sequence[Program], pixels: float, obstacle: str | None = None) -> Backend:
    """Chooses for `wanted`, which is auto, numpy or compiled. An `obstacle` says why the work cannot be compiled."""
    if wanted == NUMPY:
        return Backend(NUMPY, "as asked")
    if wanted == COMPILED:
        if obstacle := obstacle or why_not_compiled():
            raise DemosaicError(f"--engine compiled cannot run: {obstacle}; use --engine auto or numpy")
        return Backend(COMPILED, "as asked")
    saved = pixels * _NUMPY_PASS * sum(program.work_per_pixel + _PASSES_IN_AND_OUT for program in programs)
    if not obstacle and saved < _LOADING_LLVM + _PREPARING_A_NODE * sum(len(program.nodes) for program in programs):
        obstacle = "the picture is too small to repay compiling"
    if obstacle := obstacle or why_not_compiled():
        return Backend(NUMPY, obstacle)
    return Backend(COMPILED, "there are enough pixels to repay it")


def make_kernel(backend: str, program: Program, source_types: Sequence[np.dtype], result_type: np.dtype) -> Kernel:
    """Returns a program's kernel. It is kept with the program, so that similar pictures share it."""
    key: tuple = (backend,)
    if backend == COMPILED:
        from demosaic.engine.compiled.machine import host

        key = (backend, host(), *source_types, result_type)
    if key not in program.kernels:
        if backend == COMPILED:
            from demosaic.engine.compiled.kernel import CompiledKernel

            program.kernels[key] = CompiledKernel(program, source_types, result_type)
        else:
            from demosaic.engine.numpy_kernel import NumpyKernel

            program.kernels[key] = NumpyKernel(program)
    return program.kernels[key]
