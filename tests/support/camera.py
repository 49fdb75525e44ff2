"""A simulated camera with a sensor's and a lens's faults, and scores of what is made of its files."""

import numpy as np
from scipy.ndimage import affine_transform, gaussian_filter

import demosaic
from demosaic.engine import scheduler, tiles
from demosaic.engine.compiled.kernel import CompiledKernel
from demosaic.engine.numpy_kernel import NumpyKernel
from support import pictures, sampled
from support.dng import XYZ_TO_SRGB, linear, write_dng

# The camera of `compare --sensor camera`.
TO_SRGB = np.array([[1.75, -0.65, -0.10], [-0.20, 1.55, -0.35], [0.03, -0.50, 1.47]])
NEUTRAL = np.array([1 / 2.1, 1, 1 / 1.6])
BLACK, WHITE = 512, 16383
SETS = "kodak", "mcmaster"


def shoot(rgb, pattern="RGGB", gain=1, electrons=None, read_noise=2, fringe=0, blur=0, frame=0, **tags):
    """A DNG of an 8-bit sRGB picture. The lens draws red larger and blue smaller by the share `fringe`.

    `blur` is the standard deviation of its Gaussian blur, in pixels. A `frame` other than 0 has noise of its own, and
    has shifted and turned a little.
    """
    to_camera = NEUTRAL[:, None] * np.linalg.inv(TO_SRGB)
    light, centre = linear(rgb / 255) @ to_camera.T, (np.array(rgb.shape[:2]) - 1) / 2
    for channel, size in ((0, 1 + fringe), (2, 1 - fringe)) if fringe else ():
        plane = light[..., channel]
        light[..., channel] = affine_transform(plane, [1 / size] * 2, centre - centre / size, order=5, mode="mirror")
    rng = np.random.default_rng(frame)
    if frame:
        angle, shift = rng.normal(0, 0.002), rng.normal(0, 3, 2)
        planes = np.moveaxis(light, 2, 0)
        light = np.dstack(
            [affine_transform(each, [[1, angle], [-angle, 1]], shift, order=5, mode="mirror") for each in planes]
        )
    light = sampled(gaussian_filter(light, (blur, blur, 0), mode="mirror"), pattern) * gain
    if electrons:
        light = (rng.poisson(light.clip(0) * electrons) + rng.normal(0, read_noise, light.shape)) / electrons
    samples = np.rint(BLACK + light * (WHITE - BLACK)).clip(0, WHITE).astype(np.uint16)
    camera = {"black": BLACK, "white": WHITE, "neutral": NEUTRAL, "matrix": to_camera @ XYZ_TO_SRGB}
    return write_dng(f"shot{frame or ''}.dng", samples, pattern, **camera | tags)


def cpsnr(truth, result):
    return 10 * np.log10(255**2 / np.mean((result - truth.astype(float))[10:-10, 10:-10] ** 2))


def developed(path, **options):
    return demosaic.load(path, depth=8, **options)


def on_both_sets(result_of):
    """Mean CPSNR on Kodak and on McMaster."""
    return [np.mean([cpsnr(truth, result_of(truth)) for truth in pictures(name).values()]) for name in SETS]


def use_small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "STRIP_ROWS", 48)
    monkeypatch.setattr(scheduler, "TILE_PIXELS", 5000)
    for kernel in NumpyKernel, CompiledKernel:
        monkeypatch.setattr(kernel, "tiles", lambda _, region: tiles.tiles(region, 2500))
