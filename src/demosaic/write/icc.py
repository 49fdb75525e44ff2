"""Builds ICC profiles for the colour spaces. Their date is fixed, so that the output is the same on every run."""

import struct
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from demosaic.core.color import adaptation
from demosaic.core.spaces import ColorSpace, Transfer, xyz_of
from demosaic.engine.picture import Picture

_D50 = np.array([0.9642, 1.0, 0.8249])
_HEADER_BYTES = 128
_CURVE_POINTS = 1024


def _fixed_point(values: ArrayLike) -> bytes:
    return np.rint(np.asarray(values) * 2**16).astype(">i4").tobytes()


def _element(kind: bytes, data: bytes) -> bytes:
    return kind + bytes(4) + data


def _curve(transfer: Transfer) -> bytes:
    """Returns an ICC curve element. With no points it is the identity, and a single point is a gamma in 256ths."""
    if transfer.is_linear:
        points = np.zeros(0)
    elif transfer.knee == 0:
        points = np.array([transfer.gamma * 256])
    else:
        points = transfer.decode(np.linspace(0, 1, _CURVE_POINTS)) * 65535
    return _element(b"curv", struct.pack(">I", len(points)) + np.rint(points).astype(">u2").tobytes())


@cache
def profile_for(space: ColorSpace) -> bytes:
    """Returns a version 2 ICC display profile. The space must have primaries."""
    name, curve = space.title.encode() + b"\0", _curve(space.transfer)
    elements = {
        b"desc": _element(b"desc", struct.pack(">I", len(name)) + name + bytes(78)),
        b"cprt": _element(b"text", b"No copyright\0"),
        b"wtpt": _element(b"XYZ ", _fixed_point(_D50)),
    }
    to_connection_space = adaptation(xyz_of(space.white), _D50) @ space.to_xyz
    for letter, primary in zip((b"r", b"g", b"b"), to_connection_space.T, strict=True):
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


def profile_of(picture: Picture) -> bytes:
    """Returns a picture's ICC profile, or empty bytes for a mosaic, the camera's own RGB or an unknown colour space."""
    space = picture.space
    return profile_for(space) if space and space.is_calibrated and picture.shape[2] == 3 else b""
