"""ICC profiles for sRGB and for its linear form. They hold no date, so that output is the same on every run."""

import struct
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from demosaic.core.color import D65, SRGB_TO_XYZ, adaptation, decode_srgb

_D50 = np.array([0.9642, 1.0, 0.8249])
_HEADER_BYTES = 128


def _fixed_point(values: ArrayLike) -> bytes:
    return np.rint(np.asarray(values) * 2**16).astype(">i4").tobytes()


def _element(kind: bytes, data: bytes) -> bytes:
    return kind + bytes(4) + data


@cache
def profile_for(space: str | None) -> bytes:
    """A version 2 display profile. Empty for the camera's own RGB and for unknown colour."""
    if space not in ("srgb", "linear"):
        return b""
    name = b"sRGB\0" if space == "srgb" else b"Linear sRGB\0"
    # A curve with no points is the identity.
    points = np.rint(decode_srgb(np.linspace(0, 1, 1024 if space == "srgb" else 0)) * 65535).astype(">u2")
    curve = _element(b"curv", struct.pack(">I", len(points)) + points.tobytes())
    elements = {
        b"desc": _element(b"desc", struct.pack(">I", len(name)) + name + bytes(78)),
        b"cprt": _element(b"text", b"No copyright\0"),
        b"wtpt": _element(b"XYZ ", _fixed_point(_D50)),
    }
    for letter, primary in zip((b"r", b"g", b"b"), (adaptation(D65, _D50) @ SRGB_TO_XYZ).T, strict=True):
        elements |= {letter + b"XYZ": _element(b"XYZ ", _fixed_point(primary)), letter + b"TRC": curve}
    table, body = struct.pack(">I", len(elements)), b""
    body_offset = _HEADER_BYTES + 4 + 12 * len(elements)
    for tag, element in elements.items():
        if element not in body:
            body += element + bytes(-len(element) % 4)
        table += tag + struct.pack(">II", body_offset + body.index(element), len(element))
    header = struct.pack(
        ">I4xI12s6H4s28x", body_offset + len(body), 0x02100000, b"mntrRGB XYZ ", 2000, 1, 1, 0, 0, 0, b"acsp"
    )
    return (header + _fixed_point(_D50)).ljust(_HEADER_BYTES, b"\0") + table + body
