"""Simulates a night at the telescope: lights, darks, flats and biases as FITS, and a video of a planet as SER."""

import io

import numpy as np
from astropy.io import fits

import demosaic

HEIGHT, WIDTH, FRAMES = 64, 96, 3
BIAS, READ_NOISE = 800, 6
DOWN, ACROSS = np.indices((HEIGHT, WIDTH))


def _stars(rng):
    sky = np.full((HEIGHT, WIDTH, 3), 300.0)
    for y, x, peak, warmth in rng.uniform((4, 4, 3, -0.5), (HEIGHT - 4, WIDTH - 4, 4.4, 0.5), (25, 4)):
        profile = 10**peak * 0.5 ** (((DOWN - y) ** 2 + (ACROSS - x) ** 2) / 1.4**2)
        sky += profile[..., None] * (1 + warmth, 1, 1 - warmth)
    return demosaic.simulate(sky, "RGGB")


def _planet(rng):
    y, x = rng.normal((HEIGHT / 2, WIDTH / 2), 1.5)
    disc = np.sqrt((1 - ((DOWN - y) ** 2 + (ACROSS - x) ** 2) / 22**2).clip(0))
    bands = 1 + np.sin((DOWN - y) / 2)[..., None] * (0.05, 0.12, 0.2)
    return rng.poisson(demosaic.simulate(disc[..., None] * bands * (190, 160, 120), "RGGB")).clip(0, 255)


def write_night(folder):
    rng = np.random.default_rng(0)
    stars, shading = _stars(rng), 1 - 0.3 * ((DOWN - HEIGHT / 2) ** 2 + (ACROSS - WIDTH / 2) ** 2) / 60**2
    dark_current = np.where(rng.uniform(size=stars.shape) < 0.004, 80.0, 0.5)
    kinds = {"lights": (stars, 60.0), "darks": (0, 60.0), "flats": (25000, 1.0), "biases": (0, 0.0)}
    for kind, (light, seconds) in kinds.items():
        (folder / kind).mkdir(parents=True, exist_ok=True)
        for number in range(1, FRAMES + 1):
            counts = rng.normal(BIAS + rng.poisson(light * shading + dark_current * seconds), READ_NOISE)
            header = fits.Header({"BAYERPAT": "RGGB", "ROWORDER": "TOP-DOWN", "EXPTIME": seconds})
            fits.writeto(folder / kind / f"{number}.fits", counts.round().astype(np.uint16), header, overwrite=True)
    video = io.BytesIO()
    np.save(video, np.array([_planet(rng) for _ in range(8)], np.uint8))
    demosaic.convert(video.getvalue(), folder / "planet.ser", pattern="RGGB", method="none", overwrite=True)
