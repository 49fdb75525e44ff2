"""FITS: three planes, in the row order of the FITS file that they came from, so that its coordinates still hold."""

import io
import re
import warnings
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from demosaic.engine.picture import Picture

_NO_LONGER_TRUE = re.compile(
    r"BAYERPAT|[XY]BAYROFF|BAYOFF[XY]|BAYER|COLORTYP|CFA(IMAGE|TYPE)|MOSAIC|CHECKSUM|DATASUM|BLANK|BZERO|BSCALE|"
    r"DATAM(IN|AX)|EXTNAME|DEMOSAIC"
)
_PER_PIXEL = re.compile(r"CDELT[12]|CD[12]_[12]|[XY]PIXSZ|[XY]BINNING|PIXSIZE[12]")
_DISTORTION_TERM = re.compile(r"[AB]P?_(\d)_(\d)")


def _bin_coordinates(header: Any, binning: int) -> None:
    for card in header.cards:
        if isinstance(card.value, int | float):
            if card.keyword in ("CRPIX1", "CRPIX2"):
                card.value = (card.value - 0.5) / binning + 0.5
            elif _PER_PIXEL.fullmatch(card.keyword):
                card.value *= binning
            elif term := _DISTORTION_TERM.fullmatch(card.keyword):
                card.value *= binning ** (int(term[1]) + int(term[2]) - 1)


def _header(picture: Picture) -> Any:
    header = fits.Header([("DEMOSAIC", picture.software)])
    if picture.metadata.fits_header is None:
        header["ROWORDER"] = "TOP-DOWN"
        return header
    for card in picture.metadata.fits_header.copy(strip=True).cards:
        try:
            card.verify("silentfix")
            if not _NO_LONGER_TRUE.fullmatch(card.keyword):
                header.append(fits.Card.fromstring(card.image), end=True)
        except (fits.VerifyError, ValueError):  # a card past mending is no reason to lose the picture
            continue
    if picture.binning > 1:
        _bin_coordinates(header, picture.binning)
    return header


def write(stream: BinaryIO, picture: Picture) -> None:
    with warnings.catch_warnings(action="ignore"):
        header, pixels = _header(picture), picture.array()
        if str(header.get("ROWORDER", "")).strip().upper() == "BOTTOM-UP":
            pixels = pixels[::-1]
        if pixels.dtype == np.float16:
            pixels = pixels.astype(np.float32)
        planes = np.ascontiguousarray(np.moveaxis(pixels, -1, 0))
        # astropy asks a stream where it is, which a pipe cannot say.
        whole = io.BytesIO()
        fits.PrimaryHDU(planes if len(planes) > 1 else planes[0], header).writeto(whole, output_verify="ignore")
    stream.write(whole.getbuffer())
