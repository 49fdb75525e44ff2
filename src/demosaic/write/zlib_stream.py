"""The header and checksum that zlib puts round deflated data."""

from isal import isal_zlib
from numpy.typing import NDArray

from demosaic.write.deflate import deflate_piece

ZLIB_HEADER, LAST_BLOCK = b"\x78\x01", b"\x03\x00"


def zlib_stream(rows: NDArray) -> bytes:
    """Compresses rows of bytes to one complete zlib stream."""
    return b"".join([ZLIB_HEADER, *deflate_piece(rows), LAST_BLOCK, isal_zlib.adler32(rows.data).to_bytes(4, "big")])
