"""The LLVM IR that every compiled program shares: the loop over rows and stages, and the functions that copy rows.

The driver reads a table of 64-bit integers. Each stage has six fields: its function, the first row of the result for
which it runs, the row at which it stops, a pointer to its address records, their count, and a pointer to its integer
parameters. An address record has four fields: the index of an array, a byte offset, a pointer to a list of row numbers,
and the row stride in bytes. For row t of the result, the address is `arrays[which] + offset + list[t] * stride`.

Only the copy functions access the caller's arrays, and only from the first to the last value that they copy.
"""

from collections.abc import Iterable

from demosaic.engine.compiled.vectors import Vectors

STAGE_FIELDS, ADDRESS_FIELDS = 6, 4
_COPIED = 16
# Without this attribute, LLVM splits 512-bit vectors in two.
ATTRIBUTES = 'attributes #0 = { nounwind "min-legal-vector-width"="512" }'


def _fields(pointer: str, names: Iterable[str], kind: str = "i64") -> str:
    return "\n".join(
        f"%{name}.at = getelementptr {kind}, ptr %{pointer}, i64 {index}\n%{name} = load {kind}, ptr %{name}.at"
        for index, name in enumerate(names)
    )


def preamble(rows: int, *numbers: str) -> str:
    """Returns IR that loads a stage's addresses as %row0, %row1 and so on, and its integers under the given names."""
    addresses = _fields("addresses", (f"row{index}" for index in range(rows)), "ptr")
    return f"entry:\n{addresses}\n{_fields('numbers', numbers)}"


def body(code: Vectors, rows: int, *numbers: str) -> str:
    return "\n".join([preamble(rows, *numbers), *code.lines, "ret void"])


def define(name: str, body: str) -> str:
    return f"define void @{name}(ptr %addresses, ptr %numbers, ptr %arguments) #0 {{\n{body}\n}}"


def _copy(size: int) -> str:
    """Returns a function that copies `count` values of `size` bytes from %row0 to %row1. `count` is at least 1.

    One channel of a picture is copied by vectors, except for its last values, as a vector would read past them.
    """
    wide, order = f"<{3 * _COPIED} x i{8 * size}>", ",".join(f"i32 {3 * lane}" for lane in range(_COPIED))
    body = f"""{preamble(2, "count", "from_step", "to_step")}
%dense_from = icmp eq i64 %from_step, {size}
%dense_to = icmp eq i64 %to_step, {size}
%dense = and i1 %dense_from, %dense_to
br i1 %dense, label %at_once, label %spaced
at_once:
%bytes = mul i64 %count, {size}
call void @llvm.memcpy.p0.p0.i64(ptr %row1, ptr %row0, i64 %bytes, i1 0)
ret void
spaced:
%rest = phi i64 [%count, %entry], [%next_rest, %one_channel]
%rest_from = phi ptr [%row0, %entry], [%next_rest_from, %one_channel]
%rest_to = phi ptr [%row1, %entry], [%next_rest_to, %one_channel]
%every_third = icmp eq i64 %from_step, {3 * size}
%enough = icmp sgt i64 %rest, {_COPIED}
%is_channel = and i1 %every_third, %dense_to
%by_vectors = and i1 %is_channel, %enough
br i1 %by_vectors, label %one_channel, label %each
one_channel:
%pixels = load {wide}, ptr %rest_from, align 1
%channel = shufflevector {wide} %pixels, {wide} undef, <{_COPIED} x i32> <{order}>
store <{_COPIED} x i{8 * size}> %channel, ptr %rest_to, align 1
%next_rest = sub i64 %rest, {_COPIED}
%next_rest_from = getelementptr i8, ptr %rest_from, i64 {3 * _COPIED * size}
%next_rest_to = getelementptr i8, ptr %rest_to, i64 {_COPIED * size}
br label %spaced
each:
%left = phi i64 [%rest, %spaced], [%next_left, %each]
%from = phi ptr [%rest_from, %spaced], [%next_from, %each]
%to = phi ptr [%rest_to, %spaced], [%next_to, %each]
%value = load i{8 * size}, ptr %from, align 1
store i{8 * size} %value, ptr %to, align 1
%next_from = getelementptr i8, ptr %from, i64 %from_step
%next_to = getelementptr i8, ptr %to, i64 %to_step
%next_left = sub i64 %left, 1
%more = icmp sgt i64 %next_left, 0
br i1 %more, label %each, label %done
done:
ret void"""
    return define(f"copy{size}", body)


# The entry point. Its job record holds the table of stages, their count, the first and last row, and the offset in
# scratch memory at which a stage's addresses are assembled.
_RUN = f"""define void @run(ptr %job, ptr %arrays, ptr %arguments) #0 {{
entry:
{_fields("job", ["stages_at", "stage_count", "first_row", "last_row", "room"])}
%stages = inttoptr i64 %stages_at to ptr
%scratch = load ptr, ptr %arrays
%addresses = getelementptr i8, ptr %scratch, i64 %room
br label %each_row
each_row:
%row = phi i64 [%first_row, %entry], [%next_row, %row_done]
br label %each_stage
each_stage:
%index = phi i64 [0, %each_row], [%next_index, %stage_done]
%stage = getelementptr [{STAGE_FIELDS} x i64], ptr %stages, i64 %index
{_fields("stage", ["function_at", "start", "stop", "described_at", "address_count", "numbers_at"])}
%described = inttoptr i64 %described_at to ptr
%started = icmp sge i64 %row, %start
%not_stopped = icmp slt i64 %row, %stop
%due = and i1 %started, %not_stopped
br i1 %due, label %each_address, label %stage_done
each_address:
%slot = phi i64 [0, %each_stage], [%next_slot, %each_address]
%description = getelementptr [{ADDRESS_FIELDS} x i64], ptr %described, i64 %slot
{_fields("description", ["which", "offset", "list_at", "row_bytes"])}
%array_at = getelementptr ptr, ptr %arrays, i64 %which
%array = load ptr, ptr %array_at
%list = inttoptr i64 %list_at to ptr
%number_at = getelementptr i64, ptr %list, i64 %row
%number = load i64, ptr %number_at
%down = mul i64 %number, %row_bytes
%distance = add i64 %down, %offset
%address = getelementptr i8, ptr %array, i64 %distance
%slot_at = getelementptr ptr, ptr %addresses, i64 %slot
store ptr %address, ptr %slot_at
%next_slot = add i64 %slot, 1
%more_addresses = icmp slt i64 %next_slot, %address_count
br i1 %more_addresses, label %each_address, label %call
call:
%function = inttoptr i64 %function_at to ptr
%numbers = inttoptr i64 %numbers_at to ptr
call void %function(ptr %addresses, ptr %numbers, ptr %arguments)
br label %stage_done
stage_done:
%next_index = add i64 %index, 1
%more_stages = icmp slt i64 %next_index, %stage_count
br i1 %more_stages, label %each_stage, label %row_done
row_done:
%next_row = add i64 %row, 1
%more_rows = icmp slt i64 %next_row, %last_row
br i1 %more_rows, label %each_row, label %done
done:
ret void
}}"""


def functions(value_sizes: Iterable[int]) -> str:
    return "\n".join(
        [
            "declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)",
            *map(_copy, value_sizes),
            _RUN,
            ATTRIBUTES,
        ]
    )
