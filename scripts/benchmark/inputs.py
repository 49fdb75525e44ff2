"""Makes the benchmark's inputs: a 24 MP patchwork of photographs, and DNGs that a simulated camera takes of it."""

from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np
from scipy.ndimage import affine_transform, gaussian_filter

from demosaic.core.pattern import RGGB
from demosaic.evaluate.inputs.references import pictures_in
from demosaic.evaluate.inputs.sensor import SimulatedSensor
from demosaic.read.truth import read_rgb
from demosaic.write import simulated_dng

HEIGHT, WIDTH = 4000, 6000


def patchwork(folder):
    pictures = [read_rgb(path) for path in pictures_in(str(folder))]
    pictures = [np.rot90(each) if each.shape[0] > each.shape[1] else each for each in pictures]
    height, width = (min(each.shape[axis] for each in pictures) for axis in (0, 1))
    patches = cycle(each[:height, :width] for each in pictures)
    rows = [np.hstack([next(patches) for _ in range(0, WIDTH, width)]) for _ in range(0, HEIGHT, height)]
    return np.vstack(rows)[:HEIGHT, :WIDTH].copy()


def write_dng(path, truth, repeats=(1, 1)):
    frame = SimulatedSensor(RGGB, camera=True).record(truth)
    with open(path, "wb") as stream:
        simulated_dng.write(stream, replace(frame, samples=np.tile(frame.samples, repeats)))
    return path


def night_dng(truth):
    """Returns the name of a dark, noisy DNG with banding, hot pixels, blur and 5 pixels of chromatic aberration."""
    if (path := Path("night.dng")).exists():
        return path
    rng, picture, centre = np.random.default_rng(0), truth / np.float32(2 * 255), np.array([HEIGHT, WIDTH]) / 2
    picture = gaussian_filter(picture, (0.7, 0.7, 0), mode="mirror")
    for channel, size in (0, 1.0014), (2, 0.9986):
        plane = picture[..., channel]
        picture[..., channel] = affine_transform(plane, [1 / size] * 2, centre - centre / size, order=1, mode="mirror")
    frame = SimulatedSensor(RGGB, camera=True, electrons=2500, read_noise=3).record(picture)
    samples = frame.samples + rng.normal(0, 8, (HEIGHT, 1)) + 4000 * (rng.random(frame.samples.shape) < 2e-4)
    with open(path, "wb") as stream:
        simulated_dng.write(stream, replace(frame, samples=samples.clip(0, frame.white).astype(np.uint16)))
    return path
