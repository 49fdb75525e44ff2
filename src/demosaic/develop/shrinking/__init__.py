"""Shrinks a picture in linear light.

Each small pixel is first a smooth average of the large picture. A short filter then gives the small picture its
sharpness back. Together the two are close to a Lanczos filter, but the second can be kept from ringing.
"""

from dataclasses import replace
from typing import NamedTuple

from demosaic.develop.shrinking import halving
from demosaic.develop.shrinking.averaging import Averaging, Axis
from demosaic.develop.shrinking.restoring import Restoring
from demosaic.develop.signal import Signal
from demosaic.engine import tiles
from demosaic.engine.fusing import Fused, grouped

# From this factor on, and up to this blur in small pixels, a filter sharpens as well as the fast denoiser does.
SHARPENS_FROM, MOST_BLUR = 2, 0.28


def _even_cell(signal: Signal) -> tuple[int, int] | None:
    """Returns the cell of the signal's last pass, if it consists of whole blocks of 2 x 2 pixels."""
    *_, last = grouped(signal.steps, signal.pattern)
    return last.cell.period if isinstance(last, Fused) and not any(side % 2 for side in last.cell.period) else None


class Shrinking(NamedTuple):
    """The setting that shrinks a window of the picture to `shape`. Its `corner` and `size` count in large pixels.

    With `keeps_flux`, a small pixel is the plain mean of the area that it covers.
    """

    corner: tuple[float, float]
    size: tuple[float, float]
    shape: tuple[int, int]
    keeps_flux: bool

    @property
    def scale(self) -> tuple[float, float]:
        return self.size[0] / self.shape[0], self.size[1] / self.shape[1]

    def can_undo(self, blur: float) -> bool:
        """Whether `restore` can undo this blur of a lens, which is given in large pixels."""
        return not self.keeps_flux and min(self.scale) >= max(SHARPENS_FROM, blur / MOST_BLUR)

    def average(self, signal: Signal, reads_beyond_crop: bool) -> Signal:
        large, bounds = signal.geometry, signal.whole_sensor if reads_beyond_crop else signal.geometry.area
        corner = large.area.top + self.corner[0], large.area.left + self.corner[1]
        rows, columns = (
            Axis(start, scale, low, low + length, None if self.keeps_flux else max(scale, 1))
            for start, scale, low, length in zip(corner, self.scale, bounds[:2], bounds[2:], strict=True)
        )
        if not self.keeps_flux and min(self.scale) >= halving.LEAST_SCALE and (cell := _even_cell(signal)):
            signal = signal.then(halving.Halving(cell))
            rows, columns = map(halving.after_halving, (rows, columns), signal.pattern.origin)
        small = large.resampled(corner, self.scale, self.shape)
        # A small picture has too few strips to keep the threads busy, so the step shares out its own tiles.
        threads = -(-signal.threads // len(tiles.strips(small.shape[0])))
        return replace(signal.then(Averaging(rows, columns, threads)), geometry=small)

    def restore(self, signal: Signal, blur: float) -> Signal:
        """Makes the averaged picture sharp again, and undoes a lens's `blur`, which is given in samples."""
        return signal if self.keeps_flux else signal.then(Restoring(blur, signal.geometry.scale))
