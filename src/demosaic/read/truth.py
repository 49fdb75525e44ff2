"""Reads full-colour pictures, as ground truth for scoring or to make mosaics from."""

from importlib import import_module
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, about, warn
from demosaic.core.white import SIXTEEN_BITS, assumed_white
from demosaic.options import MAX_PIXELS
from demosaic.read import npy, pictures, pnm
from demosaic.read.kinds import KINDS, kind_of
from demosaic.read.streams import open_input, seekable

SUFFIXES = frozenset({".png", ".tif", ".tiff", ".jpg", ".jpeg", ".ppm", ".pgm", ".pnm", ".bmp", ".webp", ".npy"})


def _decode(stream: BinaryIO, name: str) -> tuple[NDArray, int | None]:
    kind = kind_of(stream, name)
    if kind == "TIFF":
        tiff = import_module("demosaic.read.tiff")
        first = tiff.full_size_pages(stream)[0]
        pixels, white = tiff.decode(first, stream, MAX_PIXELS)
        return tiff.orientation_of(first).show(pixels), white
    if kind == "PNM":
        page = next(pnm.pages(stream, MAX_PIXELS))
        return page.read(stream), page.white
    if kind == "NPY":
        return npy.pages(stream, MAX_PIXELS)[1](0), None
    if kind and KINDS[kind].module == "pictures":
        return pictures.decode_upright(stream, MAX_PIXELS), None
    what = f"a {kind} file has no full-colour truth" if kind else "not a picture that can be scored"
    raise InputError(f"{what}; give a PNG, TIFF, JPEG, PPM, BMP or WebP")


def _as_rgb(pixels: NDArray, white: int | None = None) -> NDArray:
    pixels = np.atleast_3d(pixels * np.uint8(255) if pixels.dtype == bool else pixels)
    if pixels.dtype.name not in ("uint8", "uint16") and pixels.dtype.kind != "f":
        raise InputError(f"has samples of type {pixels.dtype.name}; use 8 bits, 16 bits or float")
    if pixels.ndim != 3 or pixels.shape[2] > 4 or (pixels.dtype.kind == "f" and not np.isfinite(pixels).all()):
        raise InputError("is not a grey or RGB picture with finite values")
    if pixels.shape[2] in (2, 4) and (pixels[..., -1] != pixels[0, 0, -1]).any():
        warn("its transparency is ignored")
    if white and white != (full := np.iinfo(pixels.dtype).max):
        pixels = np.rint(pixels.clip(0, white) * (full / white)).astype(pixels.dtype)
    return pixels[..., :3] if pixels.shape[2] > 2 else pixels[..., :1].repeat(3, axis=2)


def read_rgb(name: str) -> NDArray:
    """Reads a picture as H x W x 3 in 8 bits, 16 bits or float.

    Grey is copied to three channels, alpha is dropped, and other bit depths are scaled to the full range of their type.
    """
    with about(name), open_input(name) as stream:
        return _as_rgb(*_decode(seekable(stream), name))


def array_as_rgb(pixels: NDArray) -> NDArray:
    """Returns an array as `read_rgb` would. Its channels may come first, and its integers may be of any type."""
    if pixels.ndim == 3 and len(pixels) <= 4 < pixels.shape[2]:
        pixels = np.moveaxis(pixels, 0, -1)
    if pixels.ndim not in (2, 3) or not pixels.size or np.atleast_3d(pixels).shape[2] > 4:
        raise InputError(f"a picture is an H x W x 3 or 3 x H x W array, not one of shape {pixels.shape}")
    if pixels.dtype.kind == "f" and assumed_white(pixels) != 1:
        raise InputError(f"holds floats up to {np.nanmax(pixels):g}, but white must be 1; scale them, or give integers")
    if pixels.dtype.kind in "iu" and pixels.dtype.name not in ("uint8", "uint16"):
        if not 0 <= pixels.min() <= pixels.max() <= SIXTEEN_BITS:
            raise InputError(f"holds integers from {pixels.min()} to {pixels.max()}, which fit neither 8 nor 16 bits")
        pixels = pixels.astype(np.min_scalar_type(pixels.max()))
    return _as_rgb(pixels)
