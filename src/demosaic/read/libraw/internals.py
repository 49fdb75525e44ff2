"""What LibRaw knows about a file and rawpy does not show, reached through LibRaw's C interface.

The structures are declared as in LibRaw 0.22, and found as rawpy 0.27 and 0.28 lay their objects out. With any other
version nothing here is used.
"""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_char, c_double, c_float, c_int, c_short, c_uint, c_uint64, c_ushort, c_void_p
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


_Crop = _structure(cleft=c_ushort, ctop=c_ushort, cwidth=c_ushort, cheight=c_ushort)
_Sizes = _structure(
    _sizes=c_ushort * 8,
    raw_pitch=c_uint,
    pixel_aspect=c_double,
    flip=c_int,
    mask=c_int * 32,
    raw_aspect=c_ushort,
    raw_inset_crops=_Crop * 2,
)
_Data = _structure(image=c_void_p, sizes=_Sizes)
_Identity = _structure(
    guard=c_char * 4, make=c_char * 64, model=c_char * 64, _names=c_char * 192, maker_index=c_uint, raw_count=c_uint
)
_Processing = _structure(mix_green=c_uint, raw_color=c_uint, zero_is_bad=c_uint, shrink=c_ushort, fuji_width=c_ushort)
_DngLevels = _structure(
    _black=c_uint * (2 * _BLACK_SIZE + 3),
    _levels=c_uint * 21,
    rawopcodes=_structure(len=c_uint, data=c_void_p) * 3,
)
_ColorData = _structure(
    curve=c_ushort * 0x10000,
    cblack=c_uint * _BLACK_SIZE,
    black=c_uint,
    data_maximum=c_uint,
    maximum=c_uint,
    linear_max=c_uint * 4,
    _float_levels=c_float * 2,
    white=c_ushort * 8 * 8,
    cam_mul=c_float * 4,
    pre_mul=c_float * 4,
    _other_matrices=c_float * 24,
    rgb_cam=c_float * 4 * 3,
    cam_xyz=c_float * 3 * 4,
    _phase_one_and_flash=c_int * 11,
    _names=c_char * (5 * 64 + 17),
    profile=c_void_p,
    _statistics=c_uint * 9,
    _dng_color=c_uint * (2 * 42),
    dng_levels=_DngLevels,
    _balance_presets=c_int * (256 * 4 + 64 * 5),
    as_shot_wb_applied=c_int,
    _rest=c_int * 20,
)
_MakersLens = _structure(
    LensID=c_uint64,
    Lens=c_char * 128,
    _mount=c_ushort * 2,
    CamID=c_uint64,
    _body=c_char * 68,
    FocalType=c_short,
    _features=c_char * 32,
    MinFocal=c_float,
    MaxFocal=c_float,
)
_Lens = _structure(
    _range=c_float * 5, _names=c_char * 512, _equivalent=c_ushort, _nikon_and_dng=c_float * 6, makernotes=_MakersLens
)
# The fields of a `rawpy.RawPy`, after those that every Python object has.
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
        self._handle, self._data = c_void_p(data), _Data.from_address(data)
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
            crop = self._data.sizes.raw_inset_crops[0]
            self.stated_crop_size = crop.cheight, crop.cwidth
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
            if self._library.libraw_raw2image(self._handle) or not self._data.image:
                return False
            # LibRaw gives each pixel four channels, of which only the pixel's own colour is non-zero.
            image = np.ctypeslib.as_array((c_ushort * (4 * visible.size)).from_address(self._data.image))
            image.reshape(*visible.shape, 4).max(axis=2, out=visible)
            return True
        finally:
            self._library.libraw_free_image(self._handle)
