"""The table of output formats. Each is written by the module that has its name."""

import math
import os
from typing import NamedTuple

from demosaic.core.errors import InputError, OutputError, UsageError, unknown


class Format(NamedTuple):
    """An output format and its capabilities.

    - `depths`: the depths that it can store. The first is the default for camera raw.
    - `sequence`: how it stores several frames. They are `joined` end to end, `paged` in one file whose header needs
      their count, or written to `numbered` files.
    - `any_type`: it can store a bare mosaic's own sample type, whatever that is.
    - `holds_a_tag`: it has room for the provenance tag.
    - `always_tagged`: it gets that tag outside a batch too. PPM and NPY do not, because the tag is a comment there,
      and simple readers fail on comments.
    - `for_video`: an input dump may hold many frames. With other formats, a dump longer than one frame is taken to mean
      a wrong `--size`.
    - `keeps_raw`: it stores what the sensor recorded, before white balance, colour conversion and tone.
    - `for_measurement`: it is read by programs that measure, so noise below black is kept, and a mosaic keeps the
      sensor's orientation.
    - `longest_side`, `most_pixels`: the largest picture that it holds, or that its usual decoder accepts.
    """

    name: str
    suffixes: tuple[str, ...]
    depths: tuple[str, ...]
    sequence: str = "numbered"
    any_type: bool = False
    holds_a_tag: bool = True
    always_tagged: bool = True
    for_video: bool = False
    keeps_raw: bool = False
    for_measurement: bool = False
    longest_side: float = math.inf
    most_pixels: float = math.inf

    def check_depth(self, depth: str | None) -> None:
        if depth and depth not in self.depths:
            held = " or ".join(sorted(self.depths, key=len))
            raise UsageError(f"{self.name.upper()} holds depth {held}, not {depth}; TIFF, NPY and FITS hold all three")

    def check_size(self, height: int, width: int) -> None:
        if max(height, width) > self.longest_side:
            limit = f"{self.longest_side} pixels a side"
        elif height * width > self.most_pixels:
            limit = f"{self.most_pixels // 10**6} megapixels"
        else:
            return
        raise InputError(
            f"{width} x {height} is too large for {self.name.upper()}, which holds {limit}; "
            "give --long-edge, or write PNG or TIFF"
        )


_ALL_DEPTHS = ("16", "8", "float")
FORMATS = (
    Format("png", ("png",), ("8", "16")),
    Format("tiff", ("tiff", "tif"), _ALL_DEPTHS, "paged", any_type=True),
    Format("jpeg", ("jpg", "jpeg"), ("8",), longest_side=65500),
    Format("webp", ("webp",), ("8",), longest_side=16383),
    Format("avif", ("avif",), ("8", "16"), longest_side=32768, most_pixels=2**28),
    Format("jxl", ("jxl",), ("8", "16", "float")),
    Format("ppm", ("ppm", "pnm", "pgm"), ("16", "8"), "joined", always_tagged=False, for_video=True),
    Format(
        "npy", ("npy",), _ALL_DEPTHS, "paged", any_type=True, always_tagged=False, for_video=True, for_measurement=True
    ),
    Format("fits", ("fits", "fit", "fts"), _ALL_DEPTHS, any_type=True, for_measurement=True),
    Format("raw", ("rgb", "raw"), _ALL_DEPTHS, "joined", holds_a_tag=False, always_tagged=False, for_video=True),
    Format("dng", ("dng",), ("16", "float"), keeps_raw=True),
    Format("ser", ("ser",), ("16", "8"), "paged", holds_a_tag=False, always_tagged=False, for_video=True),
)
_BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.suffixes}
SUFFIXES = tuple(f".{suffix}" for suffix in _BY_SUFFIX)


def format_named(name: str) -> Format:
    if name.lower() not in _BY_SUFFIX:
        raise unknown("output format", name, (each.name for each in FORMATS))
    return _BY_SUFFIX[name.lower()]


def format_for(output: str, name: str | None = None) -> Format:
    if name := name or os.path.splitext(output)[1][1:]:
        return format_named(name)
    raise UsageError("there is no suffix to tell the output's format; add --format png, or another")


def missing_encoder(format_title: str, package: str) -> OutputError:
    """Returns the error for a library that was built without an encoder. The wheels on PyPI have them all."""
    command = f"pip install --force-reinstall --no-deps --only-binary :all: {package}"
    return OutputError(f"this build of {package} cannot write {format_title}; get a complete one with `{command}`")
