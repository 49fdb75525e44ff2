"""Random crops of the training pictures, with the changes that widen what a network has seen."""

import re
from pathlib import Path

import numpy as np
import torch
from generated import generate
from PIL import Image

SET_ASIDE_EVERY = 20
GENERATED_SHARE = 0.12
SUFFIXES = {".png", ".webp", ".tif", ".tiff", ".ppm", ".bmp"}


def read_pictures(folder):
    """The pictures to train on, and those set aside to watch progress. Crops of one photograph stay together."""
    paths = sorted(path for path in Path(folder).iterdir() if path.suffix.lower() in SUFFIXES)
    origins = [re.sub(r"-\d$", "", path.stem) for path in paths]
    set_aside = sorted(set(origins))[::SET_ASIDE_EVERY]
    if len(set(origins)) < 2:
        raise SystemExit(f"{folder}: need at least two lossless pictures")
    pictures = [(np.asarray(Image.open(path).convert("RGB")), o) for path, o in zip(paths, origins, strict=True)]
    return [p for p, o in pictures if o not in set_aside], [p for p, o in pictures if o in set_aside]


def _shifted(channel, down, right):
    """Moved by a fraction of a pixel, through the Fourier transform of its mirrored extension."""
    mirrored = np.pad(channel, 8, mode="reflect")
    phase = np.fft.fftfreq(len(mirrored))[:, None] * down + np.fft.rfftfreq(len(mirrored)) * right
    return np.fft.irfft2(np.fft.rfft2(mirrored) * np.exp(-2j * np.pi * phase))[8:-8, 8:-8]


class Crops:
    def __init__(self, pictures):
        self.rng = np.random.default_rng(0)
        self.pictures = pictures
        # Scales how often a crop is anything but a photograph as it is.
        self.variety = 1.0
        self.generated = generate(np.random.default_rng(0), 450)
        weights = np.sqrt([picture.size for picture in pictures])
        self.weights = weights / weights.sum()

    def _sometimes(self, share):
        return self.rng.uniform() < share * self.variety

    def _crop(self, side):
        rng = self.rng
        if self._sometimes(GENERATED_SHARE):
            picture = self.generated[rng.integers(len(self.generated))]
        else:
            picture = self.pictures[rng.choice(len(self.pictures), p=self.weights)]
        # Shrunken photographs are sharper than a sensor's picture, so some crops are enlarged.
        source = int(side / rng.uniform(1, 1.6)) if self._sometimes(0.2) else side
        top, left = (rng.integers(length - source + 1) for length in picture.shape[:2])
        crop = picture[top : top + source, left : left + source]
        if source != side:
            crop = np.asarray(Image.fromarray(crop).resize((side, side), Image.Resampling.LANCZOS))
        crop = np.rot90(crop, rng.integers(4))[:, :: rng.choice([1, -1])]
        crop = crop.transpose(2, 0, 1).astype(np.float32) / 255
        if self._sometimes(0.25):
            crop = crop[rng.permutation(3)]
        if self._sometimes(0.25):
            grey = crop.mean(0)
            crop = grey + (crop - grey) * np.float32(rng.uniform(0.3, 1.6))
        if self._sometimes(0.15):
            crop = crop * rng.uniform(0.7, 1.15, (3, 1, 1)).astype(np.float32)
        if self._sometimes(0.08):  # a lens's colour fringes
            shift = rng.normal(0, 0.35, 2)
            crop[0], crop[2] = _shifted(crop[0], *shift), _shifted(crop[2], *shift * rng.uniform(-1.2, 0.6))
        return np.clip(crop, 0, 1)

    def batch(self, count, side):
        return torch.from_numpy(np.stack([self._crop(side) for _ in range(count)]))

    def uniform(self, low, high, *shape):
        return torch.from_numpy(self.rng.uniform(low, high, shape).astype(np.float32))

    def normal(self, *shape):
        return torch.from_numpy(self.rng.standard_normal(shape, np.float32))

    def either(self, share, values, otherwise):
        """For each crop, `values` with this probability."""
        return torch.where(self.uniform(0, 1, len(values), 1, 1, 1) < share, values, otherwise)
