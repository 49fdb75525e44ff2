"""DNG fixtures, written by tifffile so that they owe nothing to the product's own writer."""

import struct

import numpy as np
import rawpy
import tifffile

from support import sampled

XYZ_TO_SRGB = np.array(
    [[3.2404542, -1.5371385, -0.4985314], [-0.969266, 1.8760108, 0.041556], [0.0556434, -0.2040259, 1.0572252]]
)
TO_SRGB = np.array([[1.6, -0.5, -0.1], [-0.15, 1.45, -0.3], [0.02, -0.42, 1.4]])
NEUTRAL = np.array([0.5, 1, 0.625])
# A tag's number, and its type as tifffile spells it.
TAGS = {
    "make": (271, "s"),
    "model": (272, "s"),
    "orientation": (274, "H"),
    "period": (33421, "H"),
    "cfa": (33422, "B"),
    "exposure_time": (33434, "2I"),
    "f_number": (33437, "2I"),
    "iso": (34855, "H"),
    "version": (50706, "B"),
    "unique_model": (50708, "s"),
    "plane_colors": (50710, "B"),
    "linearization": (50712, "H"),
    "black_period": (50713, "H"),
    "black": (50714, "I"),
    "black_by_row": (50716, "2i"),
    "white": (50717, "I"),
    "scale": (50718, "2I"),
    "user_crop": (51125, "2I"),
    "crop_origin": (50719, "I"),
    "crop_size": (50720, "I"),
    "matrix": (50721, "2i"),
    "second_matrix": (50722, "2i"),
    "neutral": (50728, "2I"),
    "white_xy": (50729, "2I"),
    "baseline_exposure": (50730, "2i"),
    "illuminant": (50778, "H"),
    "second_illuminant": (50779, "H"),
    "active_area": (50829, "I"),
    "backward_version": (50707, "B"),
    "body_matrix": (50723, "2i"),
    "body_signature": (50931, "s"),
    "second_body_matrix": (50724, "2i"),
    "analog_balance": (50727, "2I"),
    "forward": (50964, "2i"),
    "second_forward": (50965, "2i"),
    "hue_map": (50938, "f"),
    "private_data": (50740, "B"),
    "gain_table": (52525, 7),
    "block_size": (50974, "H"),
    "noise_profile": (51041, "d"),
    "xmp": (700, "B"),
    "list_1": (51008, 7),
    "list_2": (51009, 7),
    "list_3": (51022, 7),
}


def _tag(name, value):
    number, kind = TAGS[name]
    if isinstance(value, str | bytes):
        return number, kind, len(value) * (kind != "s"), value, True
    numbers = np.ravel(value).tolist()
    stored = [part for each in numbers for part in (round(each * 10**6), 10**6)] if len(kind) == 2 else numbers
    return number, kind, len(numbers), stored, True


def write_dng(path, samples, pattern="RGGB", storage=None, **tags):
    """By default the camera's RGB is linear sRGB. A tag given as None is left out."""
    rows = pattern.split("/") if "/" in pattern else [pattern[:2], pattern[2:]]
    tags = {
        "make": "Test",
        "model": "Sensor",
        "unique_model": "Test Sensor",
        "version": (1, 4, 0, 0),
        "period": (len(rows), len(rows[0])),
        "cfa": bytes("RGBCMY".index(letter) for letter in "".join(rows)),
        "white": 65535,
        "matrix": XYZ_TO_SRGB,
        "illuminant": 21,
        "neutral": (1, 1, 1),
    } | tags
    extra = [_tag(name, value) for name, value in tags.items() if value is not None]
    tifffile.imwrite(
        path,
        samples,
        **{"photometric": "cfa", "subfiletype": 0, "metadata": None, "extratags": extra} | (storage or {}),
    )
    return path


def write_pieces(path, shape, pieces, dtype="u2", tile=None, rows=None, overwritten=(), **tags):
    """A DNG of strips or tiles that are encoded already. `overwritten` names TIFF tags to set afterwards."""
    storage = {
        "shape": shape,
        "dtype": dtype,
        "tile": tile,
        "rowsperstrip": rows,
        "compression": "zlib",
        "predictor": True,
    }
    write_dng(path, iter(pieces), storage=storage, **tags)
    with tifffile.TiffFile(path, mode="r+b") as file:
        for name, value in ({"Predictor": 1} | dict(overwritten)).items():
            file.pages[0].tags[name].overwrite(value)
    return path


def linear(srgb):
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


def photograph(path, rgb, pattern="RGGB", gain=1.0, **tags):
    """What a 14-bit camera with unequal, overlapping filters records of an 8-bit sRGB picture."""
    to_camera = NEUTRAL[:, None] * np.linalg.inv(TO_SRGB)
    light = sampled(linear(rgb / 255) @ to_camera.T, pattern) * gain
    samples = np.rint(256 + light * (16383 - 256)).clip(0, 16383).astype(np.uint16)
    defaults = {"black": 256, "white": 16383, "neutral": NEUTRAL, "matrix": to_camera @ XYZ_TO_SRGB}
    return write_dng(path, samples, pattern, **defaults | tags)


def through_libraw(path, **settings):
    """Bilinear, linear and 16 bits, unless `settings` say otherwise."""
    plain = {"gamma": (1, 1), "no_auto_bright": True, "adjust_maximum_thr": 0, "output_bps": 16, "use_camera_wb": True}
    with rawpy.imread(str(path)) as raw:
        return raw.postprocess(**plain | {"demosaic_algorithm": rawpy.DemosaicAlgorithm.LINEAR} | settings)


def gain_map(area, gains, pitch=1, planes=1):
    """The opcode for gains of rows x columns x planes, spread from corner to corner."""
    gains = np.atleast_3d(np.asarray(gains, ">f4"))
    spacing = [1 / max(points - 1, 1) for points in gains.shape[:2]]
    head = struct.pack(">10I4dI", *area, 0, planes, pitch, pitch, *gains.shape[:2], *spacing, 0, 0, gains.shape[2])
    return 9, head + gains.tobytes()


def opcode_list(*opcodes, optional=True):
    packed = (struct.pack(">4I", code, 0x01030000, optional, len(data)) + data for code, data in opcodes)
    return struct.pack(">I", len(opcodes)) + b"".join(packed)
