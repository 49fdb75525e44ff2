"""The camera settings on which a dark frame depends."""

from collections.abc import Mapping
from math import isclose

from demosaic.core.frame import Metadata
from demosaic.core.tiff_tags import ExifTag

# Cameras round the times that they record.
TOLERANCE = 0.02
_EXPOSURE = "an exposure of {:g} s"
_TAGS = {_EXPOSURE: ExifTag.EXPOSURE_TIME, "ISO {:g}": ExifTag.ISO}
_CARDS = {_EXPOSURE: ("EXPTIME", "EXPOSURE"), "a gain of {:g}": ("GAIN",)}


def settings_of(metadata: Metadata) -> dict[str, float]:
    """Those that the file states, each under the wording of its value."""
    fields = {**metadata.exif.get("main", {}), **metadata.exif.get("exif", {})}
    settings = {name: float(fields[tag].numbers[0]) for name, tag in _TAGS.items() if tag in fields}
    for name, keywords in _CARDS.items() if metadata.fits_header is not None else ():
        for value in map(metadata.fits_header.get, keywords):
            if isinstance(value, int | float):
                settings.setdefault(name, float(value))
    return settings


def differences(first: Mapping[str, float], second: Mapping[str, float]) -> list[tuple[str, str]]:
    """Both values in words, for each setting that the two state differently."""
    differing = (name for name in first if not isclose(first[name], second.get(name, first[name]), rel_tol=TOLERANCE))
    return [(name.format(first[name]), name.format(second[name])) for name in differing]
