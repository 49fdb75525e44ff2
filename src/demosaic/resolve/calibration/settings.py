"""The camera settings on which a dark frame depends."""

from collections.abc import Mapping
from math import isclose

from demosaic.core.frame import Metadata
from demosaic.core.tiff_tags import ExifTag

# Cameras round the times that they record.
TOLERANCE = 0.02
# These are the settings that a file states. The key of each is the format that puts its value into words.
Settings = Mapping[str, float]
EXPOSURE, TEMPERATURE, _ISO = "an exposure of {:g} s", "a set temperature of {:g} degrees", "ISO {:g}"
_TAGS = {EXPOSURE: ExifTag.EXPOSURE_TIME, _ISO: ExifTag.ISO}
_CARDS = {
    EXPOSURE: ("EXPTIME", "EXPOSURE"),
    _ISO: ("ISOSPEED",),
    "a gain of {:g}": ("GAIN",),
    "an offset of {:g}": ("OFFSET",),
    TEMPERATURE: ("SET-TEMP",),
}


def settings_of(metadata: Metadata) -> Settings:
    fields = {**metadata.exif.get("main", {}), **metadata.exif.get("exif", {})}
    settings = {name: float(fields[tag].numbers[0]) for name, tag in _TAGS.items() if tag in fields}
    for name, keywords in _CARDS.items() if metadata.fits_header is not None else ():
        for value in map(metadata.fits_header.get, keywords):
            if isinstance(value, int | float):
                settings.setdefault(name, float(value))
    return settings


def differences(first: Settings, second: Settings) -> list[tuple[str, str]]:
    """Returns both values in words, for each setting that the two state differently."""
    differing = (name for name in first if not isclose(first[name], second.get(name, first[name]), rel_tol=TOLERANCE))
    return [(name.format(first[name]), name.format(second[name])) for name in differing]
