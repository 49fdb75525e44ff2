"""Removes the metadata that an output must not carry.

Public items are listed, and everything else is removed. That includes free text such as a title or keywords, which
often names people and places.
"""

import re
from dataclasses import replace
from typing import Any

from demosaic.core.frame import Metadata
from demosaic.core.tiff_tags import Tag
from demosaic.read.metadata.exif import PUBLIC_EXIF_TAGS, merged

_PUBLIC_TAGS = {
    "main": {Tag.MAKE, Tag.MODEL, Tag.DATE_TIME, Tag.ARTIST, Tag.COPYRIGHT, Tag.RATING},
    "exif": PUBLIC_EXIF_TAGS,
    "dng": {Tag.TIME_CODES, Tag.FRAME_RATE, Tag.T_STOP},
}
# This card is always kept, since a FITS picture may be shown upside down without it.
_ROW_ORDER = "ROWORDER"
# Altitude, azimuth, air mass and sidereal time are not listed, since together with the date they reveal the location.
_PUBLIC_CARDS = "|".join(
    (
        _ROW_ORDER,
        r"INSTRUME|TELESCOP|FOCALLEN|FOCRATIO|APTDIA|FILTER|[XY]PIXSZ|[XY]BINNING|PIXSIZE[12]",
        r"EXPTIME|EXPOSURE|E?GAIN|OFFSET|ISO(SPEED)?|(CCD|SET)-TEMP|IMAGETYP|BUNIT|PEDESTAL",
        r"DATE(-OBS|-END|-AVG|-LOC)?|MJD-OBS|TIMESYS|AUTHOR|COPYRGHT",
        # These cards give the picture's position in the sky.
        r"OBJECT|RA|DEC|OBJCTRA|OBJCTDEC|EQUINOX|RADE(C)?SYS|(LON|LAT)POLE|WCSAXES",
        r"(CTYPE|CUNIT|CRVAL|CRPIX|CDELT|CROTA)[12]|(CD|PC|PV)[12]_\d+|[AB]P?_(ORDER|\d_\d)",
    )
)
# This matches a JPEG scan header for one to three components, and then the coded data up to the next marker.
_JPEG_SCAN = re.compile(rb"(\xff\xda\0(?:\x08\x01|\x0a\x02|\x0c\x03))((?:[^\xff]++|\xff[\0\xd0-\xd7])*+)")


def _with_cards(header: Any, keywords: str) -> Any:
    return (
        None
        if header is None
        else type(header)([each for each in header.cards if re.fullmatch(keywords, each.keyword)])
    )


def _public(metadata: Metadata) -> Metadata:
    exif = {
        name: {tag: field for tag, field in metadata.exif.get(name, {}).items() if tag in tags}
        for name, tags in _PUBLIC_TAGS.items()
    }
    xmp = b""
    if metadata.xmp:
        from demosaic.read.metadata.xmp import public_xmp

        xmp = public_xmp(metadata.xmp)
    return Metadata(
        exif=merged(exif, {}),
        fits_header=_with_cards(metadata.fits_header, _PUBLIC_CARDS),
        xmp=xmp,
        timestamp=metadata.timestamp,
        recording_start=metadata.recording_start,
        recording_start_local=metadata.recording_start_local,
        text={key: text for key, text in metadata.text.items() if key in ("instrument", "telescope")},
    )


def without_previews(metadata: Metadata) -> Metadata:
    """Returns the metadata with any JPEG in the maker note blanked, as many makers keep the uncropped frame there.

    The data is overwritten with zeros rather than removed, so that the offsets in the note stay valid.
    """
    blanked = _JPEG_SCAN.sub(lambda scan: scan[1] + bytes(len(scan[2])), metadata.private_data)
    return replace(metadata, private_data=blanked)


def limited_to(level: str, metadata: Metadata) -> Metadata:
    """Returns the part of the metadata that `level`, a value of `--metadata`, allows."""
    if level == "none":
        return Metadata(fits_header=_with_cards(metadata.fits_header, _ROW_ORDER))
    return _public(metadata) if level == "public" else metadata
