"""Compiles LLVM IR for a processor, and loads the machine code. This is the only module that uses llvmlite.

On x86-64 Linux, a run whose code is all in the cache does not load LLVM.
"""

import mmap
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from demosaic.engine.compiled import cache as disk
from demosaic.engine.compiled.linking import linked, make_executable

TARGET_VARIABLE = "DEMOSAIC_TARGET"
CPU_FILE = "/proc/cpuinfo"
# LLVM's global context is not thread-safe.
_lock = threading.RLock()


class Processor(NamedTuple):
    triple: str
    processor: str
    features: str
    lanes: int
    registers: int


class UnavailableError(Exception):
    """The error raised when machine code cannot run here. Its message gives the reason."""


@cache
def _version() -> str:
    """Returns llvmlite's version, after checking that machine code can run here."""
    try:
        import llvmlite
    except ImportError as error:
        raise UnavailableError("llvmlite is not installed") from error
    if sys.maxsize < 2**32 or sys.byteorder != "little":
        raise UnavailableError("the processor is not 64-bit and little-endian")
    if hasattr(mmap, "PROT_EXEC") and sys.platform != "darwin":
        # LLVM would crash on a system that forbids this.
        with mmap.mmap(-1, mmap.PAGESIZE, flags=mmap.MAP_PRIVATE) as page:
            if not make_executable(page):
                raise UnavailableError("the system forbids executable memory")
    return str(llvmlite.__version__)


@cache
def _llvm() -> Any:
    try:
        import llvmlite.binding as llvm
    except (ImportError, OSError) as error:
        raise UnavailableError("llvmlite cannot be loaded") from error
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


def _identity() -> str | None:
    """Returns what tells this x86 processor from others that may share the cache, or None if Linux does not say."""
    with suppress(OSError), open(CPU_FILE) as file:
        lines = [
            line for line in takewhile(str.strip, file) if line.startswith(("vendor", "cpu family", "model", "flags"))
        ]
        if any(line.startswith("flags") for line in lines):
            # numpy asks the processor itself, which under an emulator has fewer features than Linux lists.
            return f"{lines} {np.show_config('dicts')['SIMD Extensions']}"
    return None


def _native() -> list[str]:
    """Returns LLVM's triple, its name for this processor, and the processor's features."""
    key = f"{_version()} {(identity := _identity())}"
    if identity and (kept := disk.load(key)):
        return kept.decode().split("\n")
    llvm, features = _llvm(), ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    native = [llvm.get_process_triple(), llvm.get_host_cpu_name(), features]
    if identity:
        disk.save(key, "\n".join(native).encode())
    return native


@cache
def _target(name: str) -> Processor:
    triple, processor, features = _native()
    has = {each[1:] for each in features.split(",") if each.startswith("+")}
    if name:
        levels = {"x86-64": (4, "sse2"), "x86-64-v3": (8, "avx2"), "x86-64-v4": (16, "avx512bw")}
        if name not in levels or levels[name][1] not in has:
            raise UnavailableError(f"{TARGET_VARIABLE} must be one of {', '.join(levels)} that this processor can run")
        lanes = levels[name][0]
        return Processor(triple, name, "", lanes, 32 if lanes == 16 else 16)
    lanes = 16 if "avx512bw" in has else 8 if "avx2" in has else 4
    registers = 16 if triple.startswith("x86") and lanes < 16 else 32
    return Processor(triple, processor, features, lanes, registers)


def host() -> Processor:
    """Returns this processor, or the simpler one that DEMOSAIC_TARGET names. May raise UnavailableError."""
    with _lock:
        return _target(os.environ.get(TARGET_VARIABLE, ""))


def _machine(target: Processor) -> Any:
    described = _llvm().Target.from_triple(target.triple)
    return described.create_target_machine(target.processor, target.features, opt=2, jit=True)


def object_code(text: str, target: Processor) -> bytes:
    with _lock:
        module = _llvm().parse_assembly(text)
        module.triple = target.triple
        module.verify()
        return _machine(target).emit_object(module)


def _linked_by_llvm(code: bytes, target: Processor) -> Callable[[str], int]:
    llvm = _llvm()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(target))
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address


class MachineCode:
    """Machine code that stays loaded for as long as this object lives."""

    def __init__(self, text: str, target: Processor) -> None:
        key = f"{_version()} {target} {text}"
        if (code := disk.load(key)) is None:
            disk.save(key, code := object_code(text, target))
        self._linked = linked(code) if sys.platform == "linux" else None
        self._find = self._linked.addresses.__getitem__ if self._linked else _linked_by_llvm(code, target)

    def address(self, function: str) -> int:
        with _lock:
            return self._find(function)


_loaded = lru_cache(maxsize=64)(MachineCode)


def load(text: str, target: Processor) -> MachineCode:
    with _lock:
        return _loaded(text, target)
