"""The network of `merge`: the denoiser's U-Net, which also sees where and how well each colour was measured.

A plane here has the 12 values of each 2 x 2 block, in the order of EVERY_VALUE. Each value is the mean of the samples
that fell into its pixel. They lie a little off its centre, so the network twice compares its picture with the means
that this picture would give at those places.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.methods.learned.denoiser import Denoiser
from demosaic.methods.learned.layers import Block, Gate, Weights, channel_grids, gated, part
from demosaic.planes import Grid, H, Offset, Plane, V, matmul, maximum, minimum
from demosaic.planes.convolution import Convolution
from demosaic.planes.resolution import quarters

# This filter is blind to patterns with a period of 2 or 4 pixels.
SMOOTHING = tuple(tap / 16 for tap in (1, 2, 3, 4, 3, 2, 1))
# These derivatives are least-squares fits, with which Taylor's series shifts a picture by up to half a pixel.
SLOPE, CURVATURE = (-0.11, 0.31, -0.86, 0, 0.86, -0.31, 0.11), (0.06, -0.27, 1.65, -2.88, 1.65, -0.27, 0.06)
# A mean's `trust` and its `share` are one half where its weight is these multiples of the mean weight nearby.
HALF_TRUST, HALF_SHARE = 0.25, 4.0
TINY, LEAST_SQUARE = 1e-20, 1e-5
_SUM_OF_COLORS, _BAYER_DENSITIES = np.tile(np.eye(4), (3, 3)), np.diag([1 / 4, 1 / 2, 1 / 4])
_AS_CHANNELS = np.eye(12)
_MEAN_OF_BLOCK, _MEAN_OF_VALUES = np.eye(3).repeat(4, axis=1) / 4, np.full((1, 12), 1 / 12)


class Moments(NamedTuple):
    """The sums over the samples of one colour in one pixel: of their weights, and of four things times those weights.

    These are the light, the offsets from the pixel's centre, and the squared distance from it.
    """

    weight: Grid
    light: Grid
    down: Grid
    across: Grid
    distance: Grid


@cache
def _filter_matrix(taps: tuple[float, ...], axis: Offset) -> NDArray:
    """Returns the 12 x 60 matrix that applies a filter of 7 taps to 5 blocks in a line."""
    line = np.array([np.pad(taps, (1 + place, 2 - place)) for place in range(2)]).reshape(2, 5, 2)
    order = "cd,yv,xbu->cyxbdvu" if axis == H else "cd,xu,ybv->cyxbdvu"
    return np.einsum(order, np.eye(3), np.eye(2), line).reshape(12, -1)


def _filtered(values: Grid, taps: tuple[float, ...], axis: Offset) -> Grid:
    return values.by_site(lambda site: matmul(_filter_matrix(taps, axis), map(values.line(site, axis), range(-2, 3))))


def _smoothed(values: Grid) -> Grid:
    return _filtered(_filtered(values, SMOOTHING, H), SMOOTHING, V)


def _of_blocks(values: Grid) -> Grid:
    """Returns three channels with the mean of each colour in each block."""
    return values.each(lambda plane: matmul(_MEAN_OF_BLOCK, [plane]))


def ratio(values: Grid, weights: Grid) -> Grid:
    """Returns the values divided by the weights, or 0 where both are 0."""
    return values.each(lambda value, weight: value / (weight + TINY), weights)


def stacked(colors: Iterable[Grid]) -> Grid:
    """Returns the 12 values of each block of three grids."""
    first, *others = (quarter for color in colors for quarter in quarters(color))
    return first.each(lambda *values: matmul(_AS_CHANNELS, values), *others)


def means_of(sums: Moments) -> Moments:
    """Returns the weights, and each of the other sums divided by them."""
    return Moments(sums.weight, *(ratio(each, sums.weight) for each in sums[1:]))


class Samples:
    """The means of a burst's samples. `density` is the mean weight nearby.

    Unless `offset` is None, the light is given as the square root of the light plus `offset`.
    """

    def __init__(self, means: Moments, offset: Plane | float | None) -> None:
        self.means, self.density, self._offset = means, _smoothed(means.weight), offset
        self.trust, self.share = (
            means.weight.each(lambda own, near, half=half: own / (own + near * half + TINY), self.density)
            for half in (HALF_TRUST, HALF_SHARE)
        )

    def brightness(self, values: Grid) -> Grid:
        """Returns the weighted mean of the three colours of each pixel, in all three."""
        weights = self.means.weight
        return ratio(
            *(each.each(lambda plane: matmul(_SUM_OF_COLORS, [plane])) for each in (values * weights, weights))
        )

    def filled(self, values: Grid) -> Grid:
        """Returns a picture with the brightness of the values and smooth colours, which needs no value of weight 0."""
        smooth = ratio(_smoothed(values * self.means.weight), self.density)
        return smooth + self.brightness(values - smooth)

    def residual(self, picture: Grid) -> Grid:
        """Returns the means less those that a picture would give, by Taylor's series up to the second order."""
        # A lens makes linear light smooth, and not its root.
        picture = picture if self._offset is None else picture.each(Plane.square)

        def left_over(*planes: Plane) -> Plane:
            light, down, across, distance, value, of_y, of_x, of_yy, of_xx, of_xy = planes
            # Only the mean squared distance is known, so the samples are taken to scatter alike along both axes.
            uneven = down.square() - across.square()
            second = ((distance + uneven) * of_yy + (distance - uneven) * of_xx) * 0.25 + down * across * of_xy
            moved = value + down * of_y + across * of_x + second
            if self._offset is None:
                return light - moved
            return light - maximum(moved, minimum(value, self._offset)).clip(LEAST_SQUARE).sqrt()

        slopes, curvatures = ([_filtered(picture, taps, axis) for axis in (V, H)] for taps in (SLOPE, CURVATURE))
        twist = _filtered(slopes[1], SLOPE, V)
        return self.means.light.each(left_over, *self.means[2:], picture, *slopes, *curvatures, twist)

    def noise(self, variance: Grid) -> Grid:
        """Returns the standard deviation of a Bayer mosaic with as much weight, given the variance at weight 1."""
        return ratio(variance, _of_blocks(self.density)).each(lambda each: matmul(_BAYER_DENSITIES, [each]).sqrt())

    def variance(self, at_weight_one: Grid) -> Grid:
        """Returns the variance of the means in each block, weighted over the pixels that have samples."""
        return ratio(at_weight_one * _of_blocks(_smoothed(self.trust)), _of_blocks(self.density))

    def first_picture(self) -> Grid:
        picture = self.filled(self.means.light)
        return picture + self.filled(self.residual(picture))


class _GateWithContext(Gate):
    """A gate whose third input holds the blur's variance, its square, and the context. Each adds a bias."""

    def __init__(self, weights: Weights) -> None:
        super().__init__(weights)
        self.for_conditions = np.hstack([weights["blur"], weights["context"]])

    def __call__(self, features: Plane, noise: Plane | None = None, conditions: Plane | None = None) -> Plane:
        assert noise is not None and conditions is not None
        mixed = matmul(self.matrix, [abs(features), noise])
        bias = matmul(self.for_conditions, [conditions * (mixed[-1] - noise[1] * (1 / 4))])
        return gated(features, mixed[:-1] + bias, mixed[-1])


class Merger(Denoiser):
    """The merging network. Its context is a few channels that describe the weights and offsets in a block."""

    def __init__(self, weights: Weights) -> None:
        super().__init__(weights)
        for side, scales in ("down", self.down), ("up", self.up):
            for level, scale in enumerate(scales):
                for index, block in enumerate(scale.blocks):
                    block.gate = _GateWithContext(part(weights, f"{side}.{level}.{index}"))
        self.last: Block = self.up[0].blocks.pop()
        self.context_in, self.context_bias = weights["context_in"], weights["context_bias"]
        self.context_out, self.context_gain = weights["context_out"], weights["context_gain"]
        self.as_conditions, self.as_mismatch = np.eye(2 + len(self.context_out)), np.diag([1.0] * 12 + [2.0] * 12)
        self.mismatches = [Convolution(weights[f"{which}_mismatch"]) for which in ("first", "second")]
        self.draft, self.keeping = Convolution(weights["draft"], staggered=True), weights["keeping"]

    def _context(self, share: Plane, trust: Plane, distance: Plane) -> Plane:
        layout = share * 2 - 0.4, distance * trust * 4
        return matmul(self.context_out, [matmul(self.context_in, layout, self.context_bias).clip(0)])

    def _mismatch(self, samples: Samples, picture: Grid) -> Grid:
        """Returns the residual twice: nearly as it is, for clean samples, and by their weight, for noisy ones."""
        return samples.residual(picture).each(
            lambda residual, *weights: matmul(self.as_mismatch, [residual * each for each in weights]),
            samples.trust,
            samples.share,
        )

    def _kept(self, mismatch: Plane, features: Plane, noise: Plane, context: Plane) -> Plane:
        """Returns the part of the residual that is detail rather than noise. It bypasses the few features."""
        residual = mismatch[:12]
        size = matmul(_MEAN_OF_VALUES, [abs(residual)]) + noise[1]
        activation = matmul(self.keeping, [abs(features), abs(residual), noise, size, context * size])
        return gated(residual, activation, size) * 0.5

    def merged(self, samples: Samples, picture: Grid, noise: Grid, blur: Grid | None) -> Grid:
        """Returns the improved `picture`. `noise` and `blur` are what a denoiser takes."""
        inputs: Sequence[Grid] = channel_grids(picture)
        context = samples.share.each(self._context, samples.trust, samples.means.distance)
        variance = blur or noise.each(lambda plane: plane[0] * 0)
        conditions = variance.each(lambda v, rest: matmul(self.as_conditions, [v, v.square(), rest]), context)
        features = self.first_features(inputs, blur) + self.mismatches[0](self._mismatch(samples, picture))
        features = features.each(lambda plane, each: plane * (matmul(self.context_gain, [each]) + 1), context)
        features = self.through_scales(features, _of_blocks(picture), noise, conditions)
        mismatch = self._mismatch(samples, picture + self.draft(features))
        features = self.last(features + self.mismatches[1](mismatch), noise, conditions)
        return picture + self._correction(features, blur) + mismatch.each(self._kept, features, noise, context)
