"""Loads LLVM's object code on x86-64 Linux without LLVM, whose import would take a tenth of a conversion's time.

The file is an ELF object, as the System V ABI defines it. It is mapped as it is, since its sections are aligned in it
and none is written to.
"""

import ctypes
import mmap
import struct
from typing import NamedTuple

_HEADER = struct.Struct("<18xH20xQ12xH")
_SECTION, _SYMBOL, _RELOCATION = struct.Struct("<4xIQ8xQQIIQ8x"), struct.Struct("<I2xHQ8x"), struct.Struct("<QIIq")
_EM_X86_64, _SHT_SYMTAB, _SHT_RELA, _SHF_WRITE, _R_X86_64_64 = 62, 2, 4, 1, 1


class _Section(NamedTuple):
    kind: int
    flags: int
    offset: int
    size: int
    link: int
    info: int
    alignment: int


def make_executable(memory: mmap.mmap) -> bool:
    """Makes the memory executable and read-only, and returns whether the system allowed that."""
    address, size = ctypes.c_void_p(_address_of(memory)), ctypes.c_size_t(len(memory))
    return ctypes.CDLL(None).mprotect(address, size, mmap.PROT_READ | mmap.PROT_EXEC) == 0


def _address_of(memory: mmap.mmap) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(memory))


class Linked(NamedTuple):
    """Loaded code, with the address of each symbol. The addresses are valid while `memory` lives."""

    memory: mmap.mmap
    addresses: dict[str, int]


def linked(code: bytes) -> Linked | None:
    """Loads an object file. Returns None for another processor's, or one that needs more than absolute addresses."""
    machine, start, count = _HEADER.unpack_from(code)
    if not code.startswith(b"\x7fELF") or machine != _EM_X86_64:
        return None
    sections = list(map(_Section._make, _SECTION.iter_unpack(code[start : start + count * _SECTION.size])))
    if any(each.flags & _SHF_WRITE or each.offset % max(each.alignment, 1) for each in sections):
        return None
    memory = mmap.mmap(-1, len(code), flags=mmap.MAP_PRIVATE)
    memory.write(code)
    (table,), base = (each for each in sections if each.kind == _SHT_SYMTAB), _address_of(memory)
    names, addresses = [], []
    for name_at, index, value in _SYMBOL.iter_unpack(code[table.offset : table.offset + table.size]):
        first = sections[table.link].offset + name_at
        names.append(name := code[first : code.index(0, first)].decode())
        if name and not index:  # This is a function of the C library, such as memcpy.
            addresses.append(ctypes.cast(ctypes.CDLL(None)[name], ctypes.c_void_p).value or 0)
        else:
            addresses.append(base + sections[index].offset + value if index < count else value)
    for each in (each for each in sections if each.kind == _SHT_RELA):
        for place, kind, symbol, addend in _RELOCATION.iter_unpack(code[each.offset : each.offset + each.size]):
            if kind != _R_X86_64_64:
                return None
            struct.pack_into("<Q", memory, sections[each.info].offset + place, addresses[symbol] + addend)
    return Linked(memory, dict(zip(names, addresses, strict=True))) if make_executable(memory) else None
