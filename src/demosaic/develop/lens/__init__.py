"""The lens corrections that a DNG asks for in its opcodes: shading on the mosaic, and distortion on the picture."""

from demosaic.core.errors import log, warn
from demosaic.core.frame import Camera
from demosaic.develop.signal import Signal
from demosaic.develop.target import Target
from demosaic.methods.method import Choice
from demosaic.options import Options


def correct_shading(signal: Signal, camera: Camera, has_flat: bool) -> Signal:
    if not (camera.gain_maps or camera.vignettes):
        return signal
    if has_flat:
        log.info("the flat corrects the lens's shading, so the file's gain maps are left out")
        return signal
    from demosaic.develop.lens.shading import Shading, Vignetting

    steps: list[Shading | Vignetting] = []
    if camera.gain_maps:
        steps.append(Shading(camera.gain_maps, signal.pattern))
    if camera.vignettes:
        steps.append(Vignetting(camera.vignettes, signal.frame.samples.shape))
    return signal.then(*steps, shading=tuple(step.gains for step in steps), is_widened=True, saturation_has_moved=True)


def _leaves_warps_to_editor(camera: Camera, options: Options, choice: Choice, target: Target) -> bool:
    """A DNG passes the file's warps on, unless it has other pixels than those that they describe."""
    if not target.keeps_raw or choice.method.keeps_mosaic:
        return target.keeps_raw
    is_of_the_picture = all(opcode.list_number == 3 for warp in camera.warps for opcode in warp.opcodes)
    return is_of_the_picture and not options.crop and choice.method.binning == 1


def correct_distortion(signal: Signal, options: Options, choice: Choice, target: Target) -> Signal:
    camera = signal.frame.camera
    if not (camera and camera.warps) or _leaves_warps_to_editor(camera, options, choice, target):
        return signal
    from demosaic.develop.lens.warp import warped

    return warped(signal, camera, moves_pixels=target.purpose.warps or target.keeps_raw)


def leaves_aberration_to_editor(signal: Signal, options: Options, choice: Choice, target: Target) -> bool:
    """Whether the result is a DNG that passes on the file's own correction of chromatic aberration."""
    camera = signal.frame.camera
    if not (camera and _leaves_warps_to_editor(camera, options, choice, target)):
        return False
    passed_on = any(warp.moves_colors for warp in camera.warps)
    if passed_on and not options.photo:
        warn("--fringes has no effect: the file's own correction of them is passed on to the editor")
    return passed_on
