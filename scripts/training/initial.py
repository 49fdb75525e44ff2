"""The networks' random first weights. Their shapes set the width and the depth of each network."""

from itertools import pairwise

import torch

from demosaic.methods.learned.layers import BAYER_COLORS, EVERY_VALUE, MISSING, RGB_COLORS
from demosaic.methods.learned.learned_small import SECOND_GROUPS

HUES = 16


def _matrix(rows, columns, gain=1.0):
    return torch.randn(rows, columns) * gain / columns**0.5


def _under(prefix, weights):
    return {f"{prefix}{key}": values for key, values in weights.items()}


def _details(inputs, width):
    hue = {"hue_in": _matrix(HUES, 3, 3.0), "hue_bias": torch.zeros(HUES), "hue_out": _matrix(width, HUES, 0.1)}
    return _under("details.", {"filters": _matrix(width, inputs), **hue})


def _blocks(name, width, count, denoises=False):
    weights = {}
    for index in range(count):
        block = {"first": _matrix(width, 9 * width), "second": _matrix(width, 9 * width, 0.2)}
        block |= {"gate": _matrix(width, width, 0.7), "gate_bias": torch.zeros(width)}
        block |= {"noise": _matrix(width, 3, 0.7), "blur": torch.zeros(width, 2)} if denoises else {}
        weights |= _under(f"{name}.{index}.", block)
    return weights


def _stage(inputs, estimates, contrasts, hidden, candidates):
    return {
        "filters": torch.vstack([_matrix(contrasts + candidates, inputs), torch.zeros(estimates, inputs)]),
        "hidden": _matrix(hidden, contrasts + 3, 0.7),
        "hidden_bias": torch.zeros(hidden),
        "gate": _matrix(candidates, hidden, 0.7),
        "gate_bias": torch.zeros(candidates),
        "out": _matrix(estimates, candidates, 0.1),
    }


def two_stages():
    green = _stage(len(BAYER_COLORS), estimates=2, contrasts=8, hidden=12, candidates=6)
    color = _stage(len(SECOND_GROUPS), estimates=len(MISSING), contrasts=6, hidden=16, candidates=14)
    return _under("green.", green) | _under("colour.", {**color, "carry": _matrix(16, 12, 0.5)})


def narrow_stages():
    green = _stage(len(BAYER_COLORS), estimates=2, contrasts=6, hidden=8, candidates=4)
    color = _stage(len(SECOND_GROUPS), estimates=8, contrasts=4, hidden=8, candidates=8)
    return _under("green.", green) | _under("colour.", {**color, "carry": _matrix(8, 8, 0.5)})


def residual(narrow=32, wide=48, coarse=80):
    """Returns the weights of `learned`, and under `large.` those that `learned-large` adds."""
    large = {
        **_details(len(BAYER_COLORS), wide),
        **_blocks("blocks", wide, 4),
        **_blocks("coarse_blocks", coarse, 3),
        "in": _matrix(wide, narrow),
        "halving": _matrix(coarse, 4 * wide, 0.7),
        "doubling": _matrix(coarse, 4 * wide, 0.1),
        "coarse_details": _matrix(coarse, 27),
        "tail": _matrix(len(MISSING), 9 * wide, 0.02),
    }
    tail = {"tail": _matrix(len(MISSING), 9 * narrow, 0.05)}
    return _details(len(BAYER_COLORS), narrow) | _blocks("blocks", narrow, 4) | tail | _under("large.", large)


def pattern_residual(details=48, width=32, blocks=4, ending=24):
    weights = _details(len(RGB_COLORS), details) | _blocks("blocks", width, blocks)
    weights |= {"head": _matrix(width, details), "ending": _matrix(ending, 9 * width, 0.1)}
    weights["tail"] = _matrix(len(EVERY_VALUE), ending, 0.3)
    for family, side in ("xtrans", 3), ("quad", 2):
        own = {"head": _matrix(side**2 * width, details, 0.3), "tail": _matrix(side**2 * len(EVERY_VALUE), ending, 0.1)}
        weights |= _under(f"places.{family}.", {**own, "lean": torch.zeros(blocks, width, side, side)})
    return weights


def denoiser(widths, down, up, colors=BAYER_COLORS):
    """`widths` has the channels of each scale, finest first. `down` and `up` have the number of blocks at each."""
    weights, outputs = _details(len(colors), widths[0]), len(EVERY_VALUE)
    weights |= {"tail": _matrix(outputs, 9 * widths[0], 0.05), "blur_tails": torch.zeros(2 * outputs, 9 * widths[0])}
    weights["squares"] = torch.zeros(widths[0], len(colors))
    for level, (fine, coarse) in enumerate(pairwise(widths)):
        weights |= {f"halving.{level}": _matrix(coarse, 4 * fine, 0.7), f"coarse_details.{level}": _matrix(coarse, 27)}
        weights[f"doubling.{level}"] = _matrix(coarse, 4 * fine, 0.5)
    for name, counts in ("down", down), ("up", up):
        for level, count in enumerate(counts):
            weights |= _blocks(f"{name}.{level}", widths[level], count, denoises=True)
    return weights


def merger(widths, down, up, hidden=32, context=8):
    """Returns a denoiser's weights and those that `merge` adds, which start with almost no effect."""
    weights, width, values = denoiser(widths, down, up, RGB_COLORS), widths[0], len(EVERY_VALUE)
    for key in [key for key in weights if key.endswith(".gate")]:
        weights[key.replace(".gate", ".context")] = torch.zeros(len(weights[key]), context)
    weights |= {"context_in": _matrix(hidden, 2 * values, 3.0), "context_bias": torch.zeros(hidden)}
    weights |= {"context_out": _matrix(context, hidden), "context_gain": torch.zeros(width, context)}
    weights |= {f"{which}_mismatch": torch.zeros(width, 9 * 2 * values) for which in ("first", "second")}
    # At first, a residual is kept only where it is much larger than the noise.
    keeping = torch.cat([torch.zeros(width), torch.full([values], 0.04), torch.full([3], -2), torch.zeros(1 + context)])
    return weights | {"draft": _matrix(values, 9 * width, 0.05), "keeping": keeping.repeat(values, 1)}
