"""Warnings about settings that will probably give a picture that the user does not want."""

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


def _doubt_integer_levels(frame: Frame, plan: Plan, options: Options) -> None:
    samples, peak = frame.samples, int(frame.samples.max())
    if peak > plan.white and not options.white:
        warn(f"values reach {peak}, above white at {plan.white:g}; check --bits, --pixel-format and --byte-order")
    elif samples.dtype.itemsize >= 2 and not (options.white or options.bits or options.exposure) and 0 < peak < 2**14:
        rescaled = plan.output_white != plan.white
        scaled_to_its_white = frame.white and frame.white < 2**16 - 1 and rescaled
        if not scaled_to_its_white and (samples.dtype.itemsize == 2 or rescaled):
            bits = int(np.log2(frame.white + 1)) if frame.white and frame.white < 2**14 else 0
            bits = bits or next(bits for bits in (8, 10, 12, 14) if peak < 2**bits)
            warn(
                f"the values fit in {bits} bits of {8 * samples.dtype.itemsize}, "
                f"so the picture will look dark; add --bits {bits}"
            )


def _doubt_levels(frame: Frame, plan: Plan, options: Options) -> None:
    if frame.samples.dtype.kind != "f":
        _doubt_integer_levels(frame, plan, options)
    elif plan.dtype.kind != "f" and not (options.white or options.bits or options.exposure):
        _doubt_float_levels(frame.samples, plan)


def advise(frame: Frame, plan: Plan, options: Options) -> None:
    if not frame.camera:
        _doubt_levels(frame, plan, options)
    detected = options.pattern == AUTO and not frame.pattern
    if (not frame.camera or options.pattern) and not detected:
        doubt_pattern(frame, plan.pattern)
