"""The options that say how an input is read."""

import re
from contextlib import suppress
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Self

from demosaic.core.errors import UsageError
from demosaic.options.declaration import Group, option
from demosaic.options.parsers import AUTO, Expected, flag, numbers_in, one_of, whole

if TYPE_CHECKING:
    from demosaic.core.pattern import Pattern
    from demosaic.core.pixel_formats import PixelFormat

MAX_PIXELS = 1_000_000_000


def _pattern(value: Any) -> "Pattern | str":
    from demosaic.core.pattern import Pattern

    return AUTO if str(value).strip().lower() == AUTO else Pattern.parse(str(value))


def _pixel_format(name: Any) -> "PixelFormat":
    from demosaic.core.pixel_formats import PixelFormat

    return PixelFormat.parse(str(name))


def _format_named_as_pattern(name: Any) -> "PixelFormat | None":
    """Returns a pixel format that was given as the pattern.

    Cameras report the two in one name, and people pass it on.
    """
    try:
        _pattern(name)
    except UsageError:
        with suppress(UsageError):
            return named if (named := _pixel_format(str(name).strip())).pattern else None
    return None


def _size(value: Any) -> tuple[int, int] | str:
    if isinstance(value, str) and value.strip().lower() == AUTO:
        return AUTO
    numbers = numbers_in(re.sub("[xX\u00d7]", " ", value) if isinstance(value, str) else value)
    if len(numbers) != 2 or any(number < 2 or number % 1 for number in numbers):
        raise Expected("WIDTHxHEIGHT, each at least 2, such as 1920x1080, or auto")
    return int(numbers[0]), int(numbers[1])


def _frames(value: Any) -> tuple[int, int | None]:
    """Parses the first and the last frame, counted from 1. None stands for the end."""
    if isinstance(value, tuple | list):
        value = "-".join("" if each is None else str(each) for each in value)
    if match := re.fullmatch(r"\s*(\d{0,12})\s*(?:([-\u2013])\s*(\d{0,12}))?\s*", str(value)):
        first, dash, last = match.groups()
        start, stop = int(first or 1), int(last) if last else None if dash else int(first or 0)
        if 1 <= start <= (start if stop is None else stop) and (first or last):
            return start, stop
    raise Expected("a range of frames counted from 1, such as 10-200, 10- or -200")


def _max_pixels(value: Any) -> int:
    number, unit = re.fullmatch(r"(?is)(.*?)\s*([kmg]?)p?", str(value).strip()).groups()  # type: ignore[union-attr]
    numbers = numbers_in(number)
    if len(numbers) != 1 or numbers[0] <= 0:
        raise Expected("a number of pixels, such as 2000000000 or 2000M")
    return round(numbers[0] * 1000 ** " kmg".index(unit.lower() or " "))


def _knees(value: Any) -> tuple[tuple[float, float], ...]:
    numbers = numbers_in(value.replace(":", ",") if isinstance(value, str) else value)
    knees = tuple(zip(numbers[::2], numbers[1::2], strict=False))
    rise = all(before[0] < after[0] and before[1] <= after[1] for before, after in pairwise(knees))
    if not knees or len(numbers) % 2 or not rise or min(numbers) < 0 or not min(knees[-1]) > 0 or max(numbers) >= 2**32:
        raise Expected("rising pairs of a stored and a linear value, such as 2048:2048,3040:65536,4095:1048575")
    return knees


class Reading(Group):
    heading = "Input"

    pattern: "Pattern | str | None" = option(
        _pattern,
        "RGGB, BGGR, GRBG, GBRG, auto, xtrans, quad, RCCB, RYYB, rgb-ir, polar, or rows like CY/GM.",
        metavar="P",
        short="-p",
        common=True,
        completions=lambda: ("RGGB", "BGGR", "GRBG", "GBRG", AUTO, "xtrans", "quad", "RCCB", "RYYB", "rgb-ir", "polar"),
    )
    size: tuple[int, int] | str | None = option(
        _size, "Read the input as a headerless dump of this size; auto finds it.", metavar="WxH|auto", common=True
    )
    pixel_format: "PixelFormat | None" = option(
        _pixel_format, "A dump's layout: SRGGB10P, BayerRG12p, bayer_rggb8, u16le...", metavar="NAME"
    )
    stride: int | None = option(whole(1), "From one row of a dump to the next.", metavar="BYTES")
    offset: int = option(whole(0), "Skip this much at the start of a dump.", default=0, metavar="BYTES")
    frame_header: int = option(whole(0), "Skip this much before every frame of a dump.", default=0, metavar="BYTES")
    byte_order: str | None = option(
        one_of("little", "big"), "Of 16-bit samples in a dump or SER file.", metavar="little|big"
    )
    decompand: tuple[tuple[float, float], ...] | None = option(
        _knees, "The knee points of an HDR sensor's curve. The last OUT is white.", metavar="IN:OUT,..."
    )
    frame: int | None = option(whole(1), "Take one frame of a sequence, counted from 1.", metavar="N")
    frames: tuple[int, int | None] | None = option(
        _frames, "Take a range of frames, counted from 1: 10-200, 10- or -200.", metavar="A-B"
    )
    max_pixels: int = option(
        _max_pixels, "Refuse larger pictures. Default: 1000M.", default=MAX_PIXELS, metavar="N", changes_picture=False
    )
    force_calibration: bool = option(flag, "Use darks that do not match the input, and flats that are clipped.")

    @classmethod
    def parse(cls, **given: Any) -> Self:
        """Check options that a user gave. A pixel format that is given as the pattern stands for both."""
        if given.get("pattern") is not None and (named := _format_named_as_pattern(given["pattern"])):
            given |= {"pattern": named.pattern, "pixel_format": given.get("pixel_format") or named.name}
        return super().parse(**given)

    @property
    def frame_range(self) -> tuple[int, int | None] | None:
        """The first and last frame that `frame` or `frames` asks for, if either does."""
        return (self.frame, self.frame) if self.frame else self.frames

    def check(self) -> None:
        if self.frame and self.frames:
            raise UsageError("--frame and --frames both choose frames; give one of them")
        if self.frame_header and self.size in (None, AUTO):
            raise UsageError("--frame-header describes a headerless dump, and needs --size WxH")
        if not self.size and (self.stride or self.offset):
            raise UsageError("--stride and --offset describe a headerless dump, and need --size WxH")
