"""A residual network that corrects bilinear interpolation. Its gates see only ratios, so it scales with exposure."""

from collections import defaultdict
from functools import cache, reduce
from itertools import product

import numpy as np
from numpy.typing import NDArray

from demosaic.methods.learned import winograd
from demosaic.methods.learned.network import (
    MISSING,
    PATCH_COLOURS,
    assemble,
    bilinear_filters,
    blind_to_flat,
    group_means,
    load_weights,
    patches,
)
from demosaic.methods.learned.winograd import BLOCK
from demosaic.planes import SITES, Grid, Plane, Rgb, Site, clamp, maximum, minimum, stack

RESIDUAL_BLOCKS = 4


@cache
def _weights() -> dict[str, NDArray]:
    weights = load_weights("learned")
    weights["head"] = blind_to_flat(weights["head"], PATCH_COLOURS)
    weights["colour"], weights["bilinear"] = group_means(PATCH_COLOURS), bilinear_filters()
    for index in range(RESIDUAL_BLOCKS):
        gate, bias = weights[f"gate.{index}"], weights.pop(f"gate_bias.{index}")
        rows = gate - gate.mean(axis=1, keepdims=True) + bias[:, None] / len(bias)
        weights[f"gate.{index}"] = np.vstack([rows, np.full(len(bias), 1 / len(bias))])
    for name, values in weights.items():
        if name.startswith(("body", "tail")):
            weights[name] = winograd.transform_kernels(values)
        else:
            weights[name] = values.reshape(len(values), -1).astype(np.float32)
    return weights


def _details(patch: NDArray, weights: dict[str, NDArray]) -> NDArray:
    """Filters that are blind to flat colour, each as strong as the local hue calls for."""
    colour = weights["colour"] @ patch
    hue = colour / (np.abs(colour).sum(axis=-2, keepdims=True) + 1e-12) - 1 / 3
    strength = weights["hue_out"] @ (weights["hue_in"] @ hue + weights["hue_bias"]).clip(0, np.inf)
    strength += 1
    strength *= weights["head"] @ patch
    return strength


def _self_gated(features: NDArray, weights: NDArray) -> NDArray:
    """Each feature times 1 + softsign of a mix of the sizes of all, relative to their mean. In place."""
    mixed = weights @ np.abs(features)
    drive, usual = mixed[..., :-1, :], mixed[..., -1:, :]
    span = np.abs(drive)
    span += usual + 1e-5
    np.divide(drive, span, out=span)
    span += 1
    features *= span
    return features


def _correction(patch: NDArray, weights: dict[str, NDArray]) -> NDArray:
    """From 36 x rows x columns to 8 x fewer rows x columns, moved up and left by one cell for each convolution."""
    features = [_details(row, weights) for row in winograd.to_block_rows(patch)]
    for index in range(RESIDUAL_BLOCKS):
        first, second = weights[f"body.{2 * index}"], weights[f"body.{2 * index + 1}"]
        gate = weights[f"gate.{index}"]
        inner = [_self_gated(winograd.convolve(spans, first), gate) for spans in winograd.overlapping(features)]
        # The last row of blocks is all halo by now.
        pairs = zip(winograd.overlapping(features), winograd.overlapping(inner), features[1:], strict=False)
        features = [winograd.convolve(spans, second) + skipped[2:, 2:] for skipped, spans, _ in pairs]
    return winograd.from_block_rows(
        [winograd.convolve(spans, weights["tail"]) for spans in winograd.overlapping(features)]
    )


def _contrast(mosaic: Grid, site: Site) -> Plane:
    """The widest range of any one colour in the 5 x 5 pixels round a pixel."""
    by_colour = defaultdict(list)
    for step in product(range(-2, 3), repeat=2):
        by_colour[mosaic.pattern.colours[mosaic.site_at(site, *step)]].append(mosaic.at(site, *step))
    return reduce(maximum, (reduce(maximum, each) - reduce(minimum, each) for each in by_colour.values()))


def _held_to_contrast(mosaic: Grid, correction: Plane) -> Plane:
    """Where the samples are flat, nothing may be drawn, whatever lies further off."""
    limits = Grid.of(lambda site: _contrast(mosaic, site))
    limit = stack(limits[site] for _, site in MISSING)
    return clamp(correction, limit * -1, limit)


def interpolate(mosaic: Grid) -> Rgb:
    weights = _weights()
    planes = stack(mosaic[site] for site in SITES)
    patch, stride = patches(planes), planes.stride
    rows = -(-patch.values.shape[1] // stride)
    lined_up = np.pad(patch.values, ((0, 0), (0, rows * stride - patch.values.shape[1]))).reshape(-1, rows, stride)
    correction = _correction(np.pad(lined_up, ((0, 0), (0, -rows % BLOCK), (0, -stride % BLOCK))), weights)
    moved = (2 * RESIDUAL_BLOCKS + 1) * (stride + 1)
    correction_plane = Plane(correction[:, :, :stride].reshape(len(correction), -1), patch.start + moved, stride)
    return assemble(
        mosaic, patch.holding(weights["bilinear"] @ patch.values) + _held_to_contrast(mosaic, correction_plane)
    )
