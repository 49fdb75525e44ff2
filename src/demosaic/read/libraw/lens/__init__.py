"""Turns the lens corrections that a maker's raw records into a DNG's opcodes, which are applied or passed on."""

from dataclasses import replace
from typing import BinaryIO

from demosaic.core.frame import Frame
from demosaic.read.libraw.lens.records import read_profile


def with_lens_corrections(frame: Frame, stream: BinaryIO, is_wanted: bool) -> Frame:
    """Returns the frame with the corrections that the camera had switched on. The frame's crop must be set already."""
    assert frame.camera is not None
    profile = read_profile(stream, frame.metadata, warns=is_wanted)
    if not (profile.moves_anything or profile.brightens):
        return frame
    if not is_wanted:
        return replace(frame, camera=replace(frame.camera, omits_lens_corrections=True))
    from demosaic.read.libraw.lens.fitting import ImageCircle, fitted_vignette, fitted_warp

    circle = ImageCircle.of(frame, profile.half_diagonal)
    warps = (fitted_warp(profile, circle),) if profile.moves_anything else ()
    vignettes = (fitted_vignette(profile, circle),) if profile.brightens else ()
    pending = tuple(warp.opcode for warp in warps)
    return replace(frame, camera=replace(frame.camera, warps=warps, vignettes=vignettes, pending_opcodes=pending))
