"""Emits the code that unpacks a row of packed samples into a line buffer, reading only the bytes that hold them."""

from collections.abc import Iterable

from demosaic.core.packed import Packing
from demosaic.engine.compiled.driver import ATTRIBUTES, define, preamble

FUNCTION = "unpack"
LANES = 16
_WORDS = f"<{LANES} x i16>"


def _constant(kind: str, values: Iterable[int]) -> str:
    return f"<{', '.join(f'{kind} {value}' for value in values)}>"


def _field_of_each(name: str, starts: list[int], bits: int, length: int) -> str:
    """Returns IR that sets %name to the bit fields at `starts` in %bytes. A field never spans more than two bytes."""
    pairs = _constant("i32", (min(start // 8 + later, length - 1) for start in starts for later in (0, 1)))
    return f"""%{name}.pairs = shufflevector <{length} x i8> %bytes, <{length} x i8> poison, <{2 * LANES} x i32> {pairs}
%{name}.words = bitcast <{2 * LANES} x i8> %{name}.pairs to {_WORDS}
%{name}.moved = lshr {_WORDS} %{name}.words, {_constant("i16", (start % 8 for start in starts))}
%{name} = and {_WORDS} %{name}.moved, {_constant("i16", [2**bits - 1] * LANES)}"""


def _field_of_one(name: str, starts: list[int], bits: int) -> str:
    """Returns IR that sets %name to one bit field of %group, at the start that %place selects."""
    return f"""%{name}.start = extractelement <{len(starts)} x i64> {_constant("i64", starts)}, i64 %place
%{name}.moved = lshr i64 %group, %{name}.start
%{name} = and i64 %{name}.moved, {2**bits - 1}"""


def module(packing: Packing) -> str:
    """Returns the IR of a function that unpacks `count` samples, at least one, from %row0 to %row1.

    The function starts at column `first` and moves in `direction`.
    """
    group_bytes, low_bits, starts = packing
    count, length = len(starts), LANES // len(starts) * group_bytes
    highs, lows = (
        [8 * group_bytes * (lane // count) + starts[lane % count][part] for lane in range(LANES)] for part in (0, 1)
    )
    body = f"""{preamble(2, "count", "first", "direction")}
%forwards = icmp eq i64 %direction, 1
br label %each
each:
%done = phi i64 [0, %entry], [%next, %stored]
%way = mul i64 %done, %direction
%column = add i64 %first, %way
%place = urem i64 %column, {count}
%groups = udiv i64 %column, {count}
%skipped = mul i64 %groups, {group_bytes}
%from = getelementptr i8, ptr %row0, i64 %skipped
%to = getelementptr i16, ptr %row1, i64 %done
%left = sub i64 %count, %done
%enough = icmp sge i64 %left, {LANES}
%aligned = icmp eq i64 %place, 0
%straight = and i1 %forwards, %aligned
%at_once = and i1 %straight, %enough
br i1 %at_once, label %many, label %one
many:
%taken = phi i64 [0, %each], [%taken.next, %many]
%source = phi ptr [%from, %each], [%source.next, %many]
%bytes = load <{length} x i8>, ptr %source, align 1
{_field_of_each("highs", highs, 8, length)}
{_field_of_each("lows", lows, low_bits, length)}
%highs.raised = shl {_WORDS} %highs, {_constant("i16", [low_bits] * LANES)}
%samples = or {_WORDS} %highs.raised, %lows
%target = getelementptr i16, ptr %to, i64 %taken
store {_WORDS} %samples, ptr %target, align 1
%source.next = getelementptr i8, ptr %source, i64 {length}
%taken.next = add i64 %taken, {LANES}
%wanted = add i64 %taken.next, {LANES}
%again = icmp sle i64 %wanted, %left
br i1 %again, label %many, label %stored
one:
%narrow = load i{8 * group_bytes}, ptr %from, align 1
%group = zext i{8 * group_bytes} %narrow to i64
{_field_of_one("high", highs[:count], 8)}
{_field_of_one("low", lows[:count], low_bits)}
%high.raised = shl i64 %high, {low_bits}
%wide = or i64 %high.raised, %low
%sample = trunc i64 %wide to i16
store i16 %sample, ptr %to, align 1
br label %stored
stored:
%step = phi i64 [%taken.next, %many], [1, %one]
%next = add i64 %done, %step
%more = icmp slt i64 %next, %count
br i1 %more, label %each, label %end
end:
ret void"""
    return f"{define(FUNCTION, body)}\n{ATTRIBUTES}"
