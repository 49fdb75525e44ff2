"""Machine code that replaces bytes by their Huffman codes, and packs the codes least significant bit first."""

import ctypes

import numpy as np
from numpy.typing import NDArray

from demosaic.engine.compiled import machine
from demosaic.engine.compiled.layout import address_of

# Four codes of up to 14 bits, plus up to 7 pending bits, fit into one 64-bit word.
GROUP, LONGEST_CODE = 4, 14


def _append(index: int) -> str:
    """Returns IR that appends one byte's code to the codes of the earlier bytes in its group."""
    joined, length = (f"%joined{index - 1}", f"%length{index - 1}") if index else ("0", "0")
    return f"""%at{index} = getelementptr i8, ptr %group, i64 {index}
%byte{index} = load i8, ptr %at{index}
%symbol{index} = zext i8 %byte{index} to i64
%code_at{index} = getelementptr [2 x i64], ptr %table, i64 %symbol{index}, i64 0
%bits_at{index} = getelementptr [2 x i64], ptr %table, i64 %symbol{index}, i64 1
%code{index} = load i64, ptr %code_at{index}
%bits{index} = load i64, ptr %bits_at{index}
%moved{index} = shl i64 %code{index}, {length}
%joined{index} = or i64 {joined}, %moved{index}
%length{index} = add i64 {length}, %bits{index}
"""


_MODULE = f"""define i64 @pack(ptr %data, i64 %count, ptr %table, ptr %out) nounwind {{
entry:
br label %each
each:
%done = phi i64 [0, %entry], [%next, %each]
%position = phi i64 [0, %entry], [%next_position, %each]
%waiting = phi i64 [0, %entry], [%next_waiting, %each]
%group = getelementptr i8, ptr %data, i64 %done
{"".join(map(_append, range(GROUP)))}
%used = and i64 %position, 7
%moved = shl i64 %joined{GROUP - 1}, %used
%word = or i64 %waiting, %moved
%offset = lshr i64 %position, 3
%place = getelementptr i8, ptr %out, i64 %offset
store i64 %word, ptr %place, align 1
%filled = add i64 %used, %length{GROUP - 1}
%whole_bytes = and i64 %filled, 56
%next_waiting = lshr i64 %word, %whole_bytes
%next_position = add i64 %position, %length{GROUP - 1}
%next = add i64 %done, {GROUP}
%more = icmp slt i64 %next, %count
br i1 %more, label %each, label %end
end:
ret i64 %next_position
}}"""
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)


def pack(data: NDArray[np.uint8], codes: NDArray, lengths: NDArray) -> tuple[NDArray[np.uint8], int]:
    """Returns the packed bytes and the number of bits used.

    The length of `data` must be a multiple of GROUP, and every value in it must have a code.
    """
    data, table = np.ascontiguousarray(data, np.uint8), np.column_stack([codes, lengths]).astype(np.uint64)
    if not data.size or data.size % GROUP or len(table) < 256 or table[:, 1].max() > LONGEST_CODE:
        raise ValueError(f"takes groups of {GROUP} bytes, and 256 codes of at most {LONGEST_CODE} bits")
    packed, code = np.empty(data.size * LONGEST_CODE // 8 + 8, np.uint8), machine.load(_MODULE, machine.host())
    bits = _SIGNATURE(code.address("pack"))(address_of(data), data.size, address_of(table), address_of(packed))
    return packed[: bits // 8 + 1], bits
