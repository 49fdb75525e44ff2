"""Warnings about settings that will probably give a picture that the user does not want."""

import numpy as np

from demosaic.core.errors import warn
from demosaic.core.frame import Frame
from demosaic.develop.patterns import doubt_pattern
from demosaic.develop.plan import Plan
from demosaic.options import AUTO, Options


def _doubt_levels(frame: Frame, plan: Plan, options: Options) -> None:
    samples = frame.samples
    if samples.dtype.kind == "f":
        if plan.dtype.kind != "f" and plan.white != 1 and not (options.white or options.bits):
            warn(f"float samples above 1: taking {plan.white:g} as white; set it with --white")
        return
    peak = int(samples.max())
    if peak > plan.white and not options.white:
        warn(f"values reach {peak}, above white at {plan.white:g}; check --bits, --pixel-format and --byte-order")
    elif samples.dtype.itemsize == 2 and not (options.white or options.bits or options.exposure) and 0 < peak < 2**14:
        scaled_to_its_white = frame.white and frame.white < 2**16 - 1 and plan.output_white != plan.white
        if not scaled_to_its_white:
            bits = int(np.log2(frame.white + 1)) if frame.white and frame.white < 2**14 else 0
            bits = bits or next(bits for bits in (8, 10, 12, 14) if peak < 2**bits)
            warn(f"the values fit in {bits} bits of 16, so the picture will look dark; add --bits {bits}")


def advise(frame: Frame, plan: Plan, options: Options) -> None:
    if not frame.camera:
        _doubt_levels(frame, plan, options)
    detected = options.pattern == AUTO and not frame.pattern
    if (not frame.camera or options.pattern) and not detected:
        doubt_pattern(frame, plan.pattern)
