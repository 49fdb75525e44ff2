"""Makes a DNG's preview and thumbnail from its strips as they are written, so that nothing is developed twice."""

import threading
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.spaces import SRGB
from demosaic.engine.picture import Picture
from demosaic.write.dng_metadata import DngMetadata

_LONGEST_PREVIEW, _LONGEST_THUMBNAIL = 1600, 256


def _block_side(length: int, longest: int, wanted: int, period: int = 1) -> int:
    """Returns a block size, a multiple of `period`, that reduces `longest` to `wanted` but fits in `length`."""
    return period * min(-(-longest // (wanted * period)), length // period)


class Preview:
    """An accumulator of block sums of a picture. The previews are ready once `watched` is rendered in its place."""

    def __init__(self, picture: Picture, dng: DngMetadata) -> None:
        self._picture, self._dng, self._lock = picture, dng, threading.Lock()
        self._period = picture.pattern.period if picture.pattern else (1, 1)
        area = dng.crop or Region(0, 0, *picture.shape[:2])
        sides = area.height, area.width
        if sides[0] < self._period[0] or sides[1] < self._period[1]:
            area, sides = Region(0, 0, *picture.shape[:2]), picture.shape[:2]
        self._area = area
        self._block = [
            _block_side(side, max(sides), _LONGEST_PREVIEW, period)
            for side, period in zip(sides, self._period, strict=True)
        ]
        height, width = area.height // self._block[0], area.width // self._block[1]
        self._sums = np.zeros((height, width, 3))
        # For each row of the pattern, a one-hot matrix that assigns each sample to its channel.
        pattern = picture.pattern.shifted(area.top, area.left) if picture.pattern else None
        self._channels = np.eye(3)[pattern.colors] if pattern else np.eye(3)[None]
        self._reduction = [_block_side(side, max(height, width), _LONGEST_THUMBNAIL) for side in (height, width)]
        self.thumbnail_shape = height // self._reduction[0], width // self._reduction[1], 3
        self.watched = replace(picture, render=self._render)

    def _render(self, first: int, rows: NDArray) -> None:
        self._picture.render(first, rows)
        (down, across), (height, width, _) = self._block, self._sums.shape
        columns, top = rows[:, self._area.left :][:, : width * across], self._area.top - first
        for index in range(max(-top // down, 0), min(-((top - len(rows)) // down), height)):
            start, total = top + index * down, np.zeros((width, 3))
            for phase, channels in enumerate(self._channels):
                # The block may begin above this strip.
                row = max(start + phase, (start + phase) % self._period[0])
                line = columns[row : start + down : self._period[0]].sum(axis=0, dtype=np.float64)
                total += line.reshape(width, -1) @ np.tile(channels, (across // self._period[1], 1))
            with self._lock:
                self._sums[index] += total

    def _developed(self, sums: NDArray) -> NDArray:
        """Converts block sums to 8-bit sRGB, applying levels, white balance, the colour matrix and a tone curve."""
        dng, cells = self._dng, np.prod(self._block) / np.prod(self._period)
        black = dng.black.mean()
        camera = (sums / (cells * self._channels.sum(axis=(0, 1))) - black) / (dng.white - black)
        balanced = np.minimum(camera * (dng.gains / dng.gains.min()), 1)
        brightening = 2.0**dng.exposure
        light = np.nan_to_num(balanced @ dng.to_srgb.T).clip(0, 1) * brightening
        if dng.tone:
            light = dng.tone(light)
        elif brightening > 1:  # Reinhard's tone curve brings the brightest value back to white.
            light *= (1 + light / brightening**2) / (1 + light)
        return np.rint(255 * SRGB.transfer.encode(light.astype(np.float32))).astype(np.uint8)

    def large(self) -> NDArray:
        """Returns the large preview as H x W x 3 in 8-bit sRGB, in the same orientation as the stored picture."""
        return self._developed(self._sums)

    def thumbnail(self) -> NDArray:
        """Returns the thumbnail in 8-bit sRGB, with the shape `thumbnail_shape`."""
        (height, width, _), (down, across) = self.thumbnail_shape, self._reduction
        blocks = self._sums[: height * down, : width * across].reshape(height, down, width, across, 3)
        return self._developed(blocks.mean(axis=(1, 3)))
