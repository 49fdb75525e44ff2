"""The loop for a product of a matrix and channels.

A block of outputs for three vectors of cells stays in registers, while a loop over the inputs adds to it.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from demosaic.engine.compiled import driver
from demosaic.engine.compiled.machine import Target
from demosaic.engine.compiled.vectors import Vectors
from demosaic.planes.channels import Weights

VECTORS = 3


def block_height(outputs: int, target: Target) -> int:
    """How many outputs are summed at once: as many as the registers hold, evened out over the blocks."""
    blocks = -(-outputs // (target.registers // 4))
    return -(-outputs // blocks)


def packed(weights: Weights, target: Target) -> NDArray:
    """Blocks x (1 + inputs) x outputs of a block, with the biases first. The last block is filled up with zeros."""
    outputs, inputs = weights.matrix.shape
    height = block_height(outputs, target)
    rows = np.zeros((-(-outputs // height) * height, 1 + inputs), np.float32)
    rows[:outputs, 0], rows[:outputs, 1:] = 0 if weights.bias is None else weights.bias, weights.matrix
    return rows.reshape(-1, height, 1 + inputs).transpose(0, 2, 1).copy()


@cache
def function(height: int, lanes: int) -> str:
    """Its addresses are the result and then each operand, and there is room behind them to list every input channel.

    Its whole numbers are named below, and are followed by each operand's count of channels.
    """
    code, size = Vectors(lanes), 4 * lanes
    sums = [(output, vector) for output in range(height) for vector in range(VECTORS)]
    biases = [code.broadcast(code.offset("%biases", 4 * output)) for output in range(height)]
    before_sums = len(code.lines)
    inputs = [code.load(code.offset("%input_cell", size * vector)) for vector in range(VECTORS)]
    added = {}
    for output in range(height):
        weight = code.broadcast(code.offset("%weight", 4 * output))
        for vector in range(VECTORS):
            added[output, vector] = code.multiply_add(weight, inputs[vector], f"%sum{output}_{vector}")
    before_stores, row = len(code.lines), "%output"
    for output in range(height):
        for vector in range(VECTORS):
            code.store(added[output, vector], code.offset(row, size * vector))
        row = code.emit(f"getelementptr float, ptr {row}, i64 %pitch")
    carried = "\n".join(
        f"%sum{o}_{v} = phi {code.floats} [{biases[o]}, %each_block], [{added[o, v]}, %each_input]" for o, v in sums
    )
    loading, summing, storing = (
        "\n".join(part)
        for part in (code.lines[:before_sums], code.lines[before_sums:before_stores], code.lines[before_stores:])
    )
    return f"""{driver.preamble(1, "cells", "pitch", "blocks", "weights_at", "operands")}
%weights = inttoptr i64 %weights_at to ptr
%operand_list = getelementptr ptr, ptr %addresses, i64 1
%input_list = getelementptr ptr, ptr %operand_list, i64 %operands
%counts = getelementptr i64, ptr %numbers, i64 5
br label %each_operand
each_operand:
%operand = phi i64 [0, %entry], [%next_operand, %operand_done]
%listed = phi i64 [0, %entry], [%inputs, %operand_done]
%operand_at = getelementptr ptr, ptr %operand_list, i64 %operand
%first_channel = load ptr, ptr %operand_at
%count_at = getelementptr i64, ptr %counts, i64 %operand
%count = load i64, ptr %count_at
%inputs = add i64 %listed, %count
br label %each_channel
each_channel:
%slot = phi i64 [%listed, %each_operand], [%next_slot, %each_channel]
%channel = phi ptr [%first_channel, %each_operand], [%next_channel, %each_channel]
%slot_at = getelementptr ptr, ptr %input_list, i64 %slot
store ptr %channel, ptr %slot_at
%next_channel = getelementptr float, ptr %channel, i64 %pitch
%next_slot = add i64 %slot, 1
%more_channels = icmp slt i64 %next_slot, %inputs
br i1 %more_channels, label %each_channel, label %operand_done
operand_done:
%next_operand = add i64 %operand, 1
%more_operands = icmp slt i64 %next_operand, %operands
br i1 %more_operands, label %each_operand, label %each_cell
each_cell:
%cell = phi i64 [0, %operand_done], [%next_cell, %cell_done]
%first_output = getelementptr float, ptr %row0, i64 %cell
br label %each_block
each_block:
%block = phi i64 [0, %each_cell], [%next_block, %block_done]
%biases = phi ptr [%weights, %each_cell], [%next_weight, %block_done]
%output = phi ptr [%first_output, %each_cell], [{row}, %block_done]
{loading}
%first_weight = getelementptr float, ptr %biases, i64 {height}
br label %each_input
each_input:
%input = phi i64 [0, %each_block], [%next_input, %each_input]
%weight = phi ptr [%first_weight, %each_block], [%next_weight, %each_input]
{carried}
%input_at = getelementptr ptr, ptr %input_list, i64 %input
%input_row = load ptr, ptr %input_at
%input_cell = getelementptr float, ptr %input_row, i64 %cell
{summing}
%next_weight = getelementptr float, ptr %weight, i64 {height}
%next_input = add i64 %input, 1
%more_inputs = icmp slt i64 %next_input, %inputs
br i1 %more_inputs, label %each_input, label %block_done
block_done:
{storing}
%next_block = add i64 %block, 1
%more_blocks = icmp slt i64 %next_block, %blocks
br i1 %more_blocks, label %each_block, label %cell_done
cell_done:
%next_cell = add i64 %cell, {VECTORS * lanes}
%more_cells = icmp slt i64 %next_cell, %cells
br i1 %more_cells, label %each_cell, label %done
done:
ret void"""
