"""Measures how far a demosaicked picture is from its ground truth: PSNR, SSIM, delta E and others."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from demosaic.core.color import D65, SRGB_TO_XYZ
from demosaic.core.errors import InputError, warn
from demosaic.core.geometry import Region
from demosaic.core.spaces import SRGB
from demosaic.core.white import FLOAT_HEADROOM
from demosaic.develop.levels import full_scale
from demosaic.options.comparison import BORDER

JUST_NOTICEABLE = 2.3
EDGE_THRESHOLD = 0.05
SSIM_SIGMA, SSIM_RADIUS = 1.5, 5
_LUMA = np.array([0.299, 0.587, 0.114])
_NEIGHBOURS = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x]


def _cielab(rgb: NDArray) -> NDArray:
    """Converts sRGB to CIE 1976 L*a*b* under D65. Channels are the first axis, and white is 1."""
    knee = (6 / 29) ** 3
    xyz = (SRGB_TO_XYZ / D65[:, None]).astype(rgb.dtype) @ SRGB.transfer.decode(rgb).reshape(3, -1)
    above = np.clip(xyz, knee, np.inf)
    x, y, z = np.cbrt(above) + (xyz - above) * (841 / 108)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)]).reshape(rgb.shape)


class Score:
    """The quality metrics of one result, measured inside the border.

    Each metric is computed on first use. Errors are in the units of the pictures' samples.
    """

    def __init__(self, truth: NDArray, result: NDArray, border: int, white: float, crop: Region | None = None) -> None:
        self._inner = scored_region(truth, border, crop).slices
        self._whole_truth, self._truth, self._result = truth, truth[self._inner], result[self._inner]
        self.white = white

    def __repr__(self) -> str:
        return f"Score(cpsnr={self.cpsnr:.2f})"

    def _decibels(self, mse: float) -> float:
        return 10 * math.log10(self.white**2 / mse) if mse else math.inf

    def _squared_error(self, channel: int) -> NDArray:
        return np.square(np.subtract(self._result[..., channel], self._truth[..., channel], dtype=np.float64))

    @cached_property
    def mse(self) -> tuple[float, ...]:
        """The mean squared error of red, green and blue."""
        return tuple(float(self._squared_error(channel).mean()) for channel in range(3))

    @property
    def psnr(self) -> tuple[float, ...]:
        """The peak signal-to-noise ratio of red, green and blue, in dB."""
        return tuple(map(self._decibels, self.mse))

    @property
    def cpsnr(self) -> float:
        """The colour PSNR in dB, from the mean squared error of all three channels.

        It is infinite for equal pictures.
        """
        return self._decibels(sum(self.mse) / 3)

    @cached_property
    def ssim(self) -> float:
        """The structural similarity (Wang et al. 2004, 11 x 11 Gaussian window), averaged over the channels."""
        from scipy.ndimage import gaussian_filter

        if min(self._truth.shape[:2]) <= 2 * SSIM_RADIUS:
            raise InputError("too small for the 11 x 11 window of SSIM inside the border")

        def local(values: NDArray) -> NDArray:
            return gaussian_filter(values, SSIM_SIGMA, radius=SSIM_RADIUS)[
                SSIM_RADIUS:-SSIM_RADIUS, SSIM_RADIUS:-SSIM_RADIUS
            ]

        def similarity(x: NDArray, y: NDArray) -> float:
            mean_x, mean_y = local(x), local(y)
            product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
            structure = (2 * (local(x * y) - product) + 0.03**2) / (local(x * x + y * y) - squares + 0.03**2)
            return float(np.mean(structure * (2 * product + 0.01**2) / (squares + 0.01**2)))

        return sum(map(similarity, self._channels(self._truth), self._channels(self._result))) / 3

    def _channels(self, picture: NDArray) -> NDArray:
        return np.moveaxis(picture, -1, 0).astype(np.float64, order="C") / self.white

    def _in_lab(self) -> tuple[NDArray, NDArray]:
        return _cielab(self._channels(self._truth)), _cielab(self._channels(self._result))

    @cached_property
    def _color_distances(self) -> tuple[float, float]:
        distances = np.linalg.norm(np.subtract(*self._in_lab()), axis=0)
        return float(distances.mean()), float((distances > JUST_NOTICEABLE).mean())

    @property
    def delta_e(self) -> float:
        """The mean CIE 1976 colour difference, with the pictures taken as sRGB."""
        return self._color_distances[0]

    @property
    def noticeable(self) -> float:
        """The fraction of pixels whose delta E is above 2.3, the just noticeable difference."""
        return self._color_distances[1]

    @cached_property
    def zipper(self) -> float:
        """The fraction of pixels with a visible zipper artefact (Lu and Tan 2003).

        Each pixel is compared with whichever of its eight neighbours is most similar in the ground truth. It counts if
        their delta E has grown by more than 2.3. The outermost pixels lack neighbours and are left out.
        """
        height, width = self._truth.shape[:2]
        if min(height, width) < 3:
            return math.nan
        truth, result = self._in_lab()
        centre = Region(1, 1, height - 2, width - 2)

        def distance_to(lab: NDArray, step: tuple[int, int]) -> NDArray:
            return np.linalg.norm(lab[:, *centre.moved(*step).slices] - lab[:, *centre.slices], axis=0)

        least, in_result = np.full((2, centre.height, centre.width), np.inf)
        for step in _NEIGHBOURS:
            in_truth = distance_to(truth, step)
            np.copyto(in_result, distance_to(result, step), where=in_truth < least)
            np.minimum(least, in_truth, out=least)
        return float((in_result - least > JUST_NOTICEABLE).mean())

    @cached_property
    def edge_rmsd_by_channel(self) -> tuple[float, ...]:
        """The RMS error of red, green and blue on the truth's edges, dilated by one pixel. NaN if it has no edges."""
        from scipy.ndimage import binary_dilation, sobel

        grey = self._whole_truth @ (_LUMA / self.white)
        magnitude = np.hypot(sobel(grey, 0), sobel(grey, 1)) / (4 * math.sqrt(2))
        edges = binary_dilation(magnitude > EDGE_THRESHOLD, np.ones((3, 3), bool))[self._inner]
        if not edges.any():
            return (math.nan,) * 3
        return tuple(math.sqrt(self._squared_error(channel)[edges].mean()) for channel in range(3))

    @property
    def edge_rmsd(self) -> float:
        """The RMS error on the truth's edges, over all three channels."""
        return math.sqrt(sum(value**2 for value in self.edge_rmsd_by_channel) / 3)


def described(picture: NDArray) -> str:
    """Describes the size and depth of an H x W x 3 picture, for a message."""
    depth = "float" if picture.dtype.kind == "f" else f"{8 * picture.dtype.itemsize}-bit"
    return f"{picture.shape[1]} x {picture.shape[0]}, {depth}" + ", one channel" * (picture.shape[2] == 1)


def check_alike(truth: NDArray, result: NDArray, truth_name: str, result_name: str) -> None:
    """Raises InputError if two pictures differ in size or depth."""
    if described(truth) != described(result):
        raise InputError(f"{result_name} is {described(result)}, but {truth_name} is {described(truth)}")


def scored_region(picture: NDArray, border: int, crop: Region | None = None) -> Region:
    """Returns the part of an H x W x 3 picture, or of its `crop`, that lies inside the picture's border."""
    height, width = picture.shape[:2]
    if not 0 <= 2 * border < min(height, width):
        raise InputError(f"{width} x {height} is too small for a border of {border}; give a smaller border")
    crop = crop or Region(0, 0, height, width)
    if not crop.fits(height, width):
        raise InputError(f"the crop reaches outside its {width} x {height} pixels")
    top, left = max(crop.top, border), max(crop.left, border)
    inside = Region(top, left, min(crop.bottom, height - border) - top, min(crop.right, width - border) - left)
    if not inside.fits(height, width):
        raise InputError(f"the crop lies wholly in the border of {border} pixels; give a smaller border")
    return inside


def at_depth_of(truth: NDArray, result: NDArray, white: float | None = None) -> NDArray:
    """Scales, rounds and clips `result` to the truth's type.

    `white` defaults to the full scale of the result's type.
    """
    scale = full_scale(truth.dtype) / (white or full_scale(result.dtype))
    if truth.dtype.kind == "f":
        return (result * scale).clip(min(truth.min(), 0), max(truth.max(), 1)).astype(truth.dtype)
    if result.dtype == truth.dtype and scale == 1:
        return result
    return np.rint(result * scale).clip(0, full_scale(truth.dtype)).astype(truth.dtype)


def score(truth: ArrayLike, result: ArrayLike, border: int = BORDER, *, white: float | None = None) -> Score:
    """Compare two H x W x 3 pictures of one size and depth. White is the type's largest value, or 1 for floats.

    >>> truth = np.zeros((32, 32, 3), np.uint8)
    >>> round(score(truth, truth + 1).cpsnr, 2)
    48.13
    """
    truth, result = np.asarray(truth), np.asarray(result)
    for picture in (truth, result):
        if picture.ndim != 3 or picture.shape[2] != 3 or picture.dtype.kind not in "uif":
            raise InputError(
                f"a picture is an H x W x 3 array of numbers, not {picture.dtype} of shape {picture.shape}"
            )
    check_alike(truth, result, "the truth", "the result")
    if white is None and truth.dtype.kind != "f" and truth.dtype.itemsize > 2:
        raise InputError(f"white is not known for {truth.dtype}; give white=255 or another value")
    if white is None and truth.dtype.kind == "f" and (peak := truth.max(initial=0)) > FLOAT_HEADROOM:
        warn(f"the floats reach {peak:g}, and white is taken as 1; give white=255 or another value")
    return Score(truth, result, border, white or full_scale(truth.dtype))
