"""Estimates by what factor the light in a saturated channel lies above the recorded level. That factor is its rise.

If a pixel had the same hue as its surroundings, its unsaturated channels would give the others. Each scale of the
surroundings gives such a guess, and a small network says how far to trust each. Under a lamp of one strong colour the
guess is taken as it is, because the colour matrix would magnify the network's small errors into rings.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from demosaic.develop.highlights.pixels import largest, ramp, smallest
from demosaic.develop.highlights.surroundings import SCALES, interpolated
from demosaic.methods.learned.layers import load_weights, part
from demosaic.planes import Plane, matmul, total

NETWORK, LAYERS = "highlights", 3
# The network works in fixed point, with this many steps to 1, so that its sums are exact in float32. BLAS adds in an
# order that depends on a pixel's place in the matrix, and so any rounding would depend on the number of threads.
UNIT = 512
# In float32, adding this number rounds a value to such a step.
_ROUNDER = 1.5 * 2**23 / UNIT
# No guess, and no rise that the network gives, is larger than e to this power.
LARGEST_RISE = 4.0
# This is added to the light before its logarithm is taken.
DARKEST = 0.01
# A channel stops counting as measured over this last share of its range, since a sudden stop would draw a ring.
HANDOVER = 0.15
# The plain guess is that of this scale. The finest one is noisy, and the coarse ones take in other lamps.
PLAIN_SCALE = 1
# A pixel counts as lit by one strong colour as each of three logarithms goes from its first number to its second: the
# spread of the guesses, the ratio of the strongest channel to the weakest, and the weakest one's excess over its guess.
DISAGREEMENT, COLORFULNESS, PALENESS = (0.15, 0.05), (0.8, 1.1), (0.5, 0.25)
# A blown sky beside a coloured object is bright in every channel, so the guess counts only as the last channel's
# relative level falls between these two.
LAST_CHANNEL = 1.0, 0.6
# The network is better for slight clipping, so it hands over as the logarithm of the guess rises between these two.
OVEREXPOSURE = 0.2, 1.0
# Between these relative levels, a channel becomes a lower bound on the brightness of such a pixel.
BOUNDING = 0.5, 0.85


def _log(values: Plane) -> Plane:
    return values.log2() * math.log(2)


def _exp(values: Plane) -> Plane:
    return (values * (1 / math.log(2))).exp2()


def _range(planes: Sequence[Plane]) -> Plane:
    return largest(planes) - smallest(planes)


def features_of(pixel: Sequence[Plane]) -> list[Plane]:
    """Returns the network's inputs, given a pixel's three colours, its three relative levels, and `Surroundings.at`.

    The guesses come last, as logarithms of a rise.
    """
    light, relative, maps = [each.clip(0) + DARKEST for each in pixel[:3]], pixel[3:6], interpolated(pixel[6:])
    measured = [ramp(level, 1, 1 - HANDOVER) + 1e-5 for level in relative]

    def weighted(color: Sequence[Plane]) -> Plane:
        return total(channel * weight for channel, weight in zip(color, measured, strict=True))

    brightnesses, guesses = [], []
    for *around, _ in maps:
        color = [each.clip(0) + DARKEST for each in around]
        brightnesses.append(_log(weighted(light) / weighted(color)))
        ratios = (_log(each) - _log(own) + brightnesses[-1] for each, own in zip(color, light, strict=True))
        guesses += [ratio.clip(-LARGEST_RISE, LARGEST_RISE) for ratio in ratios]
    return [*map(_log, light), *relative, *measured, *(weight for *_, weight in maps), *brightnesses, *guesses]


def _guesses(features: Any) -> list[Any]:
    """Returns the three guesses of each scale."""
    return [features[-3 * SCALES :][3 * scale : 3 * scale + 3] for scale in range(SCALES)]


def rounded(values: Any) -> Any:
    return values + _ROUNDER - _ROUNDER


def log_rises(inputs: Iterable[Any], features: Any, layers: Sequence[Callable[[Iterable[Any]], Any]]) -> list[Any]:
    """Runs the network on planes, or in training on tensors. Returns the logarithms of three rises, not yet limited.

    `inputs` are the `features`, to which training adds noise. A layer takes its input channels in any number of parts.
    """
    outputs = layers[0](inputs)
    for layer in layers[1:]:
        outputs = layer([outputs.clip(0)])
    return [
        total(outputs[scale] * guess[channel] for scale, guess in enumerate(_guesses(features)))
        + outputs[SCALES + channel]
        for channel in range(3)
    ]


def _layer(index: int, parts: Iterable[Plane]) -> Plane:
    weights = part(load_weights(NETWORK), f"layers.{index}")
    return matmul(weights["weight"].astype(np.float32), map(rounded, parts), weights["bias"].astype(np.float32))


def learned_rises(features: Sequence[Plane]) -> list[Plane]:
    """Returns the network's three rises."""
    logarithms = log_rises(features, features, [partial(_layer, index) for index in range(LAYERS)])
    return [_exp(each.clip(0, LARGEST_RISE)) for each in logarithms]


def rises(pixel: Sequence[Plane]) -> list[Plane]:
    """Returns three rises: the network's, moved towards the plain guess as far as the light has one strong colour."""
    features = features_of(pixel)
    light, relative, guesses = features[:3], features[3:6], _guesses(features)
    guess, spread = guesses[PLAIN_SCALE], largest(list(map(_range, zip(*guesses[:-1], strict=True))))
    color = [own + rise for own, rise in zip(light, guess, strict=True)]
    paleness = -total(rise * channel.equals(smallest(color)) for rise, channel in zip(guess, color, strict=True))
    share = ramp(spread, *DISAGREEMENT) * ramp(_range(color), *COLORFULNESS) * ramp(paleness, *PALENESS)
    share *= ramp(largest(guess), *OVEREXPOSURE) * ramp(smallest(relative), *LAST_CHANNEL)
    # A weak channel may guess less light than a strong one has recorded, which would change the hue.
    shortfall = largest([-rise * ramp(level, *BOUNDING) for rise, level in zip(guess, relative, strict=True)]).clip(0)
    plain = (_exp((rise + shortfall).clip(0)) for rise in guess)
    return [learned + (each - learned) * share for learned, each in zip(learned_rises(features), plain, strict=True)]
