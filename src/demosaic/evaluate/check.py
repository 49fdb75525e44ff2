"""Scores one conversion against its ground truth."""

import os

from numpy.typing import NDArray

from demosaic.conversion.convert import guard_output
from demosaic.core.errors import OutputError
from demosaic.core.text import printable
from demosaic.engine.picture import Picture
from demosaic.evaluate.error_map import with_legend
from demosaic.evaluate.metrics import BORDER, check_alike, score
from demosaic.read.truth import read_rgb
from demosaic.write import save
from demosaic.write.formats import format_for


class TruthCheck:
    def __init__(self, truth_name: str, source: str, output: str, error_map: str | None) -> None:
        guard_output(output, [truth_name])
        if error_map:
            format_for(error_map)
            guard_output(error_map, [source, truth_name])
            if os.path.realpath(error_map) == os.path.realpath(output):
                raise OutputError("is named as both the output and the error map", error_map)
        self.truth_name, self.truth, self.error_map = truth_name, read_rgb(truth_name), error_map
        self.border = BORDER if min(self.truth.shape[:2]) > 2 * BORDER else 0
        self.lines: list[str] = []
        self.last: NDArray | None = None

    def inspect(self, picture: Picture) -> Picture:
        self.last = picture.array()
        check_alike(self.truth, self.last, f"the truth {printable(self.truth_name)}", "its result")
        scored = score(self.truth, self.last, self.border)
        channels = ", ".join(f"{letter} {value:.2f}" for letter, value in zip("RGB", scored.psnr, strict=True))
        self.lines.append(f"CPSNR {scored.cpsnr:.2f} dB ({channels}), with a border of {self.border} pixels left out")
        return picture.holding(self.last)

    def finish(self) -> list[str]:
        """Draws the error map, for the last frame if there were several, and returns a line for each frame."""
        if self.error_map and self.last is not None:
            save(self.error_map, with_legend(self.truth, self.last))
        return self.lines
