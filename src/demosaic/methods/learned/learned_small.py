"""Two learned stages: the missing greens first, then all that is missing, from green and the colour differences.

Each stage is a linear estimate plus candidate corrections, which the local pattern of contrast turns up or down.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from demosaic.methods.learned.network import (
    MISSING,
    PATCH_COLOURS,
    assemble,
    bilinear_filters,
    blind_to_flat,
    group_means,
    load_weights,
    patches,
    squares,
)
from demosaic.planes import RED, RED_AND_BLUE, SITES, Grid, Plane, Rgb, stack

# Contrast below this share of the brightness is taken as none.
FLOOR = 5e-4
# The second stage sees 3 x 3 of R - G, 3 x 3 of B - G, and the 4 x 4 greens round the cell.
SECOND_GROUPS = (0,) * 9 + (2,) * 9 + (1,) * 16
LOG_UNIT, _BITS_OF_ONE = np.log(2) / 2**23, 127 * 2**23


def _rough_log(values: NDArray, out: NDArray) -> NDArray:
    """A float's bits, read as an integer, are its logarithm in units of LOG_UNIT, to within 0.03."""
    bits = values.view(np.int32)
    bits -= _BITS_OF_ONE
    out[:] = bits
    return out


class Stage:
    """Its filters are, in order: pooled contrast, local contrast, candidates, the linear estimate, and `extra`."""

    def __init__(
        self, weights: dict[str, NDArray], groups: Sequence[int], base: NDArray, extra: NDArray, pooled: int
    ) -> None:
        filters, out, hidden = blind_to_flat(weights["filters"], groups), weights["out"], weights["hidden"]
        contrasts = hidden.shape[1] - 3
        self.pooled, self.local = slice(pooled), slice(pooled, contrasts)
        self.candidates, self.terms = slice(contrasts, len(filters) - len(out)), slice(contrasts, len(filters))
        filters[self.pooled] /= 9
        filters[-len(out) :] += base
        # Rows that sum to zero see only ratios, so the gates do not depend on exposure.
        hidden = (hidden - hidden.mean(axis=1, keepdims=True)) * LOG_UNIT
        # A bias is the weight of a channel of ones.
        self.filters = np.vstack([filters, extra], dtype=np.float32)
        self.hidden = np.column_stack([hidden, weights.get("carry", hidden[:, :0]), weights["hidden_bias"]]).astype(
            np.float32
        )
        self.gate = np.column_stack([weights["gate"], weights["gate_bias"]]).astype(np.float32)
        self.out = np.hstack([out, np.eye(len(out))], dtype=np.float32)

    def __call__(self, filtered: Plane, floor: Plane, context: Sequence[Plane]) -> tuple[Plane, Plane]:
        """The estimates, and the hidden channels with a last channel of ones."""
        stride, contrasts = filtered.stride, self.local.stop
        start, stop = filtered.start + stride + 1, filtered.stop - stride - 1
        np.abs(filtered.values[:contrasts], out=filtered.values[:contrasts])
        wide, inner, least = filtered.values[self.pooled], filtered.span(start, stop), floor.span(start, stop)

        levels, inputs = (np.empty((rows, stop - start), np.float32) for rows in (contrasts, self.hidden.shape[1]))
        columns = wide[:, : -2 * stride] + wide[:, stride:-stride]
        columns += wide[:, 2 * stride :]
        pooled = np.add(columns[:, :-2], least, out=levels[self.pooled])
        pooled += columns[:, 1:-1]
        pooled += columns[:, 2:]
        np.add(inner[self.local], least, out=levels[self.local])
        _rough_log(levels, inputs[:contrasts])
        np.concatenate([plane.span(start, stop) for plane in context], out=inputs[contrasts:])

        hidden = np.empty((len(self.hidden) + 1, stop - start), np.float32)
        np.matmul(self.hidden, inputs, out=hidden[:-1])
        hidden[-1] = 1
        hidden.clip(0, np.inf, out=hidden)
        gates = self.gate @ hidden
        sizes = np.abs(gates)
        sizes += 1
        gates /= sizes
        inner[self.candidates] *= gates
        return Plane(self.out @ inner[self.terms], start, stride), Plane(hidden, start, stride)


def _second_patches(mosaic: Grid, greens: Plane) -> Plane:
    green = mosaic.replacing(dict(zip(RED_AND_BLUE, greens.channels(), strict=True)))
    differences = squares(stack(mosaic[site] - green[site] for site in RED_AND_BLUE).at(-1, -1), 3)
    corners = squares(stack(green.at(RED, -y, -x) for y, x in SITES), 2)
    start, stop = differences.start, differences.stop
    values = np.empty((len(SECOND_GROUPS), stop - start), np.float32)
    values[:18].reshape(2, 3, 3, -1)[:] = differences.values
    values[18:].reshape(4, 2, 2, -1)[:] = corners.span(start, stop)
    return differences.holding(values)


def difference_fill() -> NDArray:
    """8 x 34: the second stage's start, which is green plus the bilinear fill of the differences."""
    filters, of_bilinear = np.zeros((len(MISSING), len(SECOND_GROUPS))), bilinear_filters()
    for row, (channel, (y, x)) in enumerate(MISSING):
        filters[row, 18 + 5 * (2 * y + x)] = 1  # the green of this very pixel
        if channel != 1:
            filters[row, :18] = of_bilinear[row, np.not_equal(PATCH_COLOURS, 1)]
    return filters


@cache
def _stages() -> tuple[Stage, Stage]:
    weights = load_weights("learned-small")
    first, second = (
        {key.removeprefix(prefix): values for key, values in weights.items()} for prefix in ("green.", "colour.")
    )
    return (
        Stage(first, PATCH_COLOURS, bilinear_filters()[:2], group_means(PATCH_COLOURS) / 4, pooled=6),
        Stage(second, SECOND_GROUPS, difference_fill(), np.zeros((0, len(SECOND_GROUPS))), pooled=2),
    )


def interpolate(mosaic: Grid) -> Rgb:
    first, second = _stages()
    patch = patches(stack(mosaic[site] for site in SITES))
    filtered = patch.holding(first.filters @ patch.values)
    colour = np.abs(filtered.values[-3:])
    floor = patch.holding(colour.sum(axis=0) * (4 * FLOOR) + 1e-12)
    shade = patch.holding(_rough_log(colour + floor.values, colour))
    greens, hidden = first(filtered, floor, [shade, patch.holding(np.ones_like(colour[:1]))])
    patch = _second_patches(mosaic, greens)
    missing, _ = second(patch.holding(second.filters @ patch.values), floor, [shade, hidden])
    return assemble(mosaic, missing)
