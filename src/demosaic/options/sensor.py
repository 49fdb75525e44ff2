"""What is done to the mosaic before the method: levels, calibration, defects and noise."""

from demosaic.core.errors import UsageError
from demosaic.options.declaration import Group, option
from demosaic.options.parsers import flag, number, whole, words_or_numbers


class Sensor(Group):
    heading = "Sensor"

    black: tuple[float, ...] | None = option(
        words_or_numbers("one level, or four for the 2 x 2 cell", accept=lambda levels: len(levels) in (1, 4)),
        "Black level, or four for the top-left 2 x 2 cell.",
        metavar="N",
    )
    white: float | None = option(number("a positive number", lambda level: level > 0), "White level.", metavar="N")
    bits: int | None = option(
        whole(1, 32), "Bits in use, such as 12 in a 16-bit file; scales them to white.", metavar="N"
    )
    hot_pixels: bool = option(flag, "Replace lone bright samples.")
    green_balance: bool = option(flag, "Even out the two greens, against maze patterns.")

    def check(self) -> None:
        if self.white and self.black and max(self.black) >= self.white:
            raise UsageError("--black must be below --white")
