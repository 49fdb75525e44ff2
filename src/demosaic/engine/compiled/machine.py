"""Compiles LLVM IR for a processor, and loads the machine code. This is the only module that uses llvmlite."""

import mmap
import os
import sys
import threading
from functools import cache, lru_cache
from typing import Any, NamedTuple

from demosaic.engine.compiled import cache as disk

TARGET_VARIABLE = "DEMOSAIC_TARGET"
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
def _llvm() -> Any:
    try:
        import llvmlite.binding as llvm
    except (ImportError, OSError) as error:
        raise UnavailableError("llvmlite is not installed") from error
    if sys.maxsize < 2**32 or sys.byteorder != "little":
        raise UnavailableError("the processor is not 64-bit and little-endian")
    if hasattr(mmap, "PROT_EXEC") and sys.platform != "darwin":
        _check_executable_memory()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


def _check_executable_memory() -> None:
    """Tries to make one page executable, because LLVM would crash on a system that forbids that."""
    import ctypes

    with mmap.mmap(-1, mmap.PAGESIZE, flags=mmap.MAP_PRIVATE) as page:
        address = ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(page)))
        if ctypes.CDLL(None).mprotect(address, ctypes.c_size_t(mmap.PAGESIZE), mmap.PROT_READ | mmap.PROT_EXEC):
            raise UnavailableError("the system forbids executable memory")


@cache
def _target(name: str) -> Processor:
    llvm = _llvm()
    triple = llvm.get_process_triple()
    try:
        has = llvm.get_host_cpu_features()
    except RuntimeError:
        has = llvm.FeatureMap()
    if name:
        levels = {"x86-64": (4, "sse2"), "x86-64-v3": (8, "avx2"), "x86-64-v4": (16, "avx512bw")}
        if name not in levels or not has.get(levels[name][1]):
            raise UnavailableError(f"{TARGET_VARIABLE} must be one of {', '.join(levels)} that this processor can run")
        lanes = levels[name][0]
        return Processor(triple, name, "", lanes, 32 if lanes == 16 else 16)
    lanes = 16 if has.get("avx512bw") else 8 if has.get("avx2") else 4
    registers = 16 if triple.startswith("x86") and lanes < 16 else 32
    return Processor(triple, llvm.get_host_cpu_name(), has.flatten(), lanes, registers)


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


class MachineCode:
    """Machine code that stays loaded for as long as this object lives."""

    def __init__(self, text: str, target: Processor) -> None:
        llvm = _llvm()
        key = f"{llvm.llvm_version_info} {target} {text}"
        if (code := disk.load(key)) is None:
            disk.save(key, code := object_code(text, target))
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(target))
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, function: str) -> int:
        with _lock:
            return self._engine.get_function_address(function)


_loaded = lru_cache(maxsize=64)(MachineCode)


def load(text: str, target: Processor) -> MachineCode:
    with _lock:
        return _loaded(text, target)
