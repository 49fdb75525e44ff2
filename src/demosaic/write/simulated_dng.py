"""A simulated sensor's frame as a camera's DNG, for other programs to develop."""

from dataclasses import replace
from typing import BinaryIO

import numpy as np

from demosaic.core.color import SRGB_TO_XYZ
from demosaic.core.frame import Camera, Frame
from demosaic.core.tiff_tags import BYTE, CFA, LONG, RATIONAL, SHORT, SIGNED_RATIONAL, Field, Tag, header
from demosaic.engine.picture import Picture
from demosaic.write import tiff

MAKE = "demosaic"
_D65_CODE = 21


def write(stream: BinaryIO, frame: Frame, software: str = "") -> None:
    """`software` replaces the plain name and version, as a provenance tag does."""
    assert frame.pattern is not None
    camera = frame.camera or Camera()
    neutral = np.ones(3) if camera.as_shot is None else 1 / camera.as_shot
    to_srgb = np.eye(3) if camera.to_srgb is None else camera.to_srgb
    fields = {
        Tag.SUBFILE_TYPE: Field.of(LONG, 0),
        Tag.PHOTOMETRIC: Field.of(SHORT, CFA),
        Tag.MAKE: Field.of_text(MAKE),
        Tag.MODEL: Field.of_text("Simulated sensor"),
        Tag.UNIQUE_MODEL: Field.of_text(f"{MAKE} Simulated sensor"),
        Tag.ORIENTATION: Field.of(SHORT, frame.orientation.exif),
        Tag.DNG_VERSION: Field.of(BYTE, (1, 4, 0, 0)),
        Tag.DNG_BACKWARD_VERSION: Field.of(BYTE, (1, 1, 0, 0)),
        Tag.BLACK_PERIOD: Field.of(SHORT, frame.black.shape),
        Tag.BLACK: Field.of(LONG, frame.black),
        Tag.WHITE: Field.of(LONG, frame.white or np.iinfo(frame.samples.dtype).max),
        Tag.NEUTRAL: Field.of(RATIONAL, neutral),
        Tag.COLOR_MATRICES[0]: Field.of(SIGNED_RATIONAL, neutral[:, None] * np.linalg.inv(SRGB_TO_XYZ @ to_srgb)),
        Tag.ILLUMINANTS[0]: Field.of(SHORT, _D65_CODE),
    }
    picture = replace(
        Picture.of(frame.samples.astype(np.uint16)), pattern=frame.pattern, software=software or Picture.software
    )
    fields_of_any_tiff = tiff.metadata_fields(picture) | tiff.pattern_fields(picture)
    tiff.write_page(stream, picture, fields_of_any_tiff | fields, stream.write(header()), last=True)
