"""Objects to settings that would give a wrong picture: with a warning, or with an error where that is certain."""

from dataclasses import dataclass, replace

import numpy as np

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Frame
from demosaic.develop.plan import Plan
from demosaic.options import Options
from demosaic.read.evidence import packing_in
from demosaic.resolve.patterns import is_given_by_user, objection_to
from demosaic.resolve.sensor import Sensor

# Highlights may lie above white, but not this share of a whole picture.
MOST_ABOVE_WHITE = 0.25


def is_blank(frame: Frame, plan: Plan, options: Options) -> bool:
    """Whether a frame shows nothing, or only noise, under the pattern and the white level of a plan."""
    pattern = plan.pattern.as_shown(frame.area, frame.orientation)
    return Sensor(frame, replace(options, pattern=pattern, white=plan.white)).is_blank


def keeps_scale(plan: Plan) -> bool:
    """Whether the result holds the samples' own values, even those above white."""
    has_room = plan.dtype.kind == "f" or np.can_cast(plan.settings.recorded.frame.samples.dtype, plan.dtype)
    return has_room and plan.settings.white == plan.white


def _share_above_white(frame: Frame, plan: Plan) -> float:
    return float((frame.samples[::7, ::7] > plan.white).mean())


def _bits_in_use(frame: Frame, peak: int) -> int | None:
    """Returns the bit depth if it is plainly below 16.

    Samples at the top of their words, as in astronomy, give None.
    """
    if not 0 < peak < 2**14 or not np.bitwise_or.reduce(frame.samples[::7].ravel()) & 3:
        return None
    if frame.white and frame.white < 2**14:
        return int(np.log2(frame.white + 1))
    return next(bits for bits in (8, 10, 12, 14) if peak < 2**bits)


@dataclass(eq=False, repr=False)
class Adviser:
    """The checker of one input, which sees each frame and gives each warning once.

    With `refuses`, a setting that is surely wrong is an error. With `for_arrays`, most warnings are left out.
    """

    options: Options
    is_sequence: bool = False
    for_arrays: bool = False
    refuses: bool = False
    _has_checked_pattern: bool = False
    _has_seen_light: bool = False
    _has_seen_excess: bool = False

    def _refuse(self, cause: str) -> None:
        if self.refuses:
            raise InputError(cause)
        warn(cause)

    def _check_bits(self, frame: Frame, plan: Plan, peak: int) -> None:
        size, rescaled = frame.samples.dtype.itemsize, plan.settings.white != plan.white
        if self.options.white or self.options.bits or size < 2 or not (bits := _bits_in_use(frame, peak)):
            return
        values = "the values of the first frame with light" if self.is_sequence else "the values"
        fit = f"{values} fit in {bits} bits of {8 * size}"
        is_scaled_to_its_white = frame.white and frame.white < 2**16 - 1 and rescaled
        if self.for_arrays:
            if plan.white >= 2**16 - 1 and plan.settings.choice.method.curve:
                cause = "most methods do worse on what they take for a dark picture"
                warn(f"{fit}, and {cause}; give bits={bits}, or bits=16 if it is dark")
        elif not (self.options.exposure or is_scaled_to_its_white) and (size == 2 or rescaled):
            condition = " if no later one is brighter" if self.is_sequence else ""
            warn(f"{fit}, so the picture will look dark; add --bits {bits}{condition}")

    def _check_excess(self, frame: Frame, plan: Plan, peak: int) -> None:
        cause = f"values reach {peak}, above white at {plan.white:g}; check --bits, --pixel-format and --byte-order"
        would_clip = not (keeps_scale(plan) or plan.dtype.kind == "f" or self.options.bits)
        if would_clip and _share_above_white(frame, plan) > MOST_ABOVE_WHITE:
            self._refuse(f"{cause}, or give --white")
        elif not self.for_arrays:
            warn(cause)
        self._has_seen_excess = True

    def _check_integer_levels(self, frame: Frame, plan: Plan) -> None:
        could_exceed = plan.white < np.iinfo(frame.samples.dtype).max and not self.options.white
        if self._has_seen_light and (self._has_seen_excess or self.for_arrays or not could_exceed):
            return
        peak = int(frame.samples.max())
        if could_exceed and peak > plan.white:
            self._check_excess(frame, plan, peak)
        elif not self._has_seen_light:
            self._check_bits(frame, plan, peak)
        self._has_seen_light |= peak > 0

    def _check_float_levels(self, frame: Frame, plan: Plan) -> None:
        options = self.options
        if plan.dtype.kind == "f" or options.white or options.bits or options.exposure:
            return
        if plan.white == 1 and (share := _share_above_white(frame, plan)) > MOST_ABOVE_WHITE:
            self._refuse(f"{share:.0%} of the float samples lie above 1, which is taken as white; set it with --white")
        elif plan.white != 1 and not (frame.white or self.for_arrays):
            warn(f"float samples above 1: taking {plan.white:g} as white; set it with --white")

    def _check_users_pattern(self, frame: Frame, plan: Plan) -> None:
        """The user's pattern is the way to overrule a refusal, so it gets no more than a warning."""
        if objection := objection_to(plan.pattern, frame):
            warn(objection.message)
        elif frame.pattern and frame.pattern != plan.pattern:
            used, stated = (each.as_shown(frame.area, frame.orientation) for each in (plan.pattern, frame.pattern))
            warn(f"using pattern {used}, though the file says {stated}")

    def _check_files_pattern(self, frame: Frame, plan: Plan) -> None:
        """Refuses a stated pattern that is surely wrong, unless the result stays a mosaic and so gets no colours."""
        if self.is_sequence and is_blank(frame, plan, self.options):
            return
        self._has_checked_pattern = True
        objection = objection_to(plan.pattern, frame)
        if objection and objection.is_sure and not plan.settings.choice.method.keeps_mosaic:
            stated = plan.pattern.as_shown(frame.area, frame.orientation)
            self._refuse(f"{objection.message}. To follow the file anyway, give --pattern {stated}")
        elif objection:
            warn(objection.message)

    def _check_packing(self, frame: Frame, plan: Plan) -> None:
        """Refuses bytes that look like packed samples. A long pattern can look the same, so only 2 x 2 is checked."""
        is_described = frame.pattern or self.options.pixel_format
        if frame.samples.dtype != np.uint8 or is_described or plan.pattern.period != (2, 2):
            return
        if likelier := packing_in(frame.samples):
            self._refuse(
                "its bytes seem to be packed rows of wider samples; give --pixel-format "
                f"{likelier} or the camera's name for that, or --pixel-format u8 if each byte is a sample"
            )

    def see(self, frame: Frame, plan: Plan, is_new_kind: bool = True) -> None:
        """Checks one frame. `is_new_kind` says that it differs from the last in size, type or pattern."""
        if is_new_kind:
            self._has_checked_pattern = False
            self._check_packing(frame, plan)
        if not frame.camera and frame.samples.dtype.kind != "f":
            self._check_integer_levels(frame, plan)
        elif not frame.camera and is_new_kind:
            self._check_float_levels(frame, plan)
        if is_given_by_user(self.options):
            if is_new_kind and not self.for_arrays:
                self._check_users_pattern(frame, plan)
        elif frame.pattern and not self._has_checked_pattern:
            self._check_files_pattern(frame, plan)
