"""Chooses the lens corrections: which of the file's own are applied, and how colour fringes are removed."""

from dataclasses import replace
from typing import TYPE_CHECKING

from demosaic.core.errors import InputError, log, warn
from demosaic.core.frame import Camera
from demosaic.develop.settings import Settings
from demosaic.options import Options
from demosaic.resolve.sensor import Sensor
from demosaic.resolve.target import Target

if TYPE_CHECKING:
    from demosaic.develop.aberration.model import Aberration

# The work for each pixel grows with the distance by which a colour is moved, so it is limited to this many pixels.
LARGEST_SHIFT = 32


def _with_vignettes_passed_on(camera: Camera) -> Camera:
    """Returns the camera with the vignettes that are for the editor moved to the opcodes, ahead of any warp."""
    passed_on = tuple(each.opcode for each in camera.vignettes if each.is_passed_on)
    applied = tuple(each for each in camera.vignettes if not each.is_passed_on)
    return replace(camera, vignettes=applied, pending_opcodes=passed_on + camera.pending_opcodes)


def with_files_corrections(settings: Settings, options: Options, target: Target) -> Settings:
    if not (camera := settings.recorded.frame.camera):
        return settings
    if camera.omits_lens_corrections and target.keeps_raw:
        warn("--lens none leaves the file's lens corrections out of the DNG too, so an editor cannot apply them")
    method = settings.choice.method
    has_sensors_pixels = not (options.crop or settings.shrinking) and method.binning == 1
    if target.keeps_raw and has_sensors_pixels and not options.flat:
        camera = _with_vignettes_passed_on(camera)
    has_shading = bool(camera.gain_maps or camera.vignettes)
    if has_shading and options.flat:
        log.info("the flat corrects the lens's shading, so the file's own correction of it is left out")
    # A DNG passes the warps on to the editor, unless it has other pixels than those that they describe.
    are_of_the_picture = all(opcode.list_number == 3 for warp in camera.warps for opcode in warp.opcodes)
    still_fit = method.keeps_mosaic or (are_of_the_picture and has_sensors_pixels)
    applies = bool(camera.warps) and not (target.keeps_raw and still_fit)
    moves = applies and (target.purpose.warps or target.keeps_raw)
    if moves and method.keeps_mosaic and any(warp.moves_anything for warp in camera.warps):
        warn("the file's correction of lens distortion is left out, as it cannot be done on a mosaic; a DNG keeps it")
    return replace(
        settings,
        recorded=replace(settings.recorded, frame=replace(settings.recorded.frame, camera=camera)),
        corrects_shading=has_shading and not options.flat,
        applies_warps=applies,
        warps_move_pixels=moves and not method.keeps_mosaic,
    )


def aberration_for(settings: Settings, sensor: Sensor, options: Options) -> "Aberration | None":
    """Returns the chromatic aberration to correct. A DNG that passes on the file's own correction gets no other."""
    is_passed_on = not settings.applies_warps and any(warp.moves_colors for warp in settings.recorded.pending.warps)
    if options.fringes in (None, "none") or is_passed_on or not sensor.pattern.is_rgb:
        return None
    from demosaic.develop.aberration.model import Aberration

    if isinstance(options.fringes, tuple):
        aberration = Aberration.of(options.fringes)
    else:
        aberration = sensor.aberration(sensor.usual_gains(options))
    if (shift := aberration.largest_shift(sensor.frame.area)) > LARGEST_SHIFT:
        raise InputError(f"--fringes would move a colour by {shift:.0f} pixels, more than the limit of {LARGEST_SHIFT}")
    return aberration
