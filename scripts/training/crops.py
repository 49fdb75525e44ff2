"""Cuts random crops from the training pictures, and augments them."""

import re
from pathlib import Path

import numpy as np
import torch
from draws import Draws
from generated import generate
from PIL import Image
from torch import nn
from torch.nn import functional

SET_ASIDE_EVERY = 20
GENERATED_SHARE, GENERATED_COUNT = 0.12, 900
SUFFIXES = {".png", ".webp", ".tif", ".tiff", ".ppm", ".bmp"}
SMALLEST_SIDE = 240
MOST_SHRINKING, MOST_ENLARGING = 1.5, 1.6
# The resampling filter reads this many pixels round a crop.
MARGIN = 6


def read_pictures(folder):
    """Returns the training pictures and the validation pictures. All crops of one photograph go into the same set."""
    paths = sorted(path for path in Path(folder).iterdir() if path.suffix.lower() in SUFFIXES)
    origins = [re.sub(r"-\d$", "", path.stem) for path in paths]
    set_aside = sorted(set(origins))[::SET_ASIDE_EVERY]
    pictures = [(np.asarray(Image.open(path).convert("RGB")), o) for path, o in zip(paths, origins, strict=True)]
    if len(set(origins)) < 2 or any(min(picture.shape[:2]) < SMALLEST_SIDE for picture, _ in pictures):
        raise SystemExit(f"{folder}: need two or more lossless pictures, each at least {SMALLEST_SIDE} pixels a side")
    return [p for p, o in pictures if o not in set_aside], [p for p, o in pictures if o in set_aside]


def lanczos(side, length, step, shift):
    """Returns `side` x `length` Lanczos matrices that resample a line at intervals of `step`, after its margin."""
    places = MARGIN + shift + step * torch.arange(side, device=step.device)[:, None]
    distances = (torch.arange(length, device=step.device) - places) / step.clamp(min=1)
    weights = distances.sinc() * (distances / 3).sinc() * (distances.abs() < 3)
    return weights / weights.sum(-1, keepdim=True)


def _smoothed(pictures):
    return functional.avg_pool2d(pictures, 3, 1, 1, count_include_pad=False)


class Crops(Draws):
    """A sampler that holds all pictures in one array, and cuts batches of count x 3 x side x side from it."""

    def __init__(self, photographs, generated=GENERATED_COUNT):
        super().__init__()
        pictures = [*photographs, *generate(np.random.default_rng(0), generated)]
        self.samples = nn.Buffer(torch.from_numpy(np.concatenate([picture.ravel() for picture in pictures])))
        self.shapes = nn.Buffer(torch.tensor([picture.shape[:2] for picture in pictures]))
        sizes = 3 * self.shapes.prod(1)
        self.starts = nn.Buffer(sizes.cumsum(0) - sizes)
        weights = sizes[: len(photographs)].sqrt()
        self.thresholds = nn.Buffer((weights.cumsum(0) / weights.sum())[:-1].clone())
        self.photographs, self.generated = len(photographs), generated

    def _cut(self, count, length, used):
        """Cuts squares of `length` pixels, randomly rotated and flipped.

        The `used` pixels after the margin lie inside the picture, and any others are mirrored.
        """
        each = count, 1, 1, 1
        photograph = (self.uniform(0, 1, *each, 1) >= self.thresholds).sum(-1)
        chosen = self.sometimes(GENERATED_SHARE, self.photographs + self.below(self.generated, *each), photograph)
        height, width = self.shapes[:, 0][chosen], self.shapes[:, 1][chosen]

        def indices(offsets, size):
            last = size - 1
            mirrored = last - (last - (self.below(size - used + 1, *each) + offsets).abs()).abs()
            return self.either(0.5, mirrored, last - mirrored).clamp(min=0).minimum(last)

        offsets, is_turned = torch.arange(length, device=self.device) - MARGIN, self.uniform(0, 1, *each) < 0.5
        rows = indices(torch.where(is_turned, offsets, offsets[:, None]), height)
        columns = indices(torch.where(is_turned, offsets[:, None], offsets), width)
        channels = torch.arange(3, device=self.device)[:, None, None]
        channels = self.sometimes(0.25, (channels * (1 + self.below(2, *each)) + self.below(3, *each)) % 3, channels)
        return self.samples[self.starts[chosen] + 3 * (rows * width + columns) + channels] / 255

    def _resampled(self, count, side):
        """Returns crops at random scales, some with lateral chromatic aberration.

        Some are enlarged, because downscaled photographs are sharper than a sensor's image.
        """
        each, length = (count, 1, 1, 1), int(side * MOST_SHRINKING) + 2 * MARGIN
        step = self.sometimes(0.2, self.uniform(1, MOST_SHRINKING, *each), 1.0)
        step = self.sometimes(0.2, 1 / self.uniform(1, MOST_ENLARGING, *each), step)
        of_channel = torch.cat([torch.ones_like(step), torch.zeros_like(step), self.uniform(-1.2, 0.6, *each)], 1)
        fringes = self.sometimes(0.08, 0.35 * of_channel, 0.0)
        down, across = (lanczos(side, length, step, fringes * self.normal(*each)) for _ in range(2))
        return (down @ self._cut(count, length, (side * step).long()) @ across.mT).clamp(0, 1)

    def decorrelated(self, crops):
        """Makes the channels of some crops agree less, as they do on film and in scenes of strong colour.

        Most training pictures were once JPEGs, whose colour is smoother than their brightness.
        """
        each, per_channel = (len(crops), 1, 1, 1), (len(crops), 3, 1, 1)
        grey = crops.mean(1, keepdim=True)
        crops = (grey + (crops - grey) * self.either(0.2, self.uniform(1, 2, *each), 1.0)).clamp(0, 1)
        crops = crops ** self.either(0.2, self.uniform(-0.5, 0.5, *per_channel).exp(), 1.0)
        overlaid = self.either(0.08, self.uniform(0, 0.6, *each) * self.uniform(0, 1, *per_channel), 0.0)
        crops = crops.lerp(crops.roll(1, 0), overlaid)
        crops = crops.lerp(_smoothed(crops), self.either(0.15, self.uniform(-0.3, 0.6, *per_channel), 0.0))
        grain = _smoothed(self.normal(*crops.shape)).lerp(self.normal(*crops.shape), self.uniform(0, 0.2, *each))
        strength = self.either(0.15, self.uniform(0, 6 / 255, *each) * self.uniform(0.4, 1, *per_channel), 0.0)
        return (crops + strength * grain).clamp(0, 1)

    def batch(self, count, side):
        crops, each = self._resampled(count, side), (count, 1, 1, 1)
        crops = crops ** self.sometimes(0.25, self.uniform(-0.35, 0.35, *each).exp(), 1.0)
        grey = crops.mean(1, keepdim=True)
        chroma = crops - grey
        # Many pictures hold less detail in their colour than in their brightness.
        chroma = chroma.lerp(_smoothed(chroma), self.sometimes(0.12, self.uniform(0.3, 0.8, *each), 0.0))
        angle = self.sometimes(0.15, self.uniform(-1, 1, *each), 0.0)
        chroma = chroma * angle.cos() + (chroma.roll(1, 1) - chroma.roll(-1, 1)) * angle.sin() / 3**0.5
        crops = grey + chroma * self.sometimes(0.25, self.uniform(0.3, 1.6, *each), 1.0)
        return (crops * self.sometimes(0.15, self.uniform(0.7, 1.15, count, 3, 1, 1), 1.0)).clamp(0, 1)
