"""FITS and SER fixtures."""

import struct
from pathlib import Path

from astropy.io import fits


def write_fits(path, samples, **cards):
    fits.PrimaryHDU(samples, fits.Header(list(cards.items()))).writeto(path, overwrite=True)
    return path


def write_ser(path, frames, color=8, bits=16, flag=0, stated=None, text=b"", start=0, times=None):
    """`stated` is the header's count of frames. Times are in ticks of 100 ns from the year 1."""
    count, height, width = frames.shape
    header = b"LUCAM-RECORDER" + struct.pack(
        "<7i", 0, color, flag, width, height, bits, count if stated is None else stated
    )
    trailer = bytes(8 * count) if times is None else struct.pack(f"<{len(times)}Q", *times)
    Path(path).write_bytes(
        header + text.ljust(120, b"\0") + struct.pack("<2Q", start, start) + frames.tobytes() + trailer
    )
    return path
