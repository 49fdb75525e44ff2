"""Brings a frame to the place and the exposure of the reference."""

import threading
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.develop.merging.alignment import Aligner
from demosaic.develop.merging.exposure import SAME, Exposure, Meter
from demosaic.develop.merging.maps import NO_FLOW, Flow
from demosaic.develop.merging.shot import BLOCK, Shot, Variance


class Registered(NamedTuple):
    """A frame whose `guide` has the reference's place and exposure. The masks have the reference's blocks.

    The `mosaic` and its `variance` are as they were, and `flow` and `exposure` relate them to the reference.
    """

    mosaic: NDArray
    variance: Variance
    flow: Flow
    exposure: Exposure
    guide: NDArray
    is_inside: NDArray
    is_clipped: NDArray


def _moved_blocks(mask: NDArray, flow: Flow) -> tuple[NDArray, NDArray]:
    """Returns which of the reference's blocks lie inside another frame, and that frame's mask at those places."""
    rows, columns = (np.arange(length, dtype=np.float32) for length in mask.shape)
    down, across = flow.at(*(BLOCK * each + (BLOCK - 1) / 2 for each in (rows, columns)))
    y, x = np.rint(down / BLOCK + rows[:, None]).astype(np.intp), np.rint(across / BLOCK + columns).astype(np.intp)
    is_inside = (y >= 0) & (y < len(rows)) & (x >= 0) & (x < len(columns))
    return is_inside, mask.take(y * len(columns) + x, mode="clip") & is_inside


class Registrar:
    """Registers frames with one reference. Several threads may use it at once."""

    def __init__(self, reference: Shot, aligns: bool, is_of_the_sky: bool) -> None:
        self._reference, self._aligns, self._meter = reference, aligns, Meter(reference, is_of_the_sky)
        self._aligner, self._lock = lru_cache(maxsize=2)(partial(Aligner, reference, is_of_the_sky)), threading.Lock()
        self.of_reference = Registered(
            reference.mosaic,
            reference.variance,
            NO_FLOW,
            SAME,
            reference.guides[0],
            np.ones_like(reference.is_clipped),
            reference.is_clipped,
        )

    def _flow_of(self, frame: Shot, stated_gain: float) -> Flow | None:
        exposure = self._meter.before_aligning(frame, stated_gain)
        # The ceiling is rounded to half a stop, so that frames of one exposure share an aligner.
        stops = round(2 * np.log2(exposure.gain)) / 2
        with self._lock:
            aligner = self._aligner(self._reference.ceiling / max(2**stops, 1) if stops else np.inf)
        return aligner.flow_of(frame, exposure)

    def registered(self, frame: Shot, stated_gain: float) -> Registered | None:
        """Returns None if the frame shows another scene. `stated_gain` is a first guess at its exposure."""
        if not (flow := self._flow_of(frame, stated_gain) if self._aligns else NO_FLOW):
            return None
        guide, (is_inside, is_clipped) = frame.warped(flow), _moved_blocks(frame.is_clipped, flow)
        is_unusable = ~is_inside | is_clipped | self._reference.is_clipped
        exposure = self._meter.after_aligning(guide, is_unusable, stated_gain)
        return Registered(
            frame.mosaic, frame.variance, flow, exposure, exposure.undone(guide, guide), is_inside, is_clipped
        )
