"""The options for the work on the mosaic before the method: levels, calibration, defects, noise and the lens."""

from typing import Any

from demosaic.core.errors import UsageError
from demosaic.options.declaration import Group, option
from demosaic.options.given_frames import GivenFrames, frames_or_path
from demosaic.options.parsers import AUTO, Numbers, flag, number, one_of, whole, words_or_numbers

_FRAMES = "FILE|DIR"
# The denoisers were trained to undo no more blur than this.
MOST_BLUR = 1.2
_blur = number(f"auto, none or a blur of up to {MOST_BLUR} pixels", lambda blur: 0 <= blur <= MOST_BLUR, (AUTO, "none"))
_strength = number("auto or a strength from 0 to 4", lambda strength: 0 <= strength <= 4, (AUTO,))


def _denoising_strength(value: Any) -> float:
    strength = AUTO if value is True else _strength(value)
    return 1.0 if strength == AUTO else float(strength)


def _blur_to_undo(value: Any) -> float | str:
    blur = AUTO if value is True else _blur(value)
    if blur == AUTO:
        return AUTO
    return 0.0 if blur == "none" else round(float(blur), 2)


def _is_noise(numbers: Numbers) -> bool:
    return len(numbers) in (1, 2, 6) and min(numbers) >= 0


class Cleaning(Group):
    heading = "Sensor"

    black: tuple[float, ...] | None = option(
        words_or_numbers("one level, or four for the 2 x 2 cell", accept=lambda levels: len(levels) in (1, 4)),
        "Black level, or four for the top-left 2 x 2 cell.",
        metavar="N|A,B,C,D",
    )
    white: float | None = option(number("a positive number", lambda level: level > 0), "White level.", metavar="N")
    bits: int | None = option(
        whole(1, 32), "Bits in use, such as 12 in a 16-bit file; scales them to white.", metavar="N"
    )
    dark: str | GivenFrames | None = option(
        frames_or_path, "Subtract this dark frame, or the clipped mean of several.", metavar=_FRAMES, names_files=True
    )
    flat: str | GivenFrames | None = option(
        frames_or_path, "Divide by this flat field, normalised for each colour.", metavar=_FRAMES, names_files=True
    )
    bias: str | GivenFrames | None = option(
        frames_or_path,
        "Subtract this bias from the flat, and from the input if there is no dark.",
        metavar=_FRAMES,
        names_files=True,
    )
    hot_pixels: bool = option(flag, "Replace lone hot and dead samples.")
    hot_sigma: float | None = option(
        number("a positive number", lambda deviations: deviations > 0),
        "As --hot-pixels, for samples that stand out by N standard deviations of the noise. Default: 5.",
        metavar="N",
    )
    stripes: str = option(
        one_of(AUTO, "none"),
        "Even out row and column banding, and the rows of phase-detection sites.",
        default="none",
        metavar="auto|none",
    )
    green_balance: bool = option(flag, "Even out the two greens, against maze patterns.")
    denoise: float | None = option(
        _denoising_strength,
        "Remove noise while demosaicking. auto is strength 1; 0.5 leaves more grain.",
        metavar="auto|N",
    )
    sharpen: float | str | None = option(
        _blur_to_undo,
        "Undo the lens's blur: as measured, or a Gaussian of SIGMA pixels.",
        metavar="auto|none|SIGMA",
    )
    lens: str = option(
        one_of(AUTO, "none"),
        "Apply the corrections of distortion, vignetting and colour that the file records.",
        default=AUTO,
        metavar="auto|none",
    )
    noise: Numbers | None = option(
        words_or_numbers("a deviation S, or A,B for the variance A x + B, or A,B for each colour", accept=_is_noise),
        "The noise: a standard deviation in sample units, or the variance A x + B with white at 1, or three pairs.",
        metavar="S|A,B",
    )

    @property
    def corrects_defects(self) -> bool:
        return self.hot_pixels or self.hot_sigma is not None

    @property
    def needs_denoiser(self) -> bool:
        """Whether a denoising network runs, which also does the sharpening."""
        return bool(self.denoise or self.sharpen)

    @property
    def needs_exact_noise(self) -> bool:
        """Whether some stage must tell the picture from its noise."""
        return self.needs_denoiser or self.corrects_defects or self.stripes == AUTO

    def check(self) -> None:
        if self.white and self.black and max(self.black) >= self.white:
            raise UsageError("--black must be below --white")
