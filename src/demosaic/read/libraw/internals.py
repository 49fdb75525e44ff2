"""Reads from LibRaw's memory and C interface the few things that rawpy's own interface does not give.

Everything else, such as sizes, pattern, white level, gains and exposure, comes from rawpy. What is read here:

- `identity`: the camera's make and model, and the number of exposures in the file.
- `makers_lens`: the lens from the maker note, for older cameras whose `lens` in rawpy is empty.
- `color.black` and `color.cblack`: black levels that repeat over more than 2 x 2 pixels, as on X-Trans sensors. rawpy
  gives one level for each channel.
- `color.rgb_cam` and `processing.raw_color`: the colour matrix that LibRaw really uses, and whether it uses one. For
  some cameras that is neither of the two matrices that rawpy gives.
- `color.white` and `color.as_shot_wb_applied`: the white balance patch of old Canons, and whether the camera has
  already balanced its samples.
- `processing.zero_is_bad` and `processing.fuji_width`: whether zeros mark dead pixels, and whether the sensor is
  diagonal.
- `decoder` and `correct_in_place`: Phase One's calibration, which rawpy applies only while it develops a whole picture.
- `opening`: a callback while the file is being opened, the only time at which the maker's crop is not yet rounded.

This module also stops LibRaw from printing on standard error. It reads `color.maximum` and `color.cam_xyz`, which rawpy
gives too, only to verify the layout.

The structures are declared as in LibRaw 0.22, and are located as rawpy 0.27 and 0.28 lay out their objects. With any
other version nothing here is used, and the reader warns of that.
"""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_char, c_float, c_int, c_uint, c_uint64, c_ushort, c_void_p
from functools import cache
from typing import Any

import numpy as np
import rawpy
from numpy.typing import NDArray

_KNOWN_LIBRAW, _KNOWN_RAWPY = (0, 22), ("0.27.", "0.28.")
_BLACK_SIZE = 4104


def _structure(**fields: Any) -> Any:
    """Declares a C structure. Members have LibRaw's names, and one that begins with an underscore is only padding."""
    return type("Structure", (ctypes.Structure,), {"_fields_": list(fields.items())})


_Identity = _structure(_guard=c_char * 4, make=c_char * 64, model=c_char * 64, _names=c_char * 196, raw_count=c_uint)
_Processing = _structure(_mix_green=c_uint, raw_color=c_uint, zero_is_bad=c_uint, _shrink=c_ushort, fuji_width=c_ushort)
_DngLevels = _structure(
    _black=c_uint * (2 * _BLACK_SIZE + 3),
    _levels=c_uint * 21,
    _opcodes=_structure(_length=c_uint, _data=c_void_p) * 3,
)
_ColorData = _structure(
    _curve=c_ushort * 0x10000,
    cblack=c_uint * _BLACK_SIZE,
    black=c_uint,
    _data_maximum=c_uint,
    maximum=c_uint,
    _other_levels=c_uint * 6,
    white=c_ushort * 8 * 8,
    _gains_and_matrices=c_float * 32,
    rgb_cam=c_float * 4 * 3,
    cam_xyz=c_float * 3 * 4,
    _phase_one_and_flash=c_int * 11,
    _names=c_char * (5 * 64 + 17),
    _profile=c_void_p,
    _statistics=c_uint * 9,
    _dng_color=c_uint * (2 * 42),
    _dng_levels=_DngLevels,
    _balance_presets=c_int * (256 * 4 + 64 * 5),
    as_shot_wb_applied=c_int,
    _rest=c_int * 20,
)
_MakersLens = _structure(
    _lens_id=c_uint64,
    Lens=c_char * 128,
    _mount_and_body=c_char * 120,
    MinFocal=c_float,
    MaxFocal=c_float,
)
_Lens = _structure(
    _range=c_float * 5, _names=c_char * 512, _equivalent=c_ushort, _nikon_and_dng=c_float * 6, makernotes=_MakersLens
)
# The fields of a `rawpy.RawPy`, after those that every Python object has. `p` points to its LibRaw object.
_RawPy = _structure(_methods=c_void_p, p=c_void_p, _flags=c_int * 3, _bytes=c_void_p)
_PROGRESS_CALLBACK = ctypes.CFUNCTYPE(c_int, c_void_p, c_int, c_int, c_int)


@cache
def _library() -> Any:
    """Returns a ctypes handle on the copy of LibRaw that rawpy has loaded, or None for an unknown version."""
    if tuple(rawpy.libraw_version[:2]) != _KNOWN_LIBRAW or not rawpy.__version__.startswith(_KNOWN_RAWPY):
        return None
    # Except on Windows, the handle of an extension module also finds the functions of the libraries that it links to.
    folder = os.path.dirname(rawpy.__file__)
    beside = [name for name in os.listdir(folder) if name.startswith("raw_r") and name.endswith(".dll")]
    try:
        library = ctypes.CDLL(os.path.join(folder, beside[0]) if beside else rawpy._rawpy.__file__)
        for getter in (library.libraw_get_iparams, library.libraw_get_imgother, library.libraw_get_lensinfo):
            getter.restype = c_void_p
        library.libraw_unpack_function_name.restype = ctypes.c_char_p
    except (OSError, AttributeError):
        return None
    return library


class Internals:
    """A view of the LibRaw object inside a `rawpy.RawPy`, which it keeps alive."""

    def __init__(self, raw: Any) -> None:
        self._raw, self._library = raw, _library()
        # A LibRaw object begins with its pointer to virtual methods. The `libraw_data_t` of the C interface follows.
        data = _RawPy.from_address(id(raw) + object.__basicsize__).p + ctypes.sizeof(c_void_p)
        self._handle = c_void_p(data)
        # The first member of that data points to the image that `libraw_raw2image` makes.
        self._image = c_void_p.from_address(data)
        self.identity = _Identity.from_address(self._library.libraw_get_iparams(self._handle))
        self.makers_lens = _Lens.from_address(self._library.libraw_get_lensinfo(self._handle)).makernotes
        self.color = _ColorData.from_address(
            self._library.libraw_get_imgother(self._handle) - ctypes.sizeof(_ColorData)
        )
        self.stated_crop_size = 0, 0
        # This stops LibRaw from printing data errors on standard error. rawpy still raises them as exceptions.
        self._library.libraw_set_dataerror_handler(self._handle, None, None)

    @classmethod
    def of(cls, raw: Any) -> "Internals | None":
        """Returns None unless the versions and the object's size are known, since a wrong pointer would crash."""
        kind = type(raw)
        is_known = kind.__module__ == "rawpy._rawpy" and hasattr(kind, "__pyx_vtable__")
        is_known = is_known and kind.__basicsize__ == object.__basicsize__ + ctypes.sizeof(_RawPy)
        return cls(raw) if is_known and _library() else None

    @contextmanager
    def opening(self) -> Iterator[None]:
        """Wraps the opening of a file, to record the maker's crop size (height, width) before LibRaw rounds it."""

        def note(*_: Any) -> int:
            self.stated_crop_size = self._raw.sizes.crop_height, self._raw.sizes.crop_width
            return 0

        callback = _PROGRESS_CALLBACK(note)
        self._library.libraw_set_progress_handler(self._handle, callback, None)
        try:
            yield
        finally:
            self._library.libraw_set_progress_handler(self._handle, None, None)

    def agrees_with_rawpy(self) -> bool:
        """Returns whether two values that rawpy also gives are found where they are declared.

        Call it after unpacking.
        """
        same_matrix = np.array_equal(self.color.cam_xyz, self._raw.rgb_xyz_matrix, equal_nan=True)
        return same_matrix and self.color.maximum == self._raw.white_level

    @property
    def decoder(self) -> str:
        return self._library.libraw_unpack_function_name(self._handle).decode()

    @property
    def processing(self) -> Any:
        """LibRaw's processing flags, valid after unpacking. They lie just before the tone curve that rawpy exposes."""
        return _Processing.from_address(self._raw.tone_curve.ctypes.data - ctypes.sizeof(_Processing))

    def correct_in_place(self, visible: NDArray) -> bool:
        """Applies LibRaw's Phase One corrections to the H x W visible samples in place. Returns False if that fails."""
        try:
            if self._library.libraw_raw2image(self._handle) or not self._image.value:
                return False
            # LibRaw gives each pixel four channels, of which only the pixel's own colour is non-zero.
            image = np.ctypeslib.as_array((c_ushort * (4 * visible.size)).from_address(self._image.value))
            image.reshape(*visible.shape, 4).max(axis=2, out=visible)
            return True
        finally:
            self._library.libraw_free_image(self._handle)
