"""Writes a simulated sensor's frame as a camera's DNG with one directory, for other programs to develop."""

from dataclasses import replace
from typing import BinaryIO

import numpy as np

from demosaic.core.frame import Camera, Frame
from demosaic.core.tiff_tags import Field, Tag, header
from demosaic.engine.picture import Picture
from demosaic.write import dng_tags, tiff, tiff_pixels
from demosaic.write.dng_metadata import DngMetadata
from demosaic.write.storage import DEFAULT_STORAGE, Storage

MAKE, MODEL = "demosaic", "Simulated sensor"


def write(stream: BinaryIO, frame: Frame, software: str = DEFAULT_STORAGE.software) -> None:
    camera = frame.camera or Camera()
    dng = DngMetadata(
        black=frame.black,
        white=frame.white or np.iinfo(frame.samples.dtype).max,
        gains=np.ones(3) if camera.as_shot is None else camera.as_shot,
        to_srgb=np.eye(3) if camera.to_srgb is None else camera.to_srgb,
        camera=Camera(unique_model=f"{MAKE} {MODEL}"),
        orientation=frame.orientation,
    )
    picture = Picture.of(frame.samples.astype(np.uint16))
    picture = replace(picture, pattern=frame.pattern)
    fields = (
        tiff.metadata_fields(picture, Storage(software=software))
        | dng_tags.main_fields(picture, dng)
        | dng_tags.raw_fields(picture, dng)
    )
    fields |= {Tag.MAKE: Field.of_text(MAKE), Tag.MODEL: Field.of_text(MODEL)}
    tiff.write_page(stream, tiff_pixels.plain(picture), fields, stream.write(header()), last=True)
