"""Simulated bursts of a random scene and of stars, with the motion of each frame known."""

import json
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

import demosaic
from support import run, sampled
from support.astronomy import write_fits
from support.dng import write_dng

HEIGHT, WIDTH, MARGIN = 192, 252, 60
BLACK, WHITE = 512, 16383
ROWS, COLUMNS = np.indices((HEIGHT, WIDTH), float)
LINEAR = {"color": "camera", "depth": "float"}
SHIFTS = (0, 0), (1.3, -2.6), (-3.4, 0.8), (4.7, 3.2), (-0.6, -5.1), (2.2, 1.5)


@cache
def world(seed=0):
    """Coloured patches with soft edges, and texture of several sizes, in linear light from 0.02 to 0.6."""
    rng, shape = np.random.default_rng(seed), (HEIGHT + 2 * MARGIN, WIDTH + 2 * MARGIN)

    def field(size, channels=1):
        values = gaussian_filter(rng.normal(size=(*shape, channels)), (size, size, 0))
        return values / values.std()

    logs = 0.5 * np.tanh(4 * field(7)) + 0.25 * np.tanh(4 * field(5, 3)) + 0.08 * field(1) + 0.2 * field(20)
    return gaussian_filter(0.12 * np.exp(logs), (0.5, 0.5, 0)).clip(0.02, 0.6)


def view(down=0.0, right=0.0, seed=0):
    """The light of a frame in which the scene has moved so far. Both distances may vary from pixel to pixel."""
    places = ROWS - down + MARGIN, COLUMNS - right + MARGIN
    return np.dstack([map_coordinates(plane, places, order=3) for plane in np.moveaxis(world(seed), 2, 0)])


def recorded(light, number, pattern="RGGB", electrons=2000):
    rng = np.random.default_rng(number)
    noisy = rng.normal(rng.poisson(sampled(light, pattern) * electrons), 2) / electrons
    return np.rint(BLACK + noisy * (WHITE - BLACK)).clip(0, WHITE).astype(np.uint16)


def shoot(lights, pattern="RGGB", electrons=2000, **tags):
    """Writes 1.dng, 2.dng and so on."""
    return [
        write_dng(
            f"{number}.dng", recorded(light, number, pattern, electrons), pattern, black=BLACK, white=WHITE, **tags
        )
        for number, light in enumerate(lights, 1)
    ]


def by_hand(count=None, **more):
    return shoot([view(*shift) for shift in SHIFTS[:count]], **more)


def psnr(truth, result, part=(slice(10, -10),) * 2):
    """The peak signal-to-noise ratio of the square roots, which weighs errors about as a display does."""
    return -10 * np.log10(np.mean((np.sqrt(result.clip(0)) - np.sqrt(truth))[part] ** 2))


def gain_over_one_frame(names, truth, part=(slice(10, -10),) * 2, **options):
    options = LINEAR | {"denoise": "auto"} | options
    single = demosaic.load(names[0], **{name: value for name, value in options.items() if name != "align"})
    return psnr(truth, demosaic.merge(names, **options), part) - psnr(truth, single, part)


def report(*arguments, output="out.tif"):
    """The frames' entries in what `merge --json` prints."""
    return json.loads(run("merge", *arguments, "-o", output, "--json").out)["frames"]


# The stars lie one in each square of a grid, so that their apertures do not overlap.
_GRID = np.stack(np.meshgrid(np.arange(30, HEIGHT - 20, 33), np.arange(30, WIDTH - 20, 33)), -1).reshape(-1, 2)
STARS = _GRID + np.random.default_rng(1).uniform(-8, 8, _GRID.shape)
FLUXES = 10 ** np.random.default_rng(2).uniform(4, 4.9, (len(STARS), 1)) * np.random.default_rng(3).uniform(
    0.6, 1, (len(STARS), 3)
)
SKY = 400


def starlight(down=0.0, right=0.0, degrees=0.0, fwhm=1.7):
    """Electrons from stars that have turned clockwise about the centre, and then moved."""
    centre, angle, variance = np.array([HEIGHT - 1, WIDTH - 1]) / 2, np.radians(degrees), (fwhm / 2.355) ** 2
    places = (STARS - centre) @ [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]] + centre
    along_rows, along_columns = (
        np.exp(-((np.arange(length)[:, None] - places[:, axis] - shift) ** 2) / (2 * variance))
        for axis, (length, shift) in enumerate([(HEIGHT, down), (WIDTH, right)])
    )
    return np.einsum("ys,xs,sc->yxc", along_rows, along_columns, FLUXES, optimize=True) / (2 * np.pi * variance) + SKY


def shoot_sky(lights, pattern="RGGB"):
    rng = np.random.default_rng(0)
    frames = (rng.normal(rng.poisson(sampled(light, pattern)), 5).round().astype(np.uint16) for light in lights)
    cards = {"BAYERPAT": pattern, "ROWORDER": "TOP-DOWN", "EXPTIME": 60.0}
    return [write_fits(f"{number}.fits", frame, **cards) for number, frame in enumerate(frames, 1)]


def photometry(picture):
    """The flux of each star in each colour, as a share of the truth."""
    above_sky = picture - np.median(picture, axis=(0, 1))
    apertures = (np.hypot(ROWS - row, COLUMNS - column) < 6 for row, column in STARS)
    return np.array([above_sky[aperture].sum(0) for aperture in apertures]) / FLUXES
