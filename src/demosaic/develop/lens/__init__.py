"""The lens corrections that a file records: vignetting on the mosaic, and distortion on the picture."""

from dataclasses import replace

from demosaic.core.frame import Camera
from demosaic.develop.signal import Signal


def correct_shading(signal: Signal) -> Signal:
    from demosaic.develop.lens.shading import Shading, Vignetting

    camera = signal.frame.camera or Camera()
    steps: list[Shading | Vignetting] = []
    if camera.gain_maps:
        steps.append(Shading(camera.gain_maps, signal.pattern))
    if camera.vignettes:
        steps.append(Vignetting(camera.vignettes, signal.frame.samples.shape))
    return replace(signal.then(*steps), noise=signal.noise._replace(shading=tuple(step.gains for step in steps)))


def correct_distortion(signal: Signal, moves_pixels: bool) -> Signal:
    """Applies each pending warp, and then the opcodes that follow it. Those apply even if no pixel may be moved."""
    from demosaic.develop.lens.warp import opcodes_after, warping

    for warp in signal.pending.warps:
        # Once the fringes have been measured and removed, only green's part of the warp is left to do.
        if moves_pixels and (warp.moves_anything if signal.pending.fringes else warp.moves(1)):
            signal = signal.then(warping(warp, signal))
        if warp.then:
            signal = signal.then(opcodes_after(warp, signal))
    return replace(signal, pending=signal.pending._replace(warps=()))
