"""The options that a photographer chooses: the picture's colour, brightness and framing."""

import re
from typing import Any

from demosaic.core.errors import UsageError
from demosaic.options.declaration import Group, option
from demosaic.options.parsers import AUTO, Expected, flag, number, numbers_in, one_of, whole, words_or_numbers

# These are the names of `core.spaces.SPACES`, which cannot be imported here because it loads numpy.
COLOR_SPACES = ("srgb", "linear", "camera", "display-p3", "adobe-rgb", "prophoto", "rec2020-linear")
LOWEST_KELVIN, HIGHEST_KELVIN = 2000, 25000

_named_balance_or_gains = words_or_numbers(
    "camera, daylight, auto, none, a temperature such as 5200K, or three positive gains R,G,B",
    ("camera", "daylight", AUTO, "none"),
    lambda gains: len(gains) == 3 and 0 < max(gains) <= 1e4 * min(gains),
)


def _white_balance(value: Any) -> str | tuple[float, ...]:
    """Parses a white balance. A temperature stays a text, in the form "5200K"."""
    if not (match := re.fullmatch(r"(\d+\.?\d*)\s*[kK]", str(value).strip())):
        return _named_balance_or_gains(value)
    if not LOWEST_KELVIN <= float(match[1]) <= HIGHEST_KELVIN:
        raise Expected(f"a temperature from {LOWEST_KELVIN}K to {HIGHEST_KELVIN}K")
    return f"{float(match[1]):g}K"


def _rectangle(value: Any) -> tuple[int, ...]:
    """Parses a rectangle into its width, height, left and top."""
    if isinstance(value, str):
        match = re.fullmatch(r"(\d+)x(\d+)(?:\+(\d+)\+(\d+))?", value.strip().lower())
        value = match.groups("0") if match else ()
    numbers = numbers_in(value)
    if len(numbers) != 4 or any(each % 1 or each < 0 for each in numbers) or 0 in numbers[:2]:
        raise Expected("a size and a corner in pixels, such as 800x600+100+50")
    return tuple(map(int, numbers))


class Rendering(Group):
    heading = "Colour and framing"

    photo: bool = option(
        flag,
        "A finished picture: no noise, blur, defects or fringes; highlights, tone.",
        implies={
            "denoise": AUTO,
            "sharpen": AUTO,
            "highlights": "recover",
            "fringes": AUTO,
            "tone": "camera",
            "hot_pixels": True,
            "stripes": AUTO,
        },
        common=True,
    )
    color: str | None = option(
        one_of(*COLOR_SPACES),
        f"{', '.join(COLOR_SPACES)}. Default for camera raw: srgb, and linear in FITS.",
        metavar="SPACE",
        completions=lambda: COLOR_SPACES,
    )
    white_balance: str | tuple[float, ...] | None = option(
        _white_balance,
        "Default: camera; with --photo, auto if there is none.",
        metavar="camera|daylight|auto|none|5200K|R,G,B",
        common=True,
    )
    color_matrix: str | tuple[float, ...] | None = option(
        words_or_numbers(
            "blend, daylight, or nine numbers, row by row", ("blend", "daylight"), lambda numbers: len(numbers) == 9
        ),
        "The file's for the white balance (default) or for daylight, or nine numbers to linear sRGB.",
        metavar="blend|daylight|M",
    )
    exposure: float | str | None = option(
        number("stops from -30 to 30, or auto", lambda stops: abs(stops) <= 30, (AUTO,)),
        "Brighten by this many stops.",
        metavar="EV|auto",
        common=True,
    )
    highlights: str = option(
        one_of("clip", "recover"),
        "Clip where the first channel saturates (default), or rebuild it from the others.",
        default="clip",
        metavar="clip|recover",
    )
    fringes: str | tuple[float, ...] | None = option(
        words_or_numbers(
            "auto, none, or the sizes of red and blue against green, such as 1.002,0.998",
            (AUTO, "none"),
            lambda sizes: len(sizes) in (2, 4) and all(0.98 <= size <= 1.02 for size in sizes),
        ),
        "Remove a lens's colour fringes: measured, or by the sizes of red and blue.",
        metavar="auto|none|R,B[,R2,B2]",
    )
    tone: str | tuple[float, ...] = option(
        words_or_numbers(
            "none, standard, camera, or stops of lift and a contrast such as 1.4,1.3",
            ("none", "standard", "camera"),
            lambda numbers: len(numbers) == 2 and abs(numbers[0]) <= 10 and 0.5 <= numbers[1] <= 2,
        ),
        "A tone curve; camera follows the file's preview. Default: none.",
        default="none",
        metavar="none|standard|camera|LIFT,CONTRAST",
    )
    infrared: float | str | None = option(
        number("a share from 0 to 4, or only", lambda share: 0 <= share <= 4, ("only",)),
        "RGB-IR: the share of infrared taken from each colour (default 1), or it alone.",
        metavar="K|only",
    )
    polar: str | None = option(
        one_of("stokes", "picture", "diffuse"),
        "Polarisation: S0, S1, S2 (default for floats), false colour, or no glare.",
        metavar="stokes|picture|diffuse",
    )
    crop: tuple[int, ...] | None = option(
        _rectangle, "Develop only this part of the upright picture.", metavar="WxH+X+Y"
    )
    long_edge: int | None = option(whole(1), "Shrink until the longer side has N pixels.", metavar="N", common=True)
    no_rotate: bool = option(flag, "Leave the picture as it lay on the sensor.")
    rotate: bool = option(flag, "Stand the picture upright where that is not the default, as in FITS.")

    def check(self) -> None:
        if self.rotate and self.no_rotate:
            raise UsageError("--rotate and --no-rotate contradict each other")
