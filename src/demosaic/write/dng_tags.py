"""The tags that tell an editor how to develop a DNG."""

import struct
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from demosaic.core.camera_color import OTHER_LIGHT, daylight_calibration
from demosaic.core.color import SRGB_TO_XYZ, camera_to_srgb
from demosaic.core.errors import InputError
from demosaic.core.frame import ColorCalibration, Opcode
from demosaic.core.geometry import Region
from demosaic.core.tiff_tags import (
    BYTE,
    CFA,
    DOUBLE,
    LINEAR_RAW,
    LONG,
    RATIONAL,
    SHORT,
    SIGNED_RATIONAL,
    UNDEFINED,
    Field,
    Tag,
)
from demosaic.engine.picture import Picture
from demosaic.write.dng_metadata import DngMetadata
from demosaic.write.observation import camera_name
from demosaic.write.tiff import pattern_fields

_RECTANGULAR, _WARP_RECTILINEAR_2 = 1, 14
# Tags with this number or a higher one were introduced by DNG 1.6 and 1.7.
_FIRST_RECENT_TAG = Tag.GAIN_TABLE_MAPS[0]
_LARGEST_DENOMINATOR = 10**6


def _fractions(kind: int, values: ArrayLike) -> Field:
    """Returns the values as rationals. Ten-thousandths are written back exactly, and large values do not overflow."""
    fractions = [
        Fraction(value).limit_denominator(min(_LARGEST_DENOMINATOR, int(2**30 / max(abs(value), 1)) + 1))
        for value in np.ravel(values).tolist()
    ]
    return Field(kind, np.array([each.as_integer_ratio() for each in fractions], "<i4").tobytes())


def _implied_calibration(dng: DngMetadata) -> ColorCalibration:
    """Returns a calibration that reproduces `to_srgb`, given the camera's response to daylight."""
    daylight = dng.gains if dng.camera.daylight is None else dng.camera.daylight
    matrix = np.linalg.pinv(SRGB_TO_XYZ @ dng.to_srgb) * (daylight.min() / daylight)[:, None]
    # A ForwardMatrix must keep grey neutral, which a user's matrix need not do.
    to_srgb = camera_to_srgb(matrix)
    return daylight_calibration(matrix, dng.to_srgb if to_srgb is None else to_srgb)


def _color_fields(dng: DngMetadata) -> dict[int, Field]:
    fields = {Tag.NEUTRAL: _fractions(RATIONAL, dng.gains.min() / dng.gains)}
    if dng.camera.calibrations and dng.camera.analog_balance is not None:
        fields[Tag.ANALOG_BALANCE] = _fractions(RATIONAL, dng.camera.analog_balance)
    for index, calibration in enumerate(dng.camera.calibrations or [_implied_calibration(dng)]):
        fields[Tag.ILLUMINANTS[index]] = Field.of(SHORT, calibration.illuminant)
        for tags, matrix in (
            (Tag.COLOR_MATRICES, calibration.xyz_to_camera),
            (Tag.CALIBRATIONS, calibration.model_to_camera),
            (Tag.FORWARD_MATRICES, calibration.forward),
        ):
            if matrix is not None:
                fields[tags[index]] = _fractions(SIGNED_RATIONAL, matrix)
    return fields


def _version_of(opcode: Opcode) -> int:
    """Returns the minor version of DNG that an opcode needs, such as 3 for DNG 1.3."""
    return max(opcode.version >> 16 & 0xFF, 6 if opcode.code == _WARP_RECTILINEAR_2 else 3)


def main_fields(picture: Picture, dng: DngMetadata) -> dict[int, Field]:
    """Returns the tags of the main directory: the camera, its colours, and the DNG versions used and needed."""
    camera = dng.camera
    fields = {**picture.metadata.exif.get("dng", {}), **camera.profile_fields, **_color_fields(dng)}
    if picture.metadata.private_data:
        fields[Tag.PRIVATE_DATA] = Field(BYTE, picture.metadata.private_data)
    required = [each for each in dng.opcodes if not each.is_optional]
    # Floats need DNG 1.4, and opcodes need DNG 1.3.
    needed = max([4 if picture.dtype.kind == "f" else 3 if dng.opcodes else 1, *map(_version_of, required)])
    if any(each.illuminant == OTHER_LIGHT for each in camera.calibrations[:2]):
        needed = max(needed, 6)  # An older reader does not know the IlluminantData tag.
    has_recent_tags = max([*fields, *camera.raw_fields]) >= _FIRST_RECENT_TAG
    used = max([7 if has_recent_tags else 4, needed, *map(_version_of, dng.opcodes)])
    return fields | {
        Tag.DNG_VERSION: Field.of(BYTE, (1, used, 0, 0)),
        Tag.DNG_BACKWARD_VERSION: Field.of(BYTE, (1, needed, 0, 0)),
        Tag.UNIQUE_MODEL: Field.of_text(camera.unique_model or camera_name(picture.metadata) or "Unknown camera"),
        Tag.ORIENTATION: Field.of(SHORT, dng.orientation.exif),
        Tag.BASELINE_EXPOSURE: _fractions(SIGNED_RATIONAL, dng.exposure),
    }


def _opcode_list(opcodes: list[Opcode]) -> Field:
    entries = (
        struct.pack(">4I", each.code, each.version, each.flags, len(each.parameters)) + each.parameters
        for each in opcodes
    )
    return Field(UNDEFINED, struct.pack(">I", len(opcodes)) + b"".join(entries))


def raw_fields(picture: Picture, dng: DngMetadata) -> dict[int, Field]:
    """Returns the tags of the samples' directory: pattern, levels, crop, noise, and the opcodes still to be applied."""
    if picture.pattern and not picture.pattern.is_rgb:
        raise InputError(f"the pattern is {picture.pattern.family}, and editors know only red, green and blue mosaics")
    height, width, channels = picture.shape
    crop = dng.crop or Region(0, 0, height, width)
    fields = (
        dict(dng.camera.raw_fields)
        | pattern_fields(picture)
        | {
            Tag.SUBFILE_TYPE: Field.of(LONG, 0),
            Tag.PHOTOMETRIC: Field.of(SHORT, CFA if picture.pattern else LINEAR_RAW),
            Tag.BLACK: _fractions(RATIONAL, dng.black.clip(0).repeat(channels)),
            Tag.WHITE: Field.of(LONG, [dng.white] * channels),
            Tag.CROP_ORIGIN: Field.of(LONG, (crop.left, crop.top)),
            Tag.CROP_SIZE: Field.of(LONG, (crop.width, crop.height)),
        }
    )
    if picture.pattern:
        # A linear DNG omits this tag, since RawTherapee reads its three black levels only if the tag is absent.
        fields[Tag.BLACK_PERIOD] = Field.of(SHORT, dng.black.shape)
        fields |= {Tag.CFA_COLORS: Field.of(BYTE, (0, 1, 2)), Tag.CFA_LAYOUT: Field.of(SHORT, _RECTANGULAR)}
    if dng.noise_profile is not None:
        fields[Tag.NOISE_PROFILE] = Field.of(DOUBLE, dng.noise_profile)
    for number, tag in enumerate(Tag.OPCODE_LISTS, 1):
        if opcodes := [each for each in dng.opcodes if each.list_number == number]:
            fields[tag] = _opcode_list(opcodes)
    return fields
