"""The training recipe of each network: its architecture, loss, batch size and duration."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import torch
from losses import clean_loss, denoise, noisy_loss
from networks.any_pattern import LAYOUTS, AnyPattern
from networks.denoiser import Denoiser
from networks.layers import bayer_planes
from networks.patterns import Patterns
from networks.residual import Residual
from networks.small import Small
from torch import nn

# On a GPU every network trains for this many minutes. The batch is (number of crops, side in pixels).
GPU_MINUTES, GPU_BATCH = 10, (56, 120)
CHECKED_NOISE = 10 / 255


class Trainee(nn.Module):
    """A wrapper that runs a network on ground-truth pictures.

    `forward(crops, count, side)` returns the loss on a random batch. `results(truth)` mosaics the pictures and returns
    the network's reconstructions.
    """

    def __init__(self, network):
        super().__init__()
        self.network, self.mixed_precision = network, False

    def run(self, *inputs):
        with torch.autocast(inputs[0].device.type, torch.bfloat16, enabled=self.mixed_precision and self.training):
            return self.network(*inputs)


class BayerMethod(Trainee):
    """A Bayer network in training. `weights` weight the loss of each of its results, and `margin` is left unscored."""

    def __init__(self, network, margin, weights=(1.0,)):
        super().__init__(network)
        self.margin, self.weights = margin, weights

    def results(self, truth):
        return self.run(bayer_planes(truth))

    def forward(self, crops, count, side):
        return clean_loss(self.results, crops, count, side, self.margin, self.weights)


def _alternately(functions, crops):
    """Applies two functions to alternate crops, and returns the results in the crops' order."""
    return torch.stack([function(crops[index::2]) for index, function in enumerate(functions)], 1).flatten(0, 1)


class PatternMethod(Trainee):
    def __init__(self, network):
        super().__init__(network)
        self.first_pictures = nn.ModuleDict({family: AnyPattern(family) for family in LAYOUTS})

    def _picture(self, family, truth):
        first_picture = self.first_pictures[family]
        return self.run(first_picture(truth), first_picture.measured(truth), family)

    def results(self, truth):
        return [self._picture(family, truth) for family in LAYOUTS]

    def forward(self, crops, count, side):
        functions = [partial(self._picture, family) for family in LAYOUTS]
        return clean_loss(lambda truth: [_alternately(functions, truth)], crops, count, side, 6)


class Denoising(Trainee):
    def __init__(self, *shape, bayer=True):
        super().__init__(Denoiser(*shape, bayer))
        self.first_pictures = nn.ModuleList([] if bayer else map(AnyPattern, LAYOUTS))

    def results(self, truth):
        noise = CHECKED_NOISE * torch.randn(truth.shape, generator=torch.Generator().manual_seed(0)).to(truth.device)
        read = truth.new_full((1, 3, 1, 1), CHECKED_NOISE**2)
        shot, blur = 0 * read, 0 * read[:, :1]
        return [denoise(self.run, truth + noise, shot, read, blur, 0, each) for each in self.first_pictures or [None]]

    def forward(self, crops, count, side):
        first_picture = partial(_alternately, self.first_pictures) if len(self.first_pictures) else None
        return noisy_loss(self.run, crops, count, side, first_picture)


@dataclass(frozen=True)
class Recipe:
    """The settings for training a network on a CPU. On a GPU, GPU_BATCH replaces `batch` and GPU_MINUTES `steps`."""

    build: Callable[[], Trainee]
    batch: tuple[int, int]
    steps: int
    rate: float
    starts_from: str | None = None
    takes_bfloat16: bool = True


_LARGE = (32, 48, 64), (1, 1, 1), (2, 1)
RECIPES = {
    "learned-small": Recipe(lambda: BayerMethod(Small(), 6), (16, 64), 30_000, 8e-3, takes_bfloat16=False),
    "learned": Recipe(lambda: BayerMethod(Residual(), 4, (0.25, 0.75)), (13, 64), 42_000, 1.5e-3),
    "learned-pattern": Recipe(lambda: PatternMethod(Patterns()), (12, 72), 11_000, 2e-3),
    "denoise-large": Recipe(lambda: Denoising(*_LARGE), (10, 72), 28_000, 2e-3),
    "denoise": Recipe(lambda: Denoising((24, 48, 64), (1, 1, 1), (1, 1)), (10, 72), 34_000, 2e-3, "denoise-large"),
    "denoise-small": Recipe(lambda: Denoising((16, 24, 32), (0, 1, 2), (1, 1)), (10, 72), 90_000, 2.5e-3, "denoise"),
    "denoise-pattern": Recipe(lambda: Denoising(*_LARGE, bayer=False), (10, 72), 16_000, 2e-3, "denoise-large"),
}
