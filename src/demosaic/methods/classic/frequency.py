"""Dubois's frequency-domain method, which treats a mosaic as luma plus two modulated chroma signals."""

import numpy as np
from numpy.typing import NDArray

from demosaic.planes import SITES, Grid, Plane, Rgb, Site, show
from demosaic.planes.filters import Kernel, box, kernel, separable, weighted_mean, weighted_sum

C1_LOW_PASS = kernel([-1, 1, 6, 16, 27, 30, 27, 16, 6, 1, -1], 128)
C2_NARROW = kernel([2, 6, 10, 15, 20, 22, 20, 15, 10, 6, 2], 128)
C2_WIDE = kernel([-3, -4, 3, 14, 32, 44, 32, 14, 3, -4, -3], 128)
ENERGY_WINDOW = box(5)
# With L = (R + 2G + B) / 4, C1 = (R - 2G + B) / 4 and C2 = (R - B) / 4, each channel is L plus these multiples of C1
# and C2.
CHROMA_IN = {"R": (1, 2), "G": (-1, 0), "B": (1, -2)}


def _demodulate(mosaic: Grid, carrier: Site, across: Kernel, down: Kernel) -> Grid:
    """Shifts a chroma signal to baseband and low-pass filters it.

    `carrier` is 1 for each axis on which it alternates.
    """
    signed = Grid.bayer(lambda site: mosaic[site] * (-1) ** (site[0] * carrier[0] + site[1] * carrier[1]))
    return separable(signed, across, down)


def _gaussian(deviation: float, reach: int) -> NDArray:
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2)
    return bell / bell.sum()


def _band_pass() -> Kernel:
    """Returns a filter that passes luma near 0.375 cycles a pixel, and blocks DC and the carrier just above."""
    offsets, bell = np.arange(-5, 6), _gaussian(2.5, 5)
    taps = bell * np.cos(2 * np.pi * 0.375 * offsets)
    for wave in (np.ones(len(offsets)), (-1.0) ** offsets):
        taps -= bell * wave * (taps @ wave)
    return tuple(taps.round(9).tolist())


BAND_PASS, ACROSS_BAND = _band_pass(), tuple(_gaussian(1.5, 4).tolist())


def _energy(mosaic: Grid, across: Kernel, down: Kernel) -> Grid:
    return separable(separable(mosaic, across, down).each(Plane.square), ENERGY_WINDOW).each(
        lambda plane: plane + 1e-12
    )


def interpolate(mosaic: Grid) -> Rgb:
    c1 = _demodulate(mosaic, (1, 1), C1_LOW_PASS, C1_LOW_PASS)
    c2_h = _demodulate(mosaic, (0, 1), C2_NARROW, C2_WIDE)
    c2_v = _demodulate(mosaic, (1, 0), C2_WIDE, C2_NARROW)
    # C2 is modulated on both carriers. The more luma energy there is near a carrier, the less weight its copy gets.
    energy_h, energy_v = _energy(mosaic, BAND_PASS, ACROSS_BAND), _energy(mosaic, ACROSS_BAND, BAND_PASS)
    c2 = Grid.bayer(lambda site: weighted_mean([energy_v[site], energy_h[site]], [c2_h[site], c2_v[site]]))

    def channel(letter: str) -> Grid:
        planes = {}
        for y, x in SITES:
            wanted, measured = CHROMA_IN[letter], CHROMA_IN[mosaic.pattern.rows[y][x]]
            terms = (1, mosaic[y, x]), (wanted[0] - measured[0], c1[y, x]), (wanted[1] - measured[1], c2[y, x])
            planes[y, x] = weighted_sum(term for term in terms if term[0])
        return mosaic.like(planes)

    rgb = Rgb(*map(channel, "RGB"))
    show("luma", rgb.green + c1)
    show("chroma-1", c1.each(lambda plane: plane + 0.5))
    show("chroma-2", c2.each(lambda plane: plane + 0.5))
    return rgb
