"""Aligns a master with an input's stored samples, and converts between their units."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame
from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.core.white import FLOAT_HEADROOM, SIXTEEN_BITS, assumed_white
from demosaic.resolve.calibration.masters import Master

SURVEYED_ACROSS = 128


def _surveyed(samples: NDArray) -> NDArray:
    # An odd step meets every site of a Bayer cell.
    return samples[:: samples.shape[0] // SURVEYED_ACROSS | 1, :: samples.shape[1] // SURVEYED_ACROSS | 1]


def usual_level(samples: NDArray) -> float:
    return float(np.median(_surveyed(samples)))


@dataclass(frozen=True, eq=False)
class Overlay:
    """A master's `samples`, and the `area` of the input's stored samples that they cover."""

    master: Master
    samples: NDArray
    area: Region

    def at(self, rows: NDArray, columns: NDArray) -> NDArray:
        """Returns the values at these rows and columns, as a field does.

        Beyond the area, the nearest sample stands in.
        """
        rows = np.clip(rows - self.area.top, 0, self.area.height - 1)
        columns = np.clip(columns - self.area.left, 0, self.area.width - 1)
        first = columns.min()
        return self.samples[rows, first : columns.max() + 1].take(columns - first, axis=1)


def _placings(master: Master, frame: Frame) -> Iterator[tuple[Overlay, Pattern | None]]:
    """Yields each way in which a master fits a frame, with the pattern that it then has at the frame's corner.

    Frames from one camera match as stored, however it was held, and so do those that `-m none` has cropped. A frame
    that a program has also stood upright matches as shown.
    """
    own = master.frame
    if own.samples.shape == frame.samples.shape:
        yield Overlay(master, own.samples, Region(0, 0, *own.samples.shape)), own.pattern
    if master.lies_as_on_the_sensor and frame.camera and own.samples.shape == frame.area[2:]:
        yield (
            Overlay(master, own.samples, frame.area),
            own.pattern and own.pattern.shifted(-frame.area.top, -frame.area.left),
        )
    stored = frame.orientation.store(own.orientation.show(own.samples[own.area.slices]))
    if stored.shape == frame.area[2:] and not (own.camera and frame.camera):
        shown = own.pattern and own.pattern.as_shown(own.area, own.orientation)
        yield Overlay(master, stored, frame.area), shown and shown.as_stored(frame.area, frame.orientation)


def overlay_of(master: Master, role: str, frame: Frame, pattern: Pattern) -> Overlay:
    """Aligns a master, or raises if it cannot fit. `pattern` is the one in use, which may overrule both files."""
    placings = list(_placings(master, frame))
    if not placings:
        sizes = ("{1} x {0}".format(*each.samples.shape) for each in (master.frame, frame))
        raise InputError("the {} is {} pixels, and this frame is {}".format(role, *sizes))
    for overlay, its_pattern in placings:
        if its_pattern in (None, pattern, frame.pattern):
            return overlay
    patterns = (each.as_shown(frame.area, frame.orientation) for each in (placings[0][1], pattern) if each)
    raise InputError("the {} has the pattern {}, and this frame has {}".format(role, *patterns))


def is_normalised(samples: NDArray, sample_type: np.dtype) -> bool:
    """Whether these are floats with white at 1, as stacking programs store their masters."""
    return sample_type.kind == "f" and float(np.abs(_surveyed(samples)).max()) <= FLOAT_HEADROOM


def lacks_black(master: Master, black: float) -> bool:
    """Whether a program has already taken a camera's black level, which is `black`, off this master."""
    return not master.frame.camera and (master.is_ours or usual_level(master.frame.samples) < 0.8 * black)


def full_scale_of(frame: Frame, sample_type: np.dtype) -> float:
    """Returns the white level that a program would assume for these samples."""
    if is_normalised(frame.samples, sample_type):
        return 1.0
    return frame.white or assumed_white(np.empty(0, sample_type) if sample_type.itemsize <= 2 else frame.samples)


def clipped_share(flat: Master) -> float:
    """Returns the share of a flat's samples that lie at its white, or pile up at the top of a range of fewer bits."""
    survey = _surveyed(flat.frame.samples)
    if flat.sample_type.kind == "f" or (top := float(survey.max())) == survey.min() or top < 200:
        return 0.0
    white = flat.frame.white or 2.0 ** int(top).bit_length() - 1
    return float((survey >= min(top, 0.99 * white)).mean()) if top > 0.9 * white else 0.0


def scale_between(master: Master, frame: Frame, sample_type: np.dtype) -> float:
    """Returns the factor from a master's units to those of a frame of this sample type. Counts stay as they are."""
    survey = _surveyed(master.frame.samples)
    # A float dark in counts may be near zero too, but its noise takes it out of this range.
    if master.sample_type.kind == "f" != sample_type.kind and -0.1 < survey.min() <= survey.max() <= 1:
        return SIXTEEN_BITS if frame.camera else full_scale_of(frame, sample_type)
    if master.sample_type.kind != "f" and is_normalised(frame.samples, sample_type):
        return 1 / full_scale_of(master.frame, master.sample_type)
    return 1.0
