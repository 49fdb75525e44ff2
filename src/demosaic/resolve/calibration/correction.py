"""Makes the calibration step for one input from the masters, and checks that they suit it."""

import numpy as np

from demosaic.core.errors import InputError, warn
from demosaic.develop.calibration import Calibration, Dark, Flat
from demosaic.develop.levels import VaryingLevels
from demosaic.develop.signal import Signal
from demosaic.engine.step import Step
from demosaic.options import Options
from demosaic.planes.inputs import FieldFunction
from demosaic.resolve.calibration.choosing import FORCING
from demosaic.resolve.calibration.library import ROLES, Wanted, master_of
from demosaic.resolve.calibration.masters import Master
from demosaic.resolve.calibration.matching import (
    Overlay,
    clipped_share,
    full_scale_of,
    is_normalised,
    lacks_black,
    overlay_of,
    scale_between,
    usual_level,
)

ROWS_AT_ONCE = 64
# A flat gets a warning if the share CLIPPED of it has saturated, and is refused at MUCH_CLIPPED.
CLIPPED, MUCH_CLIPPED = 0.01, 0.1


def _dark(signal: Signal, levels: Step, master: Master, role: str, options: Options) -> Dark:
    frame, overlay = signal.frame, overlay_of(master, role, signal.frame, signal.pattern)
    black, scale = float(signal.black.mean()), scale_between(master, frame, signal.frame.samples.dtype)
    if frame.camera and lacks_black(master, black / scale):
        return Dark(overlay.at, 1 / full_scale_of(master.frame, master.sample_type), None)
    level, inputs_level = usual_level(overlay.samples) * scale, usual_level(frame.samples)
    if level > 2 * abs(inputs_level) + 0.001 * signal.white and not options.force_calibration:
        raise InputError(f"the {role} is at about {level:.4g}, far above this frame at {inputs_level:.4g}; {FORCING}")
    return Dark(overlay.at, scale, levels)


def _black_of_flat(signal: Signal, options: Options, flat: Overlay) -> FieldFunction:
    """Returns the flat's own black level, if it states one and is laid out as the input is, or else the input's."""
    own = flat.master.frame
    states_its_own = options.black is None and own.camera and flat.samples is own.samples
    camera, black = (own.camera, own.black) if states_its_own else (signal.frame.camera, signal.black)
    return VaryingLevels(black, camera.black_lines if camera else None, signal.white).whole_black


def _light_of_flat(signal: Signal, options: Options, flat: Overlay, bias: Overlay | None) -> FieldFunction:
    master = flat.master
    # A program that rewrote a camera's flat, or that normalised a flat, has already subtracted its black level.
    rewritten = master.is_ours or flat.samples is not master.frame.samples
    without_black = signal.frame.camera and not master.frame.camera and rewritten
    if bias and not (without_black and bias.master.frame.camera):
        scale = np.float32(scale_between(bias.master, master.frame, master.sample_type))
        return lambda rows, columns: flat.at(rows, columns) - bias.at(rows, columns) * scale
    if without_black or (is_normalised(flat.samples, master.sample_type) and signal.frame.samples.dtype.kind != "f"):
        return flat.at
    black = _black_of_flat(signal, options, flat)
    return lambda rows, columns: flat.at(rows, columns) - black(rows, columns)


def _means_by_color(light: FieldFunction, signal: Signal) -> tuple[float, ...]:
    area, (down, across) = signal.frame.area, signal.pattern.period
    filters = len(signal.pattern.filters)
    columns, sums, counts = np.arange(area.left, area.right), np.zeros(filters), np.zeros(filters)
    for first in range(area.top, area.top + down):
        rows, colors = (
            np.arange(first, area.bottom, down),
            signal.pattern.filter_indices[first % down, columns % across],
        )
        for start in range(0, len(rows), ROWS_AT_ONCE):
            by_column = light(rows[start : start + ROWS_AT_ONCE], columns).sum(axis=0, dtype=np.float64)
            sums += np.bincount(colors, by_column, filters)
        counts += np.bincount(colors, minlength=filters) * len(rows)
    return tuple((sums / counts).tolist())


def _check_not_clipped(flat: Master, is_new: bool) -> None:
    share = clipped_share(flat)
    cause = f"the flat is clipped in {share:.0%} of its samples, which gives a colour cast; expose it less"
    if share > MUCH_CLIPPED:
        raise InputError(f"{cause}, or {FORCING}")
    if share > CLIPPED and is_new:
        warn(cause)


def _flat(signal: Signal, options: Options, master: Master, bias: Master | None) -> Flat:
    frame, pattern = signal.frame, signal.pattern
    flat = overlay_of(master, "flat", frame, pattern)
    light = _light_of_flat(signal, options, flat, overlay_of(bias, "bias", frame, pattern) if bias else None)
    circumstances = bias, pattern, frame.area, frame.orientation, signal.frame.samples.dtype, signal.black.tobytes()
    means = master.means.get(circumstances) or _means_by_color(light, signal)
    if min(means) <= 0:
        color = pattern.filter_names[int(np.argmin(means))]
        raise InputError(f"the flat has no light in {color} above its {'bias' if bias else 'black level'}")
    if not options.force_calibration:
        _check_not_clipped(master, is_new=circumstances not in master.means)
    master.means.clear()
    master.means[circumstances] = means
    return Flat(light, means)


def calibration_for(signal: Signal, levels: Step, options: Options) -> Calibration:
    """Returns the calibration step. A dark holds the bias, so the input loses the bias only if there is no dark."""
    wanted = Wanted.by(signal.frame)
    masters = {role: master for role in ROLES if (master := master_of(role, options, wanted))}
    subtracted = "dark" if "dark" in masters else "bias"
    dark = _dark(signal, levels, masters[subtracted], subtracted, options) if subtracted in masters else None
    flat = _flat(signal, options, masters["flat"], masters.get("bias")) if "flat" in masters else None
    counts = {role: master.count for role, master in masters.items()}
    return Calibration(dark, flat, counts, fills_hot_sites="dark" in masters and not signal.is_float)
