"""Estimates by what factor the light in a saturated channel lies above the recorded level. That factor is its rise.

If a pixel had the same hue as its surroundings, its unsaturated channels would give the others. Each scale of the
surroundings gives such a guess, and a small network says how far to trust each. Under a lamp of one strong colour the
guess is taken as it is, because the colour matrix would magnify the network's small errors into rings.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.highlights.pixels import Pixels
from demosaic.develop.highlights.surroundings import SCALES, Surroundings
from demosaic.engine.blas import one_blas_thread
from demosaic.methods.learned.layers import load_weights, part

NETWORK, LAYERS = "highlights", 3
# The network works in fixed point, with this many steps to 1, so that its sums are exact in float32. BLAS adds in an
# order that depends on a pixel's place in the matrix, and so any rounding would depend on the number of threads.
UNIT = 512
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


def ramp(values: NDArray, start: float, end: float) -> NDArray:
    """Returns 0 for values up to `start`, 1 for values from `end` on, and a straight line between them."""
    return ((values - start) / (end - start)).clip(0, 1)


def features_of(pixels: Pixels, rows: NDArray, columns: NDArray, around: Surroundings) -> NDArray:
    """Returns the network's inputs for N of the pixels. The guesses come last, as logarithms of a rise."""
    places = rows * pixels.region.width + columns
    light, relative = (each.reshape(3, -1).take(places, axis=1) for each in (pixels.light, pixels.relative))
    maps = around.at(rows + pixels.region.top, columns + pixels.region.left)
    light, colors = light.clip(0) + DARKEST, maps[:, :3].clip(0) + DARKEST
    measured = ramp(relative, 1, 1 - HANDOVER) + 1e-5
    brightness = (light * measured).sum(axis=0) / (colors * measured).sum(axis=1)
    guesses = np.log(colors * brightness[:, None] / light).clip(-LARGEST_RISE, LARGEST_RISE)
    return np.concatenate([np.log(light), relative, measured, maps[:, 3], np.log(brightness), *guesses])


def _guesses(features: NDArray) -> NDArray:
    return features[-3 * SCALES :].reshape(SCALES, 3, -1)


@cache
def _layers() -> list[tuple[NDArray, NDArray]]:
    layers = (part(load_weights(NETWORK), f"layers.{index}") for index in range(LAYERS))
    return [(each["weight"].astype(np.float32), each["bias"].astype(np.float32)) for each in layers]


def log_rises(inputs: Any, features: Any, layers: Iterable[tuple[Any, Any]], rounded: Callable[[Any], Any]) -> Any:
    """Runs the network on arrays, or in training on tensors. Returns the logarithms of 3 x N rises, not yet limited.

    `inputs` are the `features`, to which training adds noise. Each layer's inputs are `rounded` to fixed point.
    """
    values = inputs * UNIT
    for index, (weights, bias) in enumerate(layers):
        values = weights @ rounded(values.clip(0, np.inf) if index else values)
        values += bias[:, None] * UNIT
    outputs = values / UNIT
    return (outputs[:SCALES, None] * _guesses(features)).sum(0) + outputs[SCALES:]


def learned_rises(features: NDArray) -> NDArray:
    """Returns the network's 3 x N rises."""
    with one_blas_thread():
        logarithms = log_rises(features, features, _layers(), lambda values: np.rint(values, out=values))
    return np.exp(logarithms.clip(0, LARGEST_RISE))


def _keeping_color(features: NDArray, learned: NDArray) -> NDArray:
    """Returns the 3 x N learned rises, moved towards the plain guess as far as the light has one strong colour."""
    (light, relative), guesses = features[:6].reshape(2, 3, -1), _guesses(features)
    guess, spread = guesses[PLAIN_SCALE], np.ptp(guesses[:-1], axis=0).max(axis=0)
    color = light + guess
    paleness = -(guess * (color == color.min(axis=0))).sum(axis=0)
    share = ramp(spread, *DISAGREEMENT) * ramp(np.ptp(color, axis=0), *COLORFULNESS) * ramp(paleness, *PALENESS)
    share *= ramp(guess.max(axis=0), *OVEREXPOSURE) * ramp(relative.min(axis=0), *LAST_CHANNEL)
    # A weak channel may guess less light than a strong one has recorded, which would change the hue.
    shortfall = (-guess * ramp(relative, *BOUNDING)).max(axis=0).clip(0)
    return learned + (np.exp((guess + shortfall).clip(0)) - learned) * share


def rises(features: NDArray) -> NDArray:
    """Returns 3 x N rises: the network's, or under light of one strong colour those that keep that colour."""
    result, guess = learned_rises(features), _guesses(features)[PLAIN_SCALE]
    # Few pixels of a photograph are this colourful and this far overexposed, so picking them first saves time.
    picked = (np.ptp(features[:3] + guess, axis=0) > COLORFULNESS[0]) & (guess.max(axis=0) > OVEREXPOSURE[0])
    if picked.any():
        result[:, picked] = _keeping_color(features.compress(picked, axis=1), result.compress(picked, axis=1))
    return result
