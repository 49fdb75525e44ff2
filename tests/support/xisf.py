"""Writes XISF files as the specification lays them out."""

import struct
import zlib
from pathlib import Path
from xml.sax.saxutils import quoteattr

import imagecodecs

BLOCK_AT = 1024
CODECS = {
    "zlib": zlib.compress,
    "lz4": imagecodecs.lz4_encode,
    "lz4hc": lambda data: imagecodecs.lz4_encode(data, hc=True),
    "zstd": imagecodecs.zstd_encode,
}


def keyword(name, value):
    return f'<FITSKeyword name="{name}" value={quoteattr(value)} comment=""/>'


def write_xisf(name, samples, codec=None, shuffled=False, children="", prolog="", **attributes):
    data, item = samples.tobytes(), samples.itemsize
    stated = {
        "geometry": "{1}:{0}:1".format(*samples.shape),
        "sampleFormat": f"{'Float' if samples.dtype.kind == 'f' else 'UInt'}{8 * item}",
        "byteOrder": "big" if samples.dtype.byteorder == ">" else "little",
    }
    if codec:
        stated["compression"] = f"{codec}+sh:{len(data)}:{item}" if shuffled else f"{codec}:{len(data)}"
        data = CODECS[codec](b"".join(data[byte::item] for byte in range(item)) if shuffled else data)
    stated |= {"location": f"attachment:{BLOCK_AT}:{len(data)}"} | attributes
    image = " ".join(f"{key}={quoteattr(value)}" for key, value in stated.items())
    xml = (
        f'<?xml version="1.0" encoding="UTF-8"?>{prolog}<xisf version="1.0" xmlns="http://www.pixinsight.com/xisf">'
        f"<Image {image}>{children}</Image></xisf>"
    ).encode()
    assert len(xml) + 16 <= BLOCK_AT
    Path(name).write_bytes((b"XISF0100" + struct.pack("<I4x", len(xml)) + xml).ljust(BLOCK_AT, b"\0") + data)
    return name
