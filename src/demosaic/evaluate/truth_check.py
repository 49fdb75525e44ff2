"""Scores one conversion against a reference image, for `demosaic convert --truth`."""

import os

from numpy.typing import NDArray

from demosaic.conversion.overwriting import Guard, guard_inputs
from demosaic.conversion.saving import save_picture
from demosaic.core.errors import OutputError
from demosaic.core.text import printable
from demosaic.engine.picture import Picture
from demosaic.evaluate.figures.error_map import with_legend
from demosaic.evaluate.scoring.metrics import BORDER, check_alike, score
from demosaic.read.truth import read_rgb
from demosaic.write.formats import format_for


class TruthCheck:
    """A scorer for one conversion. Pass `inspect` to the conversion, and call `finish` once its output is written."""

    def __init__(
        self,
        truth_name: str,
        source: str,
        output: str,
        error_map: str | None,
        format_name: str | None = None,
        overwrite: bool = False,
    ) -> None:
        self.inputs, self.output, self.overwrite = [source, truth_name], output, overwrite
        guard_inputs(output, self.inputs)
        if error_map:
            Guard(self.inputs, overwrite).check(error_map, may_be_equal=not format_for(error_map).holds_a_tag)
            if os.path.realpath(error_map) == os.path.realpath(output):
                raise OutputError("is named as both the output and the error map", error_map)
        self.truth_name, self.truth, self.error_map = truth_name, read_rgb(truth_name), error_map
        self.is_lossy = format_for(output, format_name).name == "jpeg"
        self.border = BORDER if min(self.truth.shape[:2]) > 2 * BORDER else 0
        self.lines: list[str] = []
        self.last: NDArray | None = None

    def _line(self, result: NDArray) -> str:
        scored = score(self.truth, result, self.border)
        channels = ", ".join(f"{letter} {value:.2f}" for letter, value in zip("RGB", scored.psnr, strict=True))
        return f"CPSNR {scored.cpsnr:.2f} dB ({channels}), with a border of {self.border} pixels left out"

    def inspect(self, picture: Picture) -> Picture:
        """Scores a picture before it is written."""
        self.last = picture.array()
        check_alike(self.truth, self.last, f"the truth {printable(self.truth_name)}", "its result")
        self.lines.append(self._line(self.last) + ", before JPEG compression" * self.is_lossy)
        return picture.holding(self.last)

    def finish(self) -> list[str]:
        """Draws the error map of the last frame, and returns a line of scores for each frame."""
        if self.is_lossy and len(self.lines) == 1 and self.output != "-" and os.path.isfile(self.output):
            self.last = read_rgb(self.output)
            self.lines = [self._line(self.last) + ", after JPEG compression"]
        if self.error_map and self.last is not None:
            errors = with_legend(self.truth, self.last)
            save_picture(self.error_map, errors, inputs=self.inputs, overwrite=self.overwrite)
        return self.lines
