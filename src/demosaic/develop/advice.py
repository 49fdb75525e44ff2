"""Warnings about settings that will probably give a picture that the user does not want."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import warn
from demosaic.core.frame import Frame
from demosaic.develop.patterns import doubt_pattern
from demosaic.develop.plan import Plan
from demosaic.options import AUTO, Options

# Highlights may lie above white, but hardly this share of a picture.
MOST_ABOVE_WHITE = 0.25


def _doubt_float_levels(samples: NDArray, plan: Plan) -> None:
    if plan.white != 1:
        warn(f"float samples above 1: taking {plan.white:g} as white; set it with --white")
    elif (share := float((samples[::7, ::7] > 1).mean())) > MOST_ABOVE_WHITE:
        warn(f"{share:.0%} of the float samples lie above 1, which is taken as white; set it with --white")


def _bits_in_use(frame: Frame, peak: int) -> int | None:
    """Fewer than 16, if the samples say so. Those at the top of their words, as astronomers store them, do not."""
    if not 0 < peak < 2**14 or not np.bitwise_or.reduce(frame.samples[::7].ravel()) & 3:
        return None
    if frame.white and frame.white < 2**14:
        return int(np.log2(frame.white + 1))
    return next(bits for bits in (8, 10, 12, 14) if peak < 2**bits)


@dataclass
class Adviser:
    """Sees each frame of an input, and gives each warning once. A Python caller gets only that about bits."""

    options: Options
    is_sequence: bool = False
    for_arrays: bool = False
    _has_seen_light: bool = False
    _has_seen_excess: bool = False

    def _doubt_bits(self, frame: Frame, plan: Plan, peak: int) -> None:
        size, rescaled = frame.samples.dtype.itemsize, plan.output_white != plan.white
        if self.options.white or self.options.bits or size < 2 or not (bits := _bits_in_use(frame, peak)):
            return
        values = "the values of the first frame with light" if self.is_sequence else "the values"
        fit = f"{values} fit in {bits} bits of {8 * size}"
        is_scaled_to_its_white = frame.white and frame.white < 2**16 - 1 and rescaled
        if self.for_arrays:
            if plan.white >= 2**16 - 1 and plan.choice.method.curve:
                cause = "most methods do worse on what they take for a dark picture"
                warn(f"{fit}, and {cause}; give bits={bits}, or bits=16 if it is dark")
        elif not (self.options.exposure or is_scaled_to_its_white) and (size == 2 or rescaled):
            condition = " if no later one is brighter" if self.is_sequence else ""
            warn(f"{fit}, so the picture will look dark; add --bits {bits}{condition}")

    def _doubt_integer_levels(self, frame: Frame, plan: Plan) -> None:
        could_exceed = plan.white < np.iinfo(frame.samples.dtype).max and not (self.options.white or self.for_arrays)
        if self._has_seen_light and (self._has_seen_excess or not could_exceed):
            return
        peak = int(frame.samples.max())
        if could_exceed and peak > plan.white:
            warn(f"values reach {peak}, above white at {plan.white:g}; check --bits, --pixel-format and --byte-order")
            self._has_seen_excess = True
        elif not self._has_seen_light:
            self._doubt_bits(frame, plan, peak)
        self._has_seen_light |= peak > 0

    def see(self, frame: Frame, plan: Plan, is_new_kind: bool = True) -> None:
        """`is_new_kind` says that the frame differs from the last in size, type or pattern."""
        options = self.options
        if not frame.camera and frame.samples.dtype.kind != "f":
            self._doubt_integer_levels(frame, plan)
        if self.for_arrays or not is_new_kind:
            return
        scales_floats = frame.samples.dtype.kind == "f" != plan.dtype.kind and not frame.camera
        if scales_floats and not (options.white or options.bits or options.exposure):
            _doubt_float_levels(frame.samples, plan)
        detected = options.pattern == AUTO and not frame.pattern
        if (not frame.camera or options.pattern) and not detected:
            doubt_pattern(frame, plan.pattern)
