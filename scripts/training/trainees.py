"""Connects each of the product's networks to its training: from true pictures to a mosaic, a result and a loss."""

from functools import partial

import torch
from camera import recorded
from losses import Mix, clean_loss, noisy_loss
from shipped import LARGE
from torch import nn
from torch.nn import functional
from trainable import PlaneFunction

from demosaic.core.pattern import QUAD, RGGB, XTRANS
from demosaic.develop.denoising import FOR_EVERY_PIXEL
from demosaic.develop.stabilising import light_of, offset_for, stabilised, variance_at
from demosaic.methods.classic import any_pattern
from demosaic.methods.learned import learned_shrunk
from demosaic.methods.learned.denoiser import Denoiser
from demosaic.methods.learned.layers import part, pixels
from demosaic.methods.learned.learned import corrected
from demosaic.methods.learned.learned_large import LargeResidual
from demosaic.methods.learned.learned_pattern import PatternResidual
from demosaic.methods.learned.learned_small import TwoStages
from demosaic.planes import Rgb, matmul, select
from demosaic.planes.resolution import joined, quarters, split

LARGER_PATTERNS = XTRANS, QUAD
# This covers the margin of `any-pattern`, in whole cells of both patterns.
FIRST_MARGIN = 12
CHECKED_NOISE = 10 / 255
PIXEL = RGGB.repeated_to((1, 1))


def _channels(picture, cell):
    return Rgb(*(split(channel, cell) for channel in picture.channels()))


def _mosaic(picture, pattern):
    """Returns the grid that a sensor records of a plane with three channels."""
    return _channels(picture, pattern).sampled()


def _planes(*pictures):
    return [joined(channel) for picture in pictures for channel in picture]


def _pictures(channels):
    return [torch.cat(channels[first : first + 3], 1) for first in range(0, len(channels), 3)]


def small_picture(weights, truth):
    return _planes(TwoStages(weights)(_mosaic(truth, RGGB)))


def picture_to_shrink(weights, truth):
    return _planes(learned_shrunk.network(weights)(_mosaic(truth, RGGB)))


def residual_pictures(weights, truth):
    mosaic = _mosaic(truth, RGGB)
    corrections = LargeResidual(weights, part(weights, LARGE))(mosaic)
    return _planes(*(corrected(mosaic, correction, is_limited=False) for correction in corrections))


def _first_pictures(_weights, *truths):
    return _planes(*map(any_pattern.interpolate, map(_mosaic, truths, LARGER_PATTERNS)))


def _pattern_pictures(weights, *estimates):
    """Corrects the pictures of `any-pattern`, which hold the measured samples unchanged."""
    network = PatternResidual(weights)
    return _planes(*(network(rgb.sampled(), rgb) for rgb in map(_channels, estimates, LARGER_PATTERNS)))


def _alternately(function, crops):
    """Gives alternate crops to each of the larger patterns, and returns the pictures in the crops' order."""
    return torch.stack(_pictures(function(crops[::2], crops[1::2])), 1).flatten(0, 1)


class FirstPictures(nn.Module):
    """A module that gives alternate crops to X-Trans and quad Bayer sensors, and demosaicks them by `any-pattern`."""

    def __init__(self):
        super().__init__()
        self.method = PlaneFunction(_first_pictures)

    def forward(self, crops):
        padded = functional.pad(crops, [FIRST_MARGIN] * 4, "reflect")
        return _alternately(self.method, padded)[..., FIRST_MARGIN:-FIRST_MARGIN, FIRST_MARGIN:-FIRST_MARGIN]


def _denoised(is_bayer, weights, seen, is_companded, shot, read, offset, blur_variance):
    """Does the work of the step `Denoise`, for crops that each have their own noise and blur."""
    grids = [_mosaic(seen, RGGB)] if is_bayer else _channels(seen, PIXEL)
    network, inputs = Denoiser(weights), [block for grid in grids for block in quarters(grid)]
    level, is_companded = joined(network.levels(inputs)), is_companded > 0
    variance = select(is_companded, variance_at(level, shot, read, offset), variance_at(level, shot, read, None))
    result = joined(network(inputs, split(variance.sqrt(), PIXEL), split(blur_variance, PIXEL)))
    light = select(is_companded, light_of(result, matmul(FOR_EVERY_PIXEL, [variance]), offset), result)
    return _planes(pixels(grids[0], split(light, PIXEL)))


class BayerMethod(nn.Module):
    """A Bayer network in training. `shares` weight the loss of each of its pictures, and `margin` is left unscored.

    With a `factor`, its pictures are scored after they have been shrunk by that.

    Like the other trainees, it gives the loss on a random batch when it is called. `results(truth)` gives its pictures.
    """

    def __init__(self, function, weights, margin, shares=(1.0,), factor=None):
        super().__init__()
        self.network, self.margin, self.shares, self.factor = PlaneFunction(function, weights), margin, shares, factor

    def results(self, truth):
        return _pictures(self.network(truth))

    def forward(self, crops, count, side):
        return clean_loss(self.results, crops, count, side, self.margin, self.shares, self.factor)


class PatternMethod(nn.Module):
    """The network of `learned-pattern` in training."""

    def __init__(self, weights):
        super().__init__()
        self.network = PlaneFunction(_pattern_pictures, weights)
        self.first_pictures = FirstPictures()

    def results(self, truth):
        return [_alternately(self.network, self.first_pictures(truth))]

    def forward(self, crops, count, side):
        return clean_loss(self.results, crops, count, side, 6)


class Denoising(nn.Module):
    """A denoiser in training. One that is not for Bayer takes the pictures of `any-pattern`."""

    def __init__(self, weights, is_bayer=True):
        super().__init__()
        self.network = PlaneFunction(partial(_denoised, is_bayer), weights)
        self.first_pictures = None if is_bayer else FirstPictures()

    def denoised(self, noisy, shot, read, blur, companded):
        """Denoises crops whose noise variance is `shot` x light + `read`. The first `companded` are linear light."""
        offset = offset_for(read.amax(1, keepdim=True))
        is_companded = (torch.arange(len(noisy), device=noisy.device) < companded).view(-1, 1, 1, 1)
        seen = torch.where(is_companded, stabilised(noisy, offset), noisy)
        seen = seen if self.first_pictures is None else self.first_pictures(seen)
        of_crops, cells = (
            (is_companded.float(), shot, read, offset, blur.square()),
            [side // 2 for side in noisy.shape[2:]],
        )
        return torch.cat(self.network(seen, *(each.expand(-1, -1, *cells) for each in of_crops)), 1)

    def results(self, truth):
        noise = CHECKED_NOISE * torch.randn(truth.shape, generator=torch.Generator().manual_seed(0)).to(truth.device)
        read = truth.new_full((len(truth), 3, 1, 1), CHECKED_NOISE**2)
        return [self.denoised(truth + noise, 0 * read, read, 0 * read[:, :1], 0)]

    def forward(self, crops, count, side):
        return noisy_loss(self.denoised, recorded, crops, count, side, Mix())
