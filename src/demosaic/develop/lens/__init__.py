"""The lens corrections that a DNG asks for in its opcodes: shading on the mosaic, and distortion on the picture."""

from demosaic.core.errors import log, warn
from demosaic.core.frame import Camera
from demosaic.develop.signal import Signal
from demosaic.develop.target import Target
from demosaic.methods.method import Choice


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


def correct_distortion(signal: Signal, target: Target) -> Signal:
    if not (signal.frame.camera and signal.frame.camera.warps):
        return signal
    from demosaic.develop.lens.warp import warped

    return warped(signal, signal.frame.camera, target)


def leaves_aberration_to_editor(signal: Signal, choice: Choice, target: Target) -> bool:
    """Whether the result is a mosaic whose DNG passes on the file's own correction of chromatic aberration."""
    if not (target.keeps_raw and choice.method.keeps_mosaic and signal.frame.camera):
        return False
    from demosaic.develop.lens.warp import moves_colours

    if passed_on := any(map(moves_colours, signal.frame.camera.warps)):
        warn("--fringes has no effect: the file's own correction of them is passed on to the editor")
    return passed_on
