"""The table of output formats. Each is written by the module of its name."""

import os
from dataclasses import dataclass

from demosaic.core.errors import UsageError, unknown


@dataclass(frozen=True)
class Format:
    """The first depth is the one for camera raw. Frames of a sequence are `joined`, `paged`, or else `numbered`."""

    name: str
    suffixes: tuple[str, ...]
    depths: tuple[str, ...]
    sequence: str = "numbered"
    any_type: bool = False

    def check_depth(self, depth: str | None) -> None:
        if depth and depth not in self.depths:
            held = " or ".join(sorted(self.depths, key=len))
            raise UsageError(f"{self.name.upper()} holds depth {held}, not {depth}; TIFF, NPY and FITS hold all three")


_ALL_DEPTHS = ("16", "8", "float")
FORMATS = (
    Format("png", ("png",), ("8", "16")),
    Format("tiff", ("tiff", "tif"), _ALL_DEPTHS, "paged", any_type=True),
    Format("jpeg", ("jpg", "jpeg"), ("8",)),
    Format("ppm", ("ppm", "pnm", "pgm"), ("16", "8"), "joined"),
    Format("npy", ("npy",), _ALL_DEPTHS, any_type=True),
    Format("fits", ("fits", "fit", "fts"), _ALL_DEPTHS, any_type=True),
    Format("raw", ("rgb", "raw"), _ALL_DEPTHS, "joined"),
)
_BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.suffixes}


def format_named(name: str) -> Format:
    if name.lower() not in _BY_SUFFIX:
        raise unknown("output format", name, (each.name for each in FORMATS))
    return _BY_SUFFIX[name.lower()]


def format_for(output: str, name: str | None = None) -> Format:
    if name := name or os.path.splitext(output)[1][1:]:
        return format_named(name)
    raise UsageError("there is no suffix to tell the output's format; add --format png, or another")
