"""The training recipe of each network: its first weights, loss, batch size and duration."""

from collections.abc import Callable
from dataclasses import dataclass

from initial import denoiser, merger, narrow_stages, pattern_residual, residual, two_stages
from merging import Merging
from torch import nn
from trainees import BayerMethod, Denoising, PatternMethod, picture_to_shrink, residual_pictures, small_picture

from demosaic.methods.learned.layers import RGB_COLORS

# On a GPU every network trains for this many minutes. The batch is (number of crops, side in pixels).
GPU_MINUTES, GPU_BATCH = 10, (56, 120)


@dataclass(frozen=True)
class Recipe:
    """The settings for training a network on a CPU. On a GPU, GPU_BATCH replaces `batch` and GPU_MINUTES `steps`."""

    build: Callable[[], nn.Module]
    batch: tuple[int, int]
    steps: int
    rate: float
    starts_from: str | None = None


# These are the widths of each denoiser's scales, and its blocks on the way down and on the way up.
_LARGE = (32, 48, 64), (1, 1, 1), (2, 1)
_MIDDLE = (24, 48, 64), (1, 1, 1), (1, 1)
_SMALL = (16, 24, 32), (0, 1, 2), (1, 1)
RECIPES = {
    "learned-small": Recipe(lambda: BayerMethod(small_picture, two_stages(), 6), (16, 64), 30_000, 8e-3),
    "learned-shrunk": Recipe(
        lambda: BayerMethod(picture_to_shrink, narrow_stages(), 2, factor=2.6), (12, 96), 60_000, 6e-3
    ),
    "learned": Recipe(lambda: BayerMethod(residual_pictures, residual(), 4, (0.25, 0.75)), (13, 64), 42_000, 1.5e-3),
    "learned-pattern": Recipe(lambda: PatternMethod(pattern_residual()), (12, 72), 11_000, 2e-3),
    "denoise-large": Recipe(lambda: Denoising(denoiser(*_LARGE)), (10, 72), 28_000, 2e-3),
    "denoise": Recipe(lambda: Denoising(denoiser(*_MIDDLE)), (10, 72), 34_000, 2e-3, "denoise-large"),
    "denoise-small": Recipe(lambda: Denoising(denoiser(*_SMALL)), (10, 72), 90_000, 2.5e-3, "denoise"),
    "denoise-pattern": Recipe(
        lambda: Denoising(denoiser(*_LARGE, RGB_COLORS), is_bayer=False), (10, 72), 16_000, 2e-3, "denoise-large"
    ),
    "merge": Recipe(lambda: Merging(merger(*_LARGE)), (10, 72), 30_000, 1e-3, "denoise-pattern"),
}
