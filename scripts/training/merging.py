"""Connects the network of `merge` to its training: from true pictures to the sums of a burst, a result and a loss."""

from functools import partial

import torch
from bursts import Bursts
from camera import Sensors
from draws import Draws
from losses import Mix, noisy_loss
from torch import nn
from torch.nn import functional
from trainable import PlaneFunction
from trainees import CHECKED_NOISE, PIXEL

from demosaic.develop.denoising import FOR_EVERY_PIXEL
from demosaic.develop.stabilising import light_of, offset_for, stabilised, variance_at
from demosaic.methods.learned.layers import channel_grids
from demosaic.methods.learned.merger import Merger, Moments, Samples, means_of
from demosaic.planes import matmul
from demosaic.planes.resolution import joined, split

# Merged pictures are cleaner than denoised ones, so smaller errors matter.
MIX = Mix(cameras=0.86, blurred=0.4, decorrelated=0.6, error_floor=(1.2 / 255) ** 2)


def _merged(network, sums, shot, read, blur_variance, offset=None):
    """Does the work of the steps `FirstPicture` and `LearnedMerge`, for crops that have their own noise and blur."""
    means = means_of(Moments(*(split(sums[first : first + 12], PIXEL) for first in range(0, sums.channel_count, 12))))
    if offset is not None:
        means = means._replace(light=means.light.each(partial(stabilised, offset=offset)))
    first = (samples := Samples(means, offset)).first_picture()
    variance = network.levels(channel_grids(first)).each(partial(variance_at, shot=shot, read=read, offset=offset))
    result = joined(network.merged(samples, first, samples.noise(variance), split(blur_variance, PIXEL)))
    removed = matmul(FOR_EVERY_PIXEL, [joined(samples.variance(variance))])
    return result if offset is None else light_of(result, removed, offset)


def _cameras_and_bare(weights, *planes):
    """The first five planes are those of the cameras, and the rest those of the bare mosaics."""
    network = Merger(weights)
    return [_merged(network, *planes[:5]), _merged(network, *planes[5:])]


class Merging(nn.Module):
    """The merging network in training."""

    def __init__(self, weights):
        super().__init__()
        self.network, self.bursts, self.draws = PlaneFunction(_cameras_and_bare, weights), Bursts(), Draws()

    def merged(self, sums, shot, read, blur, cameras):
        """Merges crops whose noise variance is `shot` x light + `read`. The first `cameras` are linear light."""
        sums, offset = functional.pixel_unshuffle(torch.cat(sums, 1), 2), offset_for(read.amax(1, keepdim=True))
        planes = [sums, *(each.expand(-1, -1, *sums.shape[2:]) for each in (shot, read, blur.square(), offset))]
        results = self.network(*(each[:cameras] for each in planes), *(each[cameras:] for each in planes[:-1]))
        return functional.pixel_shuffle(torch.cat(results), 2)

    def results(self, truth):
        read = truth.new_full((len(truth), 3, 1, 1), CHECKED_NOISE**2)
        with torch.random.fork_rng():
            torch.manual_seed(0)
            # The network needs a crop of each kind, so the first is taken for a camera's, with next to no shot noise.
            sums = self.bursts(
                self.draws, truth, Sensors(read / 100, read, read[:, :1] - torch.inf, read + torch.inf, 1)
            )
        return [self.merged(sums, 0 * read, read, 0 * read[:, :1], 1)]

    def forward(self, crops, count, side):
        return noisy_loss(self.merged, self.bursts, crops, count, side, MIX)
