"""Reads the records of a lens in Sony's, Fujifilm's, Olympus's and Panasonic's raws.

The makers publish no formulas. These were worked out by darktable, ExifTool and the panasonic-rw2 project.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Metadata
from demosaic.core.lens import polynomial
from demosaic.core.tiff_tags import Directory, TiffFile
from demosaic.read.libraw.lens.profile import ONES, RADII, LensProfile
from demosaic.read.metadata.maker_note import note_directory
from demosaic.read.streams import read_at
from demosaic.read.tiff_layout import intact_directories

# Each of Sony's corrections has a table and a switch beside the samples, and a second switch in the maker note.
_SONY_VIGNETTING, _SONY_COLOR = (0x7032, 0x7031, 0x2011), (0x7035, 0x7034, 0x2012)
_SONY_DISTORTION = 0x7037, 0x7036, 0x2013
# A switch whose low byte is one of these says "off" or "no correction available".
_SONY_OFF = 0, 255
_FUJI_DIRECTORY, _FUJI_DISTORTION, _FUJI_COLOR, _FUJI_VIGNETTING = 0xF000, 0xF00B, 0xF00F, 0xF010
_FUJI_CROP_MODE, _FUJI_CROPPING_MODES, _FUJI_CROP_FACTOR = 0x104D, (2, 4), 1.25
_OLYMPUS_PROCESSING, _OLYMPUS_DISTORTIONS, _OLYMPUS_COLOR = 0x2040, (0x150A, 0x1510), 0x150C
_PANASONIC_DISTORTION = 0x119
# No real lens needs a stronger correction than these.
_LARGEST_COLOR_SHIFT, _LARGEST_STOPS = 0.05, 4


def _expect(is_sound: bool | np.bool_) -> None:
    if not is_sound:
        raise InputError("a record has an unknown form")


def _sony_curves(raw: Directory, note: Directory | None, tags: tuple[int, int, int], count: int) -> list[NDArray]:
    """Returns `count` curves from one of Sony's tables, which begins with its length. They are 0 if it is off."""
    table, switch, switch_in_note = tags
    numbers = (raw.numbers(table) + 2**15) % 2**16 - 2**15
    state = raw.integer(switch) if switch in raw else note.integer(switch_in_note, 1) if note else 1
    if state & 0xFF in _SONY_OFF or not numbers[1:].any():
        return [0 * ONES] * count
    points, rest = divmod(int(numbers[0]), count)
    _expect(not rest and 2 <= points <= (len(numbers) - 1) // count)
    knots = (np.arange(points) + 0.5) / (points - 1)
    return [np.interp(RADII, knots, values) for values in numbers[1 : 1 + count * points].reshape(count, points)]


def _sony(stream: BinaryIO, note: Directory | None) -> LensProfile:
    tables = [tags[0] for tags in (_SONY_DISTORTION, _SONY_COLOR, _SONY_VIGNETTING)]
    raw = next((each for each in intact_directories(TiffFile(stream)) if each.entries.keys() & tables), None)
    if not raw:
        return LensProfile()
    (distortion,) = _sony_curves(raw, note, _SONY_DISTORTION, 1)
    red, blue = _sony_curves(raw, note, _SONY_COLOR, 2)
    (vignetting,) = _sony_curves(raw, note, _SONY_VIGNETTING, 1)
    return LensProfile(
        stored=RADII * (1 + distortion / 2**14),
        red=1 + red / 2**21,
        blue=1 + blue / 2**21,
        gains=2 ** (2 ** (vignetting / 2**13 - 1) - 0.5),
    )


def _fujifilm_curves(numbers: NDArray, count: int, centre: float, crop_factor: float) -> list[NDArray]:
    """Returns `count` curves from one of Fujifilm's tables: a number to skip, the stored radii, and then the values.

    `centre` is the value at radius 0, which some tables leave out.
    """
    points = max(len(numbers) - 1, 0) // (count + 1)
    table = numbers[1 : 1 + (count + 1) * points].reshape(count + 1, points)
    knots, curves = table[0], table[1:]
    if not curves.any():
        return [centre * ONES] * count
    _expect(knots[0] >= 0 and (np.diff(knots) > 0).all() and 0.5 < knots[-1] < 2)
    if knots[0]:
        knots, curves = np.insert(knots, 0, 0), np.insert(curves, 0, centre, axis=1)
    return [np.interp(RADII, knots * crop_factor, values) for values in curves]


def _fujifilm(stream: BinaryIO, note: Directory | None) -> LensProfile:
    start = int.from_bytes(read_at(stream, 100, 4), "big")
    # The samples of early models have no TIFF structure before them.
    if read_at(stream, start, 4) not in (b"II*\0", b"MM\0*"):
        return LensProfile()
    if not (raw := TiffFile(stream, start).first.below(_FUJI_DIRECTORY)):
        return LensProfile()
    factor = _FUJI_CROP_FACTOR if note and note.integer(_FUJI_CROP_MODE) in _FUJI_CROPPING_MODES else 1
    (distortion,) = _fujifilm_curves(raw.numbers(_FUJI_DISTORTION), 1, 0, factor)
    red, blue = _fujifilm_curves(raw.numbers(_FUJI_COLOR), 2, 0, factor)
    (brightness,) = _fujifilm_curves(raw.numbers(_FUJI_VIGNETTING), 1, 100, factor)
    return LensProfile(true=RADII / (1 + distortion / 100), red=1 + red, blue=1 + blue, gains=100 / brightness)


def _olympus(_: BinaryIO, note: Directory | None) -> LensProfile:
    if not (processing := note and note.below(_OLYMPUS_PROCESSING)):
        return LensProfile()
    stored = RADII
    # A body writes either tag or both, and the two differ only in how far they enlarge the picture.
    for tag in reversed(_OLYMPUS_DISTORTIONS):
        if processing.numbers(tag)[:3].any():
            *coefficients, scale = processing.exactly(tag, np.zeros(4)).tolist()
            stored = scale * RADII * polynomial((1, *coefficients), (scale * RADII) ** 2)
    colors = processing.exactly(_OLYMPUS_COLOR, np.zeros((2, 3))).tolist()
    red, blue = (1 + polynomial(tuple(coefficients), RADII**2) for coefficients in colors)
    return LensProfile(stored=stored, red=red, blue=blue)


def _panasonic(stream: BinaryIO, _: Directory | None) -> LensProfile:
    main = TiffFile(stream).first
    record = main.stored_bytes(_PANASONIC_DISTORTION) if _PANASONIC_DISTORTION in main else b""
    if not any(record):
        return LensProfile()
    _expect(len(record) == 32)
    words = np.frombuffer(record, "<i2").astype(float)
    if words[7] % 16 != 1:
        return LensProfile()
    a, b, c = words[[8, 4, 11]] / (2**15 + words[5])
    return LensProfile(true=RADII * polynomial((1, a, b, c), RADII**2), half_diagonal=words[12])


def _reader_for(stream: BinaryIO, metadata: Metadata) -> Callable[[BinaryIO, Directory | None], LensProfile] | None:
    signature = read_at(stream, 0, 8)
    if signature == b"FUJIFILM":
        return _fujifilm
    if signature.startswith(b"IIU\0"):
        return _panasonic
    if metadata.make.startswith(("OLYMPUS", "OM DIGITAL")):
        return _olympus
    return _sony if metadata.make.startswith("SONY") and signature.startswith((b"II", b"MM")) else None


def read_profile(stream: BinaryIO, metadata: Metadata, warns: bool) -> LensProfile:
    """Returns the corrections that the camera had switched on. A record that cannot be understood gives none."""
    if not (reader := _reader_for(stream, metadata)):
        return LensProfile()
    with suppress(InputError), np.errstate(all="ignore"):
        profile = reader(stream, note_directory(metadata.private_data))
        # A polynomial is judged only as far as the corner, since it may run wild beyond.
        color_shifts = np.abs([profile.red - 1, profile.blue - 1])[:, RADII <= 1]
        _expect(color_shifts.max() < _LARGEST_COLOR_SHIFT and np.abs(np.log2(profile.gains)).max() < _LARGEST_STOPS)
        return profile
    if warns:
        warn("its record of the lens is damaged or has an unknown form, so the lens is not corrected")
    return LensProfile()
