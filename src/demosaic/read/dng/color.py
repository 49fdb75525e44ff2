"""Reads white balance, colour matrices and the noise profile from a DNG's tags."""

import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.camera_color import OTHER_LIGHT, kelvin_of, model_to_camera, nearest_daylight, xyz_to_camera
from demosaic.core.color import D65, camera_to_srgb, is_usable, usable_gains
from demosaic.core.errors import InputError
from demosaic.core.frame import Camera, ColorCalibration
from demosaic.core.spaces import xyz_of
from demosaic.core.tiff_tags import Directory, Field, Tag

# The colour temperature in kelvins for each of EXIF's LightSource codes.
_TEMPERATURES = {1: 5500, 2: 4150, 3: 2850, 4: 5500, 9: 5500, 10: 6500, 11: 7500, 12: 6400, 13: 5050, 14: 4150}
_TEMPERATURES |= {15: 3525, 16: 2925, 17: 2850, 18: 4875, 19: 6775, 20: 5500, 21: 6500, 22: 7500, 23: 5000, 24: 3200}
_PROFILE_TAGS = (
    *(Tag.BASELINE_NOISE, Tag.BASELINE_SHARPNESS, Tag.LINEAR_RESPONSE_LIMIT, Tag.SHADOW_SCALE),
    *(Tag.COLORIMETRIC_REFERENCE, Tag.DEFAULT_BLACK_RENDER, *Tag.ILLUMINANT_DATA),
    *(Tag.PROFILE_NAME, Tag.PROFILE_TONE_CURVE, Tag.PROFILE_EMBED_POLICY, Tag.PROFILE_COPYRIGHT),
    *(Tag.HUE_MAP_SIZE, *Tag.HUE_MAPS, Tag.HUE_MAP_ENCODING),
    *(Tag.LOOK_TABLE_SIZE, Tag.LOOK_TABLE, Tag.LOOK_TABLE_ENCODING),
    *(Tag.GAIN_TABLE_MAPS[1], Tag.RGB_TABLES, Tag.PROFILE_DYNAMIC_RANGE, Tag.PROFILE_GROUP_NAME),
    *(Tag.AS_SHOT_PROFILE_NAME, *Tag.ICC_PROFILES_AND_MATRICES),
)
_TAGS_OF_THE_SAMPLES = (
    *(Tag.DEFAULT_SCALE, Tag.BEST_QUALITY_SCALE, Tag.DEFAULT_USER_CROP, *Tag.GAIN_TABLE_MAPS),
    *(Tag.ANTI_ALIAS_STRENGTH, Tag.CHROMA_BLUR_RADIUS, Tag.NOISE_REDUCTION_APPLIED),
)
# These tags hold binary data in the file's byte order. We write little-endian, so big-endian ones are dropped.
_IN_THE_FILES_ORDER = (*Tag.ILLUMINANT_DATA, Tag.RGB_TABLES, Tag.PROFILE_DYNAMIC_RANGE)


def _matrix(main: Directory, tag: int) -> NDArray | None:
    numbers = main.numbers(tag)
    return numbers.reshape(3, 3) if len(numbers) == 9 and is_usable(numbers.reshape(3, 3)) else None


def _text(main: Directory, tag: int) -> str:
    with suppress(InputError):
        return main.field(tag).text if tag in main else ""
    return ""


def _by_channel(numbers: NDArray, planes: list[int]) -> NDArray:
    return numbers[planes] if len(numbers) >= 3 else numbers


def _white_at(xy: NDArray) -> NDArray | None:
    return xyz_of((xy[0], xy[1])) if len(xy) == 2 and xy.min() > 0 and xy.sum() < 1 else None


def _kelvin(main: Directory, code: int, data_tag: int) -> float | None:
    """Returns an illuminant's colour temperature, or None if it is unknown.

    An illuminant that has no EXIF code may be described by IlluminantData: the type 0, then x and y as fractions.
    """
    if code == OTHER_LIGHT and data_tag in main and (data := main.field(data_tag).data)[:2] == b"\0\0":
        parts = np.frombuffer(data[2:18].ljust(16, b"\0"), f"{main.file.order}u4")
        white = _white_at(parts[::2] / np.maximum(parts[1::2], 1))
        return None if white is None else kelvin_of(white)
    return _TEMPERATURES.get(code)


def _calibrations(main: Directory, planes: list[int]) -> tuple[ColorCalibration, ...]:
    # CameraCalibration is valid only together with the profile that it was measured against.
    is_valid = _text(main, Tag.CAMERA_CALIBRATION_SIGNATURE) == _text(main, Tag.PROFILE_CALIBRATION_SIGNATURE)
    found = []
    for index, matrix_tag in enumerate(Tag.COLOR_MATRICES):
        if (matrix := _matrix(main, matrix_tag)) is None:
            continue
        body = _matrix(main, Tag.CALIBRATIONS[index]) if is_valid else None
        forward, code = _matrix(main, Tag.FORWARD_MATRICES[index]), main.integer(Tag.ILLUMINANTS[index])
        body = None if body is None else body[planes][:, planes]
        forward = None if forward is None else forward[:, planes]
        kelvin = _kelvin(main, code, Tag.ILLUMINANT_DATA[index])
        found.append(ColorCalibration(code, matrix[planes], body, forward, kelvin))
    return tuple(found)


def _gains(neutral: NDArray) -> NDArray | None:
    return usable_gains(1 / neutral) if neutral.all() else None


def _noise_profile(main: Directory, raw: Directory, planes: list[int]) -> NDArray | None:
    with suppress(InputError):
        numbers = (raw if Tag.NOISE_PROFILE in raw else main).numbers(Tag.NOISE_PROFILE)
        # Some phones give a pair of numbers for each of the four sites. A single pair applies to all channels.
        if len(numbers) in (2, 6, 8) and (numbers[::2] > 0).all() and np.abs(numbers).max() < 1:
            return numbers.reshape(-1, 2)[{2: [0, 0, 0], 6: planes, 8: [0, 1, 3]}[len(numbers)]].clip(0)
    return None


def _little_endian_gain_table(tag: int, data: bytes) -> bytes:
    """Converts a big-endian ProfileGainTableMap to little-endian.

    ProfileGainTableMap2 has four more numbers in its header, and the first of them gives the data type of the gains.
    """
    head = "2I4dI5f" + ("I3f" if tag == Tag.GAIN_TABLE_MAPS[1] else "")
    numbers, size = struct.unpack_from(f">{head}", data), struct.calcsize(f">{head}")
    width = (1, 2, 2, 4)[numbers[12] % 4] if len(numbers) > 12 else 4
    return (
        struct.pack(f"<{head}", *numbers)
        + np.frombuffer(data, f">u{width}", offset=size).astype(f"<u{width}").tobytes()
    )


def _fields(directory: Directory, tags: Sequence[int]) -> dict[int, Field]:
    """Returns the given tags in little-endian form, to be passed on to an editor. A damaged tag is left out."""
    fields, is_big_endian = {}, directory.file.order == ">"
    for tag in filter(directory.__contains__, tags):
        with suppress(InputError, struct.error, ValueError):
            field = directory.field(tag)
            if is_big_endian and tag in Tag.GAIN_TABLE_MAPS:
                fields[tag] = Field(field.kind, _little_endian_gain_table(tag, field.data))
            elif not (is_big_endian and tag in _IN_THE_FILES_ORDER):
                fields[tag] = field
    return fields


def _with_matrices(camera: Camera, stated_white: NDArray | None) -> Camera:
    """Returns the camera with the daylight gains and the sRGB matrix that follow from its calibrations.

    If the file gives its white balance as the colour of the light, `stated_white`, the as-shot gains are derived too.
    """
    calibration = nearest_daylight(camera.calibrations)
    daylight = model_to_camera(camera, calibration) @ calibration.xyz_to_camera
    camera = replace(camera, daylight=_gains(daylight @ D65), to_srgb=camera_to_srgb(daylight))
    if camera.as_shot is not None or stated_white is None:
        return camera
    return replace(camera, as_shot=_gains(xyz_to_camera(camera, kelvin_of(stated_white)) @ stated_white))


def read_camera(main: Directory, raw: Directory, planes: list[int]) -> Camera:
    """Reads the camera's description. `planes` gives the indices of red, green and blue in the tags' values."""
    stops = sum(next(iter(main.numbers(tag)), 0) for tag in (Tag.BASELINE_EXPOSURE, Tag.BASELINE_EXPOSURE_OFFSET))
    camera = Camera(
        as_shot=_gains(_by_channel(main.numbers(Tag.NEUTRAL), planes)),
        calibrations=_calibrations(main, planes),
        analog_balance=usable_gains(_by_channel(main.numbers(Tag.ANALOG_BALANCE), planes)),
        has_hue_map=any(tag in main for tag in Tag.HUE_MAPS),
        baseline_exposure=float(np.clip(stops, -16, 16)),
        noise_profile=_noise_profile(main, raw, planes),
        unique_model=_text(main, Tag.UNIQUE_MODEL),
        profile_fields=_fields(main, _PROFILE_TAGS),
        raw_fields=_fields(raw, _TAGS_OF_THE_SAMPLES),
    )
    return _with_matrices(camera, _white_at(main.numbers(Tag.WHITE_XY))) if camera.calibrations else camera
