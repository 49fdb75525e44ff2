"""Takes the sigma-clipped mean of any number of frames, in one pass over them and in bounded memory."""

import numpy as np
from numpy.typing import NDArray

# The latest frames are held in memory, within these limits, and outliers are found among them.
HELD_BYTES, FEWEST_HELD, MOST_HELD = 420 * 2**20, 3, 64
BAND_SAMPLES, SURVEYED_SAMPLES = 2**20, 2**12
# An outlier is this many standard deviations from its pixel's median, by that pixel's noise and by the usual noise.
CLIP = 5
# For normal noise, these are the median distances from the median and between two samples, in standard deviations.
MEDIAN_DISTANCE, MEDIAN_DIFFERENCE = 0.6745, 0.9539


def _without_outliers(samples: NDArray, least_deviation: float) -> NDArray:
    """Replaces each outlier in frames x pixels by the mean of its pixel's other samples, in place."""
    survey = samples[:, :: max(samples.shape[1] // SURVEYED_SAMPLES, 1) | 1]
    usual = max(float(np.median(np.abs(np.diff(survey, axis=0)))) / MEDIAN_DIFFERENCE, least_deviation)
    # Medians are slow, and few pixels vary enough to need one.
    suspects = np.flatnonzero(np.ptp(samples, axis=0) > (CLIP + 1) * usual)
    values = samples[:, suspects]
    if values.size:
        distances = np.abs(values - np.median(values, axis=0))
        kept = distances <= CLIP * np.maximum(np.median(distances, axis=0) / MEDIAN_DISTANCE, usual)
        samples[:, suspects] = np.where(kept, values, values.mean(axis=0, where=kept))
    return samples


class ClippedMean:
    """A running sigma-clipped mean. `add` frames of one shape, and then take the `result`.

    With `varying_light`, as for flats of the twilight sky, frames are compared after scaling them to one brightness.
    """

    def __init__(self, first: NDArray, varying_light: bool = False) -> None:
        self.shape, self.varying_light = first.shape, varying_light
        held = min(max(HELD_BYTES // first.nbytes, FEWEST_HELD), MOST_HELD)
        self._held = np.empty((held, first.size), first.dtype.newbyteorder("="))
        self._mean = np.zeros(first.size, np.float32)
        self.count = self._folded = 0
        self.add(first)

    def add(self, frame: NDArray) -> None:
        if not np.can_cast(frame.dtype, self._held.dtype):
            self._held = self._held.astype(np.result_type(frame.dtype, self._held.dtype))
        self._held[self.count % len(self._held)].reshape(self.shape)[:] = frame
        self.count += 1
        if self.count % len(self._held) == 0:
            self._fold_in()

    def _fold_in(self) -> None:
        """Takes the new frames into the mean. Older frames that are still held help to find their outliers."""
        held, new = self._held[: self.count], self.count - self._folded
        brightness = np.ones((len(held), 1), np.float32)
        if self.varying_light:
            levels = held[:, :: max(held.shape[1] // 2**16, 1) | 1].mean(axis=1, keepdims=True, dtype=float)
            brightness = (levels / levels.mean()).astype(np.float32) if levels.min() > 0 else brightness
        step = BAND_SAMPLES // len(held)
        for start in range(0, held.shape[1], step):
            samples, mean = held[:, start : start + step].astype(np.float32), self._mean[start : start + step]
            if len(held) >= FEWEST_HELD:
                samples = _without_outliers(samples / brightness, float(held.dtype.kind != "f")) * brightness
            mean += (samples[:new].mean(axis=0) - mean) * (new / self.count)
        self._folded = self.count

    def result(self) -> NDArray[np.float32]:
        if self.count > self._folded:
            self._fold_in()
        return self._mean.reshape(self.shape)
